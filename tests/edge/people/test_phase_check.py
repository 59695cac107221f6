"""Only a walker tells whether the modules agree in phase."""

import numpy as np
import pytest

from edge.people.clean import RANGE, SEMBLANCE, SNR, SPOT_COLUMNS
from edge.people.phase_check import PhaseCheck


def after(*runs):
    """Each run is seconds, metres a second and a semblance."""
    check, t_s = PhaseCheck(), 0.0
    for span_s, m_per_s, semblance in runs:
        for since_s in np.arange(0, span_s, 1 / 6):
            spots = np.zeros((1, SPOT_COLUMNS))
            spots[0, [RANGE, SNR, SEMBLANCE]] = 3 + m_per_s * since_s, 20, semblance
            check.note(spots, 4, t_s := t_s + 1 / 6)
    return check


def test_a_blurred_walker_loses_the_phase_and_a_sharp_one_finds_it_again():
    assert not after((2, 0.6, 0.45)).in_phase
    assert after((2, 0.6, 0.45), (4, 0.6, 0.85)).in_phase


@pytest.mark.parametrize("spoiler", [(60, 0.0, 0.5), (8, 0.6, 0.26)], ids=["a fan", "one module's garbage"])
def test_what_is_no_walker_does_not_lose_it(spoiler):
    assert after((3, 0.6, 0.8), spoiler).in_phase
