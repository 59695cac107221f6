"""Catches a sensor described in the wrong units, which would otherwise pass for one that sees nobody."""

import math
from itertools import combinations

from hal.errors import InputError
from hal.sensor import MAX_EXTENT_M, Area, Point, Sampling, Sensor

_IN_METRES = "in metres, not centimetres or inches"
_SAMPLE_RATE = "sample_rate_hz is the rate of samples along one scan, not that of pulses or frames"
_RATE_OF_PULSES_HZ = 1.2e8  # Impulse radars repeat at up to about 100 MHz.
_LEAST_RF_RATE_HZ = 1e9
_COARSEST_BASEBAND_M = 1.0
_SHORTEST_WINDOW_M = 0.05
_FARTHEST_START_M = 10.0
_WIDEST_ARRAY_M = 15.0
_FARTHEST_WALL_M = 5.0
_THICKEST_WALL_M = 3.0
_WIDEST_AREA_M = 100.0
_SLOWEST_HZ = 1.0


def check_units(sensor: Sensor) -> list[str]:
    """What looks wrong but might be meant. Raises InputError if nobody could ever be found."""
    doubts = []
    antennas = sensor.tx_xy + sensor.rx_xy
    widest_m = _WIDEST_ARRAY_M
    if sampling := sensor.sampling:
        doubts += _check_sampling(sampling)
        windows_m = [(start, start + sampling.samples * sampling.step_m) for start in sampling.range_offset_m]
        _check_in_view(sensor, windows_m)
        widest_m = min(widest_m, 2 * max(end for _, end in windows_m))
    if (width_m := max(math.dist(*pair) for pair in combinations(antennas, 2))) > widest_m:
        doubts.append(f"the antennas are up to {width_m:.3g} m apart; check that tx_xy is {_IN_METRES}")
    if wall := sensor.wall:
        if (standoff_m := wall.y_m - max(y for _, y in antennas)) > _FARTHEST_WALL_M:
            doubts.append(f"the wall is {standoff_m:.3g} m away; check that tx_xy and y_m are {_IN_METRES}")
        if wall.thickness_m > _THICKEST_WALL_M:
            doubts.append(f"the wall is {wall.thickness_m:g} m thick; check that thickness_m is {_IN_METRES}")
    if (area := sensor.area_m) and (side_m := max(area[2] - area[0], area[3] - area[1])) > _WIDEST_AREA_M:
        doubts.append(f"the search area is {side_m:.3g} m across; check that area_m is {_IN_METRES}")
    if sensor.scan_rate_hz < _SLOWEST_HZ:
        doubts.append(
            f"{sensor.scan_rate_hz:.3g} frames a second is too slow to follow breathing; "
            "check that scan_rate_hz is a rate, and that times are in seconds"
        )
    return doubts


def farthest_m(xy: Point, area: Area) -> float:
    return max(math.dist(xy, (x, y)) for x in area[::2] for y in area[1::2])


def _nearest_m(xy: Point, area: Area) -> float:
    return math.hypot(max(area[0] - xy[0], 0, xy[0] - area[2]), max(area[1] - xy[1], 0, xy[1] - area[3]))


def _check_sampling(sampling: Sampling) -> list[str]:
    window_m = sampling.samples * sampling.step_m
    found = f"at {sampling.rate_hz:g} Hz, samples are {sampling.step_m:.3g} m apart and span {window_m:.3g} m"
    if sampling.rate_hz < _RATE_OF_PULSES_HZ and (not sampling.carrier_hz or window_m > MAX_EXTENT_M):
        raise InputError(f"nobody could be found: {found}; array.{_SAMPLE_RATE}")
    doubts = []
    is_coarse = (
        sampling.step_m > _COARSEST_BASEBAND_M
        if sampling.carrier_hz
        else sampling.rate_hz < _LEAST_RF_RATE_HZ
    )
    if is_coarse or window_m < _SHORTEST_WINDOW_M:
        doubts.append(f"{found}; check that {_SAMPLE_RATE}")
    if (start_m := max(sampling.range_offset_m, key=abs)) > _FARTHEST_START_M or start_m < -window_m / 2 - 1:
        doubts.append(f"the scans start at {start_m:.3g} m; check that range_offset_m is {_IN_METRES}")
    return doubts


def _check_in_view(sensor: Sensor, windows_m: list[tuple[float, float]]) -> None:
    """Its bounds on range err towards seeing, so that it refuses only what is certain."""
    x0, y0, x1, y1 = sensor.area_m or (-math.inf, -math.inf, math.inf, math.inf)
    where, keys = "the search area", "tx_xy, range_offset_m and area_m"
    least_delay_m = most_delay_m = 0.0
    if wall := sensor.wall:
        far_face_m = wall.y_m + wall.thickness_m
        if not sensor.area_m:
            y0, where = far_face_m, "the far side of the wall"
        keys = "tx_xy, range_offset_m, area_m and the wall"
        most_delay_m = wall.thickness_m * math.sqrt(wall.permittivity)
        least_delay_m = (most_delay_m - wall.thickness_m) * (y0 >= far_face_m)
    area = x0, y0, x1, y1
    modules = list(zip(sensor.tx_xy, sensor.rx_xy, windows_m, strict=True))
    spans_m = [
        (
            max((_nearest_m(tx, area) + _nearest_m(rx, area)) / 2 + least_delay_m, math.dist(tx, rx) / 2),
            (farthest_m(tx, area) + farthest_m(rx, area)) / 2 + most_delay_m,
        )
        for tx, rx, _ in modules
    ]
    remedy = f"give {keys} {_IN_METRES}, and check sample_rate_hz"
    first_m, last_m = min(start for start, _ in windows_m), max(end for _, end in windows_m)
    if not any(
        near < end and start < far for (near, far), (start, end) in zip(spans_m, windows_m, strict=True)
    ):
        near_m, far_m = min(spans_m)
        lies = f"starts {near_m:.3g} m away" if first_m < far_m else f"ends {far_m:.3g} m away"
        raise InputError(
            f"nobody could be found: the scans cover {first_m:.3g} to {last_m:.3g} m, "
            f"but {where} {lies}; {remedy}"
        )
    # A module sees no farther than its window's end from the middle of its two antennas.
    discs = [(((tx[0] + rx[0]) / 2, (tx[1] + rx[1]) / 2), end) for tx, rx, (_, end) in modules]
    gaps_m = [math.dist(one, two) - a_m - b_m for (one, a_m), (two, b_m) in combinations(discs, 2)]
    if gaps_m and min(gaps_m) > 0:
        raise InputError(
            f"nobody could be found: the scans end at {last_m:.3g} m, and the modules stand so far apart "
            f"that no two see the same place; {remedy}"
        )
