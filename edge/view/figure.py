"""Draws a traced recording: radargrams, detections, tracks against truth, and breathing."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.report import Track
from edge.scene.geometry import RangeAxis, search_area_m
from edge.view.trace import Moment, Stillness, Trace
from hal.errors import InputError
from hal.optional import require
from hal.truth import Truth

FORMATS = (".png", ".pdf", ".svg")
_MOTION_SPAN_DB = 40.0
_DRIFT_S = 4.0
_BODY_REACH_M = 0.25
_MOST_LABELS = 10
_TRUTH_STYLE = {"color": "0.75", "linewidth": 5, "solid_capstyle": "round", "zorder": 1}


def check_target(path: Path, inputs: Sequence[Path]) -> None:
    """Refuse now what would fail after a long replay."""
    require("matplotlib.figure")
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"--out {path}: end the name in {', '.join(FORMATS)}")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"--out {path}: cannot be written; give a file in a folder that exists")
    if path.resolve() in {given.resolve() for given in inputs}:
        raise InputError(f"--out {path}: is one of the inputs; choose another name")


def draw(trace: Trace, truths: Sequence[Truth], title: str) -> Any:
    """A Matplotlib figure. Rows that the recording cannot fill are left out."""
    moments = trace.moments
    rows = [row for row in ("before", "after") if getattr(moments[-1], row) is not None]
    if any(any(moment.detections_m) for moment in moments) or rows:
        rows.append("detections")
    heights = [2.2 * len(rows) + 0.3, 5.0] if rows else [5.0]
    figure = require("matplotlib.figure").Figure(figsize=(14, sum(heights)), dpi=100, layout="constrained")
    figure.suptitle(title, parse_math=False)
    parts = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    if rows:
        _draw_modules(parts[0], trace, rows)
    layout = [["plan", "range"], ["plan", "breathing" if "before" in rows else "range"]]
    axes = parts[-1].subplot_mosaic(layout, width_ratios=[2, 3])
    _draw_tracks(axes["plan"], axes["range"], trace, truths)
    if "breathing" in axes:
        _draw_breathing(axes["breathing"], trace)
    return figure


def breathing_wave(stay: Stillness, axis: RangeAxis, modules: NDArray[np.intp]) -> NDArray[np.float64]:
    """The one movement that the bins around the person share most, scaled to about 1 and cut at 2."""
    assert stay.range_m is not None
    bins_m = axis.start_m[modules, None] + np.arange(axis.bins) * axis.step_m
    miss_m = np.abs(bins_m - stay.range_m[:, None])
    near = np.array(stay.profiles)[:, miss_m <= max(_BODY_REACH_M, miss_m.min())]
    parts = np.hstack([near.real, near.imag]).astype(float)
    weights = np.exp(-0.5 * (np.subtract.outer(stay.t_s, stay.t_s) / _DRIFT_S) ** 2)
    parts -= weights @ parts / weights.sum(axis=1, keepdims=True)
    # Each moment has one vote on the direction, or someone walking past would decide it.
    votes = parts / (np.linalg.norm(parts, axis=1, keepdims=True) + 1e-30)
    wave = parts @ np.linalg.svd(votes, full_matrices=False)[2][0]
    return np.clip(wave / (np.percentile(np.abs(wave), 80) + 1e-30), -2, 2)


def _draw_modules(figure: Any, trace: Trace, rows: list[str]) -> None:
    grid = figure.subplots(len(rows), len(trace.modules), sharex=True, sharey=True, squeeze=False)
    for row, panels in zip(rows, grid, strict=True):
        if row == "detections":
            for column, axes in enumerate(panels):
                points = [(m.t_s, range_m) for m in trace.moments for range_m in m.detections_m[column]]
                axes.plot(
                    *np.reshape(points, (-1, 2)).T, ".", color="0.15", markersize=1.5, scaley=len(rows) == 1
                )
        else:
            _draw_radargrams(figure, panels, trace, row)
        panels[0].set_ylabel(f"{row if row == 'detections' else f'{row} clutter removal'}\nrange (m)")
    for module, top, bottom in zip(trace.modules, grid[0], grid[-1], strict=True):
        top.set_title(f"module {module}", fontsize="medium")
        bottom.set_xlabel("time (s)")


def _draw_radargrams(figure: Any, panels: Sequence[Any], trace: Trace, row: str) -> None:
    assert trace.pipeline.scene is not None
    axis = trace.pipeline.scene.axis
    moments = [moment for moment in trace.moments if getattr(moment, row) is not None]
    amplitude = np.nan_to_num(np.abs([getattr(moment, row) for moment in moments]), posinf=0)
    lit = amplitude[amplitude > 0] if amplitude.any() else np.ones(1)
    level_db = 20 * np.log10(np.maximum(amplitude / np.percentile(lit, 20), 1))
    top_db = max(level_db.max(), 1) if row == "before" else _MOTION_SPAN_DB
    time_s = [moment.t_s for moment in moments]
    for column, (axes, module) in enumerate(zip(panels, trace.modules, strict=True)):
        range_m = axis.start_m[module] + np.arange(axis.bins) * axis.step_m
        mesh = axes.pcolormesh(
            time_s, range_m, level_db[:, column].T, cmap="magma", rasterized=True, vmin=0, vmax=top_db
        )
    figure.colorbar(mesh, ax=list(panels), label="dB over quiet bins", pad=0.01)


def _histories(moments: Sequence[Moment], kind: str) -> dict[int, NDArray[np.float64]]:
    """By id, rows of time, x, y and range; a row of NaN breaks the line where it was absent."""
    rows: dict[int, list[Any]] = defaultdict(list)
    seen: dict[int, int] = {}
    for index, moment in enumerate(moments):
        tracks: list[Track] = getattr(moment.report, kind)
        for track in tracks:
            if seen.get(track.id, index - 1) != index - 1:
                rows[track.id].append([None] * 4)
            seen[track.id] = index
            rows[track.id].append([moment.t_s, track.x, track.y, track.range_m])
    return {key: np.array(history, float) for key, history in rows.items()}


def _draw_tracks(plan: Any, ranges: Any, trace: Trace, truths: Sequence[Truth]) -> None:
    sensor = trace.pipeline.scene.sensor if trace.pipeline.scene else trace.pipeline.sensor
    x0, y0, x1, y1 = search_area_m(sensor)
    plan.plot([x0, x1, x1, x0, x0], [y0, y0, y1, y1, y0], ":", color="0.6", linewidth=1)
    if wall := sensor.wall:
        plan.axhspan(wall.y_m, wall.y_m + wall.thickness_m, color="tan", label="wall")
    for xa, ya, xb, yb in sensor.wall_segments_m:
        plan.plot([xa, xb], [ya, yb], color="tan", linewidth=4)
    plan.plot(*np.transpose(sensor.tx_xy + sensor.rx_xy), "k^", markersize=5, label="radar")
    people: dict[int, list[Any]] = defaultdict(list)
    for truth in truths:
        for person in truth.people:
            people[person.id].append([truth.t - trace.moments[0].report.t, person.x, person.y])
    for index, path in enumerate(map(np.array, people.values())):
        plan.plot(
            *path[:, 1:].T,
            marker="o",
            markevery=[-1],
            markersize=11,
            label="truth" * (not index),
            **_TRUTH_STYLE,
        )
        ranges.plot(path[:, 0], np.hypot(*(path[:, 1:] - sensor.centre_xy).T), **_TRUTH_STYLE)
    for index, history in enumerate(_histories(trace.moments, "echoes").values()):
        style = {"color": "darkkhaki", "linewidth": 0.8, "linestyle": "--", "zorder": 2}
        plan.plot(*history[:, 1:3].T, label="echoes" * (not index), **style)
        ranges.plot(history[:, 0], history[:, 3], **style)
    for index, (key, history) in enumerate(_histories(trace.moments, "tracks").items()):
        label, colour = f"#{key}" * (index < _MOST_LABELS), f"C{key % 10}"
        if np.isnan(history[-1, 1]):  # One module gives only a range.
            arc_xy = sensor.centre_xy + history[-1, 3] * np.exp(1j * np.linspace(0, np.pi, 60)).view(
                float
            ).reshape(-1, 2)
            plan.plot(*arc_xy.T, color=colour, label=label and f"{label}, last range")
        else:
            plan.plot(*history[:, 1:3].T, color=colour, marker="o", markevery=[-1], markersize=5, label=label)
        ranges.plot(history[:, 0], history[:, 3], color=colour)
    plan.set(xlabel="x (m)", ylabel="y (m)", title="tracks against truth" if truths else "tracks (no truth)")
    plan.set_aspect("equal", "datalim")
    plan.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ranges.set(xlabel="time (s)", ylabel="range (m)", title="range from the array's centre")
    ranges.set_xlim(0, trace.moments[-1].t_s or 1)


def _draw_breathing(axes: Any, trace: Trace) -> None:
    assert trace.pipeline.scene is not None
    stays = trace.stays(3)
    for index, stay in enumerate(stays):
        wave = breathing_wave(stay, trace.pipeline.scene.axis, trace.modules)
        rate = "no rate" if stay.breaths_per_min is None else f"{stay.breaths_per_min:.1f} breaths/min"
        axes.plot(stay.t_s, wave - 4 * index, color=f"C{stay.id % 10}", label=f"#{stay.id}: {rate}")
    if stays:
        axes.legend(fontsize="small", loc="upper center", ncols=3, frameon=False)
        axes.set_ylim(top=4)
    else:
        axes.text(0.5, 0.5, "nobody was tracked as still", ha="center", transform=axes.transAxes)
    axes.set(xlabel="time (s)", ylabel="echo (scaled)", title="breathing", yticks=[])
    if not stays or trace.moments[-1].t_s < 120:
        axes.set_xlim(0, trace.moments[-1].t_s or 1)
