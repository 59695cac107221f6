import json
import math
import os
import resource
import signal
import socket
import time
from contextlib import closing
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from statistics import median

import jsonschema
import pytest

from edge.cli.replay import replay
from edge.cli.run import run
from hal.errors import HardwareError, InputError
from hal.shipped import shipped
from hal.sim.open import open_simulator
from tests.support.live import Terminal, running, udp_listener


def replayed(capfd, *paths, **options):
    capfd.readouterr()
    replay(list(paths), **options)
    return capfd.readouterr().out.encode().splitlines()


def test_follows_the_walker_at_24_hz_on_every_output_at_once(command, tmp_path, capfd):
    with (
        udp_listener() as listener,
        closing(Terminal()) as terminal,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
        (tmp_path / "out").open("wb") as out,
    ):
        manager.bind("")
        manager.settimeout(120)
        watched = {"NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode(), "WATCHDOG_USEC": "15000000"}
        flags = "--udp", f"127.0.0.1:{listener.getsockname()[1]}", "--serial", terminal.path
        flags += "--record", tmp_path / "take.mcap"
        with running(command, "--sim", "yoo-9", *flags, stdout=out, env=os.environ | watched) as process:
            assert manager.recv(4096).startswith(b"READY=1\nWATCHDOG=1\nSTATUS=")
            reports, arrived_s = [], []
            while not reports or reports[-1]["t"] < 6:
                reports.append(json.loads(listener.recv(65536)))
                arrived_s.append(time.monotonic())
                terminal.read()
            process.terminate()
            errors = process.communicate(timeout=60)[1].decode()
        on_serial = [json.loads(line) for line in terminal.read().splitlines()]
        assert b" Hz" in manager.recv(4096)
    assert process.returncode == 0 and "overruns" in errors

    # A loaded machine may skip some frames, but none may leave the 24 Hz grid or the wall clock.
    slots = [report["t"] * 24 for report in reports]
    assert slots == pytest.approx([round(slot) for slot in slots], abs=1e-3)
    assert median(b - a for a, b in pairwise(slots)) == pytest.approx(1, abs=1e-3)
    lags_s = [at_s - report["t"] for at_s, report in zip(arrived_s, reports, strict=True)]
    assert min(lags_s[-48:]) == pytest.approx(min(lags_s[:48]), abs=0.1)

    truth = open_simulator("yoo-9").truth
    settled = [(report["tracks"], truth(report["t"]).people[0]) for report in reports if report["t"] >= 3]
    alone = [(tracks[0], walker) for tracks, walker in settled if len(tracks) == 1]
    assert len(alone) >= 0.95 * len(settled) and len({track["id"] for track, _ in alone}) == 1
    assert median(math.hypot(track["x"] - walker.x, track["y"] - walker.y) for track, walker in alone) < 0.2

    lines = (tmp_path / "out").read_bytes().splitlines()
    printed = [json.loads(line) for line in lines]
    assert [report["seq"] for report in printed] == list(range(len(printed)))
    assert all(report == printed[report["seq"]] for report in reports + on_serial)
    assert len(on_serial) > len(printed) / 3
    schema = json.loads(shipped("config", "report.schema.json").read_text())
    assert not [e for one in printed for e in jsonschema.Draft202012Validator(schema).iter_errors(one)]
    assert replayed(capfd, tmp_path / "take.mcap") == lines


def test_after_kill_9_replay_has_all_but_the_last_second(command, tmp_path, capfd, caplog):
    flags = "--preset", "yoo", "--set", "clutter.memory_s=0.4", "--record", tmp_path / "take.mcap"
    with running(command, "--sim", "yoo-9", *flags) as process:
        lines = [process.stdout.readline().rstrip() for _ in range(70)]
        process.kill()
        lines += process.stdout.read().splitlines()
    again = replayed(capfd, tmp_path / "take.mcap")
    assert len(again) >= len(lines) - 24 and again[: len(lines)] == lines[: len(again)]
    assert json.loads(again[-1])["tracks"] and "was cut" in caplog.text
    assert replayed(capfd, tmp_path / "take.mcap", preset="default") != again


def test_a_later_rotated_file_keeps_its_seq(tmp_path, capfd, caplog):
    run(sim="empty", record=str(tmp_path / "take.mcap"), duration_s=1, changes=["record.file_mb=0.2"])
    lines = capfd.readouterr().out.encode().splitlines()
    assert replayed(capfd, *tmp_path.iterdir()) == lines and "missing" not in caplog.text
    first = json.loads(replayed(capfd, tmp_path / "take.0001.mcap")[0])
    assert first["seq"] > 0 and first["t"] == json.loads(lines[first["seq"]])["t"]
    assert "missing" in caplog.text


def test_a_closed_pipe_ends_it_cleanly(command):
    with running(command, "--sim", "empty") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(60) == 0 and b"Traceback" not in process.stderr.read()


def test_blocked_output_and_logs_stall_neither_the_loop_nor_its_end(command):
    far, near = os.pipe()
    os.set_blocking(near, False)
    os.write(near, bytes(1 << 22))
    os.set_blocking(near, True)
    with udp_listener() as listener:
        flags = "--udp", f"127.0.0.1:{listener.getsockname()[1]}"
        with running(command, "--sim", "empty", *flags, stdout=near, stderr=near) as process:
            assert json.loads([listener.recv(65536) for _ in range(12)][-1])["seq"] >= 11
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
    os.close(far)
    os.close(near)


def test_a_cold_compile_comes_before_any_power_and_yields_to_a_signal(command, tmp_path):
    with running(
        command, "--emulate", "empty", env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    ) as process:
        assert process.stderr.readline().startswith(b"compiling")
        process.terminate()
        assert process.wait(5) == 0 and b"calibrating" not in process.stderr.read()


def test_a_warm_start_says_nothing_of_compiling_but_does_of_an_unused_array(wallsight):
    assert wallsight("warm").returncode == 0
    done = wallsight("run", "--sim", "empty", "--duration", 0.1, "--set", "array.scan_rate_hz=10")
    assert done.returncode == 0 and "compiling" not in done.stderr
    assert "ignores array.scan_rate_hz" in done.stderr


def test_a_full_disk_is_in_the_reports(command, tmp_path):
    run(sim="empty", duration_s=0.1)  # So that the process below has nothing to cache.
    full = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (150_000, 150_000))
    with running(command, "--sim", "empty", "--record", tmp_path / "take.mcap", preexec_fn=full) as process:
        reports = map(json.loads, process.stdout)
        first = next(report for report in islice(reports, 500) if "warnings" in report)
        later = list(islice(reports, 24))  # Through a retry or two.
    assert first["status"] != "fault"
    for report in [first, *later]:
        assert any("take.mcap" in text and "File too large" in text for text in report["warnings"])


def test_no_hardware_is_said_and_never_simulated(tmp_path, capfd):
    devices = [str(tmp_path / f"spidev0.{module}") for module in range(4)]
    with pytest.raises(HardwareError, match="--sim"):
        run(changes=[f"hardware.spi_devices={devices}"], duration_s=1)
    assert not capfd.readouterr().out


@pytest.mark.parametrize(
    "flags, message",
    [
        ({"emulate": "empty"}, "give one of them"),
        ({"sim": None, "seed": 1}, "--seed"),
        ({"udp": "5005"}, "HOST:PORT"),
        ({"cot": "127.0.0.1:6969"}, "site.latitude_deg"),
        ({"serial": ""}, "serial"),
        ({"record": "no/such/folder/take.mcap"}, "folder that exists"),
        ({"record": "."}, "file name"),
        ({"changes": ["output.serial_format=nema"]}, "did you mean 'nmea'"),
    ],
)
def test_bad_arguments(flags, message, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        run(**{"sim": "empty", "duration_s": 1} | flags)
    assert not capfd.readouterr().out and not list(Path().iterdir())
