import h5py
import numpy as np
import pytest

from hal.errors import InputError
from tests.support.radar_files import acconeer, counts, cut, read, row_of

SWEEPS = counts(6, 1, 4, 10) - 1j * counts(6, 1, 4, 10, seed=1)
RESULT = "sessions/session_0/group_0/entry_0/result"


@pytest.mark.parametrize("session", ["sessions/session_0", "session"])
@pytest.mark.parametrize("subsweeps", [[(120, 10, 24)], [(120, 3, 24), (192, 1, 7), (216, 6, 24)]])
def test_it_needs_no_settings(tmp_path, caplog, session, subsweeps):
    sensor, scans, found = read(acconeer(tmp_path / "a.h5", SWEEPS, subsweeps, session))
    np.testing.assert_array_equal(scans, SWEEPS.mean(axis=2))
    sampling = sensor.sampling
    assert (sampling.step_m, *sampling.range_offset_m) == pytest.approx((0.06, 0.3))
    assert (sampling.carrier_hz, sensor.scan_rate_hz) == (60.5e9, 20)
    assert [frame.t_s for frame in found] == pytest.approx(np.arange(6) / 20) and not caplog.text


def test_sensors_are_modules_and_the_ticks_are_believed(tmp_path):
    sweeps = np.concatenate([SWEEPS, -SWEEPS], axis=1)
    sensor, scans, _ = read(acconeer(tmp_path / "a.h5", sweeps, period_us=125_000), tx_xy=row_of(2))
    np.testing.assert_array_equal(scans, sweeps.mean(axis=2))
    assert sensor.scan_rate_hz == 8


@pytest.mark.parametrize("second", [(240, 5, 48), (250, 5, 24), (120, 5, 24)])
def test_uneven_steps_are_named(tmp_path, second):
    with pytest.raises(InputError, match=r"range steps are uneven: .*0\.060.* record with one subsweep"):
        read(acconeer(tmp_path / "a.h5", SWEEPS, [(120, 5, 24), second]))


def test_what_is_left_out_or_clipped_is_said(tmp_path, caplog):
    with h5py.File(path := acconeer(tmp_path / "a.h5", SWEEPS), "r+") as file:
        file.create_group("sessions/session_1")
        file[f"{RESULT}/data_saturated"][:2] = True
        del file[f"{RESULT}/tick"]
        file[f"{RESULT}/tick"] = 50_000 * np.arange(5)
    assert len(read(path)[1]) == 5
    assert all(
        text in caplog.text for text in ("first of 2 sessions", "saturated in 2 frames", "5 whole frames")
    )


def test_a_damaged_file_is_refused(tmp_path):
    with h5py.File(path := acconeer(tmp_path / "a.h5", SWEEPS), "r+") as file:
        dtype = file.pop(f"{RESULT}/frame").dtype
    with pytest.raises(InputError, match="result/frame is missing"):
        read(path)
    with h5py.File(path, "r+") as file:
        file.create_dataset(f"{RESULT}/frame", (10**7, 10**4, 10), dtype, chunks=True)
    with pytest.raises(InputError, match="claims the shape"):
        read(path)
    with pytest.raises(InputError, match="cut short"):
        read(cut(path, 3000))


def test_the_makers_own_files(shared_data, caplog):
    folder = shared_data / "real" / "acconeer"
    sensor, scans, _ = read(folder / "breathing-sitting.h5")
    assert (scans.shape, sensor.scan_rate_hz, caplog.text) == ((773, 1, 21), 20, "")
    sitter_m = sensor.sampling.range_offset_m[0] + scans.var(axis=0).argmax() * sensor.sampling.step_m
    assert sitter_m == pytest.approx(0.66, abs=0.15)
    with pytest.raises(InputError, match="steps are uneven"):
        read(folder / "presence-default.h5")
