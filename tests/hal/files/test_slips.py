"""Files that read without error, but not as their maker meant."""

import json

import numpy as np
import pytest

from edge.cli.info import info
from hal.errors import InputError
from tests.support.radar_files import RATES, counts, pulson_csv, read, row_of, scan_file

PLAIN = RATES | {"axes": "frames,samples"}
SCANS = counts(10, 12) / 8
NAMES = [f"s{index}" for index in range(12)]
TIMES = np.arange(10)[:, None] / 20
HEADER = {"modules": [[0, 0], [1, 0]], "area_m": [-5, 0, 5, 10]}


def range_file(path, ranges_m, header=HEADER, time_s=None):
    time_s = np.arange(len(ranges_m)) / 20 if time_s is None else time_s
    lines = [{"t": t_s, "ranges": [found, found]} for t_s, found in zip(time_s, ranges_m, strict=True)]
    path.write_text("".join(json.dumps(line) + "\n" for line in [header, *lines]))
    return path


def csv_file(path, headings, *columns):
    rows = [*headings, *np.hstack(columns).tolist()]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


@pytest.mark.parametrize("empty_frames", [0, 300])
@pytest.mark.parametrize("frames", [5, 100])
@pytest.mark.parametrize("range_m", [447.5, 176.2])
def test_ranges_in_centimetres_or_inches_are_refused(tmp_path, range_m, frames, empty_frames):
    with pytest.raises(InputError, match=f"about {range_m:.0f} m.* not centimetres or inches"):
        read(range_file(tmp_path / "a", [[]] * empty_frames + [[range_m]] * frames))


def test_ranges_that_might_be_meant_are_read(tmp_path, caplog):
    read(range_file(tmp_path / "a", [[4.5, 14.0], [4.5]] * 40))
    read(range_file(tmp_path / "a", [[70.0]] * 80, HEADER | {"area_m": [-5, 0, 5, 80]}))
    assert not caplog.text
    assert len(read(range_file(tmp_path / "a", [[14.7]] * 80))[2]) == 80
    assert caplog.text.count("about 14.7 m") == 1


def test_misspelt_keys_are_named(tmp_path, caplog):
    read(range_file(tmp_path / "a", [[4.5]], {"modules": HEADER["modules"], "area": [0, 0, 1, 1], "by": "A"}))
    read(scan_file(tmp_path / "b", SCANS[:, None], area=[0, 0, 1, 1], wall_thickness=0.2, notes=1))
    assert [record.getMessage().partition(": ")[2] for record in caplog.records] == [
        "the header's key 'area' is passed over; did you mean 'area_m'? "
        "(valid: modules, area_m, format_version)",
        "the header's key 'by' is passed over; valid: modules, area_m, format_version",
        "the key 'area' is passed over; did you mean 'area_m'?",
        "the key 'wall_thickness' is passed over; did you mean 'wall_thickness_m'?",
    ]
    with pytest.raises(InputError, match="not 'Module'"):
        read(range_file(tmp_path / "a", [[4.5]], {"Module": HEADER["modules"]}))


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ([["time", *NAMES], ["-"] * 13], (TIMES, SCANS)),
        ([["Time", *NAMES], ["[s]", *["[mV]"] * 12]], (TIMES, SCANS)),
        ([["time", *NAMES], ["s"]], (TIMES, SCANS)),
        ([NAMES, ["", *["mV"] * 11]], (SCANS,)),
        ([[*NAMES, "time"]], (SCANS, TIMES)),
        ([[*NAMES, "Elapsed time (µs)"], ["V"] * 12 + ["µs"]], (SCANS, TIMES)),
        ([["frame_no", "timestamp_ms", *NAMES, "temp_C"]], (TIMES, TIMES, SCANS, TIMES)),
        ([["", "t", *NAMES]], (TIMES, TIMES, SCANS)),
        ([["# time", *NAMES]], (TIMES, SCANS)),
        ([["time", *np.arange(12) * 0.02]], (TIMES, SCANS)),
        ([["time", *["range"] * 12]], (TIMES, SCANS)),
    ],
)
def test_time_is_never_a_sample(tmp_path, headings, columns):
    np.testing.assert_array_equal(read(csv_file(tmp_path / "a", headings, *columns), **PLAIN)[1][:, 0], SCANS)


def test_time_that_cannot_be_set_aside_is_named(tmp_path, caplog):
    with pytest.raises(InputError, match="'time' is among the samples"):
        read(csv_file(tmp_path / "a", [[*NAMES, "time", *NAMES]], SCANS, TIMES, SCANS), **PLAIN)
    np.save(tmp_path / "a.npy", np.hstack([SCANS, TIMES]))
    read(tmp_path / "a.npy", **PLAIN)
    read(csv_file(tmp_path / "a", [["Zeit", *NAMES]], TIMES, SCANS), **PLAIN)
    assert "last value of each scan rises evenly" in caplog.text and "first value of each" in caplog.text


def echoes(samples):
    """A complex profile with crosstalk and two echoes, in noise."""
    rng, place = np.random.default_rng(0), np.arange(samples) / samples
    peaks = ((0.08, 100 + 60j), (0.4, -8 + 9j), (0.7, 3 + 4j))
    profile = sum(height * np.exp(-(((place - at) / 0.04) ** 2)) for at, height in peaks)
    return profile + 0.1 * (rng.standard_normal((20, samples)) + 1j * rng.standard_normal((20, samples)))


def test_i_and_q_read_as_rf(tmp_path, caplog):
    iq = echoes(48)
    for signal, rows in (("iq-halves", np.hstack([iq.real, iq.imag])), ("iq-pairs", iq.view(float))):
        np.save(tmp_path / "a.npy", rows)
        read(tmp_path / "a.npy", **PLAIN, signal=signal, carrier_hz=7e9)
        assert not caplog.text
        read(tmp_path / "a.npy", **PLAIN)
        assert f"set array.signal={signal}" in caplog.text
        caplog.clear()
    for cycles_a_sample in (0.05, 0.2, 0.375):
        np.save(
            tmp_path / "a.npy", (echoes(256) * np.exp(2j * np.pi * cycles_a_sample * np.arange(256))).real
        )
        read(tmp_path / "a.npy", **PLAIN)
    assert not caplog.text


def test_time_that_steps_back_warns_once(tmp_path, caplog):
    time_s = np.array([0, 1, 2, 3, 4, 1, 2, 3, 0, 1]) / 20
    others = [pulson_csv(tmp_path / "d", counts(10, 12), TIMES[:, 0], radar=102)]
    for paths, settings in (
        ([scan_file(tmp_path / "a", SCANS[:, None], time_s=time_s)], {}),
        ([range_file(tmp_path / "b", [[4.5]] * 10, time_s=time_s)], {}),
        ([pulson_csv(tmp_path / "c", counts(10, 12), time_s), *others], RATES | {"tx_xy": row_of(2)}),
    ):
        caplog.clear()
        read(*paths, **settings)
        assert caplog.text.count("time steps back") == 1


def test_times_in_milliseconds(tmp_path, caplog):
    read(scan_file(tmp_path / "a", SCANS[:, None], time_s=1000 * TIMES))
    assert "give 0.02 frames a second, but scan_rate_hz is 20" in caplog.text


def test_info_on_a_matrix_beyond_the_limits(tmp_path, caplog):
    np.save(tmp_path / "a.npy", np.zeros((8, 70_000), np.int8))
    info([tmp_path / "a.npy"])
    assert "70000 samples a scan" in caplog.text and "fit as array.axes=samples,frames" in caplog.text
    np.save(tmp_path / "a.npy", np.zeros((70, 70, 70), np.int8))
    with pytest.raises(InputError, match=r"70 modules; the limits are 1 to 64, and no other order"):
        info([tmp_path / "a.npy"])


def test_info_says_what_a_replay_would_meet(tmp_path, caplog):
    path = scan_file(tmp_path / "a", counts(5, 2, 512))
    info([path])
    assert not caplog.text
    info([path], changes=["array.range_offset_m=18"])
    info([path], changes=["array.tx_xy=[[-49, -22], [51, -22]]"])
    assert "scans start at 18 m" in caplog.text and "would be refused: nobody could be found" in caplog.text


def test_real_files_give_no_warning(shared_data, caplog):
    real = shared_data / "real"
    floats, iq = list((real / "xethru-datafloat").glob("*.dat")), ["array.range_offset_m=0"]
    for paths in (real / "triangle" / "triangle.npz",), (real / "xethru-baseband").glob("*.dat"):
        info(list(paths))
    info(floats, changes=[*iq, "array.signal=iq-halves", "array.carrier_hz=7.29e9"])
    assert not caplog.text
    info(floats, changes=[*iq, "array.signal=rf"])
    assert "look like I and Q" in caplog.text
