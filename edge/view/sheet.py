"""A search on one printable page, which needs no other file. It is built as a tree, so text stays text."""

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

from edge.export.coverage import XY, Coverage
from edge.export.words import titled, writable
from edge.scene.geometry import search_area_m
from edge.search.record import Record
from edge.view.shapes import arc_of, searched
from edge.view.words import headline_of, lines_of, person_line

_PLAN_PX = 680, 380
_MARGIN_PX = 30
_WAVE_PX = 680, 44
_MOST_WAVES = 4
_MOST_LINES = 6
_STYLE = """
@page { margin: 12mm; }
body { max-width: 680px; margin: auto; padding: 6px; font: 13px/1.3 sans-serif; overflow-wrap: anywhere; }
h1, h2, p { margin: 3px 0; }
h1 { font-size: 17px; }
h2 { padding: 5px 10px; border: 4px solid; font-size: 24px; }
@media print {
  body { display: flex; flex-direction: column; height: 97vh; padding: 0; }
  body > * { flex: none; } body > .plan { flex: 0 1 auto; min-height: 0; }
}
.found { color: #b0006d; } .inconclusive { border-style: dashed; }
small { display: block; margin-top: 6px; }
svg { display: block; width: 100%; margin: 4px 0; font-size: 12px; }
.unsearched { fill: #ccc; } .searched { fill: #fff; stroke: #000; stroke-width: 2; fill-rule: evenodd; }
.grid { fill: none; stroke: #0002; } .wall { fill: #6b5b49; }
.person { fill: #b0006d; font-weight: bold; font-size: 15px; }
.arc { fill: none; stroke: #b0006d; stroke-width: 6; } .wave { fill: none; stroke: #000; }
"""
_FOOT = (
    "Reach is how far a still, breathing adult would have been found. Someone not breathing, breathing very "
    "faintly, or behind metal or a further wall can be missed inside it. "
    "Breathing rates are no medical measure."
)


def summary_sheet(record: Record) -> str:
    page = Element("html", lang="en")
    head, body = SubElement(page, "head"), SubElement(page, "body")
    SubElement(head, "meta", charset="utf-8")
    SubElement(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    title, result = titled(record.title, record.simulated), record.result
    _add(head, "title", title)
    _add(head, "style", _STYLE)
    _add(body, "h1", title)
    _add(body, "p", _facts(record))
    _add(body, "h2", headline_of(result), result.verdict)
    _add(body, "p", " ".join(_first(lines_of(result))))
    coverage = Coverage(record.sensor, record.placement)
    for line in _first([person_line(person, coverage.centre_xy) for person in result.people]):
        _add(SubElement(body, "p"), "b", line)
    if record.note:
        _add(body, "p", f"Note: {record.note}")
    _draw_plan(body, record, coverage)
    for breathing in record.breathing[:_MOST_WAVES]:
        start_s, span_s = breathing.t_s[0], breathing.t_s[-1] - breathing.t_s[0]
        _add(body, "small", f"Movement of #{breathing.id} over the last {span_s:.0f} s")
        width, height = _WAVE_PX
        points = (
            (width * (t_s - start_s) / span_s, height * (0.5 - level / 4.2))
            for t_s, level in zip(breathing.t_s, breathing.wave, strict=True)
        )
        _add(_picture(body, _WAVE_PX), "path", None, "wave", d=_path([points]))
    _add(body, "small", _FOOT)
    return "<!doctype html>\n" + tostring(page, "unicode", method="html")


def _first(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines if more <= 1 else [*lines[:_MOST_LINES], f"And {more} more."]


def _facts(record: Record) -> str:
    when, wall, place = record.started_utc, record.sensor.wall, record.placement
    facts = [f"{when:%Y-%m-%d %H:%M:%S} UTC, by the {record.clock}'s clock" if when else "Time not known"]
    facts.append(
        f"Wall: {100 * wall.thickness_m:.0f} cm {record.material or ''}".strip() if wall else "No wall given"
    )
    if not place.missing:
        facts.append(
            f"Rig at {place.latitude_deg:.6f}, {place.longitude_deg:.6f}, facing {place.heading_deg:.0f} deg"
        )
    if record.recording_problem:
        facts.append(f"Recording {record.recording_problem}")
    return ". ".join(facts) + "."


def _add(parent: Element, tag: str, text: str | None, style: str = "", **attributes: object) -> Element:
    child = SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})
    child.text = text and writable(text)
    if style:
        child.set("class", style)
    return child


def _picture(parent: Element, size_px: tuple[int, int]) -> Element:
    return SubElement(parent, "svg", viewBox=f"0 0 {size_px[0]} {size_px[1]}")


def _path(lines: Iterable[Iterable[XY]]) -> str:
    return "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in line) for line in lines)


def _draw_plan(parent: Element, record: Record, coverage: Coverage) -> None:
    sensor, result, (width, height) = record.sensor, record.result, _PLAN_PX
    rings = searched(coverage, None if result.verdict == "inconclusive" else result.reach_m)
    places = {
        one.id: arc_of(one, coverage.centre_xy) or [(one.x or 0.0, one.y or 0.0)] for one in result.people
    }
    x0, y0, x1, y1 = search_area_m(sensor)
    xs, ys = zip(
        (x0, y0), (x1, y1), *sensor.tx_xy, *(xy for one in places.values() for xy in one), strict=True
    )
    scale = min(
        (width - 2 * _MARGIN_PX) / (max(xs) - min(xs)), (height - 2 * _MARGIN_PX) / (max(ys) - min(ys))
    )
    picture = _picture(parent, _PLAN_PX)
    picture.set("class", "plan")  # It gives way when the page is full.

    def at(x_m: float, y_m: float) -> XY:
        return width / 2 + (x_m - (min(xs) + max(xs)) / 2) * scale, height - _MARGIN_PX - (
            y_m - min(ys)
        ) * scale

    def draw(style: str, *lines: Iterable[XY]) -> None:
        _add(picture, "path", None, style, d=_path((at(*xy) for xy in line) for line in lines))

    def write(text: str, x_m: float, y_m: float, right_px: float, down_px: float, style: str = "") -> None:
        x, y = at(x_m, y_m)
        _add(picture, "text", text, style, x=round(x + right_px), y=round(y + down_px))

    draw("unsearched", [(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
    draw("searched", *rings)
    step_m = math.ceil(30 / scale)
    for column_m in range(math.ceil(x0 / step_m) * step_m, math.floor(x1) + 1, step_m):
        draw("grid", [(column_m, y0), (column_m, y1)])
        write(f"{column_m}", column_m, min(ys), -4, 24)
    for row_m in range(math.ceil(y0 / step_m) * step_m, math.floor(y1) + 1, step_m):
        draw("grid", [(x0, row_m), (x1, row_m)])
        write(f"{row_m} m", x0, row_m, -29, 4)
    if wall := sensor.wall:
        far_m = wall.y_m + wall.thickness_m
        draw("wall", [(x0, wall.y_m), (x1, wall.y_m), (x1, far_m), (x0, far_m)])
    for x_m, y_m in sensor.tx_xy:
        write("▲", x_m, y_m, -5, 8)
    write("Grey: not searched.  ▲: the radar.", x0, max(ys), 0, -10)
    for identity, points in places.items():
        x_m, y_m = points[len(points) // 2]
        if len(points) > 1:
            draw("arc", points)
        else:
            x, y = at(x_m, y_m)
            _add(picture, "circle", None, "person", cx=round(x), cy=round(y), r=7)
        write(f"#{identity}", x_m, y_m, 8, -8, "person")
