import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from edge.scene.paths import Paths
from hal.errors import InputError
from hal.plausible import check_units
from hal.sensor import LIGHT_M_PER_S, YOO_ARRAY_XY, Sampling, Sensor, Wall

WALL = Wall(0.0, 0.22, 5.0)


def sensor(xy=YOO_ARRAY_XY, scale=1.0, samples=2560, rate_hz=39e9, offset_m=0.0, carrier_hz=None, **more):
    xy = tuple((x * scale, y * scale) for x, y in xy)
    return Sensor(xy, xy, 24.0, Sampling(samples, rate_hz, (offset_m,) * len(xy), carrier_hz), **more)


def lone(samples, step_m, offset_m, carrier_hz=None):
    return sensor([(0, 0)], 1, samples, LIGHT_M_PER_S / 2 / step_m, offset_m, carrier_hz)


@pytest.mark.parametrize(
    "odd",
    [
        sensor(wall=WALL, area_m=(-5, 0.22, 5, 10)),
        sensor(wall=Wall(0.0, 2.0, 4.0)),
        sensor([(-2, 2), (2, 2), (-2, -2), (2, -2)], samples=480, rate_hz=16.4e9, offset_m=1.1),
        lone(21, 0.06, 0.3, 60.5e9),
        lone(32, 0.025, 0, 60.5e9),
        lone(64, 0.75, 0, 24e9),
        replace(lone(512, 0.0042, 0), scan_rate_hz=200.0),
        Sensor(YOO_ARRAY_XY, YOO_ARRAY_XY, 2.0),
    ],
)
def test_odd_but_real_radars_pass(odd):
    assert check_units(odd) == []


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (sensor(scale=100, wall=WALL), "far side of the wall starts 22.5 m away.*not centimetres"),
        (sensor(scale=100, area_m=(-5, 0, 5, 10)), "search area starts 23.* m away"),
        (sensor(scale=100), "no two see the same place"),
        (sensor(offset_m=110, area_m=(-5, 0, 5, 10)), "cover 110 to 120 m, but the search area ends"),
        (sensor(offset_m=-30), "cover -30 to -20.2 m"),
        (sensor(samples=512, wall=Wall(0.0, 4.0, 4.0)), "far side of the wall starts 8.22 m away"),
        (sensor(rate_hz=48e6), "3.12 m apart .* not that of pulses"),
        (sensor(samples=182, rate_hz=40.5e6, carrier_hz=7.29e9), "not that of pulses"),
    ],
)
def test_a_sensor_that_could_see_nobody_is_refused(wrong, cause):
    with pytest.raises(InputError, match=f"nobody could be found: .*{cause}"):
        check_units(wrong)


@pytest.mark.parametrize(
    ("doubtful", "key"),
    [
        (sensor(scale=39.37), "tx_xy"),
        (sensor([(0, -0.22)], scale=39.37, wall=WALL), "y_m"),
        (replace(sensor(scale=100), sampling=None), "tx_xy"),
        (sensor(wall=Wall(0.0, 4.0, 4.0)), "thickness_m"),
        (sensor(area_m=(-157, 8, 157, 197)), "area_m"),
        (sensor(offset_m=18), "range_offset_m"),
        (sensor(samples=128, rate_hz=5e8), "sample_rate_hz"),
        (sensor(samples=26, rate_hz=40.5e6, carrier_hz=7.29e9), "sample_rate_hz"),
        (replace(sensor(), scan_rate_hz=0.5), "scan_rate_hz"),
    ],
)
def test_a_doubtful_one_is_named(doubtful, key):
    (doubt,) = check_units(doubtful)
    assert key in doubt


@given(
    st.lists(st.tuples(st.floats(-20, 20), st.floats(-20, 0)), min_size=4, max_size=4),
    st.tuples(st.floats(-20, 20), st.floats(0.01, 20)),
    st.sampled_from([None, WALL, Wall(0.0, 2.0, 9.0)]),
)
def test_it_never_refuses_a_sensor_with_someone_in_its_scans(antennas, xy, wall):
    area_m = (xy[0] - 0.01, xy[1] - 0.01, xy[0] + 0.01, xy[1] + 0.01)
    pair = Sensor(tuple(antennas[:2]), tuple(antennas[2:]), 24.0, area_m=area_m, wall=wall)
    ranges_m = Paths(pair).ranges_m(np.array([xy]))[0]
    check_units(replace(pair, sampling=Sampling(32, 39e9, tuple(ranges_m - 0.06))))
