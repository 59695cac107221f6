"""The running array on emulated chips: turns, drift, faults, recovery and shutting down."""

import itertools
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from hal.calibration_file import save_calibration
from hal.emulated.faults import Cure, Fault
from hal.emulated.open import emulated_calibration
from hal.errors import HardwareError, InputError
from hal.frontend import Line
from hal.nva6100.array import RadarArray
from hal.nva6100.bank import Bank
from hal.nva6100.board import open_board
from hal.nva6100.open import open_hardware
from hal.nva6100.settings import HardwareSettings
from hal.sensor import YOO_ARRAY_XY, ArraySettings
from tests.support.hardware import SHARED_LINES, all_off, array_for, plug_in, tap

OWN_LINES = (
    *(Line("power", module, settle_s=0.05, modules=(module,)) for module in range(4)),
    Line("switch", 8, settle_s=5e-6, modules=(1, 3)),
    Line("switch", 9, settle_s=5e-6, modules=(2, 3)),
    *(Line("amplifier", 4 + module, True, 20e-6, (module,)) for module in range(4)),
)


def run(array, start_s, duration_s, rate_hz=24):
    """Frames, none of which may outlast its period."""
    frames = []
    for t_s in start_s + np.arange(round(duration_s * rate_hz)) / rate_hz:
        array.rig.face_scene(t_s)
        began_s = array.rig.clock.now_s
        frames.append(array.read(t_s))
        assert array.rig.clock.now_s - began_s < 1 / 24
    return frames


def count_power_losses(rig):
    losses, real = [], rig.lines.set

    def noting(pin, high):
        if pin in (0, 1, 2, 3, 22) and rig.lines.high[pin] and not high:
            losses.append(pin)
        real(pin, high)

    rig.lines.set = noting
    return losses


@pytest.mark.parametrize("lines", [(), SHARED_LINES, OWN_LINES])
def test_one_module_transmits_while_another_is_read(lines):
    taps = []
    with closing(array_for(lines, prepare=lambda rig: taps.append(tap(rig)))) as array:
        (sent,), rig = taps, array.rig
        sent.clear()
        began_s = rig.clock.now_s
        frame = array.read(0.0)
        assert not frame.faults
        assert rig.collisions == 0
        assert not any(chip.transmitting for chip in rig.chips)
        assert rig.clock.now_s - began_s == pytest.approx(array.budget.frame_s, rel=0.06)
        transmitting, overlapped = None, 0
        for module, data in sent:
            if data[0] == 0xD0:
                assert transmitting is (None if data[2] else module)
                transmitting = module if data[2] else None
            overlapped += data[:2] == b"\x20\x7f" and transmitting not in (None, module)
        assert overlapped >= array.budget.sweeps - 2
    assert all_off(rig)


def test_each_module_has_its_own_time():
    with closing(array_for()) as array:
        frame = array.read(2.0)
    assert 2.0 < frame.module_t_s[0] < frame.module_t_s[3] < 2.0 + array.budget.frame_s
    np.testing.assert_allclose(np.diff(frame.module_t_s), 1.65e-3, rtol=0.1)


def test_noise_is_level_along_the_scan_and_far_below_a_person():
    with closing(array_for()) as array:
        scans = np.array([frame.scans for frame in run(array, 0, 1)])
    noise = scans.std(axis=0)
    np.testing.assert_allclose(noise[:, 100:180].mean(axis=1), noise[:, 400:].mean(axis=1), rtol=0.15)
    # The crosstalk is 3 and a person 3e-3, on the simulator's scale.
    far_gain = min(gains[-1] for gains in array.calibration["window_gains"])
    assert noise[:, 400:].mean() / far_gain / scans.max() * 3 < 2e-4


def test_a_drifting_dc_level_leaves_no_step_at_the_seams():
    with closing(array_for()) as array:
        before = array.read(0.0).scans
        array.rig.chips[0].analogue.zero_level += 20
        assert np.abs(array.read(0.05).scans - before)[:, 100:].max() < 5


def test_warming_is_followed_smoothly():
    def heat(rig):
        for chip in rig.chips:
            chip.analogue.warming_s = 400e-12

    with closing(array_for(prepare=heat)) as array:
        scans = np.array([frame.scans for frame in run(array, 0, 8, 12)])
    with closing(array_for(prepare=lambda rig: (heat(rig), rig.clock.sleep(3000)))) as array:
        warm = array.read(0.0)
    # Unfollowed, 400 ps is 6 cm, and turns the wall's echo over.
    wall = slice(32, 44)
    assert not warm.faults
    for module in range(4):
        assert np.corrcoef(scans[0, module, wall], warm.scans[module, wall])[0, 1] > 0.99
    assert np.abs(np.diff(scans[..., wall], axis=0)).max() < 0.06 * np.abs(scans[..., wall]).max()


def test_drift_beyond_the_windows_margin_is_a_fault():
    def age(rig):
        rig.chips[2].analogue.latency_s += 0.75e-9

    with closing(array_for(prepare=age)) as array:
        assert list(array.read(0.0).faults) == [2]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (Fault.MISO_LOW, "all zeros"),
        (Fault.MISO_HIGH, "all ones"),
        (Fault.BUS_ERROR, "SPI transfer failed"),
        (Fault.DEAD_CLOCK, "master clock is dead"),
        (Fault.HUNG_SWEEP, "did not end"),
        (Fault.GARBLED_COUNTERS, "impossibly large"),
        (Fault.FROZEN_BUFFER, "repeat exactly"),
        (Fault.DEAD_TRANSMITTER, "no crosstalk"),
        (Fault.REVERSED_ANTENNA, "no crosstalk"),
    ],
)
def test_a_fault_is_named_in_every_frame_and_spares_the_others(fault, cause):
    with closing(array_for()) as array:
        array.rig.chips[2].faults.inject(fault)
        for frame in run(array, 0, 0.4):
            assert list(frame.faults) == [2]
            assert cause in frame.faults[2]
            assert frame.scans.any(axis=1).tolist() == [True, True, False, True]
            assert min(frame.module_t_s) >= frame.t_s
        array.rig.chips[2].faults.cure(Cure.REPAIR)
        assert not run(array, 3, 0.2)[-1].faults
        assert array.rig.collisions == 0


def test_a_spike_in_every_sweep_costs_no_frame_and_stays_near_the_noise(caplog):
    with closing(array_for()) as array:
        clean = np.array([frame.scans[1] for frame in run(array, 0, 1)])
        array.rig.chips[1].faults.inject(Fault.HUGE_COUNTER)
        frames = run(array, 1, 1)
    assert not any(frame.faults for frame in frames)
    spiked = np.array([frame.scans[1] for frame in frames])
    assert np.abs(spiked - clean.mean(axis=0)).max() < 3 * np.abs(clean - clean.mean(axis=0)).max()
    assert f"module 1: mended {24 * len(array.calibration['modules'][1]['windows'])} spiking" in caplog.text


def test_a_lone_glitch_costs_no_frame():
    with closing(array_for()) as array:
        array.rig.chips[1].faults.inject(Fault.GARBLED_COUNTERS, Cure.NEXT_SWEEP)
        glitched, clean = run(array, 0, 2 / 24)
    assert not glitched.faults
    assert np.abs(glitched.scans - clean.scans)[:, 100:].max() < 5


@pytest.mark.parametrize(
    ("upset", "lost_frames"),
    [
        (lambda chip: chip.faults.inject(Fault.HUNG_SWEEP, Cure.RESET), 1),
        (lambda chip: chip.lose_state(), 2),
        (lambda chip: chip.registers.update({0x64: 0}), 2),
    ],
    ids=["hung", "brown-out", "one register"],
)
def test_milder_remedies_come_before_a_power_cycle(upset, lost_frames):
    with closing(array_for(SHARED_LINES)) as array:
        losses, chip = count_power_losses(array.rig), array.rig.chips[0]
        sound = dict(chip.registers)
        upset(chip)
        frames = run(array, 0, 2.2)
        assert [list(frame.faults) for frame in frames if frame.faults] == [[0]] * lost_frames
        assert not losses
        assert chip.registers[0x64] == sound[0x64]


@pytest.mark.parametrize(("lines", "pin", "blinded"), [(OWN_LINES, 1, {1}), (SHARED_LINES, 22, {0, 1, 2, 3})])
def test_a_latched_chip_gets_a_power_cycle(lines, pin, blinded):
    with closing(array_for(lines)) as array:
        losses = count_power_losses(array.rig)
        array.rig.chips[1].faults.inject(Fault.HUNG_SWEEP, Cure.POWER_CYCLE)
        frames = run(array, 0, 1.8)
        assert losses == [pin]
    assert set(itertools.chain(*(frame.faults for frame in frames))) == blinded
    assert all(frame.scans[m].any() != (m in frame.faults) for frame in frames for m in range(4))
    assert not frames[-1].faults


@pytest.mark.parametrize(("lines", "cycles"), [(OWN_LINES, 3), (SHARED_LINES, 1)])
def test_a_dead_module_costs_its_neighbours_their_power_only_once(lines, cycles):
    with closing(array_for(lines, prepare=lambda rig: rig.chips[3].faults.inject(Fault.MISO_LOW))) as array:
        losses = count_power_losses(array.rig)
        frames = run(array, 0, 100, 0.45)
        assert len(losses) == cycles
    assert list(frames[-1].faults) == [3]


def test_when_every_module_hangs_frames_still_come_and_power_is_cycled():
    with closing(array_for(SHARED_LINES)) as array:
        for chip in array.rig.chips:
            chip.faults.inject(Fault.HUNG_SWEEP, Cure.POWER_CYCLE)
        frames = run(array, 0, 2)
    assert len(frames[0].faults) == 4
    assert not frames[-1].faults


def test_the_dac_range_widens_for_a_strong_echo_and_narrows_after():
    with closing(array_for()) as array:

        def far_noise(start_s):
            return np.std([frame.scans[:, 350:420] for frame in run(array, start_s, 0.5)], axis=0).mean()

        before = far_noise(0)
        array.rig.place_plate(4.0)
        frames = [RadarArray.read(array, 0.0) for _ in range(5)]
        assert not frames[-1].faults
        scan, gain = frames[-1].scans[0], array.calibration["window_gains"][0][1]
        assert -scan[300:400].min() / gain / scan.max() == pytest.approx(1 / 24, rel=0.2)
        assert far_noise(1) > 1.1 * before
        array.read(40.0)
        assert far_noise(41) == pytest.approx(before, rel=0.05)


def test_clipping_that_cannot_be_helped_is_flagged_and_cycles_nothing():
    with closing(array_for(SHARED_LINES)) as array:
        losses = count_power_losses(array.rig)
        array.rig.chips[0].analogue.zero_level = 7500
        frames = run(array, 0, 1.5)
        assert not losses
    assert all("clips" in frame.faults[0] for frame in frames)


def test_an_interrupt_in_mid_sweep_leaves_no_transmitter_on(monkeypatch):
    def interrupted(duration_s):
        if any(chip.transmitting for chip in array.rig.chips):
            monkeypatch.undo()
            raise KeyboardInterrupt

    with closing(array_for()) as array:
        monkeypatch.setattr(array.rig.clock, "sleep", interrupted)
        with pytest.raises(KeyboardInterrupt):
            array.read(0.0)
        assert all_off(array.rig)


def test_exit_turns_everything_off_even_if_nobody_closes():
    script = """
import atexit
from tests.support.hardware import *
atexit.register(lambda: print(all_off(rig)))
rig = rig_for(hardware := HardwareSettings(lines=SHARED_LINES))
Bank(rig.board(), hardware)
print(all_off(rig))
raise RuntimeError
"""
    root = Path(__file__).parents[3]
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=root, timeout=300
    )
    assert done.stdout.split() == ["False", "True"], done.stderr


def test_absent_hardware_is_never_replaced(tmp_path):
    hardware = HardwareSettings(spi_devices=tuple(str(tmp_path / name) for name in "abcd"))
    with pytest.raises(HardwareError, match=r"no radar hardware.*--sim or --emulate"):
        open_hardware(hardware, ArraySettings())


def test_opening_the_real_path(tmp_path, monkeypatch):
    rig, hardware = plug_in(monkeypatch, tmp_path, HardwareSettings(lines=SHARED_LINES))
    with pytest.raises(InputError, match="run wallsight calibrate"):
        open_hardware(hardware, ArraySettings())
    assert all_off(rig)
    with closing(Bank(open_board(hardware, 4), hardware)) as bank:
        calibration = emulated_calibration(rig, bank)
    save_calibration(replace(calibration, origin=rig.origin), tmp_path / "calibration.json")
    with pytest.raises(InputError, match="made on emulated chips"):
        open_hardware(hardware, ArraySettings())
    save_calibration(calibration, tmp_path / "calibration.json")

    rig.chips[0].faults.inject(Fault.MISO_HIGH)
    with closing(open_hardware(hardware, ArraySettings())) as source:
        assert (source.sensor.tx_xy, source.sensor.scan_rate_hz) == (YOO_ARRAY_XY, 24)
        assert list(source.read(0.0).faults) == [0]
        with pytest.raises(HardwareError, match="in use"):
            open_hardware(hardware, ArraySettings())
        assert list(source.read(0.1).faults) == [0]
    assert all_off(rig)

    for chip in rig.chips:
        chip.faults.inject(Fault.MISO_HIGH)
    with pytest.raises(HardwareError, match="no radar answers"):
        open_hardware(hardware, ArraySettings())
    assert all_off(rig)
