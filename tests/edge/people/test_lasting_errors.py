"""A report's sigmas hold the errors that no filter sees."""

from statistics import median

import pytest

from tests.support.people import watch

TOLD = {"thickness_m": 0.2, "permittivity": 5.0}
PEOPLE = {
    "walks": {"path": [[0, -2.0, 2.5], [14, 2.0, 5.5]]},
    "stands": {"xy": [0.6, 3.0], "sway_m": 0.005},
}


@pytest.mark.parametrize("kind", PEOPLE)
def test_a_wall_that_delays_over_half_as_much_again_as_was_guessed_leaves_the_sigmas_honest(kind):
    wall = {"layers": [{"thickness_m": 0.26, "permittivity": 6.3, "loss_db_per_m": 15.0}], "told": TOLD}
    run = watch(13, [PEOPLE[kind]], wall=wall)
    score = run.score(7)
    assert score.detection_pct > 95 and min(score.within_two_sigmas_pct) > 90
    assert median(max(track.sigma_x, track.sigma_y) for track in run.tracks(7)) < 0.25
