"""A right rate or none, where some other line is clearer than the breath's."""

import pytest

from tests.support import people


@pytest.mark.parametrize("seed", [8256, 8278, 8398])
def test_faint_tapping_is_not_given_as_panting(seed):
    run = people.in_random_room(seed, until_s=20)
    assert run.tracks(12) and all(rate < 30 for rate in run.rates())


def test_a_breaths_overtone_is_not_given_as_its_rate():
    run = people.in_random_room(8336, until_s=16)
    assert run.tracks(12) and run.score(8).right_rates_pct in (None, 100)
