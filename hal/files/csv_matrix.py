"""A plain matrix in a CSV file, perhaps under a title and a header, or beside a column of labels."""

import itertools
import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from hal.errors import InputError
from hal.files.delimited import Row, Table, looks_numeric
from hal.files.matrix import matrix_take
from hal.files.stored import StoredArray, spool
from hal.files.take import Take
from hal.sensor import ArraySettings

_MAX_HEADING_ROWS = 100
_LABEL = re.compile(
    r"((unix|host|elapsed|slow|fast)[ _]?)?"
    r"(t|ts|time|times|timestamp|date|datetime|elapsed|seconds|frame|scan|index|idx|seq|counter|range|distance"
    r"|temp|temperature|label)([ _(\[/.]+[^\W\d_]*[)\]]?){0,2}",
    re.IGNORECASE,
)

log = logging.getLogger(__name__)


def read_csv(path: Path, array: ArraySettings, files: ExitStack) -> Take:
    table = Table(path)
    rows = table.rows()
    head = list(itertools.islice(rows, _MAX_HEADING_ROWS))
    start = _first_data_row(table, head)
    if start:
        log.info("%s: the numbers start in line %d", path, head[start].line)
    columns = _data_columns(table, head[start:])
    is_complex = any(
        isinstance(table.number(cell), complex) for row in head[start:][:3] for cell in row.cells
    )
    dtype = np.dtype(complex if is_complex else float)
    blocks = _blocks(table, itertools.chain(head[start:], rows), columns, len(head[start].cells), dtype)
    file, size = spool(blocks, path, files)
    shape = (size // dtype.itemsize // len(columns), len(columns))
    return matrix_take(path, "CSV matrix", StoredArray(file, 0, dtype, shape, size), array)


def _first_data_row(table: Table, head: list[Row]) -> int:
    """The first row that is mostly numbers, is more than a note, and does not just count the columns."""
    widest = max((len(row.cells) for row in head), default=0)
    for index, row in enumerate(head):
        numbers = [value for cell in row.cells if cell and (value := table.number(cell)) is not None]
        counts = len(numbers) > 2 and any(numbers == list(range(n, n + len(numbers))) for n in (0, 1))
        if counts and index + 1 < len(head):
            counts = table.number(head[index + 1].cells[0]) != numbers[-1] + 1  # A ramp is data.
        # A header may give each column's range, beside the name of a column of numbers.
        if index + 1 < len(head) and len(below := head[index + 1].cells) == len(row.cells):
            counts |= any(_is_label(row.cells[end]) and looks_numeric(below[end]) for end in (0, -1))
        numeric = max(len(numbers), sum(map(looks_numeric, row.cells)))
        if numeric > max(len(row.cells) / 2, min(2, widest - 1), 1) and not counts:
            return index
    raise InputError(
        f"{table.path}: not a recording: no rows of numbers in its first {_MAX_HEADING_ROWS} lines; "
        "docs/formats.md lists what can be read"
    )


def _data_columns(table: Table, rows: list[Row]) -> range:
    """All but the labels and the notes at either side."""
    width = len(rows[0].cells)
    # Names and units may each have a row. One that names most of the columns alike tells none apart.
    headings = [cells for cells in table.headings(rows[0].line) if len(cells) >= width]
    names = [cells for cells in headings if sum(map(_is_label, cells)) <= width / 2]

    def is_data(column: int) -> bool:
        if any(_is_label(cells[column]) for cells in names):
            return False
        if column == 0 and headings and (_is_label(headings[-1][0]) or not any(row[0] for row in headings)):
            return False
        cells = (row.cells[column] for row in rows if column < len(row.cells) and row.cells[column])
        return any(table.number(cell) is not None or looks_numeric(cell) for cell in cells)

    first, end = 0, width
    while end > first + 1 and not is_data(first):
        first += 1
    while end > first + 1 and not is_data(end - 1):
        end -= 1
    if end - first < width:
        log.warning("%s: reading columns %d to %d; the rest are labels or notes", table.path, first + 1, end)
    for name in (cells[column] for cells in names for column in range(first, end)):
        if _is_label(name):
            raise InputError(f"{table.path}: the column {name!r} is among the samples; move it to one side")
    return range(first, end)


def _is_label(heading: str) -> bool:
    return _LABEL.fullmatch(heading) is not None


def _blocks(
    table: Table, rows: Iterator[Row], columns: range, width: int, dtype: np.dtype
) -> Iterator[bytes]:
    end = columns.stop
    for row, following in itertools.pairwise(itertools.chain(rows, [None])):
        assert row is not None
        count = len(row.cells)
        if following is None and (
            count < end or (not row.ended and table.number(row.cells[end - 1]) is None)
        ):
            log.warning("%s: cut short in line %d; read up to there", table.path, row.line)
            return
        if count < end or any(map(looks_numeric, row.cells[width:])):
            raise InputError(
                f"{table.path}: line {row.line} has {count} values where the first row has {width}; "
                "every row must be as long"
            )
        values = table.numbers(row._replace(cells=row.cells[:end]), columns.start)
        if not np.can_cast(values.dtype, dtype):
            raise InputError(f"{table.path}: line {row.line} is complex, but the first rows are real")
        yield values.astype(dtype).tobytes()
