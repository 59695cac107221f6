"""A report as proprietary NMEA 0183 sentences: a header that counts the rest, then one an item."""

import math
import re
from functools import reduce
from operator import xor

from msgspec import UNSET

from edge.report import Echo, Report, Track

MAX_SENTENCE_CHARS = 82
_MAX_BODY_CHARS = MAX_SENTENCE_CHARS - len("$*hh\r\n")
_RESERVED = re.compile(r"[^ -}]|[$*,!\\^]")


def nmea_sentences(report: Report) -> bytes:
    faults = report.faults or []
    tag = report.seq % 1000
    bodies = [
        f"PWLSR,{report.v},{report.run or ''},{report.seq},{_number(report.t, 9_999_999_999.99)},"
        f"{report.status},{len(report.tracks)},{len(report.echoes)},{len(faults)}",
        *(f"PWLST,{tag},{_track(track)}" for track in report.tracks),
        *(f"PWLSE,{tag},{_echo(echo)}" for echo in report.echoes),
        *(f"PWLSF,{tag},{_RESERVED.sub(' ', fault)}" for fault in faults),
        *_search_bodies(report, tag),
    ]
    return b"".join(_sentence(body) for body in bodies)


def _search_bodies(report: Report, tag: int) -> list[str]:
    """Sentences of their own, after all that the header counts, so that its readers are undisturbed."""
    warnings = report.warnings or []
    if report.listened_s is None and not warnings and not any(track.evidence for track in report.tracks):
        return []
    reach_m = None if report.reach_m is UNSET else report.reach_m
    evidence = "".join((track.evidence or "-")[0].upper() for track in report.tracks)
    return [
        f"PWLSS,{tag},{_number(report.listened_s, 9_999_999.9, decimals=1)},{_number(reach_m, 999.99)},"
        f"{len(warnings)},{evidence}",
        *(f"PWLSW,{tag},{_RESERVED.sub(' ', warning)}" for warning in warnings),
    ]


def _track(track: Track) -> str:
    """The limits keep the longest sentence within 82 characters."""
    fields = [
        *(_number(metres, 999.99) for metres in (track.x, track.y)),
        *(_number(value, 99.99) for value in (track.vx, track.vy, track.sigma_x, track.sigma_y)),
        _number(track.range_m, 999.99),
        track.motion[0].upper(),
        _number(track.breaths_per_min, 999.9, decimals=1),
    ]
    return ",".join([str(track.id), *fields])


def _echo(echo: Echo) -> str:
    place = (_number(metres, 999.99) for metres in (echo.x, echo.y, echo.range_m))
    return ",".join([str(echo.id), *place, _RESERVED.sub(" ", echo.reason)])


def _number(value: float | None, limit: float, decimals: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return ""
    return f"{round(max(-limit, min(value, limit)), decimals) + 0.0:.{decimals}f}"


def _sentence(body: str) -> bytes:
    fitted = body[:_MAX_BODY_CHARS].encode("ascii")  # Only free text, which comes last, can be too long.
    return b"$%s*%02X\r\n" % (fitted, reduce(xor, fitted))
