"""What the site file asks of each radar, and the refusal of what cannot work."""

import math
from collections.abc import Sized

from msgspec.structs import replace

from hal.errors import InputError
from hal.pulson.calibration import ASSUMED_DELAY_M, offsets_m
from hal.pulson.messages import BIN_S, SAMPLES_A_BLOCK, STEP_BINS, RadarConfig
from hal.pulson.settings import PulsonSettings
from hal.sensor import LIGHT_M_PER_S, ArraySettings, Sampling, Sensor

_SCAN_RATE_HZ = 24.0
_STEP_S = STEP_BINS * BIN_S
_INTEGRATION_INDICES = range(6, 16)
_SAMPLERS, _PULSES_PER_S = 12, 10e6
_SCAN_SHARE = 0.8  # Of a period. The scan's time is only an estimate.
_ANTENNA_MODES = {"A": 2, "B": 3}


def lay_out(settings: PulsonSettings, array: ArraySettings) -> Sensor:
    modules = len(settings.radars)
    if array.carrier_hz is not None:
        raise InputError("array.carrier_hz does not apply to a PulsON, whose scans are RF; remove it")
    if array.tx_xy is None and modules > 1:
        raise InputError(f"array.tx_xy is missing; give an [x, y] in metres for each of {modules} radars")
    tx_xy = array.tx_xy or ((0.0, 0.0),)
    lists: dict[str, Sized | None] = {"array.tx_xy": tx_xy, "pulson.code_channels": settings.code_channels}
    if isinstance(array.range_offset_m, tuple) and len(array.range_offset_m) != 1:
        lists["array.range_offset_m"] = array.range_offset_m
    for key, values in lists.items():
        if values is not None and len(values) != modules:
            raise InputError(f"{key} has {len(values)} entries for {modules} radar(s); give one for each")
    return Sensor(tx_xy, array.rx_xy or tx_xy, array.scan_rate_hz or _SCAN_RATE_HZ)


def planned_sensor(settings: PulsonSettings, array: ArraySettings) -> Sensor:
    """As it will be if the radars do as they are asked."""
    starts_m = [settings.scan_start_s * LIGHT_M_PER_S / 2] * len(settings.radars)
    layout, offsets = lay_out(settings, array), offsets_m(starts_m, [ASSUMED_DELAY_M] * len(starts_m), array)
    return replace(layout, sampling=Sampling(_samples(settings), 1 / _STEP_S, tuple(offsets)))


def _samples(settings: PulsonSettings) -> int:
    return SAMPLES_A_BLOCK * math.ceil(2 * settings.range_m / LIGHT_M_PER_S / _STEP_S / SAMPLES_A_BLOCK)


def plan_configs(settings: PulsonSettings, scan_rate_hz: float) -> list[RadarConfig]:
    samples = _samples(settings)
    start_ps = round(settings.scan_start_s * 1e12)
    end_ps = start_ps + int(samples * _STEP_S * 1e12)
    index = _integration_index(settings, samples, scan_rate_hz)
    antenna, gain = _ANTENNA_MODES[settings.transmit_antenna], settings.transmit_gain
    return [
        RadarConfig(0, start_ps, end_ps, STEP_BINS, index, antenna, gain, settings.code_channel(module))
        for module in range(len(settings.radars))
    ]


def _integration_index(settings: PulsonSettings, samples: int, scan_rate_hz: float) -> int:
    def scan_s(index: int) -> float:
        return samples / _SAMPLERS * 2**index / _PULSES_PER_S

    fitting = [index for index in _INTEGRATION_INDICES if scan_s(index) <= _SCAN_SHARE / scan_rate_hz]
    index = settings.integration_index or max(fitting, default=_INTEGRATION_INDICES[0])
    if scan_s(index) > 1 / scan_rate_hz:
        raise InputError(
            f"a PulsON cannot keep {scan_rate_hz:g} Hz: {samples} samples at integration index {index} take "
            f"about {scan_s(index) * 1e3:.1f} ms; lower pulson.integration_index, pulson.range_m or "
            "array.scan_rate_hz"
        )
    return index
