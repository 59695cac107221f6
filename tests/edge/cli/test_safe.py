"""The commands, on the real hardware's path: a signal or a kill leaves the lines off."""

import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
from contextlib import closing, suppress

import pytest
from msgspec.structs import replace

from edge.cli.doctor import doctor
from edge.cli.run import run
from edge.cli.safe import safe
from hal.calibration_file import save_calibration
from hal.nva6100.bank import Bank
from hal.nva6100.board import REAL, open_board
from hal.nva6100.calibration import binding_settings
from hal.nva6100.settings import HardwareSettings
from tests.support.hardware import SHARED_LINES, all_off, plug_in, stock_calibration
from tests.support.live import wait_until


@pytest.fixture
def box(tmp_path, monkeypatch):
    rig, hardware = plug_in(monkeypatch, tmp_path, HardwareSettings(lines=SHARED_LINES))
    calibration = replace(stock_calibration(), origin=REAL, settings=binding_settings(hardware, 4))
    save_calibration(calibration, tmp_path / "calibration.json")
    lines = "".join(
        f"[[hardware.lines]]\nrole = '{line.role}'\npin = {line.pin}\nsettle_s = {line.settle_s}\n"
        f"active_low = {str(line.active_low).lower()}\n"
        for line in hardware.lines
    )
    (tmp_path / "site.toml").write_text(
        f"[hardware]\ngpio = 'rpi-gpio'\nspi_devices = {list(hardware.spi_devices)}\n"
        f"calibration_file = '{hardware.calibration_file}'\n{lines}"
    )
    return rig, hardware, tmp_path / "site.toml"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP])
@pytest.mark.parametrize(
    ("command", "sweep"), [(run, 0), (run, 50), (doctor, 5)], ids=["first", "settling", "doctor"]
)
def test_each_signal_in_mid_sweep(box, capfd, command, sweep, number):
    if signal.getsignal(number) is signal.SIG_IGN:
        pytest.skip("this signal is ignored here")
    rig, _, site = box
    sweeps, was_on = itertools.count(), []

    def jammed(module):
        if next(sweeps) == sweep:
            was_on.append(not all_off(rig))
            os.kill(os.getpid(), number)

    rig.jammed = jammed
    with suppress(SystemExit, KeyboardInterrupt):
        command(config=site)
    assert was_on == [True] and all_off(rig)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("victim", ["tracking", "radar"])
def test_whichever_process_of_a_run_is_ended_the_lines_go_off(box, capfd, victim, number):
    """The run is forked from here, and its pins are in memory that all the processes share."""
    rig, _, site = box
    context = multiprocessing.get_context("fork")
    active, radar_pid, set_pin = context.RawArray("b", 32), context.RawValue("i"), rig.lines.set

    def shared(pin, high):
        set_pin(pin, high)
        active[pin] = rig.lines.active(pin)

    def jammed(module):
        radar_pid.value = os.getpid()

    rig.lines.set, rig.jammed = shared, jammed
    process = context.Process(target=run, kwargs={"config": site})
    process.start()
    try:
        wait_until(lambda: radar_pid.value not in (0, process.pid), patience_s=300)
        assert sum(active) == 3
        os.kill(process.pid if victim == "tracking" else radar_pid.value, number)
        wait_until(lambda: not any(active) and not process.is_alive())
    finally:
        process.kill()
    assert (process.exitcode == 0) == (number == signal.SIGTERM)


def test_safe_after_a_kill(box):
    rig, hardware, site = box
    with closing(Bank(open_board(hardware, 4), hardware)):
        left_on = dict(rig.lines.high)
    rig.lines.high |= left_on
    assert not all_off(rig)
    safe(site)
    assert all_off(rig)


def test_building_the_pipeline_leaves_nothing_to_compile_once_the_radar_is_on():
    code = """
from edge.cli.live import Pipeline, compile_live_kernels
from edge.config import load_config
from hal.jit import compiled_signatures
from hal.sim.open import open_simulator
config, sensor = load_config(overrides=["wall=auto"]), open_simulator("empty").sensor
compile_live_kernels()
before = compiled_signatures()
Pipeline(config, sensor)
print(compiled_signatures() - before)
"""
    assert subprocess.check_output([sys.executable, "-c", code]) == b"0\n"
