"""A calibration, and its file."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta

from hal.calibration_file import read_calibration
from hal.errors import InputError
from hal.nva6100.board import spi_paths
from hal.nva6100.registers import MAX_COARSE
from hal.nva6100.settings import DacLevel, HardwareSettings
from hal.nva6100.stitch import NEAREST_M, REACH_SAMPLES
from hal.sensor import LIGHT_M_PER_S, Coordinate, Sampling
from hal.settings import Positive, Settings

VERSION: Literal[1] = 1
_BINDING_KEYS = (
    "range_m",
    "gain",
    "pulse_band",
    "pulse_speed",
    "prf_hz",
    "sample_interval_s",
    "downsampling",
)

Coarse = Annotated[int, Meta(ge=0, le=MAX_COARSE)]
Trace = tuple[Annotated[float, Meta(ge=-1e5, le=1e5)], ...]


class Window(Settings, frozen=True):
    coarse_delay: Coarse
    start_sample: float
    """The seam: where its first sample lies, counted in the first window's samples."""
    dac_range: tuple[DacLevel, DacLevel]


class ModuleCalibration(Settings, frozen=True):
    step_m: Annotated[float, Meta(ge=1e-3, le=0.1)]
    first_m: Coordinate
    """The range of the first window's first sample."""
    send_coarse_delay: Coarse
    windows: Annotated[tuple[Window, ...], Meta(min_length=1)]
    pulse_noise: Annotated[float, Meta(ge=0, le=1e5)]
    """The rms noise of a single pulse, in DAC units."""
    polarity: Literal[-1, 1]
    crosstalk_sample: Annotated[float, Meta(ge=0, le=512)]
    crosstalk: Trace
    """The first window with nothing in view, in DAC units."""
    free_space: Trace
    plate: Trace
    """Like `free_space`, on the frames' axis, in DAC units about zero."""


class Calibration(Settings, frozen=True):
    version: Literal[1]
    origin: str
    settings: dict[str, Any]
    """Those of `[hardware]` that it holds only for."""
    plate_range_m: Positive
    modules: Annotated[tuple[ModuleCalibration, ...], Meta(min_length=1)]

    @property
    def sweeps(self) -> int:
        return sum(len(module.windows) for module in self.modules)


def frame_axis(settings: HardwareSettings, modules: int) -> Sampling:
    """The axis every module is resampled to: as fine as the fastest chip's own."""
    step_m = settings.finest_step_m
    samples = int((settings.range_m - NEAREST_M) / step_m) + 2
    return Sampling(samples, LIGHT_M_PER_S / (2 * step_m), (NEAREST_M,) * modules)


def binding_settings(settings: HardwareSettings, modules: int) -> dict[str, Any]:
    keys = _BINDING_KEYS + ("registers",) * bool(settings.registers)
    return {key: getattr(settings, key) for key in keys} | {"spi_devices": list(spi_paths(settings, modules))}


def check_fit(calibration: Calibration, settings: HardwareSettings, modules: int, origin: str) -> None:
    """Refuse a calibration that was made for something else, or has been damaged."""

    def refuse(problem: str) -> InputError:
        return InputError(f"{settings.calibration_file}: {problem}; run wallsight calibrate")

    if calibration.origin != origin:
        raise refuse(f"made on {calibration.origin}, not on {origin}")
    for key, value in ({"registers": None} | binding_settings(settings, modules)).items():
        if calibration.settings.get(key) != value:
            raise refuse(f"made with hardware.{key} = {calibration.settings.get(key)}, which is now {value}")
    if len(calibration.modules) != modules:
        raise refuse(f"holds {len(calibration.modules)} modules, not {modules}")
    samples, window = frame_axis(settings, modules).samples, settings.window_samples
    for index, module in enumerate(calibration.modules):
        if (len(module.crosstalk), len(module.free_space), len(module.plate)) != (window, samples, samples):
            raise refuse(f"modules[{index}]: a reference scan has the wrong length")
        starts = [each.start_sample for each in module.windows]
        joined = all(0 < later - start < window - 1 - 2 * REACH_SAMPLES for start, later in pairwise(starts))
        if (
            starts[0]
            or not joined
            or module.first_m + (starts[-1] + window) * module.step_m < settings.range_m
        ):
            raise refuse(f"modules[{index}]: the windows do not join up to cover the range")


def load_calibration(path: Path) -> Calibration:
    if not path.exists():
        raise InputError(
            f"{path}: no calibration, and ranges would be up to 25% out without one; "
            "run wallsight calibrate, or set hardware.calibration_file"
        )
    return read_calibration(path, Calibration, VERSION)
