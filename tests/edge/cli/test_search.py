import json

import pytest

from edge.cli.search import search
from hal.errors import InputError


def test_a_live_search_counts_down_and_its_recording_replays_alike(wallsight, tmp_path):
    options = "--sim", "empty", "--wall", "block", "--countdown", 0.5, "--listen", 1.5, "--json"
    live = wallsight("search", *options, "--record", tmp_path / "it.mcap", "--summary", tmp_path / "it.html")
    assert live.returncode == 0 and "m back and keep still" in live.stderr
    assert json.loads(live.stdout)["verdict"] == "inconclusive"
    assert "20 cm block" in (tmp_path / "it.html").read_text("utf-8")
    assert wallsight("search", tmp_path / "it.mcap", "--json").stdout == live.stdout


def test_a_slip_is_refused_before_any_listening(tmp_path):
    take = tmp_path / "take.npz"
    take.write_bytes(b"precious")
    for options, message in [
        ({"files": [take], "sim": "empty"}, "--sim is for a live search"),
        ({"files": [take], "summary": take}, "already an input"),
        ({"sim": "empty", "geojson": tmp_path / "map.json"}, "site.latitude_deg"),
        ({"sim": "empty", "summary": tmp_path / "absent" / "it.html"}, "folder that exists"),
        ({"sim": "empty", "wall": "brik"}, "did you mean 'brick'"),
        ({"sim": "empty", "thickness_m": 0.3}, "--wall"),
        ({"sim": "empty", "listen_s": 0}, "positive"),
    ]:
        with pytest.raises(InputError, match=message):
            search(**options)
