"""However a process ends, and at whatever step, the lines and the transmitters end up off."""

from contextlib import closing, suppress

import pytest
from msgspec.structs import replace

from hal.emulated.faults import Cure, Fault
from hal.errors import HardwareError
from hal.frontend import Line
from hal.nva6100.array import RadarArray
from hal.nva6100.bank import Bank
from hal.nva6100.board import open_board
from hal.nva6100.calibrate import calibrate_array
from hal.nva6100.safe import switch_off
from hal.nva6100.settings import HardwareSettings
from tests.support.hardware import SHARED_LINES, all_off, plug_in, rig_for, stock_calibration

LINES = (*SHARED_LINES, Line("amplifier", 25, modules=(0, 2)), Line("switch", 27, modules=(1,)))
HARDWARE = HardwareSettings(lines=LINES)


def starting(rig, bank):
    """Only the bank's own start and end."""


def running(rig, bank):
    RadarArray(bank, rig.layout, stock_calibration())


def recovering(rig, bank):
    array = RadarArray(bank, rig.layout, stock_calibration())
    rig.chips[1].faults.inject(Fault.HUNG_SWEEP, Cure.POWER_CYCLE)
    while array.read(0.0).faults:
        rig.clock.sleep(0.25)


def calibrating(rig, bank):
    calibrate_array(bank, rig.layout, rig.place_plate, (1.0, 3.0))


def state(rig):
    return tuple(rig.lines.high.items()), tuple(chip.transmitting for chip in rig.chips)


def play(work, at_each_step):
    """A step is every transfer, wait and change of a line."""
    rig = rig_for(HARDWARE)

    def stepping(action):
        def step(*arguments):
            at_each_step(rig)
            action(*arguments)

        return step

    rig.clock.sleep, rig.lines.set = stepping(rig.clock.sleep), stepping(rig.lines.set)
    with suppress(KeyboardInterrupt, SystemExit, MemoryError), closing(Bank(rig.board(), HARDWARE)) as bank:
        work(rig, bank)
    return rig


def first_steps(work):
    """The step at which each change from one state of the lines and transmitters to another is first made."""
    states = []
    play(work, lambda rig: states.append(state(rig)))
    changes = {}
    for step in range(1, len(states)):
        if states[step] != states[step - 1]:
            changes.setdefault((states[step - 1], states[step]), step)
    return sorted({0, *changes.values(), *(step - 1 for step in changes.values())}), len(states)


@pytest.mark.parametrize("work", [starting, running, recovering, calibrating])
def test_an_exception_on_either_side_of_each_change_leaves_everything_off(work):
    steps, count = first_steps(work)
    if work is starting:
        steps = sorted({*steps, *range(count - 25, count)})  # And each step of the closing itself.
    else:
        # The start and the end are covered above, and a module's turn is like the next one's.
        started = first_steps(starting)[1]
        steps = [step for step in steps if started < step < count - 25][::3]
    assert len(steps) >= 5
    for index, step in enumerate(steps):
        left = iter(range(step, -(10**9), -1))

        def fail(rig, left=left, ending=(KeyboardInterrupt, SystemExit, MemoryError)[index % 3]):
            if next(left) == 0:
                raise ending

        assert all_off(play(work, fail)), step
        assert next(left) < 0


@pytest.mark.parametrize("lines", [LINES, (), LINES[2:]], ids=["all lines", "none", "no supply"])
def test_safe_undoes_whatever_state_a_kill_leaves(tmp_path, monkeypatch, lines):
    states = set()
    play(recovering, lambda rig: states.add(state(rig)))
    rig, hardware = plug_in(monkeypatch, tmp_path, replace(HARDWARE, lines=lines))
    assert len(states) > 12
    for levels, transmitting in states:
        rig.lines.high |= {pin: high for pin, high in levels if pin in rig.lines.high}
        for chip, on in zip(rig.chips, transmitting, strict=True):
            chip.registers |= {0x50: 0x40 * on, 0x60: 0x16}
        assert not list(switch_off(hardware)) and all_off(rig)


def test_safe_goes_on_past_what_fails_and_leaves_a_live_run_alone(tmp_path, monkeypatch):
    rig, hardware = plug_in(monkeypatch, tmp_path, HARDWARE)
    with closing(Bank(open_board(hardware, 4), hardware)):
        with pytest.raises(HardwareError, match="in use"):
            list(switch_off(hardware))
        left_on = dict(rig.lines.high)
    rig.lines.high |= left_on
    assert not all_off(rig)
    (tmp_path / "spidev0.0").unlink()
    rig.chips[1].faults.inject(Fault.BUS_ERROR)
    absent, failed = switch_off(hardware)
    assert "does not exist" in absent and "transfer failed" in failed and all_off(rig)
