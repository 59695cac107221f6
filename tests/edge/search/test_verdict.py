import pytest
from msgspec.structs import replace

from edge.report import Echo, Report
from edge.search.verdict import Tally
from edge.wall.loss import METAL, WallLoss
from tests.support.viewing import FAN, STILL

GHOST = Echo(4, -1.0, 2.5, 0, 0, 0.1, 0.1, 2.9, "still", None, "multipath", 7)


def verdict(*spells, wall_loss=None):
    """Each spell is its seconds, and the fields of its reports."""
    tally, seq = Tally(0.1), 0
    for duration_s, fields in spells:
        for _ in range(round(10 * duration_s)):
            seq += 1
            tally.add(replace(Report(1, seq, seq / 10, "ok", [], [], None, None, seq / 10, 4.5), **fields))
    return tally.verdict(wall_loss)


def test_silence_speaks_only_for_the_reach_and_names_what_was_set_aside():
    result = verdict((30, {"echoes": [FAN]}))
    assert (result.verdict, result.people, result.reasons) == ("nobody-found", [], [])
    assert (result.listened_s, result.reach_m) == (30, 4.5)
    assert "machinery at 4.4 m" in result.cautions[0]


@pytest.mark.parametrize(
    "spells, reason",
    [
        ([], "before any listening"),
        ([(8, {})], "only 8 s"),
        ([(30, {"listened_s": 2.0})], "only 2 s"),
        ([(29, {}), (1, {"status": "fault", "faults": ["module 0: dead"]})], "blind: module 0: dead"),
        ([(30, {"reach_m": None})], "cannot tell how far"),
        ([(30, {"reach_m": 0.0})], "even just behind the wall"),
        ([(10, {}), (1, {"tracks": [STILL]}), (19, {})], "stirred at 2.9 m"),
    ],
)
def test_what_clears_nothing_is_inconclusive(spells, reason):
    result = verdict(*spells)
    assert result.verdict == "inconclusive" and reason in result.reasons[0]


def test_metal_is_never_an_empty_room():
    assert verdict((30, {}), wall_loss=WallLoss(None, "measured", True, METAL)).reasons == [METAL]


def test_someone_who_falls_silent_stays_found_even_if_the_sensor_then_fails():
    result = verdict((5, {"tracks": [STILL]}), (25, {"status": "fault", "faults": ["dead"]}))
    assert (result.verdict, result.people, result.reasons) == ("found", [STILL], [])


def test_someone_heard_twice_is_one_person_and_an_explained_track_is_nobody():
    again = replace(STILL, id=5)
    assert verdict((5, {"tracks": [STILL]}), (5, {}), (5, {"tracks": [again]})).people == [again]
    assert verdict((5, {"tracks": [STILL]}), (5, {"echoes": [GHOST]}), (5, {})).verdict == "nobody-found"
