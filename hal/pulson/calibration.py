"""Each radar's delay in its cables and antennas, which sets its range offset; and scans of a plate."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from msgspec import field

from hal.calibration_file import read_calibration
from hal.errors import InputError
from hal.pulson.settings import PulsonSettings
from hal.sensor import ArraySettings, Coordinate, References
from hal.settings import Settings

VERSION: Literal[1] = 1
ASSUMED_DELAY_M = 1.5  # The maker's sample starts its scans at 10 ns.
UNCALIBRATED = (
    "the range offset is a guess, and can be out by a metre; "
    "run wallsight calibrate with a reflector, or give array.range_offset_m"
)
NO_REFERENCES = (
    "no scans of a plate fit these settings, so no wall can be measured and the reach may be unknown; "
    "run wallsight calibrate with a plate"
)
log = logging.getLogger(__name__)


class PulsonCalibration(Settings, frozen=True):
    version: Literal[1]
    delays_m: dict[str, Coordinate]
    """By the radar's address: how much too far it reads. It holds wherever the scan starts."""
    references: References = References()
    """Empty unless the reflector was a plate."""
    made_with: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """Each radar's window, integration, antenna and gain. The references hold only for these."""

    def delays_of(self, radars: Sequence[str]) -> list[float]:
        return [self.delays_m[radar] for radar in radars]


def load_calibration(settings: PulsonSettings, array: ArraySettings) -> PulsonCalibration | None:
    """None if the site file gives the offsets itself, or nothing has been measured."""
    path = Path(settings.calibration_file)
    named = settings.calibration_file != PulsonSettings().calibration_file
    if array.range_offset_m is not None or not (named or path.exists()):
        return None
    if not path.exists():
        raise InputError(f"{path}: no such calibration; run wallsight calibrate")
    calibration = read_calibration(path, PulsonCalibration, VERSION)
    if absent := [radar for radar in settings.radars if radar not in calibration.delays_m]:
        raise InputError(f"{path}: was not made for {', '.join(absent)}; run wallsight calibrate")
    return calibration


def offsets_m(
    starts_m: Sequence[float], delays_m: Sequence[float] | None, array: ArraySettings
) -> list[float]:
    if (given := array.range_offset_m) is not None:
        given = given if isinstance(given, tuple) else (given,)
        return list(given * (len(starts_m) // len(given)))
    if delays_m is None:
        log.warning(UNCALIBRATED)
        delays_m = [ASSUMED_DELAY_M] * len(starts_m)
    return [start_m - delay_m for start_m, delay_m in zip(starts_m, delays_m, strict=True)]
