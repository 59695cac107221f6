"""Recognises someone on the radar's side of a heavy wall, whose echo is too strong to have crossed it.

Behind a light wall a casualty is as strong as a rescuer's image in its face, and nothing is set aside.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np
from msgspec.structs import asdict

from edge.report import Echo, Track
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Tick
from edge.wall.loss import Light
from hal.jit import C64x2, F64x1

NEAR_SIDE = "near-side"

_HEAVY = 10 ** (-30 / 20)
_LARGEST_BODY_M2 = 10.0
_HEADROOM_DB = 7.0  # For a room's echoes, and for a rough far face.
_OVER_NOISE = 10.0
_HYSTERESIS = 4.0
_BODY_M = 0.3
_STEP_S = 0.25
_MOMENTS = 32


class NearSide:
    def __init__(self, scene: Scene) -> None:
        axis = scene.axis
        self._read_m = float(axis.start_m.mean()) + np.arange(axis.bins) * axis.step_m
        self._moments: deque[C64x2] = deque(maxlen=_MOMENTS)
        self._next_s = 0.0
        self._ids: set[int] = set()

    def step(self, findings: Findings, profiles: C64x2, tick: Tick, light: Light | None) -> Findings:
        """Only the least loss that every module measures is trusted."""
        if not (light and light.most_through < _HEAVY):
            self._moments.clear()
            return findings
        if tick.relearn.any():
            self._moments.clear()
        elif tick.t_s >= self._next_s:
            self._next_s = tick.t_s + _STEP_S
            self._moments.append(profiles.copy())
            if findings.tracks and len(self._moments) > 1:
                power = np.var(self._moments, axis=0).mean(axis=0)
                self._ids = {track.id for track in findings.tracks if self._too_strong(track, power, light)}
        aside = [
            Echo(**asdict(track), reason=NEAR_SIDE) for track in findings.tracks if track.id in self._ids
        ]
        tracks = [track for track in findings.tracks if track.id not in self._ids]
        return replace(findings, tracks=tracks, echoes=[*aside, *findings.echoes]) if aside else findings

    def _too_strong(self, track: Track, power: F64x1, light: Light) -> bool:
        heard = power[np.abs(self._read_m - light.excess_m - track.range_m) < _BODY_M].max(initial=0)
        heard *= _HYSTERESIS if track.id in self._ids else 1
        spread_m = max(track.range_m - light.excess_m / 2, _BODY_M)  # Refraction brings a body nearer.
        most = (light.gain * light.most_through / spread_m**2) ** 2 * _LARGEST_BODY_M2 / (4 * math.pi)
        noise = float(np.median(power))
        return bool(heard > most * 10 ** (_HEADROOM_DB / 10) + _OVER_NOISE * noise)
