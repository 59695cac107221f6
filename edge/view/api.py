"""The page's requests about searches. The guard has admitted each one already."""

import re
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from edge.search.desk import Desk, Order, OutOfTurn
from edge.search.record import Label, Record
from edge.search.settings import LONGEST_LISTEN_S
from edge.view.guard import Guard, Refused
from edge.view.sheet import summary_sheet
from edge.view.words import headline_of
from edge.wall.materials import MATERIALS
from hal.errors import InputError
from hal.settings import convert

PAGE_OF_SEARCHES = 50
_ONE_SEARCH = re.compile(r"/searches/([0-9]{1,9})/([a-z0-9.-]{1,40})")


class Answer(NamedTuple):
    kind: str
    body: bytes | Path
    file_name: str | None = None


class Api:
    def __init__(self, desk: Desk, guard: Guard) -> None:
        self.guard = guard
        self._desk = desk

    def answer(self, path: str, body: bytes | None) -> Answer:
        """`body` is None unless it is a change. Raises Refused."""
        try:
            if body is not None:
                return _json(self._change(path, _table(body)))
            if path == "/searches":
                return _json(self._overview())
            record, what = self._search_at(path)
            if what == "older":
                return _json(self._overview(record.number))
            return self._download(record, what)
        except InputError as error:
            raise Refused(HTTPStatus.BAD_REQUEST, str(error)) from error
        except OutOfTurn as error:
            raise Refused(HTTPStatus.CONFLICT, str(error)) from error
        except OSError as error:
            raise Refused(HTTPStatus.INTERNAL_SERVER_ERROR, f"The disk failed: {error.strerror}.") from error

    def _change(self, path: str, table: dict[str, Any]) -> dict[str, Any]:
        desk = self._desk
        if path == "/search/start":
            return {"number": desk.start(convert(table, Order, "search"))}
        if path == "/search/longer":
            desk.lengthen()
        elif path == "/search/stop":
            desk.stop()
        elif path == "/place":
            desk.place(table)
        else:
            record, what = self._search_at(path)
            if what == "label":
                label = convert(table, Label, "search")
                desk.store.change(record.number, name=label.name.strip(), note=label.note.strip())
            elif what == "place":
                desk.placement.require("A search on the map")
                desk.store.change(record.number, placement=desk.placement)
            elif what == "delete-recording":
                desk.delete_recording(record.number)
            else:
                raise _not_found()
        return {}

    def _search_at(self, path: str) -> tuple[Record, str]:
        match = _ONE_SEARCH.fullmatch(path)
        if not match or (record := self._desk.store.get(int(match[1]))) is None:
            raise _not_found()
        return record, match[2]

    def _overview(self, before: float = float("inf")) -> dict[str, Any]:
        desk = self._desk
        past = [
            one for one in desk.store.records() if one.number < before and not desk.is_running(one.number)
        ]
        return {
            "thickness_m": {name: material.thickness_m for name, material in MATERIALS.items()},
            "configured_wall": desk.usual_wall,
            "listen_s": desk.settings.listen_s,
            "longest_listen_s": LONGEST_LISTEN_S,
            "placement": desk.placement,
            "searches": [self._entry(record) for record in past[:PAGE_OF_SEARCHES]],
            "has_older": len(past) > PAGE_OF_SEARCHES,
        }

    def _entry(self, record: Record) -> dict[str, Any]:
        recordings = self._desk.store.recordings(record.number)
        files = {"Summary": "summary.html"} | ({} if record.placement.missing else {"Map": "map.geojson"})
        files |= {f"Recording {part or ''}".strip(): path.name for part, path in enumerate(recordings)}
        return {
            "number": record.number,
            "title": record.title,
            "name": record.name,
            "note": record.note,
            "started_utc": record.started_utc,
            "simulated": record.simulated,
            "verdict": record.result.verdict,
            "headline": headline_of(record.result),
            "problem": record.recording_problem,
            "files": {
                what: self.guard.signed(f"/searches/{record.number}/{at}") for what, at in files.items()
            },
        }

    def _download(self, record: Record, name: str) -> Answer:
        if self._desk.is_running(record.number):
            raise OutOfTurn("that search is under way")
        if name == "summary.html":
            return Answer("text/html", summary_sheet(record).encode(), record.file_name(".html"))
        if name == "map.geojson":
            return Answer("application/geo+json", _json(record.geojson()).body, record.file_name(".geojson"))
        for path in self._desk.store.recordings(record.number):
            if path.name == name:
                return Answer("application/octet-stream", path, record.file_name("".join(path.suffixes)))
        raise _not_found()


def _not_found() -> Refused:
    return Refused(HTTPStatus.NOT_FOUND, "Not found.")


def _json(value: object) -> Answer:
    return Answer("application/json", msgspec.json.encode(value))


def _table(body: bytes) -> dict[str, Any]:
    try:
        return msgspec.json.decode(body or b"{}", type=dict[str, Any])
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"send a JSON object: {error}") from error
