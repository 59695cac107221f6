"""The configuration: a preset, under the site file, under `--set`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import msgspec

from edge.export.placement import Placement
from edge.health import HealthSettings
from edge.output.settings import OutputSettings, RecordSettings
from edge.search.settings import SearchSettings
from edge.stages import METHODS, Choice, choose
from edge.wall.materials import MATERIALS, NamedWall
from hal.errors import InputError
from hal.nva6100.settings import HardwareSettings
from hal.pulson.settings import PulsonSettings
from hal.sensor import Area, ArraySettings, Sensor, Wall, check_area
from hal.settings import Settings, check_version, convert, nearest, parse_value, read_toml
from hal.shipped import shipped
from hal.stream.settings import StreamSettings

Table = dict[str, Any]
if TYPE_CHECKING:
    WallChoice = Wall | NamedWall | Literal["auto", "none"] | None
else:
    WallChoice = Any  # msgspec cannot tell two kinds of table apart, so `read_wall` does.


class SiteSettings(Placement, frozen=True):
    area_m: Area | None = None
    wall_segments_m: tuple[Area, ...] | None = None

    def __post_init__(self) -> None:
        check_area(self.area_m)


class Config(Settings, frozen=True):
    version: Literal[1] = 1
    preset: str = "default"
    wall: WallChoice = None
    """Absent: whatever the source says."""
    array: ArraySettings = ArraySettings()
    site: SiteSettings = SiteSettings()
    condition: Table = msgspec.field(default_factory=dict)
    clutter: Table = msgspec.field(default_factory=dict)
    detect: Table = msgspec.field(default_factory=dict)
    locate: Table = msgspec.field(default_factory=dict)
    track: Table = msgspec.field(default_factory=dict)
    health: HealthSettings = HealthSettings()
    output: OutputSettings = OutputSettings()
    record: RecordSettings = RecordSettings()
    hardware: HardwareSettings = HardwareSettings()
    pulson: PulsonSettings = PulsonSettings()
    stream: StreamSettings = StreamSettings()
    search: SearchSettings = SearchSettings()

    def choices(self, origin: str = "configuration") -> list[Choice]:
        chosen = (choose(section, getattr(self, section), origin) for section in METHODS)
        return [choice for choice in chosen if choice]

    def place(self, sensor: Sensor) -> Sensor:
        """The sensor in the surroundings that the site file describes."""
        wall = sensor.wall if self.wall is None else self.wall if isinstance(self.wall, Wall) else None
        if isinstance(self.wall, NamedWall):
            wall = self.wall.slab(sensor)
        segments_m = self.site.wall_segments_m or sensor.wall_segments_m
        table = msgspec.structs.asdict(sensor)
        table |= {"wall": wall, "area_m": self.site.area_m or sensor.area_m, "wall_segments_m": segments_m}
        try:
            return Sensor(**table)
        except ValueError as error:
            raise InputError(f"configuration: {error}") from error


def presets() -> list[str]:
    return sorted(path.stem for path in shipped("config", "presets").glob("*.toml"))


def load_config(
    path: Path | str | None = None,
    preset: str | None = None,
    overrides: Iterable[str] = (),
    base: Table | None = None,
) -> Config:
    """`overrides` are `section.key=value`. `base`, a recording's own configuration, lies under the file."""
    changes = [_parse_override(text) for text in overrides]
    site = read_toml(Path(path)) if path else {}
    origin = (
        " with ".join(name for name in (path and str(path), changes and "--set") if name) or "configuration"
    )
    layers = [site, *changes, {"preset": preset} if preset else {}]
    asked = next((layer["preset"] for layer in reversed(layers) if "preset" in layer), None)
    base = base or {}
    if asked is not None:
        base = {key: value for key, value in base.items() if key not in METHODS}
    table = _read_preset(base.get("preset", "default") if asked is None else asked, origin)
    for layer in [base, *layers]:
        table = _merge(table, layer)
    check_version(origin, "version", table.get("version"), 1)
    wall = read_wall(table.pop("wall", None), origin)
    config = msgspec.structs.replace(convert(table, Config, origin), wall=wall)
    config.choices(origin)
    return config


def read_wall(value: Any, origin: str) -> WallChoice:
    """A word, a table that names a material, or a table of measurements."""
    if value in (None, "auto", "none"):
        return value
    if isinstance(value, str):
        if value not in MATERIALS:
            hint = nearest(value, [*MATERIALS, "auto", "none"])
            raise InputError(f"{origin}: wall: unknown value {value!r}; {hint}")
        value = {"material": value}
    if isinstance(value, dict) and any(key.lower().startswith("mat") for key in value):
        return convert(value, NamedWall, origin, "wall")
    return convert(value, Wall, origin, "wall")


def _read_preset(name: Any, origin: str) -> Table:
    if name not in presets():
        raise InputError(f"{origin}: preset: unknown preset {name!r}; {nearest(str(name), presets())}")
    return read_toml(shipped("config", "presets", f"{name}.toml"))


def _parse_override(text: str) -> Table:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text!r}: write section.key=value")
    table = parse_value(value)
    for name in reversed(key.strip().split(".")):
        table = {name: table}
    return table


def _merge(under: Table, over: Table) -> Table:
    # One method's keys mean nothing to another.
    if "method" in under and over.get("method", under["method"]) != under["method"]:
        return over
    merged = dict(under)
    for key, value in over.items():
        below = under.get(key)
        if key == "wall" and isinstance(below, str) and below in MATERIALS:
            below = {"material": below}
        merged[key] = _merge(below, value) if isinstance(value, dict) and isinstance(below, dict) else value
    return merged
