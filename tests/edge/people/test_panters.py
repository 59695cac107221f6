"""A pant is a millimetre, beside the sway and jerks of someone nearer or the echoes of a walker."""

import numpy as np
import pytest

from tests.support import people

RIGS = {"one module": {"tx_xy": [[0.0, -0.22]]}, "four modules": {}}
RESTLESS = {"xy": [0.4, 3.0], "trail_m": 0.9, "sway_m": 0.015, "jerks_per_min": 10.0, "fidgets_per_min": 4.0}
PANTER = {"xy": [-0.9, 3.6], "breaths_per_min": 140.0, "breath_m": 0.001, "irregularity": 0.6, "sway_m": 0.0}


@pytest.mark.parametrize(
    "rig, seed", [("one module", 0), ("one module", 3), ("four modules", 1), ("four modules", 2)]
)
def test_a_panter_in_the_tail_of_someone_restless_is_found_with_their_own_rate(rig, seed):
    run = people.watch(20, [RESTLESS, PANTER], RIGS[rig], seed=seed)
    people.assert_well_formed(run.reports)
    score = run.score(14)
    assert score.detection_by_range_pct > 93 and score.false_frames_by_range_pct < 8, score
    far = max(run.reports[-1].tracks, key=lambda track: track.range_m)
    assert far.breaths_per_min == pytest.approx(140, rel=0.15)


@pytest.mark.parametrize("rig", RIGS)
def test_someone_restless_who_pants_is_one_person(rig):
    run = people.watch(20, [PANTER | RESTLESS], RIGS[rig])
    assert np.mean([len(report.tracks) == 1 for report in run.between(8)]) > 0.93


def test_a_panter_who_does_not_sway_is_found_while_someone_walks():
    run = people.in_random_room(8069)
    panter = run.truths[-1].people[1]
    assert any(np.hypot(track.x - panter.x, track.y - panter.y) < 0.6 for track in run.reports[-1].tracks)
