from datetime import datetime

import numpy as np
import pytest
from msgspec.structs import replace

from edge.lab.evaluation import overall
from edge.lab.scoring import gospa_m, score
from hal.truth import TruePerson, Truth
from tests.support.live import TRACK, report


@pytest.mark.parametrize("people, tracks", [(1, 1), (3, 1), (2, 5), (4, 4), (0, 2), (2, 0)])
def test_gospa_matches_stone_soup(people, tracks):
    from stonesoup.metricgenerator.ospametric import GOSPAMetric
    from stonesoup.types.state import State

    rng = np.random.default_rng([people, tracks])
    true, found = rng.uniform(0, 2, (people, 2)), rng.uniform(0, 2, (tracks, 2))
    states = [[State(xy, datetime(2020, 1, 1)) for xy in side] for side in (found, true)]
    theirs = GOSPAMetric(c=1, p=2).compute_gospa_metric(*states)[0].value["distance"]
    assert gospa_m(((true[:, None] - found) ** 2).sum(axis=2)) == pytest.approx(theirs)


def test_figures_worked_by_hand():
    truths = [Truth(seq / 24, [TruePerson(0, 0.0, 5.0, 15.0)]) for seq in range(4)]
    near = replace(TRACK, x=0.1, y=5.0)
    tracks = [], [near], [replace(near, id=4, x=0.3)], [replace(near, id=4), replace(near, id=5, x=3.0)]
    result = score(truths, [report(seq, found) for seq, found in enumerate(tracks)], warm_up_s=0)
    assert (result.detection_pct, result.false_frames_pct, result.id_switches) == (75, 25, 1)
    assert result.squared_error_m2 == pytest.approx(0.11 / 3)
    assert (result.first_track_s, result.breath_error_per_min) == pytest.approx((1 / 24, 0.4))
    assert result.gospa_m == pytest.approx((0.5**0.5 + 0.1 + 0.3 + 0.51**0.5) / 4)
    assert result.within_two_sigmas_pct == pytest.approx((200 / 3, 100))


def test_one_wrong_rate_in_four_shows_although_the_median_error_hides_it():
    truths = [Truth(seq / 24, [TruePerson(0, 0.0, 5.0, 15.0)]) for seq in range(5)]
    tracks = [replace(TRACK, x=0.0, y=5.0, breaths_per_min=rate) for rate in (15.0, 15.0, 19.4, 19.6, None)]
    result = score(truths, [report(seq, [track]) for seq, track in enumerate(tracks)], warm_up_s=0)
    assert result.right_rates_pct == overall([result]).right_rates_pct == 75
    assert result.breath_error_per_min == pytest.approx(2.2)


def test_a_missing_report_is_a_miss_and_one_module_is_scored_on_range():
    truths = [Truth(seq / 24, [TruePerson(0, 3.0, 4.0)]) for seq in range(2)]
    result = score(truths, [report(0, [replace(TRACK, x=None, y=None, range_m=5.2)])], warm_up_s=0)
    assert (result.detection_pct, result.squared_error_m2) == pytest.approx((50, 0.04))


def scored(places, tracks_by_frame, **options):
    people = [TruePerson(number, *place) for number, place in enumerate(places)]
    truths = [Truth(seq / 24, people) for seq in range(len(tracks_by_frame))]
    return score(truths, [report(*numbered) for numbered in enumerate(tracks_by_frame)], 0, **options)


def test_a_right_range_with_a_wrong_bearing_counts_by_range_alone():
    aside = [[replace(TRACK, x=-3.0, y=3.0, range_m=range_m)] for range_m in (5.0, 4.45, 5.55, 5.65)]
    result = scored([(3.0, 3.0)], aside, centre_xy=(0.0, -1.0))
    assert (result.detection_pct, result.false_frames_pct) == (0, 100)
    assert (result.detection_by_range_pct, result.false_frames_by_range_pct) == (75, 25)


@pytest.mark.parametrize("ranges_m, found_pct", [([4.3], 50), ([4.1, 3.5], 100), ([], 0)])
def test_by_range_each_track_serves_one_person_and_as_many_as_can_be_are_paired(ranges_m, found_pct):
    result = scored([(0.0, 4.0), (4.6, 0.0)], [[replace(TRACK, range_m=range_m) for range_m in ranges_m]])
    assert (result.detection_by_range_pct, result.false_frames_by_range_pct) == (found_pct, 0)


def test_silent_takes_are_counted():
    there = [(0.0, 1.0)]
    heard, silent = (scored(there, [[]] * blank + [[TRACK]] * (20 - blank)) for blank in (2, 3))
    empty = scored([], [[]] * 20)
    assert [one.silent_takes for one in (heard, silent, empty)] == [0, 1, 0]
    total = overall([heard, silent, empty, silent])
    assert (total.silent_takes, total.detection_by_range_pct, total.false_frames_by_range_pct) == (2, 0, 65)
