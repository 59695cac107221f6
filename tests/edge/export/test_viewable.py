import json
from collections import defaultdict

import jsonschema
import numpy as np
import pytest
from mcap.reader import make_reader
from msgspec.structs import astuple, replace

from edge.export.placement import Placement
from edge.export.viewable import ViewableWriter
from edge.report import Echo, Report, json_line
from hal.files.mcap import McapRecording
from hal.files.mcap_format import RunHeader
from hal.files.mcap_series import Series
from hal.files.mcap_writer import RunWriter
from hal.frame import Frame
from hal.sensor import ArraySettings
from hal.shipped import shipped
from hal.source import frames
from tests.support.live import TRACK, report
from tests.support.maps import BEHIND_WALL, ONE_MODULE, RANGE_ONLY

ECHO = Echo(9, 2.0, 8.0, *astuple(TRACK)[3:10], "side wall", 3)
ENTITY_FIELDS = {
    *("timestamp", "frame_id", "id", "lifetime", "frame_locked", "metadata", "arrows", "cubes", "spheres"),
    *("cylinders", "lines", "triangles", "texts", "models"),
}


def viewers_accept(schema, inside="root"):
    """The rules of `parseJsonSchema` in Foxglove Studio 1.48, which Lichtblick keeps."""
    kind = schema.get("type")
    if kind == "object":
        return "properties" in schema and all(viewers_accept(f, kind) for f in schema["properties"].values())
    if kind == "array":
        return inside == "object" and viewers_accept(schema["items"], kind)
    return inside != "root" and kind in ("boolean", "string", "number", "integer")


def take(sensor, samples, count=96):
    rng = np.random.default_rng(0)
    for seq in range(count):
        step = round(rng.uniform(), 3)
        tracks = [replace(RANGE_ONLY, range_m=2 + step) if sensor.modules == 1 else replace(TRACK, x=step)]
        frame = Frame(seq / 24, ranges_m=[[2 + step]] * sensor.modules)
        if samples:
            frame = Frame(seq / 24, rng.standard_normal((sensor.modules, samples), np.float32))
        yield frame, report(seq, tracks if seq < 72 else [], echoes=[ECHO] * (sensor.modules > 1))


def record(path, sensor, samples, file_bytes=1e9, placed=None):
    header = RunHeader("a", sensor, {}, {})
    writer = ViewableWriter(Series(path, file_bytes, 1e10), header, placed or (lambda: sensor), Placement())
    for frame, one in take(sensor, samples):
        writer.add(frame, one)
    writer.close_file()


def read(path):
    """Each JSON topic's schema, and its messages by seq."""
    schemas, messages = {}, defaultdict(dict)
    with path.open("rb") as file:
        for schema, channel, message in make_reader(file).iter_messages():
            if channel.message_encoding == "json":
                schemas[channel.topic] = schema
                messages[channel.topic][message.sequence] = json.loads(message.data)
    return schemas, messages


def entities(update):
    return {entity["id"]: entity for entity in update["entities"]}


def test_the_viewers_accept_every_schema(tmp_path):
    record(tmp_path / "take.mcap", BEHIND_WALL, 512)
    schemas, messages = read(tmp_path / "take.mcap")
    assert not viewers_accept(json.loads(shipped("config", "report.schema.json").read_bytes()))
    assert len(schemas) == 3 and {schema.encoding for schema in schemas.values()} == {"jsonschema"}
    for topic, schema in schemas.items():
        assert viewers_accept(json.loads(schema.data))
        jsonschema.validate(messages[topic][0], json.loads(schema.data))
    fields = json.loads(schemas["/reports"].data)["properties"]
    assert set(fields) == set(Report.__struct_fields__)
    assert set(fields["echoes"]["items"]["properties"]) == set(Echo.__struct_fields__)
    for topic in ("/scene/site", "/scene/finds"):
        assert schemas[topic].name == "foxglove.SceneUpdate"
        assert all(set(entity) == ENTITY_FIELDS for entity in messages[topic][0]["entities"])


def test_every_file_shows_the_wall_the_array_people_and_echoes(tmp_path):
    record(tmp_path / "take.mcap", BEHIND_WALL, 512, file_bytes=300_000)
    paths = sorted(tmp_path.iterdir())
    assert len(paths) > 2 and max(path.stat().st_size for path in paths) <= 300_000
    for path in paths:
        _, messages = read(path)
        first = min(messages["/reports"])
        assert list(messages["/scene/site"]) == [first]
        site = entities(messages["/scene/site"][first])
        assert site["wall"]["cubes"][0]["size"] == {"x": 8, "y": 0.2, "z": 2.4}
        assert [cube["pose"]["position"]["x"] for cube in site["array"]["cubes"]] == [
            -0.49,
            -0.14,
            0.16,
            0.51,
        ]
        assert len(messages["/scene/finds"]) >= len(messages["/reports"]) // 3
        for seq, update in list(messages["/scene/finds"].items())[1:]:
            shown = entities(update)
            for key, name in (("tracks", "people"), ("echoes", "echoes")):
                places = [sphere["pose"]["position"] for sphere in shown[name]["spheres"][::2]]
                expected = [(track["x"], track["y"]) for track in messages["/reports"][seq][key]]
                assert [(place["x"], place["y"]) for place in places] == expected
    replayed = [frame.scans for frame in frames(McapRecording(paths, ArraySettings()))]
    assert np.array_equal(replayed, [frame.scans for frame, _ in take(BEHIND_WALL, 512)])


def test_a_wall_measured_at_start_up_appears(tmp_path):
    sensors = iter([replace(BEHIND_WALL, wall=None)] * 10 + [BEHIND_WALL] * 86)
    record(tmp_path / "take.mcap", BEHIND_WALL, 8, placed=lambda: next(sensors))
    site = read(tmp_path / "take.mcap")[1]["/scene/site"]
    assert {seq: len(entities(update)["wall"]["cubes"]) for seq, update in site.items()} == {0: 0, 10: 1}


def test_one_module_shows_an_arc_and_no_body(tmp_path):
    record(tmp_path / "take.mcap", ONE_MODULE, 512)
    _, messages = read(tmp_path / "take.mcap")
    people = entities(messages["/scene/finds"][0])["people"]
    ranges_m = [np.hypot(point["x"], point["y"]) for point in people["lines"][0]["points"]]
    assert ranges_m == pytest.approx([messages["/reports"][0]["tracks"][0]["range_m"]] * 46, abs=0.01)
    assert not people["spheres"]


@pytest.mark.parametrize(
    ("sensor", "samples", "most"), [(BEHIND_WALL, 863, 1.05), (ONE_MODULE, 52, 1.6), (BEHIND_WALL, 0, 1.95)]
)
def test_the_scene_adds_little(tmp_path, sensor, samples, most):
    record(tmp_path / "scene.mcap", sensor, samples)
    schema = shipped("config", "report.schema.json").read_bytes()
    writer = RunWriter(Series(tmp_path / "bare.mcap", 1e9, 1e10), RunHeader("a", sensor, {}, {}), schema)
    for frame, one in take(sensor, samples):
        writer.add(one.seq, frame, json_line(one).rstrip())
    writer.close_file()
    assert (tmp_path / "scene.mcap").stat().st_size < most * (tmp_path / "bare.mcap").stat().st_size
