"""The driver against emulated radars, on loopback and on pseudo-terminals."""

import itertools
import json
import random
import struct
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace

from edge.cli.calibrate import calibrate
from edge.cli.doctor import doctor
from edge.cli.safe import safe
from hal.errors import HardwareError, InputError
from hal.pulson.links import UdpLink
from hal.pulson.open import open_pulson
from tests.support.pulson import RATE_HZ, emulated

UDP, USB = {}, {"usb": True}


def read(source, count):
    return [source.read(0.0) for _ in range(count)]


def read_until(source, condition):
    deadline_s, frames = time.monotonic() + 30, read(source, 1)
    while not condition(frames[-1]):
        assert time.monotonic() < deadline_s, frames[-1].faults
        frames += read(source, 1)
    return frames


def assert_whole_and_timed(frames):
    """Each scan is one that was sent, and is dated alike whichever radar's clock stamped it."""
    errors_ms = []
    for frame in frames:
        for module in set(range(len(frame.scans))) - frame.faults.keys():
            assert (np.diff(frame.scans[module]) == 1).all()
            errors_ms.append(frame.scans[module, 0] - 1e3 * frame.module_t_s[module])
    assert np.ptp(errors_ms) < 1e3 / RATE_HZ
    assert (np.diff([frame.t_s for frame in frames]) > 0).all()


def abandon(source):
    """As a kill would: nothing is sent."""
    source.fleet._closed = True
    for radar in source.fleet.radars:
        radar.link.close()


def test_radars_on_both_cables_are_set_up_aligned_across_a_wrap_and_stopped():
    with emulated(UDP, USB, {"uptime_ms": 2**32 - 400}, scan_start_s=12e-9) as (radars, settings, array):
        with closing(open_pulson(settings, array)) as source:
            frames = read(source, 40)
            assert [radar.config[30] for radar in radars] == [0, 1, 2]
        assert not any(radar.scanning for radar in radars)
    sampling = source.sensor.sampling
    assert (sampling.samples, sampling.rate_hz) == (1152, pytest.approx(16.384e9))
    # The radar rounds the start to 11,999 ps, and that is what counts.
    assert sampling.range_offset_m == pytest.approx([11_999e-12 * 299_792_458 / 2 - 1.5] * 3, abs=1e-6)
    assert_whole_and_timed(frames)
    assert not any(frame.faults for frame in frames)
    assert np.diff([frame.scans[:, 0] for frame in frames], axis=0) == pytest.approx(20, abs=1)


@pytest.mark.parametrize("cable", [UDP, USB], ids=["udp", "usb"])
def test_lost_repeated_and_reordered_messages_spoil_no_scan(cable):
    rng, counter, held = random.Random(1), itertools.count(), []

    def mangle(messages):
        number = next(counter)
        messages = messages[1:] if number % 7 == 0 else messages
        if len(messages) > 1 and number % 5 == 0:
            held.append(messages.pop())  # Comes among the next scan's parts.
            return messages
        messages = [*messages, *messages[:2], *held]
        held.clear()
        return rng.sample(messages, len(messages))

    with emulated(cable, UDP) as (radars, settings, array):
        radars[0].mangle = mangle
        with closing(open_pulson(settings, array)) as source:
            frames = read(source, 50)[3:]
    assert_whole_and_timed(frames)
    assert not any(frame.faults for frame in frames)
    assert 25 < len({frame.scans[0, 0] for frame in frames}) < 45


@pytest.mark.parametrize("cable", [UDP, USB], ids=["udp", "usb"])
def test_a_rebooted_radar_is_a_fault_until_it_is_set_up_again(cable):
    with emulated(UDP, cable) as (radars, settings, array), closing(open_pulson(settings, array)) as source:
        frames, config = read(source, 5), radars[1].config
        radars[1].reboot()
        frames += read_until(source, lambda frame: frame.faults)
        assert list(frames[-1].faults) == [1] and not frames[-1].scans[1].any()
        frames += read_until(source, lambda frame: not frame.faults)
        assert radars[1].config == config
        settled = read(source, 20)[10:]
    assert_whole_and_timed(frames[:5] + settled)
    assert not any(0 in frame.faults for frame in frames)


def test_one_absent_at_the_start_joins_and_with_all_gone_frames_of_faults_still_come():
    with emulated(UDP, UDP) as (radars, settings, array):
        radars[0].plugged = False
        with closing(open_pulson(settings, array)) as source:
            assert "no answer" in source.read(0.0).faults[0]
            radars[0].plugged = True
            read_until(source, lambda frame: not frame.faults)
            radars[0].plugged = radars[1].plugged = False
            frames = read_until(source, lambda frame: len(frame.faults) == 2)[-1:] + read(source, 5)
            assert all(len(frame.faults) == 2 for frame in frames)
            radars[0].plugged = radars[1].plugged = True
            frames += read_until(source, lambda frame: not frame.faults)
    assert (np.diff([frame.t_s for frame in frames]) > 0).all()


@pytest.mark.parametrize("cable", [UDP, USB], ids=["udp", "usb"])
def test_a_stream_left_running_is_taken_over_and_safe_stops_one(cable, tmp_path):
    with emulated(cable) as ([radar], settings, array):
        abandon(open_pulson(replace(settings, range_m=3.0), array))
        source = open_pulson(settings, array)
        assert source.sensor.sampling.samples == 1152
        assert_whole_and_timed(read(source, 5))
        abandon(source)
        assert radar.scanning
        (tmp_path / "site.toml").write_text(f"misspelt = 1\n[pulson]\nradars = ['{radar.address}']")
        safe(tmp_path / "site.toml")
        assert not radar.scanning


def test_no_radar_and_a_refusal_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr("hal.pulson.radar._REST_S", 0.0)
    with emulated(UDP) as ([radar], settings, array):
        with pytest.raises(HardwareError, match="ttyACM0: No such file"):
            open_pulson(replace(settings, radars=(str(tmp_path / "ttyACM0"),)), array)
        radar.mangle = lambda sent: [m[:4] + b"\0\0\0\3" if m[:2] == b"\x11\x01" else m for m in sent]
        with pytest.raises(HardwareError, match=r"refuses 'set config' \(unsupported value\)"):
            open_pulson(settings, array)
        assert not radar.scanning
        radar.plugged = False
        with pytest.raises(HardwareError, match="did not confirm its stop"):
            safe(pulson=[radar.address])


@pytest.mark.parametrize("step", range(9))
def test_an_interrupt_at_each_request_leaves_the_radar_stopped(step, monkeypatch):
    sends, send = itertools.count(), UdpLink.send

    def interrupted(link, message):
        is_closing = step == 8 and struct.unpack_from(">H", message, 2) > (8,)
        if not is_closing:
            send(link, message)
        if next(sends) == step:
            monkeypatch.undo()
            raise KeyboardInterrupt

    monkeypatch.setattr(UdpLink, "send", interrupted)
    with emulated(UDP) as ([radar], settings, array):
        with pytest.raises(KeyboardInterrupt):
            open_pulson(settings, array).close()
        assert not radar.scanning


class Room:
    """Crosstalk, noise and perhaps a reflector, seen through 1.9 m of delay."""

    reflector_m = None

    def __init__(self):
        self._rng = np.random.default_rng(0)

    def __call__(self, at_s, start_ps, samples):
        range_m = (start_ps * 1e-12 + np.arange(samples) / 16.384e9) * 299_792_458 / 2 - 1.9
        echoes = [(0.1, 2e5), *([(self.reflector_m, 2e4)] if self.reflector_m else [])]
        pulses = (
            size * np.exp(-(((range_m - at) / 0.06) ** 2)) * np.cos(180 * (range_m - at))
            for at, size in echoes
        )
        return sum(pulses) + self._rng.normal(0, 300, samples)


def test_a_reflector_sets_the_range_offset_wherever_the_scan_starts(tmp_path, monkeypatch, capsys):
    room, path = Room(), tmp_path / "pulson.json"
    with emulated(UDP, scene=room, calibration_file=str(path)) as ([radar], settings, array):

        def operator():
            assert not radar.scanning
            room.reflector_m = 2.5 if "Stand a metal" in capsys.readouterr().err.splitlines()[-1] else None
            return "\n"

        flags = {"pulson": [radar.address], "out": path, "changes": [f"array.scan_rate_hz={RATE_HZ}"]}
        with pytest.raises(InputError, match="run wallsight calibrate"):
            open_pulson(settings, array)
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(readline=lambda: "\n"))
        with pytest.raises(HardwareError, match="no reflector seen"):
            calibrate(**flags)
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(readline=operator))
        calibrate(reflector_xy=(1.5, 2.0), **flags)
        room.reflector_m = 6.0
        with closing(open_pulson(replace(settings, scan_start_s=30e-9), array)) as source:
            peak, sampling = source.read(0.0).scans[0].argmax(), source.sensor.sampling
    assert sampling.range_offset_m[0] + peak * sampling.step_m == pytest.approx(6.0, abs=0.01)


def test_a_plate_also_gives_the_references_while_the_settings_last(tmp_path, monkeypatch, caplog):
    room, path, ranges_m = Room(), tmp_path / "pulson.json", iter([None, 3.0])
    operator = SimpleNamespace(readline=lambda: setattr(room, "reflector_m", next(ranges_m)) or "\n")
    monkeypatch.setattr(sys, "stdin", operator)
    with emulated(UDP, scene=room, calibration_file=str(path)) as ([radar], settings, array):
        calibrate(pulson=[radar.address], plate_m=3.0, out=path, changes=[f"array.scan_rate_hz={RATE_HZ}"])
        with closing(open_pulson(settings, array)) as source:
            references, sampling = source.sensor.references, source.sensor.sampling
        with closing(open_pulson(replace(settings, transmit_gain=40), array)) as source:
            assert source.sensor.references.plate is None and "with a plate" in caplog.text
            assert source.sensor.sampling == sampling
    echo = np.subtract(references.plate, references.free_space)[0]
    assert sampling.range_offset_m[0] + echo.argmax() * sampling.step_m == pytest.approx(3.0, abs=0.01)
    assert references.plate_range_m == 3.0 and echo.max() == pytest.approx(2e4, rel=0.3)


def test_doctor_names_what_is_wrong_with_each(capsys):
    with emulated(UDP, USB, UDP, UDP, scene=Room()) as (radars, settings, array):
        radars[1].self_test = 3
        radars[2].plugged = False
        scans = itertools.count()
        radars[3].mangle = lambda sent: sent[1:] if len(sent) > 1 and next(scans) % 2 else sent
        changes = [f"array.tx_xy={json.dumps(array.tx_xy)}", f"array.scan_rate_hz={RATE_HZ}"]
        with pytest.raises(HardwareError):
            doctor(pulson=list(settings.radars), as_json=True, changes=changes)
        assert not any(radar.scanning for radar in radars)
    checks = {check["check"]: check for check in json.loads(capsys.readouterr().out)["checks"]}
    failed = {name for name, check in checks.items() if check["status"] == "fail"}
    assert failed == {"module 1 radar", "module 2 radar", "module 3 scans", "stop"}
    assert checks["calibration"]["status"] == "warn" and "4242" in checks["module 0 radar"]["detail"]
