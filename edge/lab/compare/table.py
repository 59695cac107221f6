"""A comparison's result, and whether it ranks the methods as the paper does."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise, permutations

import msgspec

COMPARISON_VERSION = 1
_TIE = 0.03

Row = dict[str, str | float | None]


class Ranking(msgspec.Struct, frozen=True):
    of: str
    paper: str
    ours: str
    reproduced: bool


class Table(msgspec.Struct, frozen=True):
    paper: str
    title: str
    rows: list[Row]
    rankings: list[Ranking]
    tuned: dict[str, list[str]]
    """By method, the settings that tuning chose, as `--set` takes them."""
    notes: list[str]


def rank(of: str, paper: Mapping[str, float], ours: Mapping[str, float | None], tie: float = 0.0) -> Ranking:
    """Less is better, and no figure is worst. Figures within 3%, or within `tie`, are level.

    Reproduced means that each lead in the paper is a lead here too.
    """
    measured = {name: math.inf if (value := ours[name]) is None else value for name in paper}

    def leads(figures: Mapping[str, float], one: str, other: str) -> bool:
        return figures[one] + max(_TIE * figures[one], tie) < figures[other]

    def order(figures: Mapping[str, float]) -> str:
        names = sorted(figures, key=figures.__getitem__)
        return names[0] + "".join(
            f"{' < ' if leads(figures, a, b) else ' = '}{b}" for a, b in pairwise(names)
        )

    reproduced = all(leads(measured, a, b) for a, b in permutations(paper, 2) if leads(paper, a, b))
    return Ranking(of, order(paper), order(measured), reproduced)


def mean(values: Iterable[float | None]) -> float | None:
    """Of those that exist, to four digits."""
    known = [value for value in values if value is not None]
    return float(f"{sum(known) / len(known):.4g}") if known else None


def as_json(tables: list[Table]) -> str:
    return msgspec.json.encode({"v": COMPARISON_VERSION, "tables": tables}).decode()


def as_text(table: Table) -> str:
    """Aligned for a terminal, and also valid Markdown."""
    keys = list(table.rows[0])
    cells = [keys, *([_cell(row[key]) for key in keys] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = [f"## {table.title}", ""]
    lines += [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells]
    lines.append("")
    for ranking in table.rankings:
        verdict = "reproduces" if ranking.reproduced else "does NOT reproduce"
        lines.append(f"- Ranking by {ranking.of} {verdict}. Paper: {ranking.paper}. Ours: {ranking.ours}.")
    lines += [f"- Tuned {method}: {' '.join(settings)}" for method, settings in table.tuned.items()]
    lines += [f"- {note}" for note in table.notes]
    return "\n".join(lines) + "\n"


def _cell(value: str | float | None) -> str:
    return "-" if value is None else value if isinstance(value, str) else f"{value:.4g}"
