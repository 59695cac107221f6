"""Sends an Acconeer A121's frames to `wallsight run --stream -`. At 60 GHz it sees through no wall.

It needs acconeer-exptool, in a venv of its own: that package pins an older rich than Wallsight's.

    python tools/send_acconeer.py --serial-port /dev/ttyUSB0 --describe > a121.toml
    python tools/send_acconeer.py --serial-port /dev/ttyUSB0 | wallsight run --stream - --config a121.toml
"""

import argparse
import io
import itertools
import os
import signal
import sys
from contextlib import suppress

import numpy as np
from acconeer.exptool import a121

_LIGHT_M_PER_S = 299_792_458.0
_CARRIER_HZ = 60.5e9


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    link = parser.add_mutually_exclusive_group(required=True)
    link.add_argument("--serial-port")
    link.add_argument("--ip-address")
    link.add_argument("--usb-device", action="store_true", default=None)
    link.add_argument("--mock", action="store_true", default=None, help="the client's own synthetic sensor")
    parser.add_argument("--start-point", type=int, default=120, help="in steps of 2.5 mm")
    parser.add_argument("--step-length", type=int, default=24, help="in steps of 2.5 mm")
    parser.add_argument("--points", type=int, default=48)
    parser.add_argument("--sweeps", type=int, default=16, help="averaged into each frame")
    parser.add_argument("--rate", type=float, default=20.0, help="frames a second")
    parser.add_argument("--frames", type=int, help="stop after this many")
    parser.add_argument("--describe", action="store_true", help="print the site file for these options")
    return parser.parse_args()


def _site_file(options: argparse.Namespace, base_step_m: float) -> str:
    return (
        f"[array]\nscan_rate_hz = {options.rate}\n"
        f"sample_rate_hz = {_LIGHT_M_PER_S / (2 * options.step_length * base_step_m)}\n"
        f"range_offset_m = {options.start_point * base_step_m}\ncarrier_hz = {_CARRIER_HZ}"
    )


def _send(client: a121.Client, frames: int | None) -> None:
    client.start_session()
    try:
        for _ in itertools.islice(itertools.count(), frames):
            saved = io.BytesIO()
            np.save(saved, client.get_next().frame.mean(axis=0, keepdims=True).astype(np.complex64))
            sys.stdout.buffer.write(saved.getvalue())
            sys.stdout.buffer.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes it again on exit.
    finally:
        client.stop_session()


def main() -> None:
    options = _arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    link = {key: getattr(options, key) for key in ("serial_port", "ip_address", "usb_device", "mock")}
    config = a121.SensorConfig(
        start_point=options.start_point,
        num_points=options.points,
        step_length=options.step_length,
        sweeps_per_frame=options.sweeps,
        frame_rate=options.rate,
        prf=a121.PRF.PRF_13_0_MHz,
    )
    with a121.Client.open(**link) as client, suppress(KeyboardInterrupt):
        metadata = client.setup_session(config)
        if options.describe:
            print(_site_file(options, metadata.base_step_length_m))
        else:
            _send(client, options.frames)


if __name__ == "__main__":
    main()
