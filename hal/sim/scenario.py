"""A simulated scene, as TOML describes it."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from hal.errors import InputError
from hal.sensor import (
    MAX_SAMPLES,
    YOO_ARRAY_XY,
    Area,
    Carrier,
    Coordinate,
    Permittivity,
    Point,
    Points,
    SampleRate,
    ScanRate,
    check_area,
)
from hal.settings import Fraction, NonNegative, Positive, Settings, convert, nearest, read_toml
from hal.shipped import shipped

MAX_PATH_S = 86_400
MAX_OBJECTS = 32

Seconds = Annotated[float, Meta(ge=0, le=MAX_PATH_S)]


class Flicker(Settings, frozen=True):
    """A radar's own unsteadiness: an echo at `range_m` that comes from nothing in the room."""

    range_m: NonNegative
    amplitude: NonNegative
    memory_s: Positive = 1.0
    """Short for flicker, long for drift."""
    smooth: bool = False
    steady: NonNegative = 0.0
    """The part of the echo that does not change."""
    spread_m: Annotated[float, Meta(ge=0, le=20)] = 0.0


class Radio(Settings, frozen=True):
    """A transmitter nearby. Each module's scan catches a burst with probability `duty`."""

    centre_hz: Positive
    amplitude: NonNegative
    width_hz: NonNegative = 20e6
    duty: Fraction = 0.3


class NoiseBands(Settings, frozen=True):
    """Stretches of range where the receiver's noise is higher."""

    every_m: Annotated[float, Meta(ge=0.01)] = 1.5
    width_m: Annotated[float, Meta(ge=0.001)] = 0.3
    rise_db: Annotated[float, Meta(ge=0, le=60)] = 6.0


class Garbage(Settings, frozen=True):
    """Random numbers in place of the samples between two ranges."""

    from_m: Coordinate
    to_m: Coordinate
    amplitude: NonNegative = 1.0
    start_s: Seconds = 0.0
    stop_s: Seconds | None = None
    modules: tuple[Annotated[int, Meta(ge=0)], ...] | None = None

    def __post_init__(self) -> None:
        if self.to_m <= self.from_m:
            raise ValueError("to_m must be beyond from_m")
        if self.stop_s is not None and self.stop_s <= self.start_s:
            raise ValueError("stop_s must be after start_s")


class Radar(Settings, frozen=True):
    """Amplitudes are relative to the echo of a unit scatterer 1 m away in free space."""

    tx_xy: Points = YOO_ARRAY_XY
    rx_xy: Points | None = None
    boresight_deg: tuple[float, ...] | None = None
    """One a module, from +y towards +x; all face +y if absent."""
    beamwidth_deg: Annotated[float, Meta(ge=5, le=360)] = 120.0
    scan_rate_hz: ScanRate = 24.0
    sample_rate_hz: SampleRate = 39e9
    samples: Annotated[int, Meta(ge=8, le=MAX_SAMPLES)] = 3072
    range_offset_m: Coordinate = 0.0
    band_hz: tuple[Positive, Positive] = (435e6, 3165e6)
    """The pulse's -10 dB edges: the NVA6100's low band."""
    carrier_hz: Carrier | None = None
    """Gives complex baseband in place of RF."""
    crosstalk: NonNegative = 3.0
    noise_rms: NonNegative = 2e-4
    jitter_s: NonNegative = 1e-12
    drift_s: NonNegative = 10e-12
    gain_drift: Fraction = 0.005
    clip: Positive = 6.0
    range_error_m: NonNegative = 0.0
    """Spread of an uncalibrated delay in each module; a few centimetres spoil their coherence."""
    flicker: Annotated[tuple[Flicker, ...], Meta(max_length=MAX_OBJECTS)] = ()
    back_lobe_db: Annotated[float, Meta(le=0)] | None = None
    """The least gain of an antenna in any direction, one way, relative to its boresight."""
    settling_s: NonNegative = 0.0
    """How far the timing is off at the start; it settles within a second."""
    shake_m: Annotated[float, Meta(ge=0, le=0.01)] = 0.0
    """Root mean square movement of the rig, to and from the wall."""
    radios: Annotated[tuple[Radio, ...], Meta(max_length=MAX_OBJECTS)] = ()
    noise_bands: NoiseBands | None = None
    garbage: Annotated[tuple[Garbage, ...], Meta(max_length=MAX_OBJECTS)] = ()

    def __post_init__(self) -> None:
        if any(module >= len(self.tx_xy) for one in self.garbage for module in one.modules or ()):
            raise ValueError(f"garbage names a module that is not there; give 0 to {len(self.tx_xy) - 1}")
        for key in ("rx_xy", "boresight_deg"):
            if (values := getattr(self, key)) is not None and len(values) != len(self.tx_xy):
                raise ValueError(f"{key} needs one entry for each of {len(self.tx_xy)} modules")
        if self.band_hz[1] < 1.02 * self.band_hz[0]:
            raise ValueError("band_hz must be [lowest, highest], at least 2% apart")
        if self.carrier_hz is None and self.sample_rate_hz < 2 * self.band_hz[1]:
            raise ValueError("sample_rate_hz must be twice the top of band_hz, unless carrier_hz is given")


class Layer(Settings, frozen=True):
    thickness_m: Annotated[float, Meta(gt=0, le=5)]
    permittivity: Permittivity
    loss_db_per_m: NonNegative = 30.0
    """One way, at 1.5 GHz; half of it grows in proportion to frequency."""
    metal: bool = False
    """Sheet or foil: its near face reflects everything."""


class Scattering(Settings, frozen=True):
    """What a wall's insides do to the wave: a grating of webs, bars or studs, or without a pitch, rubble."""

    share: Fraction
    """Of the power that gets through, how much has been turned aside."""
    delay_m: Annotated[float, Meta(ge=0, le=5)] = 0.1
    """How much longer its path is for that, one way; in rubble, on average."""
    pitch_m: Annotated[float, Meta(ge=0.01, le=5)] | None = None
    fading_db: Annotated[float, Meta(ge=0, le=20)] = 0.0
    """Spread of the loss from one antenna's place to another's, one way."""


class Guess(Settings, frozen=True):
    thickness_m: Annotated[float, Meta(gt=0, le=5)]
    permittivity: Permittivity


class LayeredWall(Settings, frozen=True):
    """A layer of permittivity 1 is the gap between two walls."""

    layers: Annotated[tuple[Layer, ...], Meta(min_length=1, max_length=8)]
    y_m: Coordinate = 0.0
    scattering: Scattering | None = None
    told: Guess | None = None
    """The slab that the sensor is told of, in place of the truth."""
    focuses: bool = False
    """Refraction spreads a wave as if a layer were thickness / index deep. If false, thickness x index."""


class Room(Settings, frozen=True):
    left_x_m: Coordinate
    right_x_m: Coordinate
    back_y_m: Coordinate
    reflectivity: Fraction = 0.4
    behind_y_m: Coordinate | None = None
    """Another wall, behind the rig."""
    clutter: Annotated[int, Meta(ge=0, le=1000)] = 0
    """How many small things that never move are strewn about, each about as strong as a limb."""

    def __post_init__(self) -> None:
        if self.left_x_m >= self.right_x_m:
            raise ValueError("left_x_m must be less than right_x_m")


class Furniture(Settings, frozen=True):
    xy: Point
    amplitude: NonNegative = 1.0


class Fan(Settings, frozen=True):
    xy: Point
    turns_per_s: Positive = 17.3
    radius_m: Positive = 0.15
    amplitude: NonNegative = 0.3


class Circle(Settings, frozen=True):
    centre_xy: Point
    radius_m: Positive
    period_s: Annotated[float, Meta(ge=1, le=MAX_PATH_S)]


class Bouts(Settings, frozen=True):
    """On from the start for `on_s`, then off for `off_s`, and so on."""

    on_s: Annotated[float, Meta(ge=1, le=MAX_PATH_S)]
    off_s: Seconds


class Gesture(Settings, frozen=True):
    """One arm going to and fro: wide and slow to wave, small and quick to tap."""

    swing_m: Annotated[float, Meta(ge=0, le=1)]
    per_s: Annotated[float, Meta(gt=0, le=20)]
    bouts: Bouts | None = None


class Person(Settings, frozen=True):
    """Stands at `xy`, follows `path` (rows of t, x, y) or walks a `circle`."""

    xy: Point | None = None
    path: Annotated[tuple[tuple[Seconds, Coordinate, Coordinate], ...], Meta(min_length=1)] | None = None
    circle: Circle | None = None
    enter_s: Seconds = 0.0
    leave_s: Seconds | None = None
    repeat_s: Annotated[float, Meta(ge=1, le=MAX_PATH_S)] | None = None
    """The path, the entry and the exit start again after this long."""
    breaths_per_min: NonNegative = 15.0
    breath_m: NonNegative = 0.004
    """Amplitude of the chest's movement."""
    irregularity: Fraction = 0.1
    """How much one breath differs from the next."""
    sway_m: NonNegative = 0.008
    fidgets_per_min: Annotated[float, Meta(ge=0, le=60)] = 0.0
    amplitude: NonNegative = 1.0
    tail: Fraction = 0.0
    """Strength of late echoes, by the floor and ceiling, relative to the body."""
    trail_m: Annotated[float, Meta(ge=0, le=5)] = 0.0
    """How far the body trails echoes nearly as strong as itself."""
    rate_wander: Annotated[float, Meta(ge=0, le=0.4)] = 0.0
    """Root mean square of the breathing rate's slow change, as a share of it."""
    bouts: Bouts | None = None
    """Of breathing."""
    restless_m: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """Root mean square of ceaseless movement that has no rhythm."""
    jerks_per_min: Annotated[float, Meta(ge=0, le=60)] = 0.0
    gesture: Gesture | None = None
    bystander: bool = False
    """Echoes like anyone else, but is left out of the truth: a rescuer behind the rig, say."""

    def __post_init__(self) -> None:
        if sum(place is not None for place in (self.xy, self.path, self.circle)) != 1:
            raise ValueError("give exactly one of xy, path and circle")
        if self.path and any(a[0] >= b[0] for a, b in pairwise(self.path)):
            raise ValueError("path times must increase")
        if self.leave_s is not None and self.leave_s <= self.enter_s:
            raise ValueError("leave_s must be after enter_s")


class Scenario(Settings, frozen=True):
    version: Literal[1] = 1
    seed: Annotated[int, Meta(ge=0)] = 0
    duration_s: Positive = 30.0
    """What `simulate`, `evaluate` and `demo` cover. `run` goes on for as long as asked."""
    area_m: Area | None = None
    """The search area the tracker is told."""
    spreading: Annotated[float, Meta(ge=0, le=2)] = 1.0
    """Amplitude falls as distance to this power on each leg: 1 in space, 0.5 in a plane."""
    shadow: Fraction = 0.3
    """How much of the echo of whatever is behind them a person blocks."""
    radar: Radar = Radar()
    wall: LayeredWall | None = None
    room: Room | None = None
    furniture: Annotated[tuple[Furniture, ...], Meta(max_length=MAX_OBJECTS)] = ()
    fans: Annotated[tuple[Fan, ...], Meta(max_length=MAX_OBJECTS)] = ()
    people: Annotated[tuple[Person, ...], Meta(max_length=MAX_OBJECTS)] = ()
    description: str = ""

    def __post_init__(self) -> None:
        check_area(self.area_m)
        antennas = self.radar.tx_xy + (self.radar.rx_xy or ())
        if self.wall and max(y for _, y in antennas) > self.wall.y_m:
            raise ValueError("wall.y_m must not be less than any antenna's y")


def built_in_scenarios() -> list[str]:
    return sorted(path.stem for path in shipped("config", "scenarios").glob("*.toml"))


def scenario_path(name_or_file: str) -> Path:
    built_in = built_in_scenarios()
    if name_or_file in built_in:
        return shipped("config", "scenarios", f"{name_or_file}.toml")
    if Path(name_or_file).is_file():
        return Path(name_or_file)
    raise InputError(f"{name_or_file}: no such scenario file or built-in; {nearest(name_or_file, built_in)}")


def load_scenario(name_or_file: str) -> Scenario:
    table = read_toml(scenario_path(name_or_file))
    if "fmcw" in table:
        raise InputError(f"{name_or_file}: this scene is for an FMCW radar; use --sim with --preset pham")
    return convert(table, Scenario, name_or_file)
