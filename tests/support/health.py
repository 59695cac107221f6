"""Runs the health monitor alone."""

import numpy as np

from edge.health import HealthMonitor, HealthSettings
from hal.frame import Frame
from hal.jit import compile_kernels
from hal.source import frames


class Take:
    """Simulated once, played many times."""

    frame_count = None

    def __init__(self, source, duration_s):
        self.sensor, self.frames = source.sensor, list(frames(source, duration_s))

    def read(self, t_s):
        index = round(t_s * self.sensor.scan_rate_hz)
        return self.frames[index] if index < len(self.frames) else None


def watch(source, duration_s=None, **settings):
    """Rows of time, tick, faults and the signal."""
    monitor = HealthMonitor(HealthSettings(**settings), source.sensor)
    compile_kernels()
    return [
        (frame.t_s, monitor.check(frame), monitor.faults, monitor.signal.samples.copy())
        for frame in frames(source, duration_s)
    ]


def causes(rows):
    return {fault for _, _, faults, _ in rows for fault in faults}


def watch_scans(sensor, scans, **settings):
    """The monitor afterwards, and its rows."""
    monitor = HealthMonitor(HealthSettings(**settings), sensor)
    compile_kernels()
    times_s = np.arange(len(scans)) / sensor.scan_rate_hz
    return monitor, [
        (t_s, monitor.check(Frame(t_s, scan)), monitor.faults, monitor.signal.samples.copy())
        for t_s, scan in zip(times_s, scans, strict=True)
    ]


def scans_of(source, duration_s=None):
    return np.array([frame.scans for frame in frames(source, duration_s)])


def handed_on(rows):
    return np.array([signal for *_, signal in rows])


def relearns(rows):
    """After the first frame."""
    return [tick.relearn.tolist() for _, tick, *_ in rows[1:] if tick.relearn.any()]
