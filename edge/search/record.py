"""What is kept of a search."""

import time
import unicodedata
from datetime import datetime, timezone
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from edge.export.geojson import search_geojson
from edge.export.placement import Placement
from edge.search.breathing import Breathing
from edge.search.verdict import Verdict
from hal.sensor import Sensor
from hal.settings import Settings

FORMAT_VERSION = 1
MAX_NAME_CHARS = 80
MAX_NOTE_CHARS = 500

SearchName = Annotated[str, Meta(max_length=MAX_NAME_CHARS)]
SearchNote = Annotated[str, Meta(max_length=MAX_NOTE_CHARS)]
Clock = Literal["box", "phone"]

_TIME_IS_SYNCHRONISED = Path("/run/systemd/timesync/synchronized")
_CLOCKS_AGREE_S = 60.0
_FILE_NAME_CHARS = 40


class Label(Settings, frozen=True):
    name: SearchName = ""
    note: SearchNote = ""


class Record(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    number: int = 0
    """Its place in a store, from 1."""
    name: str = ""
    note: str = ""
    started_utc: datetime | None = None
    clock: Clock = "box"
    simulated: bool = False
    material: str | None = None
    sensor: Sensor
    """As placed behind its wall, less the reference scans."""
    placement: Placement
    result: Verdict
    finished: bool = False
    """False while it runs, and for ever if the power failed."""
    breathing: list[Breathing] = []
    recording_problem: str | None = None

    @property
    def title(self) -> str:
        return self.name or (f"Search {self.number}" if self.number else "Search")

    def file_name(self, suffix: str) -> str:
        """Letters, digits and hyphens only, so that no name can be a path, an option or a header."""
        letters = unicodedata.normalize("NFC", self.name)
        words = "".join(c if c.isalnum() else " " for c in letters)[:_FILE_NAME_CHARS].split()
        return "-".join(["search", f"{self.number:04d}", *words]) + suffix

    def geojson(self) -> dict[str, Any]:
        """Raises InputError if the rig was not placed."""
        result = self.result
        return search_geojson(
            self.placement,
            self.sensor,
            verdict=result.verdict,
            people=result.people,
            listened_s=result.listened_s,
            reach_m=result.reach_m,
            time_utc=self.started_utc,
            reasons=[*result.reasons, *result.cautions],
            name=self.name,
            note=self.note,
            simulated=self.simulated,
        )


def best_time(phone_s: float | None, ahead_s: float = 0.0) -> tuple[datetime, Clock]:
    """A Pi with no network wakes at the time it was switched off, which looks like a real date."""
    box_s = time.time()
    use_box = phone_s is None or abs(phone_s - box_s) < _CLOCKS_AGREE_S or _TIME_IS_SYNCHRONISED.exists()
    now_s = box_s if use_box or phone_s is None else phone_s
    return datetime.fromtimestamp(round(now_s + ahead_s), timezone.utc), "box" if use_box else "phone"
