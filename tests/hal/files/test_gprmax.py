import json

import h5py
import numpy as np
import pytest

from edge.cli.image import image
from hal.errors import InputError
from hal.files.gprmax import read_gprmax
from tests.support.bscans import (
    ANTENNAS,
    RATE_HZ,
    range_to,
    ricker,
    target_echoes,
    write_merged,
    write_traces,
)

TRACES = target_echoes((1.0, 1.0, 1.0))


def test_single_traces_in_the_shells_order_read_like_the_merged_file(tmp_path):
    for paths in ([write_merged(tmp_path / "all.h5", TRACES)], write_traces(tmp_path, TRACES)):
        scan = read_gprmax(paths)
        assert np.allclose(scan.traces, TRACES, atol=1e-6)
        assert np.array_equal(scan.tx_xy, ANTENNAS)
        assert scan.sample_rate_hz == pytest.approx(RATE_HZ)


def test_an_old_merged_file_in_another_polarisation(tmp_path):
    scan = read_gprmax([write_merged(tmp_path / "old.out", TRACES, positions=False, field="Ex")])
    assert scan.tx_xy is None
    assert np.allclose(scan.traces, TRACES, atol=1e-6)


def replaced(key, **dataset):
    def change(file):
        del file[key]
        file.create_dataset(key, **dataset)

    return change


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda file: file.attrs.pop("dt"), "not gprMax output"),
        (lambda file: file.attrs.modify("dt", 0.0), "dt is 0.0"),
        (lambda file: file.move("rxs/rx1/Ez", "rxs/rx1/Hx"), "none of Ex, Ey and Ez"),
        (replaced("rxs/rx1/Ez", shape=(10**6, 1000), dtype="f4", chunks=True), "the limits are"),
        (replaced("rxs/rx1/Ez", data=[b"text"] * 9), "must be real samples"),
        (replaced("trace_metadata/rxs/rx1/Position", data=np.zeros((2, 3))), "each of 36 traces"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, cause):
    with h5py.File(path := write_merged(tmp_path / "bad.h5", TRACES), "r+") as file:
        change(file)
    with pytest.raises(InputError, match=cause):
        read_gprmax([path])


def test_cut_and_mixed_files_are_refused(tmp_path):
    merged = write_merged(tmp_path / "all.h5", TRACES)
    with pytest.raises(InputError, match="give it alone"):
        read_gprmax([*write_traces(tmp_path, TRACES), merged])
    merged.write_bytes(merged.read_bytes()[:5000])
    with pytest.raises(InputError, match="not readable"):
        read_gprmax([merged])


def one_run(path, traces, source_xy):
    with h5py.File(path, "w") as file:
        file.attrs["dt"] = 1 / RATE_HZ
        file.require_group("srcs/src1").attrs["Position"] = [*source_xy, 0.0]
        for index, (trace, xy) in enumerate(zip(traces, ANTENNAS, strict=True)):
            file[f"rxs/rx{index + 1}/Ez"] = trace
            file[f"rxs/rx{index + 1}"].attrs["Position"] = [*xy, 0.0]
    return path


def test_one_source_and_many_receivers(tmp_path, capsys, caplog):
    source = 12
    half_m = np.abs(ANTENNAS[:, 0] - ANTENNAS[source, 0]) / 2

    def echo(x_m, y_m):
        return ricker((range_to(x_m, y_m) + range_to(x_m, y_m)[source]) / 2)

    empty = 20 * ricker(half_m) / (1 + 30 * half_m[:, None]) + 3 * echo(ANTENNAS[source, 0], 0.2)
    scene = one_run(tmp_path / "scene.h5", empty + echo(1.5, 1.2), ANTENNAS[source])
    scan = read_gprmax([scene])
    assert np.array_equal(scan.rx_xy, ANTENNAS) and (scan.tx_xy == ANTENNAS[source]).all()
    for background in ([one_run(tmp_path / "empty.h5", empty, ANTENNAS[source])], None):
        image([scene], wall="0.1,0.1,6", background=background, as_json=True)
        strongest = json.loads(capsys.readouterr().out)["targets"][0]
        assert (strongest["x"], strongest["y"], strongest["level_db"]) == pytest.approx(
            (1.5, 1.2, 0), abs=0.04
        )
        assert ("only partly removed" in caplog.text) == (background is None)
