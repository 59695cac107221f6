"""A hum is faster than any limb, and explains only the echo that has its own pattern."""

import numpy as np
import pytest

from edge.people.hum import Hum, has_lone_line, is_quicker_than_limbs
from edge.people.twins import strongest_parts

FRAMES, RATE_HZ = 288, 24.0
TIME_S = np.arange(FRAMES) / RATE_HZ


def is_hum(frames, pattern, rate_hz):
    frames = frames.astype(np.complex64)
    return Hum(frames, np.diff(frames, 2, axis=0), rate_hz).owns(10 * pattern.astype(np.complex64))


def noise(seed, *shape):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def tone(hz, pattern, size=2.0):
    return size * np.outer(np.cos(2 * np.pi * hz * TIME_S), pattern)


@pytest.mark.parametrize("hz, hums", [(0.3, False), (3.3, False), (4.0, False), (5.7, True), (11.9, True)])
def test_a_hum_is_faster_than_panting_or_tapping(hz, hums):
    pattern = noise(0, 36)
    frames = tone(hz, pattern) + noise(1, FRAMES, 36)
    assert is_hum(frames, pattern, RATE_HZ) == hums
    assert is_quicker_than_limbs(tone(hz, pattern).real, RATE_HZ) == hums


@pytest.mark.parametrize("seed", range(5))
def test_a_faint_breather_at_a_loud_fans_range_is_no_hum_nor_is_noise(seed):
    fan, body = noise(seed, 2, 36)
    frames = tone(7.0, fan, 100) + tone(0.3, body) + noise(9, FRAMES, 36)
    assert is_hum(frames, fan, RATE_HZ) and not is_hum(frames, body, RATE_HZ)
    assert not is_hum(noise(9, FRAMES, 36), body, RATE_HZ)


def test_a_loud_slow_alias_is_known_by_a_faint_line_above_any_limbs_rate():
    pattern = noise(0, 36)
    frames = tone(0.3, pattern, 20) + noise(1, FRAMES, 36)
    assert is_hum(frames + tone(8.1, pattern), pattern, RATE_HZ) and not is_hum(frames, pattern, RATE_HZ)


def test_a_loud_breather_who_reflects_a_trace_of_a_fan_is_no_hum():
    body = noise(0, 36)
    assert not is_hum(tone(0.3, body, 60) + tone(8.1, body) + noise(1, FRAMES, 36), body, RATE_HZ)


@pytest.mark.parametrize("hz", [1.3, 1.9, 2.3, 2.8, 3.3, 4.0])
def test_the_overtones_of_a_steady_hand_are_no_hum(hz):
    pattern = noise(0, 36)
    frames = np.outer(100 * np.exp(1.5j * np.cos(2 * np.pi * hz * TIME_S)), pattern) + noise(1, FRAMES, 36)
    assert not is_hum(frames, pattern, RATE_HZ)


def is_lone(wave):
    return has_lone_line(wave + noise(1, FRAMES), np.ones(FRAMES - 2, np.float32), RATE_HZ)


def swing(hz, size):
    return size * np.cos(2 * np.pi * hz * TIME_S)


@pytest.mark.parametrize("hz", [6.2, 7.0, 8.1])
def test_a_line_is_lone_if_the_octave_below_is_empty_whatever_is_slower(hz):
    assert is_lone(swing(hz, 5) + swing(2.2, 20))
    assert not is_lone(swing(hz, 5) + swing(hz / 2, 7))


def test_a_walkers_one_sided_doppler_is_no_lone_line_nor_is_a_trace_beside_a_strong_breath():
    assert not is_lone(20 * np.exp(2j * np.pi * 8.1 * TIME_S))
    assert is_lone(swing(8.1, 5) + swing(0.3, 30)) and not is_lone(swing(8.1, 5) + swing(0.3, 300))


def test_a_walker_who_passes_a_breather_does_not_make_them_hum():
    body = noise(0, 36)
    passing = tone(7.0, body, 100) * np.exp(-(((TIME_S - 6) / 0.7) ** 2))[:, None]
    assert not is_hum(passing + tone(0.3, body) + noise(1, FRAMES, 36), body, RATE_HZ)


def test_the_strongest_part_is_the_wave_with_the_noise_of_one_channel():
    pattern = noise(0, 72).real
    wave = np.cos(2 * np.pi * 7.0 * TIME_S)
    parts, _ = strongest_parts((np.outer(wave, pattern) + noise(1, FRAMES, 72).real).astype(np.float32))
    slope, *_ = np.polyfit(wave, parts[:, 0], 1)
    assert parts.shape == (FRAMES, 1) and abs(slope) == pytest.approx(np.linalg.norm(pattern), rel=0.05)
    assert np.var(parts[:, 0] - slope * wave) == pytest.approx(1, rel=0.25)
