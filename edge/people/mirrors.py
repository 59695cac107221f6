"""Where a person's multipath falls.

An echo goes out by one path and returns by another. To a small array it lies at the mean of the two
paths' ranges and the mean of their sines. Points are complex, x + jy, from the array's centre.
"""

import math

from hal.jit import C128x1, F64x1, F64x2, F64x3, kernel, subkernel

BY_WALLS, BY_SIDE, SIDE_X, BY_BACK, BACK_Y, BY_OBJECT = range(6)
"""Squared misfits, in sigmas, to the walls given, and to any side wall, back wall or object; with the
place of the wall that fits best."""

_AHEAD_S = 0.25
_NO_FIT = 1e3


@subkernel
def _seen_as(first: complex, second: complex) -> complex:
    """Range + j sine."""
    a, b = max(abs(first), 1e-3), max(abs(second), 1e-3)
    return complex((a + b) / 2, (first.real / a + second.real / b) / 2)


@subkernel
def _misfit(expected: complex, seen: complex, sigma: complex) -> float:
    return ((expected.real - seen.real) / sigma.real) ** 2 + ((expected.imag - seen.imag) / sigma.imag) ** 2


@kernel
def fit_echoes(states: F64x2, sigmas_m: F64x1, walls_m: F64x1, images: C128x1, out: F64x3) -> None:
    """`out[e, p]` tests track e as an echo of track p. `walls_m` is left, right and back; NaN if unknown.

    `states` is x, y, vx, vy. The tests that need no room plan rest on velocities as well.
    """
    for p in range(len(states)):
        here = complex(states[p, 0], states[p, 1])
        step = complex(states[p, 2], states[p, 3]) * _AHEAD_S
        ahead = here + step
        images[0] = here
        for side in range(2):
            images[1 + side] = 2 * walls_m[side] - here.conjugate()
        for i in range(3):
            images[3 + i] = images[i].conjugate() + 2j * walls_m[2]
        for e in range(len(states)):
            place = complex(states[e, 0], states[e, 1])
            seen = _seen_as(place, place)
            for test in range(out.shape[2]):
                out[e, p, test] = _NO_FIT
            if seen.real < abs(here) + 0.1:
                continue
            later = place + complex(states[e, 2], states[e, 3]) * _AHEAD_S
            change = _seen_as(later, later) - seen
            across_m = math.hypot(sigmas_m[e], 0.5 * sigmas_m[p] * seen.real / max(abs(here), 0.5))
            sigma = complex(0.13, 0.015 + across_m / seen.real)
            pace = complex(0.08 + 0.1 * abs(step) / _AHEAD_S, (0.1 + 1.2 * across_m) / seen.real) * _AHEAD_S
            for i in range(len(images)):
                for j in range(max(i, 1), len(images)):
                    misfit = _misfit(_seen_as(images[i], images[j]), seen, sigma)
                    if misfit < out[e, p, BY_WALLS]:
                        out[e, p, BY_WALLS] = misfit

            other_m = 2 * seen.real - abs(here)
            other_sine = 2 * seen.imag - here.real / max(abs(here), 1e-3)
            image = complex(math.copysign(math.sqrt(other_m**2 - here.imag**2), other_sine), here.imag)
            expected = _seen_as(here, image)
            moved = _seen_as(ahead, image - step.conjugate()) - expected
            out[e, p, BY_SIDE] = _misfit(expected, seen, sigma) + _misfit(moved, change, pace)
            out[e, p, SIDE_X] = (image.real + here.real) / 2

            image = complex(here.real, math.sqrt(other_m**2 - here.real**2))
            expected = _seen_as(here, image)
            moved = _seen_as(ahead, image + step.conjugate()) - expected
            out[e, p, BY_BACK] = _misfit(expected, seen, sigma) + _misfit(moved, change, pace)
            out[e, p, BACK_Y] = (image.imag + here.imag) / 2

            if abs(other_sine) < 1:
                towards = complex(other_sine, math.sqrt(1 - other_sine**2))
                thing = towards * (other_m**2 - abs(here) ** 2) / (2 * (other_m - (here / towards).real))
                moved = _seen_as(ahead, towards * (abs(thing) + abs(ahead - thing))) - seen
                out[e, p, BY_OBJECT] = _misfit(moved, change, pace)
