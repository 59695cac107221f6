import json
import os
from contextlib import closing

import numpy as np
import pytest
from msgspec.structs import replace

from hal.calibration_file import check_writable, save_calibration
from hal.emulated.faults import Cure, Fault
from hal.emulated.open import EmulatedArray, open_rig
from hal.errors import HardwareError, InputError
from hal.nva6100.array import RadarArray
from hal.nva6100.bank import Bank
from hal.nva6100.calibrate import calibrate_array
from hal.nva6100.calibration import binding_settings, check_fit, load_calibration
from hal.nva6100.settings import HardwareSettings
from hal.sensor import LIGHT_M_PER_S, ArraySettings
from hal.sim.pulse import Pulse
from tests.support.hardware import rig_for, stock_calibration

DEFAULTS = HardwareSettings()


def calibrated(rig, hardware=DEFAULTS, place=None):
    bank = Bank(rig.board(), hardware)
    try:
        return EmulatedArray(
            rig, bank, calibrate_array(bank, rig.layout, place or rig.place_plate, (1.0, 3.0))
        )
    except BaseException:
        bank.close()
        raise


def plate_error_m(scan, axis, range_m, band_hz=DEFAULTS.band_hz):
    """The shift at which the simulator's own pulse, upside down, fits best."""
    shifts_m = np.arange(-0.06, 0.06, 0.0002)
    pulse, fits = Pulse(band_hz), []
    for shift_m in shifts_m:
        ideal = np.zeros(axis.samples, np.complex64)
        pulse.add(
            np.array([range_m + shift_m]), np.array([-1 + 0j]), axis.range_offset_m[0], axis.step_m, ideal
        )
        fits.append(ideal.real @ scan)
    return shifts_m[np.argmax(fits)]


def worst_error_m(array, range_m, echo_m=None, band_hz=DEFAULTS.band_hz):
    array.rig.place_plate(range_m)
    frame = [RadarArray.read(array, 0.0) for _ in range(4)][-1]
    assert not frame.faults
    change = frame.scans - np.array(array.sensor.references.free_space)
    return max(abs(plate_error_m(scan, array.sensor.sampling, echo_m or range_m, band_hz)) for scan in change)


def test_chips_at_every_corner_of_their_tolerance_read_true_beyond_10_m():
    rig = rig_for()
    for chip, scales in zip(rig.chips, [(0.75, 0.75), (0.75, 1.25), (1.25, 0.75), (1.25, 1.25)], strict=True):
        chip.analogue.rate_scale, chip.analogue.delay_scale = scales
    with closing(calibrated(rig)) as array:
        for chip, module in zip(rig.chips, array.calibration["modules"], strict=True):
            true_step_m = 104e-12 / chip.analogue.rate_scale * LIGHT_M_PER_S / 2
            assert module["step_m"] == pytest.approx(true_step_m, rel=4e-4)
            assert len(module["windows"]) <= 4
        fast = array.calibration["modules"][3]
        seam_m = fast["first_m"] + (fast["windows"][2]["start_sample"] + 14) * fast["step_m"]
        for range_m in (1.6, seam_m, 10.3):
            assert worst_error_m(array, range_m) < 0.003
        assert rig.collisions == 0


@pytest.mark.parametrize(
    "settings",
    [
        {"downsampling": 1, "spi_hz": 12e6},
        {"sample_interval_s": 26e-12, "downsampling": 1, "pulse_band": "medium", "range_m": 4.0, "gain": 2},
    ],
)
def test_other_sampling_calibrates_too(settings):
    hardware = HardwareSettings(**settings)
    with closing(calibrated(rig_for(hardware, seed=1), hardware)) as array:
        assert worst_error_m(array, 3.6, band_hz=hardware.band_hz) < 0.002


def test_one_module_with_its_antennas_apart():
    layout = ArraySettings(tx_xy=((-0.3, -0.22),), rx_xy=((0.3, -0.22),))
    with closing(calibrated(open_rig("empty", DEFAULTS, layout))) as array:
        assert worst_error_m(array, 2.0, np.hypot(2.0, 0.3)) < 0.002


def test_a_reversed_antenna_long_cables_a_glitch_and_warming_between_steps_are_taken_up():
    rig = rig_for()
    rig.chips[1].faults.inject(Fault.REVERSED_ANTENNA)
    rig.chips[2].analogue.latency_s = 25e-9
    rig.chips[3].faults.inject(Fault.HUGE_FIRST_COUNTER)

    def place_slowly(range_m):
        rig.clock.sleep(200)
        rig.chips[0].faults.inject(Fault.GARBLED_COUNTERS, Cure.NEXT_SWEEP)
        rig.place_plate(range_m)

    with closing(calibrated(rig, place=place_slowly)) as array:
        assert [module["polarity"] for module in array.calibration["modules"]] == [1, -1, 1, 1]
        assert worst_error_m(array, 6.0) < 0.003


def test_references_lie_on_the_frames_axis_and_scale():
    rig = rig_for()
    with closing(EmulatedArray(rig, Bank(rig.board(), DEFAULTS), stock_calibration())) as array:
        references = array.sensor.references
        rig.place_plate(references.plate_range_m)
        scans = RadarArray.read(array, 0.0).scans
        assert np.abs(scans - references.plate).max() < 0.03 * np.abs(scans).max()
        assert np.abs(scans - references.free_space).max() > 0.1 * np.abs(scans).max()
        assert json.loads(json.dumps(array.calibration)) == array.calibration


def test_the_dac_range_holds_a_noisy_receivers_pulses(tmp_path):
    # A range cut to the mean signal would shrink far echoes by a third here.
    (tmp_path / "noisy.toml").write_text("[radar]\nnoise_rms = 0.01\ntx_xy = [[0, 0]]")
    with closing(calibrated(rig_for(scenario=str(tmp_path / "noisy.toml")))) as array:
        assert array.calibration["modules"][0]["pulse_noise"] == pytest.approx(80, rel=0.3)
        references = array.sensor.references
        array.rig.place_plate(8.0)
        far = np.mean([RadarArray.read(array, 0.0).scans[0] for _ in range(8)], axis=0)[640:680]
        far /= array.calibration["window_gains"][0][-1]
        near = np.subtract(references.plate, references.free_space)[0, 80:120]
        assert np.linalg.norm(far - far.mean()) == pytest.approx(np.linalg.norm(near) / 8, rel=0.1)


@pytest.mark.parametrize(
    ("stood_m", "message"),
    [
        ({1.0: None}, "module 0: no plate seen at 1.00 m"),
        ({3.0: 1.0}, "module 0: the plate moved -?0 samples"),
        ({1.0: 3.0, 3.0: 1.0}, "module 0: the plate moved -"),
        ({None: 2.0}, "module 0: .*(in view|plate)"),
    ],
)
def test_a_misplaced_plate_is_refused(stood_m, message):
    rig = open_rig("empty", DEFAULTS, ArraySettings(tx_xy=((0, -0.22),)))
    with pytest.raises(HardwareError, match=message):
        calibrated(rig, place=lambda range_m: rig.place_plate(stood_m.get(range_m, range_m)))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Fault.DEAD_TRANSMITTER, "no crosstalk"),
        (Fault.DEAD_CLOCK, "master clock"),
        (Fault.MISO_HIGH, "all ones"),
    ],
)
def test_a_faulty_module_is_named(fault, message):
    rig = rig_for()
    rig.chips[1].faults.inject(fault)
    with pytest.raises(HardwareError, match=f"module 1: .*{message}"):
        calibrated(rig)


def test_a_plate_among_the_antennas_is_refused():
    rig = open_rig("empty", DEFAULTS, ArraySettings(tx_xy=((0, -0.2), (0, -2.2))))
    with pytest.raises(InputError, match="side by side"):
        calibrated(rig)


def test_too_much_gain_is_refused():
    hardware = HardwareSettings(gain=6)
    with pytest.raises(HardwareError, match=r"lower hardware\.gain"):
        calibrated(rig_for(hardware), hardware)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_round_trips(tmp_path, encoding):
    path = tmp_path / "calibration.json"
    save_calibration(stock_calibration(), path)
    assert path.stat().st_mode & 0o044 == 0o044
    path.write_text(path.read_text(), encoding)
    assert load_calibration(path) == stock_calibration()


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(handle):
        raise OSError(28, "No space left on device")

    path = tmp_path / "calibration.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        save_calibration(stock_calibration(), path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(path.name, "old")]


def test_an_unwritable_place_is_refused_first(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path, tmp_path / "file" / "calibration.json"):
        with pytest.raises(InputError):
            check_writable(path)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:900], "not a calibration"),
        (lambda text: "", "not a calibration"),
        (lambda text: "[]", "Expected table"),
        (lambda text: text.replace('"version":1', '"version":2'), "version is 2"),
        (lambda text: text.replace('"free_space":[', '"free_space":[NaN,'), "finite"),
        (lambda text: text.replace('"plate":[', '"plate":[0,'), "wrong length"),
        (lambda text: text.replace('"start_sample":2', '"start_sample":3'), "join up"),
        (lambda text: text.replace("seed 9", "seed 8"), "made on emulated chips of seed 8"),
        (lambda text: text.replace('"gain":4', '"gain":3'), r"hardware\.gain = 3, which is now 4"),
    ],
)
def test_a_damaged_or_stale_file_is_refused(tmp_path, damage, message):
    path = tmp_path / "calibration.json"
    save_calibration(stock_calibration(), path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=message):
        check_fit(load_calibration(path), DEFAULTS, 4, stock_calibration().origin)


def test_averaging_may_change_without_calibrating_again():
    rig, hardware = rig_for(), replace(DEFAULTS, sweep_s=1e-3, dac_step=3, pulses_per_step=2)
    with closing(EmulatedArray(rig, Bank(rig.board(), hardware), stock_calibration())) as array:
        assert worst_error_m(array, 6.0) < 0.003


def test_adding_or_removing_an_override_needs_a_new_calibration():
    plain, overriding = stock_calibration(), HardwareSettings(registers={"SweepMainCtrl": 0x1E})
    overridden = replace(plain, settings=binding_settings(overriding, 4))
    check_fit(overridden, overriding, 4, plain.origin)
    for calibration, settings in ((plain, overriding), (overridden, DEFAULTS)):
        with pytest.raises(InputError, match=r"made with hardware\.registers"):
            check_fit(calibration, settings, 4, plain.origin)
