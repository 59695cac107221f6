"""A search in a terminal: progress on standard error, and the verdict in words."""

import math
import sys
import threading

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from edge.export.words import titled
from edge.output.sink import Sink
from edge.report import Report
from edge.search.record import Record
from edge.search.search import Search, stand_back_m
from edge.view.terminal import headline
from edge.view.words import headline_of, lines_of, person_line
from hal.frame import Frame
from hal.sensor import Sensor

_LINE_EVERY_S = 5


class TerminalSearch:
    """A sink that drives the search, feeds any `recorder` while it listens, and sets `stop` at its end.

    With no terminal to draw on, it writes a line now and then, unless it is `quiet`.
    """

    def __init__(
        self,
        search: Search,
        sensor: Sensor,
        stop: threading.Event,
        recorder: Sink | None = None,
        quiet: bool = False,
    ) -> None:
        self._search = search
        self._stand_back_m = stand_back_m(sensor)
        self._stop = stop
        self._quiet = quiet
        self._recorder = recorder
        self._report: Report | None = None
        self._said: object = None
        self._live: Live | None = None
        console = Console(stderr=True)
        if console.is_interactive:
            # Drawn on Rich's own thread, so a slow terminal does not hold up the loop.
            self._live = Live(
                console=console, get_renderable=self._bar, transient=True, redirect_stdout=False
            )
            self._live.start()

    @property
    def warning(self) -> str | None:
        return getattr(self._recorder, "warning", None)

    @property
    def backlogged(self) -> bool:
        return getattr(self._recorder, "backlogged", False)

    def send(self, frame: Frame, report: Report) -> None:
        search = self._search
        if search.phase == "listening":
            self._report = report
            if self._recorder:
                self._recorder.send(frame, report)
        search.add(report)
        if search.phase == "done":
            self._stop.set()
        news = search.phase, search.elapsed_s // _LINE_EVERY_S
        if not (self._live or self._quiet) and news != self._said and search.phase != "done":
            self._said = news
            print(self._words(), file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._live:
            self._live.stop()

    def _words(self) -> str:
        search = self._search
        if search.phase == "countdown":
            return f"walk {self._stand_back_m} m back and keep still: {math.ceil(search.countdown_left_s)} s"
        total = f" of {search.listen_s:.0f}" if math.isfinite(search.listen_s) else ""
        return f"{search.elapsed_s:.0f}{total} s: {headline(self._report) if self._report else 'starting'}"

    def _bar(self) -> Table:
        search, row = self._search, Table.grid(padding=(0, 1))
        total_s = search.listen_s if math.isfinite(search.listen_s) else None
        row.add_row(ProgressBar(total_s, search.elapsed_s, width=20), Text(self._words()))
        return row


def verdict_text(record: Record) -> str:
    result, centre_xy = record.result, record.sensor.centre_xy.tolist()
    people = [f"  {person_line(person, centre_xy)}" for person in result.people]
    return "\n".join([titled(headline_of(result), record.simulated), *people, *lines_of(result)])
