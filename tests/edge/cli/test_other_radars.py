"""`run` on PulsON radars and on a pipe, as real processes."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from hal.files.recognise import open_recording
from hal.sensor import ArraySettings
from tests.support.live import running, saved
from tests.support.pulson import emulated
from tools.serve_pulson import serve, site_file

ROOT = Path(__file__).parents[3]
ONE_MODULE = [f"--set=array.{key}" for key in ("scan_rate_hz=20", "sample_rate_hz=2e10", "range_offset_m=0")]


def assert_one_walker_and_the_same_on_replay(wallsight, live, recording):
    assert live.returncode == 0, live.stderr
    reports = [json.loads(line) for line in live.stdout.splitlines()]
    assert reports[-1]["t"] > 33 and not any("warnings" in report for report in reports)
    settled = [report for report in reports if report["t"] >= 3]
    alone = [report["tracks"][0] for report in settled if len(report["tracks"]) == 1]
    assert len(alone) >= 0.95 * len(settled) and len({track["id"] for track in alone}) == 1
    x_m, y_m = np.array([(track["x"], track["y"]) for track in alone]).T
    assert np.median(np.abs([x_m - 1, y_m - 1, (x_m + y_m) / 2**0.5]).min(axis=0)) <= 0.1
    assert wallsight("replay", recording).stdout == live.stdout


@pytest.mark.long
def test_the_real_triangle_on_four_emulated_pulsons(shared_data, wallsight, tmp_path):
    with ExitStack() as stack:
        radars, site = serve([shared_data / "real/triangle/triangle.npz"], False, stack)
        (tmp_path / "site.toml").write_text(site[: site.index("[pulson]")])
        flags = [f"--pulson={radar.address}" for radar in radars]
        flags += "--config", tmp_path / "site.toml", "--record", tmp_path / "take.mcap"
        live = wallsight("run", *flags, "--duration", 33.2)
        assert not any(radar.scanning for radar in radars)
    assert_one_walker_and_the_same_on_replay(wallsight, live, tmp_path / "take.mcap")


def test_the_real_triangle_through_a_pipe_as_fast_as_it_goes(shared_data, wallsight, tmp_path):
    path = shared_data / "real/triangle/triangle.npz"
    with closing(open_recording([path], ArraySettings())) as source:
        (tmp_path / "site.toml").write_text(site_file(source.sensor))
    (tmp_path / "frames").write_bytes(b"".join(map(saved, np.load(path)["scans"])))
    with subprocess.Popen(["cat", tmp_path / "frames"], stdout=subprocess.PIPE) as sender:
        flags = "--config", tmp_path / "site.toml", "--record", tmp_path / "take.mcap"
        live = wallsight("run", "--stream", "-", *flags, stdin=sender.stdout)
    assert len(live.stdout.splitlines()) == 1024
    assert_one_walker_and_the_same_on_replay(wallsight, live, tmp_path / "take.mcap")


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_the_site_files_radar_is_stopped_on_a_signal_or_by_the_units_stop_command(
    command, wallsight, tmp_path, ending
):
    with emulated({"usb": True}) as ([radar], _, _):
        (tmp_path / "site.toml").write_text(f"[pulson]\nradars = ['{radar.address}']")
        with running(command, "--config", tmp_path / "site.toml") as process:
            assert json.loads(process.stdout.readline())["seq"] == 0 and radar.scanning
            process.send_signal(ending)
            process.wait(60)
        if ending == signal.SIGKILL:
            assert radar.scanning and wallsight("safe", "--config", tmp_path / "site.toml").returncode == 0
        assert not radar.scanning


def test_a_sender_that_is_late_then_silent_then_wrong(command):
    flags = "--stream", "-", "--set", "stream.silence_s=0.2", *ONE_MODULE
    with running(command, *flags, stdin=subprocess.PIPE, bufsize=0) as process:
        reports = map(json.loads, process.stdout)
        early = next(reports)
        assert (early["status"], early["faults"]) == ("fault", ["the sender is silent"])
        process.stdin.write(saved(np.random.default_rng(0).normal(size=(1, 256))))
        first, *later = islice((report for report in reports if report["run"] != early["run"]), 4)
        assert (first["seq"], first["status"]) == (0, "starting")
        assert all(one["status"] == "fault" and "silent" in one["faults"][0] for one in later)
        process.stdin.write(saved(np.zeros((1, 300))))
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 2 and b"frame 2 is 1 x 300" in errors and b"Traceback" not in errors


def test_the_manuals_sender(wallsight):
    page = (ROOT / "docs" / "radars.md").read_text("utf-8")
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as sender:
        live = wallsight("run", "--stream", "-", "--duration", 0.5, *ONE_MODULE, stdin=sender.stdout)
        sender.kill()
    assert live.returncode == 0 and len(live.stdout.splitlines()) == 10


@pytest.mark.skipif(
    "ACCONEER_PYTHON" not in os.environ, reason="set ACCONEER_PYTHON to one with acconeer-exptool"
)
def test_acconeers_own_client_on_its_mock(wallsight, tmp_path):
    send = [os.environ["ACCONEER_PYTHON"], ROOT / "tools" / "send_acconeer.py", "--mock", "--rate", "50"]
    (tmp_path / "site.toml").write_bytes(subprocess.check_output([*send, "--describe"]))
    (tmp_path / "frames").write_bytes(subprocess.check_output([*send, "--frames", "30"]))
    flags = "--config", tmp_path / "site.toml", "--record", tmp_path / "take.mcap"
    live = wallsight("run", "--stream", tmp_path / "frames", *flags)
    reports = [json.loads(line) for line in live.stdout.splitlines()]
    assert len(reports) == 30 and not any("faults" in report for report in reports), live.stderr
    with closing(open_recording([tmp_path / "take.mcap"], ArraySettings())) as source:
        sampling, scans = source.sensor.sampling, source.read(0.0).scans
    # The mock puts its reflector at 500 mm.
    peak_m = sampling.range_offset_m[0] + np.abs(scans[0]).argmax() * sampling.step_m
    assert peak_m == pytest.approx(0.5, abs=0.03)
