import math

import numpy as np
import pymap3d
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from edge.config import load_config
from edge.export.placement import Placement
from hal.errors import InputError
from tests.support.live import TRACK
from tests.support.maps import EAST_FACING, east_north_m

METRES = st.floats(-200, 200)


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(-360, 360), METRES, METRES)
@example(-16.8, 180.0, 90.0, 0.0, 50.0)
@example(90.0, 10.0, 0.0, 5.0, 50.0)
def test_geodesy_is_within_a_millimetre_of_pymap3d(latitude, longitude, heading, x_m, y_m):
    placement = Placement(latitude_deg=latitude, longitude_deg=longitude, heading_deg=heading)
    east_m, north_m, _ = pymap3d.aer2enu(
        heading + math.degrees(math.atan2(x_m, y_m)), 0, math.hypot(x_m, y_m)
    )
    found = placement.on_earth(x_m, y_m)
    assert east_north_m(*found, placement) == pytest.approx((east_m, north_m), abs=1e-3)
    assert abs(found[0]) <= 90 and abs(found[1]) <= 180


@pytest.mark.parametrize(("position_m", "heading_deg"), [(0, 0), (5, 10), (0.1, 30)])
def test_the_error_is_that_of_rigs_placed_with_such_doubts(position_m, heading_deg):
    noise = np.random.default_rng(0).standard_normal((5, 50_000))
    seen = complex(TRACK.x, TRACK.y)
    true = seen + TRACK.sigma_x * noise[0] + 1j * TRACK.sigma_y * noise[1]
    true = true * np.exp(1j * np.radians(heading_deg) * noise[2])
    true += position_m / math.sqrt(2) * (noise[3] + 1j * noise[4])
    placement = EAST_FACING.changed({"position_sigma_m": position_m, "heading_sigma_deg": heading_deg})
    assert placement.track_error_m(TRACK) == pytest.approx(np.sqrt(np.mean(abs(true - seen) ** 2)), rel=0.03)


def test_what_is_missing_or_wrong_is_named():
    site = load_config(overrides=["site.latitude_deg=46", "site.longitude_deg=7", "site.heading_deg=90"]).site
    assert site.changed({}) == EAST_FACING and not site.missing
    with pytest.raises(InputError, match=r"--cot needs .* set site.longitude_deg, site.heading_deg in"):
        Placement(latitude_deg=0).require("--cot")
    for key, value in (("latitude_deg", 99), ("heading_deg", math.nan), ("longitude_deg", "7 E")):
        with pytest.raises(InputError, match=f"page: {key}"):
            site.changed({key: value}, "page")
