import json
import shutil
import time
import tracemalloc
from datetime import datetime
from xml.etree import ElementTree

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from edge.search.store import Store
from edge.view import guard
from hal.files.mcap import McapRecording, recorded_config
from hal.sensor import ArraySettings
from hal.source import frames
from tests.support.live import wait_until
from tests.support.searching import CASUALTY, open_box

ODD_NAME = '<b>../Flur "2"</b>\n=Süd'


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """A box that has found someone, and a copy of its disk from the middle of that search."""
    folder = tmp_path_factory.mktemp("found")
    with open_box(folder / "kept", CASUALTY, [f"record.path='{folder}/take.mcap'"]) as box:
        box.ask("/place", {"latitude_deg": 46, "longitude_deg": 7, "heading_deg": 90})
        order = {"wall": "brick", "thickness_m": 0.25, "name": ODD_NAME, "note": "<i>\x01", "listen_s": 15}
        assert box.ask("/search/start", order).status == 200
        box.run(14)
        wait_until(lambda: box.desk.store.get(1).result.people)
        with box.desk.store._lock:
            shutil.copytree(folder / "kept", folder / "cut")
        box.run(3)
        wait_until(lambda: box.desk.state()["phase"] == "done")
        box.folder = folder
        yield box


@pytest.fixture
def box(tmp_path):
    with open_box(tmp_path) as box:
        yield box


def test_the_recording_replays_to_the_same_verdict(found, wallsight, tmp_path):
    (entry,) = found.searches()
    (tmp_path / "it.mcap").write_bytes(found.ask(entry["files"]["Recording"], Authorization="").body)
    kept = json.loads((found.folder / "kept/0001/search.json").read_bytes())
    done = wallsight("search", tmp_path / "it.mcap", "--json", "--geojson", tmp_path / "it.geojson")
    assert json.loads(done.stdout) == kept["result"]
    (person,) = kept["result"]["people"]
    assert (kept["result"]["verdict"], person["range_m"]) == ("found", pytest.approx(3.26, abs=0.3))
    assert kept["sensor"]["wall"] == {"y_m": 0, "thickness_m": 0.25, "permittivity": 4.5}
    maps = (
        json.loads(found.ask(entry["files"]["Map"]).body),
        json.loads((tmp_path / "it.geojson").read_bytes()),
    )
    assert maps[0]["features"][-1]["geometry"] == maps[1]["features"][-1]["geometry"]


def test_the_breathing_trace_is_at_the_casualtys_rate(found):
    (trace,) = found.desk.store.get(1).breathing
    power = np.abs(np.fft.rfft(trace.wave, 4096))
    assert 60 * np.fft.rfftfreq(4096, np.diff(trace.t_s).mean())[power.argmax()] == pytest.approx(15, abs=2.5)


def test_a_search_is_a_new_run_in_a_new_file_of_the_continuous_recording(found):
    first, second = sorted(found.folder.glob("take*.mcap"), key=lambda path: len(path.name))
    before, during = (McapRecording([path], ArraySettings()) for path in (first, second))
    count = sum(1 for _ in frames(before))
    assert (before.run, found.reports[count].run, found.reports[count].seq) == ("first", during.run, 0)
    assert recorded_config([second])["wall"]["material"] == "brick"
    assert during.config["hardware"] == before.config["hardware"]


def test_names_and_notes_stay_text(found):
    sheet = found.ask(found.searches()[0]["files"]["Summary"])
    page = ElementTree.fromstring(sheet.body.decode().partition("</head>")[2].removesuffix("</html>"))
    assert page.find("h1").text == f"SIMULATED {ODD_NAME}"
    assert "Note: <i>" in "".join(page.itertext()) and "UTC" in page.find("p").text
    assert sheet.headers["Content-Disposition"].endswith("''search-0001-b-Flur-2-b-S%C3%BCd.html")


def test_a_find_survives_a_power_cut_and_the_quota(found):
    store = Store(found.folder / "cut", quota_bytes=1)
    (record,) = store.records()
    assert (record.name, record.result.verdict) == (ODD_NAME, "found")
    assert "cut short" in record.result.cautions[-1]
    for verdict in ("nobody-found", "found", "nobody-found"):
        number, result = store.reserve(), replace(record.result, verdict=verdict)
        store.save(replace(record, number=number, finished=number < 4, result=result))
        store.recording_path(number).write_bytes(b"scans")
    assert "are kept" in store.make_room(0)
    assert [len(store.recordings(number)) for number in (1, 2, 3, 4)] == [1, 0, 1, 1]
    again = Store(found.folder / "cut", 1)
    assert "quota_mb" in again.get(2).recording_problem and again.get(4).result.verdict == "inconclusive"


def test_a_damaged_or_newer_record_is_left_alone_and_its_number_is_not_reused(tmp_path, caplog):
    for name, text in (("0001", '{"format_ver'), ("0002", '{"format_version": 2}')):
        (tmp_path / name).mkdir()
        (tmp_path / name / "search.json").write_text(text)
    store = Store(tmp_path, 1)
    assert (store.records(), store.reserve()) == ([], 3) and "format_version is 2" in caplog.text


def test_a_search_runs_and_warns_when_the_disk_cannot_keep_it(tmp_path):
    (tmp_path / "file").touch()
    with open_box(tmp_path / "file" / "searches") as box:
        entry = box.search()
        assert entry["verdict"] == "inconclusive" and entry["problem"].startswith("incomplete")
        assert "not being saved" in box.desk.warning and list(entry["files"]) == ["Summary"]


def test_requests_out_of_turn_are_refused_and_a_cancelled_search_leaves_nothing(box, tmp_path):
    assert [box.ask(f"/search/{what}", {}).status for what in ("stop", "longer")] == [409, 409]
    assert [box.ask("/search/start", {}).status for _ in range(2)] == [200, 409]
    for _ in range(20):
        box.ask("/search/longer", {})
    assert box.desk.state()["listen_s"] == 600
    box.ask("/search/stop", {})
    wait_until(lambda: box.desk.state() is None)
    assert not list(tmp_path.iterdir()) and box.pipeline.run == "first"


@pytest.mark.parametrize("ahead_s, clock", [(5, "box"), (3e7, "phone"), (1e30, "box")])
def test_the_phones_time_is_taken_when_the_boxs_is_unset(box, monkeypatch, tmp_path, ahead_s, clock):
    monkeypatch.setattr("edge.search.record._TIME_IS_SYNCHRONISED", tmp_path / "absent")
    when = box.search(phone_time_s=time.time() + ahead_s)["started_utc"]
    off_s = datetime.fromisoformat(when.replace("Z", "+00:00")).timestamp() - time.time()
    assert (box.desk.store.get(1).clock, off_s) == (
        clock,
        pytest.approx(ahead_s * (clock == "phone"), abs=60),
    )


def test_watching_is_open_and_all_else_needs_the_token_and_the_page(box):
    links = box.search(name="Hall", note="Ask upstairs")["files"]
    assert box.ask("/", Authorization="").status == 200 and "Hall" not in str(box.desk.state())
    other_key = "/searches/1/recording.mcap?" + links["Summary"].partition("?")[2]
    for path, body in [("/searches", None), (other_key, None), ("/search/start", {}), (links["Summary"], {})]:
        assert box.ask(path, body, Authorization="Bearer old").status == 401
    assert box.ask("/search/start", {}, Origin="http://elsewhere.invalid").status == 403
    assert box.ask(links["Summary"], **{"Sec-Fetch-Site": "cross-site"}).status == 403
    assert box.ask("/searches/1/label", {"name": "Stairs"}, Origin=box.view.url.rstrip("/")).status == 200
    assert box.ask("/searches/1/search.json").status == 404
    assert box.ask("/searches/1/delete-recording", {}).status == 200
    assert [(entry["name"], list(entry["files"])) for entry in box.searches()] == [("Stairs", ["Summary"])]


def test_a_bad_request_is_named_and_starts_nothing(box):
    for path, body, status, words in [
        ("/search/start", {"wall": "bricks"}, 400, b"did you mean 'brick'"),
        ("/search/start", {"wall": "brick", "thickness_m": 22}, 400, b"thickness_m"),
        ("/search/start", {"wall": "concrete", "thickness_m": 5}, 400, b"scans end at"),
        ("/search/start", {"name": "x" * 81}, 400, b"name"),
        ("/search/start", {"hardware": {"amplifier": True}}, 400, b"unknown key"),
        ("/search/start", b"[", 400, b"JSON object"),
        ("/search/start", b" " * (guard.MAX_BODY_BYTES + 1), 413, b"limit"),
        ("/place", {"latitude_deg": 460}, 400, b"latitude_deg"),
        ("/place", {"area_m": [0, 0, 1, 1]}, 400, b"unknown key"),
    ]:
        answer = box.ask(path, body)
        assert answer.status == status and words in answer.body
    assert box.desk.state() is None


def test_the_rate_is_bounded_and_an_old_token_locks_nobody_out():
    now_s = [0.0]
    gate = guard.Guard("new", lambda: now_s[0])

    def status(token):
        try:
            return gate.admit("/place", {"Authorization": f"Bearer {token}"}, "phone", True) or 200
        except guard.Refused as refusal:
            return refusal.status

    assert [status("old") for _ in range(guard.BURST + 1)] == [401] * guard.BURST + [429]
    assert [status("new") for _ in range(guard.BURST + 1)] == [200] * guard.BURST + [429]
    now_s[0] += 1 / guard.REQUESTS_PER_S
    assert [status("new"), status("new")] == [200, 429]


def test_past_searches_take_little_memory_and_come_back_whole(found, tmp_path):
    record = found.desk.store.get(1)
    saving = Store(tmp_path, 1)
    for _ in range(20):
        saving.save(replace(record, number=saving.reserve()))
    Store(tmp_path, 1)  # The decoder's own tables are built once, by whichever test comes first.
    tracemalloc.start()
    store = Store(tmp_path, 1)
    held_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held_bytes / 20 < len(msgspec.msgpack.encode(record.breathing))
    store.change(7, note="again")
    assert Store(tmp_path, 1).get(7).breathing == record.breathing


def test_a_note_changed_while_the_record_cannot_be_read_loses_no_trace(found, tmp_path):
    record, store = found.desk.store.get(1), Store(tmp_path, 1)
    store.save(replace(record, number=store.reserve()))
    path = tmp_path / "0001/search.json"
    kept = path.rename(tmp_path / "aside")
    path.symlink_to(path)  # It cannot be opened, but could be written over.
    store.change(1, note="later")
    assert store.warning and store.get(1).note == "later"
    kept.replace(path)
    store.change(1, name="again")
    again = Store(tmp_path, 1).get(1)
    assert (store.warning, again.note, again.breathing) == (None, "later", record.breathing)
