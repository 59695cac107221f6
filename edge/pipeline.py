"""Frame in, report out. No clock and no I/O, so a recording replays to the same tracks."""

import importlib
import logging
from typing import Any

import numpy as np

from edge.config import Config
from edge.health import HealthMonitor
from edge.report import REPORT_VERSION, Report, Status
from edge.scene.geometry import Scene
from edge.scene.signals import Findings, Profiles, Ranges, Scans, Tick
from edge.stages import Stage, check_chain
from edge.survey import Survey
from edge.wall.loss import WallLoss
from edge.wall.materials import NamedWall
from edge.wall.near_side import NearSide
from edge.wall.reach import Reach
from hal.errors import InputError
from hal.frame import Frame
from hal.jit import compile_kernels
from hal.plausible import check_units
from hal.sensor import Sensor

log = logging.getLogger(__name__)


class Pipeline:
    """Compiles its kernels when built. Raises InputError if the stages do not fit the sensor."""

    def __init__(self, config: Config, sensor: Sensor, run: str | None = None) -> None:
        self.source_sensor = sensor
        self.restart(config, run)
        for doubt in self._doubts:
            log.warning("%s", doubt)

    def restart(self, config: Config, run: str | None) -> None:
        """Forget everything and begin a new run on the same source, exactly as a new Pipeline would."""
        self.config = config
        self.run = run
        self.sensor = sensor = config.place(self.source_sensor)
        self._doubts = check_units(sensor)
        self.health = HealthMonitor(config.health, sensor)
        self.scene: Scene | None = None
        """None until the start-up survey is done."""
        self.signals: dict[str, Any] = {}
        """Each stage's latest output, by section, for pictures."""
        given = type(self.health.signal)
        self._choices = config.choices()
        if given is Ranges:
            self._choices = [choice for choice in self._choices if choice.section in ("locate", "track")]
        check_chain(given, self._choices)
        if config.wall == "auto" and given is not Scans:
            raise InputError(
                "wall = 'auto' needs impulse scans; give the wall's y_m, thickness_m and permittivity"
            )
        if config.wall == "auto":
            importlib.import_module("edge.wall.startup")  # Now, so that it does not load in the loop.
        compile_kernels()
        self._survey = Survey(config, sensor)
        self.stages: dict[str, Stage] = {}
        self._reach: Reach | None = None
        self._near_side: NearSide | None = None
        self._listened_s = 0.0
        self._seq = 0
        if sensor.sampling:
            # A trial build, so that a stage refuses this scene now and not in the loop.
            self._build(Scene(sensor, _nominal_band_hz(config, sensor)))
            self.scene = None
        else:
            self._build(Scene(sensor))

    @property
    def wall_loss(self) -> WallLoss | None:
        """What the reach rests on, once the wall has been looked at."""
        return self._reach.light.loss if self._reach and self._reach.light else None

    def step(self, frame: Frame, seq: int | None = None) -> Report:
        """`seq` numbers the report, in place of the next number."""
        health = self.health
        tick = health.check(frame)
        findings = self._run_stages(tick)
        findings, reach_m = self._heed_wall(findings, tick)
        self._listened_s = 0.0 if self.scene is None or tick.relearn.all() else self._listened_s + tick.dt_s
        faults = health.faults + self._survey.faults
        status: Status = "ok" if findings.ready else "starting"
        if faults:
            status = "fault" if len(health.module_faults) == self.sensor.modules else "degraded"
        seq = self._seq if seq is None else seq
        self._seq = seq + 1
        t_s = round(health.source_t_s, 6)
        return Report(
            REPORT_VERSION,
            seq,
            t_s,
            status,
            findings.tracks,
            findings.echoes,
            faults or None,
            self.run,
            listened_s=round(self._listened_s if findings.listened_s is None else findings.listened_s, 2),
            reach_m=None if self._doubts else reach_m,
            warnings=self._doubts or None,
        )

    def _run_stages(self, tick: Tick) -> Findings:
        """The first frames go to the survey, which gives the scene that the stages are built on."""
        signal = self.health.signal
        if (scene := self.scene) is None:
            if (scene := self._survey.add(signal, tick)) is None:
                return Findings([], ready=False)
            self._build(scene)
            tick.relearn = np.ones_like(tick.relearn)
        scene.note_usable(sum(tick.usable.tolist()))
        for section, stage in self.stages.items():
            signal = self.signals[section] = stage.step(signal, tick)
        return signal

    def _heed_wall(self, findings: Findings, tick: Tick) -> tuple[Findings, float | None]:
        """The findings with anyone on this side of the wall set aside, and the reach through it."""
        if not (self.scene and self._reach and self._near_side):
            return findings, None
        reach_m = self._reach.step(self.health.signal, tick, findings.hearing, self.health.sees_to_m)
        if isinstance(profiles := self.signals.get("condition"), Profiles):
            findings = self._near_side.step(findings, profiles.samples, tick, self._reach.light)
        return findings, reach_m

    def _build(self, scene: Scene) -> None:
        self.scene = scene
        self.stages = {choice.section: choice.stage(choice.options, scene) for choice in self._choices}
        if scene.sensor.sampling:
            wall = self.config.wall
            self._reach = Reach(scene, wall.material if isinstance(wall, NamedWall) else None, wall == "none")
            self._near_side = NearSide(scene)


def _nominal_band_hz(config: Config, sensor: Sensor) -> tuple[float, float]:
    sampling = sensor.sampling
    assert sampling is not None
    middle_hz, half_hz = (
        (sampling.carrier_hz, sampling.rate_hz / 2) if sampling.carrier_hz else (sampling.rate_hz / 4,) * 2
    )
    band_hz = config.array.band_hz
    if band_hz and not middle_hz - half_hz <= band_hz[0] < band_hz[1] <= middle_hz + half_hz:
        raise InputError(
            f"array.band_hz {list(band_hz)} is outside what these scans can hold, "
            f"{middle_hz - half_hz:g} to {middle_hz + half_hz:g} Hz"
        )
    width_hz = min(half_hz, 2e9)
    return band_hz or (middle_hz - width_hz / 2, middle_hz + width_hz / 2)
