"""The site file's `[search]`."""

from typing import Annotated

from msgspec import Meta

from edge.output.settings import Megabytes, Name
from hal.settings import Settings

SHORTEST_LISTEN_S = 10.0
"""Two or three breaths. Less clears nothing."""
LONGEST_LISTEN_S = 600.0
LONGEST_COUNTDOWN_S = 120.0

ListenSeconds = Annotated[float, Meta(ge=SHORTEST_LISTEN_S, le=LONGEST_LISTEN_S)]


class SearchSettings(Settings, frozen=True):
    listen_s: ListenSeconds = 30.0
    countdown_s: Annotated[float, Meta(ge=0, le=LONGEST_COUNTDOWN_S)] = 15.0
    folder: Name | None = None
    """Absent: `searches` in the service's state folder, or else in the user's."""
    quota_mb: Megabytes = 4000.0
    token_file: Name | None = None
    """Absent: the service's own token, or else a new one for each start."""
