"""Rows of numbers in a CSV file, as loggers and spreadsheets save them."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hal.errors import InputError
from hal.text import text_lines

_SNIFF_LINES = 30
_QUOTED = re.compile(r'"[^"]*"')
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.]\d{3})+")
_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?\d[\d.,' \xa0\u202f]*([eE][-+]?\d+)?")
_SPELLINGS = str.maketrans({"\N{MINUS SIGN}": "-", "i": "j", "I": "j", " ": "", "(": "", ")": ""})


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, less any empty ones at the end."""
    ended: bool
    """False for a last line with no line break, which may have been cut."""


class Table:
    def __init__(self, path: Path) -> None:
        self.path = path
        lines = (line for line in text_lines(path) if line.strip() and not _is_comment(line))
        head = list(itertools.islice(lines, _SNIFF_LINES))
        self._delimiter = _delimiter(head)
        cells = [cell for line in head for cell in self._split(line) if looks_numeric(cell)]
        commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
        # In "1,234" the comma could as well mark thousands; semicolons or another cell settle it.
        self._decimal_comma = any(
            self._delimiter == ";" or not (_GROUPED.fullmatch(cell) or "." in cell) for cell in commas
        )
        if self._delimiter == ";" and points and all(map(_GROUPED.fullmatch, points)):
            raise InputError(
                f"{path}: between semicolons, the point in {points[0]!r} could mark thousands or decimals; "
                "save it with no thousands separator, or separated by commas"
            )

    def rows(self) -> Iterator[Row]:
        """Blank rows and comments are passed over."""
        for number, line in enumerate(text_lines(self.path), 1):
            if not _is_comment(line) and (cells := self._split(line)):
                yield Row(number, cells, line.endswith("\n"))

    def headings(self, first_line: int) -> list[list[str]]:
        """The last rows above a line, comments too: NumPy writes its header as one."""
        lines = deque(itertools.islice(text_lines(self.path), first_line - 1), _SNIFF_LINES)
        return [self._split(line.lstrip("#% ")) for line in lines]

    def numbers(self, row: Row, first: int = 0) -> NDArray[Any]:
        """The cells from `first` on, real or complex. An empty cell is NaN."""
        cells = row.cells[first:]
        if not self._decimal_comma:
            try:
                return np.array(cells, float)
            except ValueError:
                pass
        values = [self.number(cell) for cell in cells]
        if None in values:
            index = values.index(None)
            mixed = looks_numeric(cells[index])
            remedy = "number; write it like -1.5, or leave the cell empty if it is missing"
            raise InputError(
                f"{self.path}: line {row.line}, column {first + index + 1}: {cells[index][:40]!r} is not a "
                + ("plain number; use one decimal mark and no thousands separator" if mixed else remedy)
            )
        return np.array(values)

    def number(self, cell: str) -> float | complex | None:
        if self._decimal_comma:
            if "." in cell:
                return None
            cell = cell.replace(",", ".")
        try:
            return float(cell.replace("\N{MINUS SIGN}", "-") or "nan")
        except ValueError:
            if not re.search(r"\d[ij]\)?$", cell):
                return None
        try:
            return complex(cell.translate(_SPELLINGS))
        except ValueError:
            return None

    def _split(self, line: str) -> list[str]:
        line = line.replace("\ufeff", "").rstrip("\r\n\0\x1a")
        if self._delimiter is None:
            return line.split()
        try:
            quoted = csv.reader([line], delimiter=self._delimiter, skipinitialspace=True)
            cells = next(quoted) if '"' in line else line.split(self._delimiter)
        except csv.Error as error:
            raise InputError(f"{self.path}: not valid CSV: {error}") from error
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells


def looks_numeric(cell: str) -> bool:
    """Digits with any marks between them."""
    return _NUMERIC.fullmatch(cell) is not None


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(("# ", "#\n", "%", "sep="))


def _delimiter(lines: list[str]) -> str | None:
    """Judged on the line with the most digits, which no title is. None stands for spaces."""
    line = _QUOTED.sub(
        "", max(lines, key=lambda line: sum(map(str.isdigit, line[:4096])), default="")
    ).strip()
    return next((mark for mark in ";\t|," if mark in line), None)
