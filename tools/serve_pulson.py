"""Serves a recording of RF scans as emulated PulsON radars, one a module, to rehearse without any.

Usage: python -m tools.serve_pulson FILE... [--usb]. Prints the site file for them, and serves until Ctrl-C.
"""

import argparse
import json
import signal
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hal.emulated.pulson import EmulatedPulson
from hal.files.recognise import open_recording
from hal.sensor import ArraySettings, Sensor
from hal.source import frames

_SAMPLE_RATE_HZ = 16.384e9


class Playback:
    """The scene that all the radars see. It starts with the first scan of any, and then loops."""

    def __init__(self, scans: NDArray[Any], scan_rate_hz: float) -> None:
        self._scans = scans
        self._scan_rate_hz = scan_rate_hz
        self._began_s: float | None = None
        self._turns: dict[int, tuple[float, int]] = {}

    def scan(self, module: int, at_s: float, start_ps: int, samples: int) -> NDArray[Any]:
        self._began_s = self._began_s or at_s
        # Counted from each radar's own first scan, so that rounding never repeats or skips one.
        first_s, first = self._turns.setdefault(module, (at_s, self._frames(max(at_s - self._began_s, 0))))
        return self._scans[(first + self._frames(at_s - first_s)) % len(self._scans), module]

    def _frames(self, duration_s: float) -> int:
        return round(duration_s * self._scan_rate_hz)


def serve(paths: list[Path], usb: bool, stack: ExitStack) -> tuple[list[EmulatedPulson], str]:
    """The radars, which `stack` closes, and their site file."""
    with closing(open_recording(paths, ArraySettings())) as source:
        sensor = source.sensor
        if not sensor.sampling or abs(sensor.sampling.rate_hz / _SAMPLE_RATE_HZ - 1) > 1e-3:
            raise SystemExit(f"a PulsON samples at {_SAMPLE_RATE_HZ:g} Hz, and this recording does not")
        playback = Playback(np.array([frame.scans for frame in frames(source)]), sensor.scan_rate_hz)
    radars = [
        stack.enter_context(closing(EmulatedPulson(partial(playback.scan, module), usb)))
        for module in range(sensor.modules)
    ]
    return radars, site_file(
        sensor
    ) + f"[pulson]\nradars = {json.dumps([radar.address for radar in radars])}\n"


def site_file(sensor: Sensor) -> str:
    assert sensor.sampling is not None
    array = {"tx_xy": sensor.tx_xy, "rx_xy": sensor.rx_xy, "scan_rate_hz": sensor.scan_rate_hz}
    array |= {"sample_rate_hz": sensor.sampling.rate_hz, "range_offset_m": sensor.sampling.range_offset_m}
    area = f"[site]\narea_m = {json.dumps(sensor.area_m)}\n" if sensor.area_m else ""
    return "[array]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in array.items()) + area


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--usb", action="store_true", help="on pseudo-terminals, not on loopback")
    options = parser.parse_args()
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        print(serve(options.files, options.usb, stack)[1], flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
