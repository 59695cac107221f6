"""The site file's `[stream]`. Every command imports this, so it stays light."""

from typing import Annotated

from msgspec import Meta

from hal.settings import Settings


class StreamSettings(Settings, frozen=True):
    path: Annotated[str, Meta(max_length=4096, pattern=r"^[^\x00]+$")] | None = None
    """A pipe or a file of frames, or "-" for standard input. If given, it replaces the NVA6100."""
    silence_s: Annotated[float, Meta(ge=0.05, le=10)] = 1.0
    """A sender that is this late is a fault."""
