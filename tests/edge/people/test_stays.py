"""Which track takes which find, and who may have stopped or set off."""

import math

import numpy as np
import pytest

from edge.filters.lifecycle import Life
from edge.people import stays
from edge.people.describe import Estimate
from edge.people.finds import Find, Hearing, SievedFind
from edge.people.handover import find_handover
from edge.people.placing import Place
from edge.people.presence import note_absence
from edge.people.roles import PLAINLY, Role, Verdict
from edge.people.subject import Stay, Subject, Walk
from edge.people.with_scans import ScanTracker
from hal.sensor import YOO_ARRAY_XY, Sampling
from tests.support.methods import scene_of

SCENE = scene_of()


def range_m(x_m, y_m):
    return math.dist((x_m, y_m), SCENE.centre_xy)


def at(x_m, y_m, sigma_m=0.05):
    return Estimate(x_m, y_m, 0.0, 0.0, sigma_m, 0.05, range_m(x_m, y_m))


def find_at(x_m, y_m, points=3.0, kind=Find, **keys):
    place = Place(x_m, y_m, range_m(x_m, y_m), 0.05, 0.9, 4)
    keys = {"power": 1.0, "depth": 0.01, "margin": 9.0, "is_lively": True} | keys
    echo = np.zeros((SCENE.modules, SCENE.axis.bins), np.complex64)
    return kind(place=place, echo=echo, verdict=Verdict.on_points({"a reason": points}), **keys)


def subject_at(place, role=Role.PERSON, stays=True):
    subject = Subject(Life(0.0, 0.0), place, Walk(place, place), role=role)
    subject.stay = Stay(find_at(*place[:2]), place, 0.0) if stays else None
    subject.fast.total_s = 5.0
    return subject


def match(finds, subjects):
    matched = stays.match(finds, [stays.estimate_of(find.place, SCENE) for find in finds], subjects, SCENE)
    return [one and next(k for k, other in enumerate(subjects) if other is one) for one in matched]


def test_a_walker_who_has_just_stopped_takes_their_find_from_an_echo_that_fits_it_better():
    walker, echo = subject_at(at(0, 4.0), stays=False), subject_at(at(0, 4.4), Role.MULTIPATH)
    assert match([find_at(0, 4.4)], [echo, walker]) == [1]


def test_a_person_takes_the_plain_find_though_a_doubtful_one_is_closer():
    assert match([find_at(0, 3.7), find_at(0, 4.0, points=0.1)], [subject_at(at(0, 4.0))]) == [0, None]


@pytest.mark.parametrize("has_stayed, taken", [(True, None), (False, 0)])
def test_finds_that_disagreed_do_not_let_a_stay_take_everyone_at_its_range(has_stayed, taken):
    vague = subject_at(at(-1.2, 4.0, sigma_m=1.5), stays=has_stayed)
    assert match([find_at(1.2, 4.0)], [vague]) == [taken]


def test_the_sieve_must_be_surer_than_the_listener_that_a_walker_has_stopped():
    sieved = {"kind": SievedFind, "stir": None, "ages_s": np.zeros(1)}
    assert find_at(0, 4, 0.2).shows_a_stop and find_at(0, 4, 1.0, **sieved).shows_a_stop
    assert not find_at(0, 4, 0.2, **sieved).shows_a_stop
    assert not find_at(0, 4, depth=1.5).shows_a_stop and not find_at(0, 4, is_lively=False).shows_a_stop


@pytest.mark.parametrize("walked_m, handover", [(1.0, (0, 1)), (3.0, None)])
def test_a_new_walker_is_someone_who_set_off_only_while_still_near_their_place(walked_m, handover):
    walker = subject_at(at(0, 4.0), stays=False)
    walker.estimate, walker.walk.moving, walker.fast.share = at(walked_m, 4.0), True, 0.9
    assert find_handover([subject_at(at(0, 4.0)), walker], 20.0, SCENE, True) == handover


@pytest.mark.parametrize(
    "modules, span_s, role", [(4, 5.0, Role.PERSON), (4, 16.0, Role.MULTIPATH), (1, 5.0, Role.MULTIPATH)]
)
def test_an_array_needs_a_long_window_to_set_aside_someone_in_step_with_another(modules, span_s, role):
    sampling = Sampling(512, 9.75e9, (0.0,) * modules)
    tracker = ScanTracker(scene_of(YOO_ARRAY_XY[:modules], sampling=sampling, band_hz=(0.7e9, 2.3e9)))
    nearer = find_at(1, 4)
    tracker._hear(Hearing([nearer, find_at(-2, 5.5)], 0.0, span_s, np.ones(1)), 0.0)
    for t_s in np.arange(1.0, 10):
        further = find_at(-2, 5.5) if t_s < 5 else find_at(-2, 5.5, -1.0, source=nearer, is_in_step=True)
        tracker._hear(Hearing([nearer, further], t_s, span_s, np.ones(1)), t_s)
        assert t_s != 4 or tracker.subjects[1].is_person
    for t_s in np.arange(10.0, 20):
        tracker._hear(Hearing([nearer, further], t_s, span_s, np.ones(1)), t_s)
    assert tracker.subjects[1].role is role


def plainly_at(x_m, y_m):
    find = find_at(x_m, y_m)
    find.verdict = PLAINLY
    return find


@pytest.mark.parametrize("y_m, passes", [(2.0, 1), (5.0, 3)], ids=["before them", "behind them"])
def test_a_pass_that_misses_a_known_person_does_not_at_once_make_a_person_of_their_echo(y_m, passes):
    tracker = ScanTracker(SCENE)
    for t_s in range(2):
        tracker._hear(Hearing([plainly_at(0, 3.5)], t_s, 8.0, np.ones(1)), t_s)
    for t_s in range(2, passes + 2):
        assert sum(one.is_person for one in tracker.subjects) == 1
        tracker._hear(Hearing([plainly_at(0, y_m)], t_s, 8.0, np.ones(1)), t_s)
    assert sum(one.is_person for one in tracker.subjects) == 2


@pytest.mark.parametrize("took_s, passes", [(1.0, 5), (2.5, 3)])
def test_a_panter_waits_about_as_long_however_slow_the_passes(took_s, passes):
    tracker = ScanTracker(SCENE)
    for count in range(passes):
        assert not any(one.is_person for one in tracker.subjects)
        hearing = Hearing([find_at(0, 4, 0.5, slow_share=0.1)], count * took_s, 24.0, np.ones(1))
        tracker._hear(hearing, (count + 1) * took_s)
    assert tracker.subjects[0].is_person


@pytest.mark.parametrize("slowness, has_ended", [(1.0, True), (2.0, False)])
def test_an_unproven_find_outlasts_one_slow_pass_that_misses_it(slowness, has_ended):
    subject = subject_at(at(0, 4.0), Role.UNDECIDED)
    note_absence(subject, 5.2, 5.2, 0.0, slowness)
    assert (subject.doubt >= 1) is has_ended


@pytest.mark.parametrize(
    "known_xy, heard_m, is_doubted",
    [((0.0, 4.0), 3.0, False), ((-2.5, 1.5), 3.0, True), ((0.0, 4.0), 5.5, True)],
)
def test_around_a_room_a_find_is_behind_someone_by_their_range_from_the_nearest_module(
    known_xy, heard_m, is_doubted
):
    scene = scene_of(((-3.0, 0.5), (3.0, 0.5), (-3.0, 7.5), (3.0, 7.5)))
    known = subject_at(at(*known_xy)._replace(range_m=math.dist(known_xy, scene.centre_xy)))
    known.stay.is_sure = True
    find = plainly_at(1, 2)
    find.place = find.place._replace(range_m=heard_m)
    stays.doubt_the_first([find], [known], scene)
    assert (find.verdict is not PLAINLY) == is_doubted
