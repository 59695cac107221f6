"""The demo's view: a plan drawn in the terminal, or a plain line a second where there is none."""

import itertools
import math
from collections.abc import Callable, Sequence

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from edge.output.sink import Sink
from edge.report import Echo, Report, Track
from edge.scene.geometry import search_area_m
from edge.view.shapes import arc_of, bearings_deg
from edge.view.words import counted, direction, set_aside
from hal.frame import Frame
from hal.sensor import Sensor
from hal.truth import Truth

_MOST_ROWS = 24
_TEXT_ROWS = 9
_LISTED_PEOPLE = 4
_CELL_ASPECT = 2  # A character is about twice as tall as it is wide.
_STYLES = {"still": "bold magenta", "moving": "bold cyan"}
_LEGEND = "digit: a track   +: the truth   o: an echo   =: wall   ^: radar"


def open_terminal_view(sensor: Sensor, truth: Callable[[float], Truth]) -> Sink:
    console = Console()
    return _Plan(console, sensor, truth) if console.is_interactive else _Lines(sensor)


def headline(report: Report) -> str:
    people = counted(len(report.tracks)) if report.tracks else ""
    if report.status == "ok":
        within = f" within {report.reach_m:.1f} m" if report.reach_m else ""
        parts = [people or f"listening, nobody yet{within}"]
    else:
        parts = [report.status, people, *(report.faults or ())]
    return ", ".join([*filter(None, parts), *(f"WARNING {warning}" for warning in report.warnings or ())])


def describe(track: Track, centre_xy: Sequence[float] = (0.0, 0.0)) -> str:
    place = f"({track.x:.2f}, {track.y:.2f}) m" if track.x is not None else f"{track.range_m:.2f} m"
    parts = [f"#{track.id} {track.motion} at {place}"]
    if track.x is not None and bearings_deg(track, centre_xy):
        parts = [f"#{track.id} {track.motion} at {track.range_m:.2f} m", direction(track, centre_xy)]
    if isinstance(track, Echo):
        parts.append(set_aside(track))
    elif track.evidence:
        parts.append(track.evidence)
    if track.breaths_per_min is not None:
        parts.append(f"{track.breaths_per_min:.1f} breaths/min")
    return ", ".join(parts)


def draw_plan(sensor: Sensor, report: Report, truth: Truth, columns: int, rows: int) -> list[Text]:
    """At most `columns` x `rows` characters, labelled in metres, with the array at the bottom."""
    x0, y0, x1, y1 = search_area_m(sensor)
    antennas = sensor.tx_xy + sensor.rx_xy
    xs, ys = zip((x0, y0), (x1, y1), *antennas, strict=True)
    left_m, top_m = min(xs), max(ys)
    row_m = max((top_m - min(ys)) / max(rows - 2, 1), _CELL_ASPECT * (max(xs) - left_m) / max(columns - 9, 1))
    column_m = row_m / _CELL_ASPECT
    width, height = round((max(xs) - left_m) / column_m) + 1, round((top_m - min(ys)) / row_m) + 1
    cells = [[(" ", "")] * width for _ in range(height)]

    def put(x_m: float, y_m: float, mark: str, style: str) -> None:
        row, column = round((top_m - y_m) / row_m), round((x_m - left_m) / column_m)
        for place, character in enumerate(mark, min(column, width - len(mark)) if column < width else width):
            if 0 <= row < height and 0 <= place < width:
                cells[row][place] = character, style

    def put_track(track: Track, mark: str, style: str) -> None:
        for x_m, y_m in arc_of(track, sensor.centre_xy.tolist()) or [(track.x or 0.0, track.y or 0.0)]:
            put(x_m, y_m, mark, style)

    walls = list(sensor.wall_segments_m)
    if wall := sensor.wall:
        walls.append((left_m, wall.y_m + wall.thickness_m, max(xs), wall.y_m + wall.thickness_m))
    for xa, ya, xb, yb in walls:
        for share in (step / (2 * width) for step in range(2 * width + 1)):
            put(xa + share * (xb - xa), ya + share * (yb - ya), "=", "yellow")
    for x_m, y_m in antennas:
        put(x_m, y_m, "^", "bold green")
    for echo in report.echoes:
        put_track(echo, "o", "dim")
    for person in truth.people:
        put(person.x, person.y, "+", "")
    for track in report.tracks:
        put_track(track, str(track.id), f"{_STYLES[track.motion]} reverse")
    lines = []
    for row, line in enumerate(cells):
        label = f"{top_m - row * row_m:5.1f} |" if row % 4 == 0 else "      |"
        runs = ((mark * len(list(run)), style) for (mark, style), run in itertools.groupby(line))
        lines.append(Text.assemble((label, "dim"), *runs, ("|", "dim")))
    right = f"{max(xs):g} m"
    return [*lines, Text(f"       {left_m:<{max(width - len(right), 1)}g}{right}", "dim")]


class _Plan:
    """Drawn on Rich's own thread, so a slow terminal does not hold up the loop."""

    def __init__(self, console: Console, sensor: Sensor, truth: Callable[[float], Truth]) -> None:
        self._console = console
        self._sensor = sensor
        self._truth = truth
        self._latest: tuple[Report, Truth] | None = None
        self._live = Live(console=console, get_renderable=self._picture, refresh_per_second=8)
        self._live.start()

    def send(self, frame: Frame, report: Report) -> None:
        self._latest = report, self._truth(report.t)

    def close(self) -> None:
        self._live.stop()

    def _picture(self) -> Group:
        if self._latest is None:
            return Group()
        report, truth = self._latest
        columns, rows = self._console.size
        plan = draw_plan(self._sensor, report, truth, columns, min(rows - _TEXT_ROWS, _MOST_ROWS))
        centre_xy = self._sensor.centre_xy.tolist()
        listed = [
            Text(describe(track, centre_xy), "dim" if isinstance(track, Echo) else _STYLES[track.motion])
            for track in [*report.tracks, *report.echoes][:_LISTED_PEOPLE]
        ]
        top = Text(f"{report.t:5.1f} s  {headline(report)}", "bold yellow" if report.warnings else "bold")
        return Group(top, *plan, Text(_LEGEND, "dim"), *listed)


class _Lines:
    def __init__(self, sensor: Sensor) -> None:
        self._centre_xy = sensor.centre_xy.tolist()
        self._next_s = 0.0

    def send(self, frame: Frame, report: Report) -> None:
        if report.t >= self._next_s:
            self._next_s = math.floor(report.t) + 1
            people = "; ".join(describe(track, self._centre_xy) for track in report.tracks)
            print(f"{report.t:5.1f} s  {headline(report)}{': ' if people else ''}{people}", flush=True)

    def close(self) -> None:
        """Holds nothing to release."""
