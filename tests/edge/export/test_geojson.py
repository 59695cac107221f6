import math
from datetime import datetime, timezone

import msgspec
import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from edge.export.coverage import Coverage
from edge.export.geojson import search_geojson
from edge.export.placement import Placement
from hal.errors import InputError
from hal.sensor import Sampling, Sensor
from tests.support.live import TRACK
from tests.support.maps import AWKWARD_TEXT, BEHIND_WALL, EAST_FACING, ONE_MODULE, RANGE_ONLY, east_north_m

FOUND = {
    "verdict": "found",
    "people": [TRACK],
    "listened_s": 30.0,
    "reach_m": 7.5,
    "time_utc": datetime(2026, 1, 5, 10, 0, tzinfo=timezone.utc),
}


@pytest.fixture
def through_gdal(tmp_path):
    def read(collection):
        path = tmp_path / "search.geojson"
        path.write_bytes(msgspec.json.encode(collection))
        meta, _, shapes, columns = pyogrio.raw.read(path)
        assert meta["crs"] == "EPSG:4326"
        rows = [dict(zip(meta["fields"], row, strict=True)) for row in zip(*columns, strict=True)]
        return [row | {"shape": shape} for row, shape in zip(rows, shapely.from_wkb(shapes), strict=True)]

    return read


def in_metres(shape, origin=EAST_FACING):
    return shapely.transform(shape, lambda rows: np.array([east_north_m(*row[::-1], origin) for row in rows]))


def test_gdal_reads_the_area_the_rig_and_the_people(through_gdal):
    note = f"{AWKWARD_TEXT}\nsecond line"
    area, rig, person = through_gdal(
        search_geojson(EAST_FACING, BEHIND_WALL, **FOUND, name="<Hall>", note=note)
    )
    assert [row["kind"] for row in (area, rig, person)] == ["searched", "rig", "person"]
    for row in (area, rig, person):
        assert (row["name"], row["note"], row["verdict"], row["reach_m"]) == ("<Hall>", note, "found", 7.5)
        assert row["time_utc"] == np.datetime64("2026-01-05T10:00:00") and note in row["description"]
    assert in_metres(person["shape"]).coords[0] == pytest.approx((TRACK.y, -TRACK.x), abs=1e-3)
    assert (person["title"], person["track_id"], person["breaths_per_min"]) == ("Person 3 (<Hall>)", 3, 14.6)
    assert in_metres(rig["shape"]).coords[0] == pytest.approx((-0.22, -0.01), abs=1e-3)
    assert (
        area["shape"].is_valid and area["shape"].exterior.is_ccw and area["shape"].contains(person["shape"])
    )
    assert in_metres(area["shape"]).bounds == pytest.approx((0.2, -4, 7.28, 4), abs=0.01)


@pytest.mark.parametrize("change", [{"verdict": "inconclusive"}, {"reach_m": None}, {"reach_m": 0.3}])
def test_no_area_where_nothing_was_cleared(through_gdal, change):
    rows = through_gdal(search_geojson(EAST_FACING, BEHIND_WALL, **FOUND | change, reasons=["rig moved"]))
    assert [row["kind"] for row in rows] == ["rig", "person"] and "rig moved" in rows[0]["description"]


def test_one_module_gives_an_arc(through_gdal):
    person = through_gdal(search_geojson(EAST_FACING, ONE_MODULE, **FOUND | {"people": [RANGE_ONLY]}))[-1]
    line = in_metres(person["shape"])
    assert np.hypot(*np.transpose(line.coords)) == pytest.approx(2.5, abs=1e-3)
    assert line.length == pytest.approx(2.5 * math.pi, rel=1e-3) and line.centroid.x > 1.5


def test_a_simulated_search_astride_the_date_line(through_gdal):
    fiji = EAST_FACING.changed({"latitude_deg": -16.8, "longitude_deg": 179.99998})
    one = search_geojson(fiji, BEHIND_WALL, **FOUND | {"time_utc": None}, simulated=True, name="\udc80")
    rows = through_gdal(one)
    assert len(rows) == 3 and all(row["title"].startswith("SIMULATED ") for row in rows)
    west, _, east, _ = rows[0]["shape"].bounds
    assert east - west < 1e-3 and rows[2]["shape"].x < -179.9


def test_an_unplaced_rig_is_refused():
    with pytest.raises(InputError, match=r"site\.latitude_deg"):
        search_geojson(Placement(), BEHIND_WALL, **FOUND)


@given(
    st.tuples(st.integers(-6, 1), st.integers(-6, 3), st.integers(1, 12), st.integers(1, 12)),
    st.sampled_from([40, 90, 270, 360]),
    st.sampled_from([-1.0, 0.0, 1.5]),
    st.floats(0.1, 15),
)
def test_the_area_is_what_shapely_makes_of_view_reach_window_and_room(box, view_deg, offset_m, reach_m):
    room_m = (box[0], box[1], box[0] + box[2], box[1] + box[3])
    sampling = Sampling(512, 7.5e9, (offset_m,))
    sensor = Sensor(((0, 0),), ((0, 0),), 24.0, sampling, area_m=room_m)
    polygons = Coverage(sensor, Placement(field_of_view_deg=view_deg)).outline(reach_m)
    found = [shapely.Polygon(rings[0], rings[1:]) for rings in polygons]
    assert all(polygon.is_valid and polygon.exterior.is_ccw for polygon in found)
    origin, bearings = shapely.Point(0, 0), np.radians(np.linspace(-view_deg / 2, view_deg / 2, 20))
    view = shapely.Polygon([(0, 0), *zip(99 * np.sin(bearings), 99 * np.cos(bearings), strict=True)])
    expected = origin.buffer(min(reach_m, offset_m + 512 * sampling.step_m), 64) & shapely.box(*room_m)
    expected = (expected if view_deg == 360 else expected & view) - origin.buffer(max(offset_m, 0), 64)
    whole = shapely.union_all(found)
    assert (whole - expected.buffer(0.05)).area < 1e-6
    assert (expected - whole).area <= 0.02 * expected.area + 0.3
