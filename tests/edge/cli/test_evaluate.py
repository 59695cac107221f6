import json

import pytest

from edge.cli.evaluate import evaluate
from edge.cli.simulate import simulate
from hal.errors import InputError
from hal.sim.random_rooms import random_room


def test_a_recording_scores_like_its_scenario(tmp_path, capsys):
    simulate("yoo-9", tmp_path / "take.npz", duration_s=5)
    evaluate(["yoo-9", str(tmp_path / "take.npz")], warm_up_s=3, duration_s=5, as_json=True)
    result = json.loads(capsys.readouterr().out)
    live, recorded = result["takes"]
    assert live["detection_pct"] == result["overall"]["detection_pct"] == 100
    assert live | {"take": "take.npz"} == recorded


def test_random_rooms_make_a_table(wallsight):
    done = wallsight("evaluate", "--random", 2, "--rig", "single", "--duration", 4, "--warm-up", 2)
    names = [line[:13].strip() for line in done.stdout.splitlines()]
    assert names == ["take", "random room 0", "random room 1", "overall"], done.stderr
    head, *rooms, _ = done.stdout.splitlines()
    assert head.endswith("2 sigma %  by range %  false by range %  silent")
    assert [room[len(head) + 2 :] for room in rooms] == [
        random_room(n, rig="single").description for n in (0, 1)
    ]


def test_cluttered_rooms_are_other_takes_of_the_same_people(capsys):
    takes = []
    for cluttered in (False, True):
        evaluate(random_rooms=1, seed=1, cluttered=cluttered, warm_up_s=3, duration_s=6, as_json=True)
        takes += json.loads(capsys.readouterr().out)["takes"]
    assert takes[0]["description"] == takes[1]["description"] and takes[0] != takes[1]


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({}, "nothing to evaluate"),
        ({"takes": ["yoo9"]}, "did you mean 'yoo-9'"),
        ({"takes": [__file__]}, "give --truth"),
        ({"takes": ["empty"], "duration_s": 0.5}, "shorter --warm-up"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        evaluate(**arguments)


def test_truth_on_another_clock_is_refused(tmp_path):
    simulate("empty", tmp_path / "take.npz", duration_s=0.5)
    (tmp_path / "late.jsonl").write_text('{"t": 100, "people": []}\n{"t": 101, "people": []}\n')
    with pytest.raises(InputError, match="share no time"):
        evaluate([str(tmp_path / "take.npz")], tmp_path / "late.jsonl", warm_up_s=0)
