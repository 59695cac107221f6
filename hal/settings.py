"""Typed TOML: reads it, and refuses a bad key or value in one line that names the nearest valid key."""

import difflib
import logging
import math
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

import msgspec
from msgspec import inspect

from hal.errors import InputError
from hal.text import encoding_of, read_head

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_TOML_BYTES = 1 << 20

Positive = Annotated[float, msgspec.Meta(gt=0)]
NonNegative = Annotated[float, msgspec.Meta(ge=0)]
Fraction = Annotated[float, msgspec.Meta(ge=0, le=1)]
Probability = Annotated[float, msgspec.Meta(gt=0, lt=1)]
Count = Annotated[int, msgspec.Meta(ge=1)]

_UNITS = {"m": "metres", "xy": "metres", "hz": "hertz", "s": "seconds", "deg": "degrees"}
_Settings = TypeVar("_Settings")

log = logging.getLogger(__name__)


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Base of every table. A `__post_init__` may raise ValueError, starting with the key at fault."""


def read_toml(path: Path) -> dict[str, Any]:
    raw = read_head(path, MAX_TOML_BYTES + 1)
    if len(raw) > MAX_TOML_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_TOML_BYTES} bytes for a TOML file")
    text = raw.decode(encoding_of(raw), errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        log.warning("%s: the file is empty, so every setting is at its default", path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_quote_line(text, str(error))}") from error


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it parses, else a bare word."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def closest(word: str, valid: Iterable[str], likeness: float = 0.65) -> str | None:
    """The valid word that was probably meant: in another case, less its unit, or misspelt."""
    names = {name.casefold(): name for name in valid}
    typed = word.strip().casefold()
    stems = [name for name in names if name.rpartition("_")[0] == typed]
    found = [typed] if typed in names else stems or difflib.get_close_matches(typed, names, 1, likeness)
    return names[found[0]] if found and typed else None


def nearest(word: str, valid: Iterable[str]) -> str:
    """The end of an error message: the valid word that is close, if one is, and then all of them."""
    names = list(valid)
    if not names:
        return "none is accepted here"
    listed = f"valid: {', '.join(names)}"
    return f"did you mean '{meant}'? ({listed})" if (meant := closest(word, names)) else listed


def check_version(origin: object, key: str, found: Any, newest: int) -> None:
    """Only a later version calls for an upgrade."""
    is_number = isinstance(found, int | float) and not isinstance(found, bool)
    if found is None or (is_number and found in range(1, newest + 1)):
        return
    remedy = f"write {newest}" + " without quotes" * isinstance(found, str)
    if is_number and found > newest:
        remedy = "upgrade it if a later one wrote the file"
    raise InputError(f"{origin}: {key} is {found!r}, and this Wallsight reads {newest}; {remedy}")


def convert(table: Any, kind: type[_Settings], origin: str, prefix: str = "") -> _Settings:
    """Check `table` against `kind`. `origin` names the file, and `prefix` the table's place in it."""
    _check_keys(table, inspect.type_info(kind), origin, prefix)
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$")
        key = (prefix + place.rstrip("`")).strip(".")
        problem = problem.replace("`", "").replace(" | null", "").replace("object", "table")
        problem += _remedy(key, problem)
        raise InputError(": ".join(part for part in (origin, key, problem) if part)) from error


def _remedy(key: str, problem: str) -> str:
    if re.fullmatch(r"Expected (float|int|bool)( \| array)?, got str", problem):
        return "; write it without quotes, units or a decimal comma"
    unit = _UNITS.get(re.sub(r"\[\d+\]", "", key).rpartition("_")[2])
    return f"; it is in {unit}" if unit and re.match(r"Expected (float|int) [<>]", problem) else ""


def _quote_line(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    lines = text.split("\n")
    if not found or int(found[1]) > len(lines):
        return ""
    line = lines[int(found[1]) - 1].strip()[:80]
    hint = "; write decimals with a point" if re.search(r"=\s*-?\d+,\d", line) else ""
    if re.search(r"[\xa0\u2018\u2019\u201c\u201d\u2212]", line):
        hint = "; retype it with plain spaces, quotes and minus signs"
    return f": {line!r}{hint}"


def _check_keys(value: Any, kind: inspect.Type, origin: str, key: str) -> None:
    """Find what msgspec would report without a suggestion, or would let through (nan and inf)."""
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{origin}: {key}: {value} is not a finite number")
    if isinstance(kind, inspect.UnionType):
        for option in kind.types:
            _check_keys(value, option, origin, key)
    elif isinstance(kind, inspect.LiteralType) and isinstance(value, str) and value not in kind.values:
        raise InputError(f"{origin}: {key}: unknown value {value!r}; {nearest(value, map(str, kind.values))}")
    elif isinstance(kind, inspect.StructType) and isinstance(value, dict):
        fields = {field.encode_name: field.type for field in kind.fields}
        # First, as a later format's new keys would otherwise be called misspellings.
        if isinstance(versions := fields.get("version"), inspect.LiteralType):
            check_version(origin, "version", value.get("version"), cast(int, versions.values[-1]))
        for name, item in value.items():
            place = f"{key}.{name}".lstrip(".")
            if name not in fields:
                raise InputError(f"{origin}: unknown key {place!r}; {nearest(name, fields)}")
            _check_keys(item, fields[name], origin, place)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            _check_keys(item, getattr(kind, "item_type", inspect.AnyType()), origin, f"{key}[{index}]")
