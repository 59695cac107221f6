"""Two people who stay at one range."""

from types import SimpleNamespace

import numpy as np
import pytest

from edge.people import side_by_side
from hal.sensor import Sampling
from tests.support import people
from tests.support.methods import distances_m, scene_of

SCENE = scene_of(sampling=Sampling(512, 9.75e9, (0.0,) * 4), band_hz=(0.7e9, 2.3e9))
AXIS = SCENE.axis


def echo_from(place):
    """A sharp front, and a tail that is its own at each module."""
    later_m = np.arange(AXIS.bins) * AXIS.step_m - distances_m(SCENE, place)
    return 100 * (later_m > 0) * np.exp(-later_m.clip(0) / 0.5)


def sides_of(echoes, edge_m, monkeypatch):
    monkeypatch.setattr(side_by_side, "replace", lambda main, **changes: SimpleNamespace(**changes))
    group = [
        SimpleNamespace(echo=echo.astype(np.complex64), power=1.0, spectrum=spectrum)
        for echo, spectrum in zip(echoes, np.eye(len(echoes)), strict=True)
    ]
    return side_by_side.one_sided(group, AXIS.bins_in(edge_m), (0, 3), AXIS)


def likeness(one, other):
    return abs(np.vdot(one, other)) ** 2 / (np.vdot(one, one) * np.vdot(other, other)).real


def test_two_blends_are_parted_into_the_left_person_and_the_right(monkeypatch):
    left, right = echo_from((-2.0, 3.0)), echo_from((2.0, 3.0))
    first, second = sides_of([0.6 * left + 0.8 * right, 0.8 * left - 0.6 * right], 3.6, monkeypatch)
    assert likeness(first.echo, left) > 0.999 and likeness(second.echo, right) > 0.999
    assert abs(first.spectrum) == pytest.approx([0.6, 0.8], abs=0.02)


def test_two_waveforms_of_one_body_have_no_sides(monkeypatch):
    body = echo_from((2.0, 3.0))
    assert sides_of([body, 0.5j * body], 3.6, monkeypatch) == []


RESTLESS = {"restless_m": 0.004, "sway_m": 0.015, "trail_m": 0.8}


@pytest.mark.parametrize("left, right", [([-1.5, 3], [1.5, 3]), ([-0.6, 3.5], [0.7, 3.4])])
def test_two_who_sway_at_one_range_are_both_found_and_nobody_between(left, right):
    score = people.watch(
        24, [RESTLESS | {"xy": left}, RESTLESS | {"xy": right, "breaths_per_min": 19}]
    ).score(12)
    assert score.detection_pct > 95 and score.false_frames_pct < 5, score
