"""Streams typed records from a JSON Lines file."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import msgspec

from hal.errors import InputError
from hal.text import text_lines

_Record = TypeVar("_Record")
_PADDING = "\ufeff\0\x1a \t\n\xa0"  # Left by joining files, by a power cut, and by old editors.
_ONE_A_LINE = "each line must be one whole JSON object"
_REMEDIES = {
    "Expected 'float' <=": "lengths are in metres",
    "Expected 'float', got 'str'": "write numbers without quotes",
    "Expected 'object', got 'array'": f"{_ONE_A_LINE}, with no list around them",
}

log = logging.getLogger(__name__)


def json_records(path: Path, kind: type[_Record], skip: int = 0) -> Iterator[_Record]:
    """Blank lines are passed over, then `skip` records. A cut last line gives a warning."""
    decode = msgspec.json.Decoder(kind).decode
    for number, line in enumerate(text_lines(path), 1):
        text = line.strip(_PADDING)
        if not text:
            continue
        if skip:
            skip -= 1
            continue
        try:
            yield decode(text)
        except msgspec.ValidationError as error:
            problem = str(error).replace("`", "'").replace("$.", "")
            remedy = next((f"; {text}" for start, text in _REMEDIES.items() if problem.startswith(start)), "")
            raise InputError(f"{path}: line {number}: {problem}{remedy}") from error
        except (msgspec.DecodeError, RecursionError) as error:
            if not line.endswith("\n"):
                log.warning("%s: cut short in line %d; read up to there", path, number)
                return
            remedy = _ONE_A_LINE
            if "NaN" in text or "Infinity" in text:
                remedy = "JSON has no NaN or Infinity, so leave such values out"
            raise InputError(f"{path}: line {number}, {text[:40]!r}: {error}; {remedy}") from error
