"""The default tracker, on what users of presence radars complain of."""

import math

import pytest

from tests.support.people import watch


def assert_followed(run, warm_up_s=10):
    score = run.score(warm_up_s)
    assert score.detection_pct >= 98 and score.false_frames_pct <= 2 and score.id_switches == 0, score
    return score


def test_a_sleeper_keeps_one_track_for_minutes():
    sleeper = {
        "xy": [1.0, 4.5],
        "breaths_per_min": 11.0,
        "breath_m": 0.002,
        "sway_m": 0.0,
        "irregularity": 0.4,
    }
    run = watch(300, [sleeper], {"scan_rate_hz": 12.0})
    assert run.score().detection_pct == 100 and len(run.ids()) == 1
    assert {track.motion for report in run.between(10) for track in report.tracks} == {"still"}


@pytest.mark.parametrize("breaths_per_min", [6.0, 14.0, 33.0, 60.0])
def test_someone_who_never_moves_is_found_within_10_s_with_their_rate(breaths_per_min):
    run = watch(32, [{"xy": [-1.5, 5.0], "breaths_per_min": breaths_per_min, "sway_m": 0.0}])
    assert assert_followed(run).first_track_s < 10
    assert run.reports[-1].tracks[0].breaths_per_min == pytest.approx(breaths_per_min, abs=1)


@pytest.mark.parametrize(
    "person",
    [
        {"path": [[0, -2.0, 3.0], [16, 2.0, 6.0]]},
        {"xy": [0.5, 4.0]},
        {"path": [[0, 0.5, 4.0], [12, 0.5, 4.0], [16, 3.4, 5.0]]},
    ],
    ids=["walking", "standing", "standing-then-walking"],
)
def test_a_track_ends_within_5_s_of_its_person(person):
    run = watch(32, [person | {"leave_s": 16.0}])
    assert all(report.tracks for report in run.between(10, 16))
    assert not any(report.tracks for report in run.between(21))


@pytest.mark.parametrize(
    "person", [{"xy": [3.0, 5.0]}, {"path": [[0, 3.0, 2.5], [12, 3.0, 7.0], [24, 2.9, 2.5]]}]
)
def test_one_person_by_a_reflecting_wall_stays_one(person):
    run = watch(22, [person], room={"left_x_m": -4.0, "right_x_m": 4.0, "back_y_m": 8.0, "reflectivity": 0.6})
    assert_followed(run)
    assert any(echo.reason == "multipath" for echo in run.reports[-1].echoes)


def test_someone_who_fidgets_stays_a_person():
    assert_followed(watch(40, [{"xy": [0.5, 3.5], "fidgets_per_min": 8.0}]))


def test_a_fan_is_machinery_and_hides_nobody():
    fans = [{"xy": [1.5, 3.0]}]
    alone = watch(20, fans=fans)
    assert not alone.ids()
    assert any(
        e.reason == "machinery" and math.dist((e.x, e.y), (1.5, 3)) < 0.5 for e in alone.reports[-1].echoes
    )
    assert_followed(watch(20, [{"xy": [-1.5, 4.5]}], fans=fans))


def test_a_track_does_not_jump_between_two_still_people():
    run = watch(
        30, [{"xy": [-0.8, 4.0], "breaths_per_min": 12.0}, {"xy": [0.7, 4.3], "breaths_per_min": 19.0}]
    )
    assert assert_followed(run).breath_error_per_min < 1 and len(run.ids(10)) == 2


def test_walkers_keep_their_ids_through_a_crossing():
    run = watch(12, [{"path": [[0, -2.5, 3.0], [12, 2.5, 6.0]]}, {"path": [[0, 2.5, 3.0], [12, -2.5, 6.2]]}])
    before, after = ([t.id for t in sorted(run.reports[i].tracks, key=lambda t: t.x)] for i in (96, -1))
    assert len(before) == 2 and after == before[::-1]


def test_someone_who_stops_and_starts_keeps_their_id():
    run = watch(34, [{"path": [[0, -2.0, 3.0], [6, 0.5, 5.0], [28, 0.5, 5.0], [34, 2.5, 3.0]]}])
    assert_followed(run, 3)
    assert len(run.ids()) == 1
    [walking], [stopped], [again] = (run.between(t_s)[0].tracks for t_s in (4, 26, 32))
    assert (walking.motion, stopped.motion, again.motion) == ("moving", "still", "moving")
    assert walking.breaths_per_min is None and stopped.breaths_per_min == pytest.approx(15, abs=1)


@pytest.mark.parametrize("place", [[0.0, 5.5], [3.2, 5.6]], ids=["behind", "on-the-side-wall-echo"])
def test_a_real_person_is_not_taken_for_an_echo(place):
    first = [0.0, 3.0] if place[0] == 0 else [1.0, 4.0]
    people = [{"xy": first, "breaths_per_min": 13.0}, {"xy": place, "breaths_per_min": 19.0}]
    assert_followed(watch(25, people))


def test_an_empty_room_is_starting_and_then_empty():
    run = watch(40)
    assert not run.ids() and run.reports[0].status == "starting" and run.reports[-1].status == "ok"


def test_sigmas_are_honest():
    takes = [
        watch(14, [{"path": [[0, -x_m, 2.5], [7, x_m, 6.5], [14, x_m, 3.0]]}], seed=seed).score(3)
        for seed, x_m in enumerate([1.0, 2.0, -2.5])
    ]
    for axis in range(2):
        assert 85 <= sum(take.within_two_sigmas_pct[axis] for take in takes) / len(takes) <= 99.5


def test_the_sigma_in_range_allows_for_the_echoes_that_trail_a_walker():
    paths = ([[0, -x_m, 2.5], [7, x_m, 6.5], [14, x_m, 3.0]] for x_m in (1.0, 2.0, -2.5))
    runs = [watch(14, [{"path": path, "trail_m": 0.9}], seed=seed) for seed, path in enumerate(paths)]
    assert 85 <= sum(run.score(3).within_two_sigmas_pct[1] for run in runs) / len(runs) <= 99.5


def test_a_still_persons_echoes_stay_echoes_when_they_walk_off():
    person = {"path": [[0, -1.86, 3.82], [16.2, -1.86, 3.82], [18, -2.5, 2.7], [26.7, 1.4, 6.8]]}
    furniture = [{"xy": [0.1, 7.5], "amplitude": 2.0}, {"xy": [2.9, 3.6], "amplitude": 3.0}]
    room = {"left_x_m": -4.0, "right_x_m": 4.0, "back_y_m": 8.0, "reflectivity": 0.5}
    run = watch(24, [person], furniture=furniture, room=room)
    assert max(len(report.tracks) for report in run.reports) == 1 and len(run.ids()) == 1
