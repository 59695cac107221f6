import io
import os
import pickle
import tracemalloc
from contextlib import closing, contextmanager

import numpy as np
import pytest
from msgspec.structs import replace

from hal.errors import InputError
from hal.sensor import ArraySettings
from hal.source import frames
from hal.stream.arrays import ArrayReader
from hal.stream.settings import StreamSettings
from hal.stream.source import Stream
from tests.support.live import saved

ARRAY = ArraySettings(((0.0, 0.0), (1.0, 0.0)), scan_rate_hz=100.0, sample_rate_hz=2e10, range_offset_m=0.5)
SCANS = np.arange(32).reshape(2, 16)


def header(shape, descr="<f4"):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": descr, "fortran_order": False, "shape": shape})
    return file.getvalue()


@contextmanager
def piped(folder, data):
    """Yields a reader of a named pipe, and the sender's end, which stays open."""
    os.mkfifo(folder / "pipe")
    with closing(ArrayReader(str(folder / "pipe"))) as reader:
        assert not reader.wait(0.01)  # No sender yet is not the end.
        with open(folder / "pipe", "wb", buffering=0) as sender:
            sender.write(data)
            yield reader, sender


def from_file(folder, data, array=ARRAY):
    (folder / "frames").write_bytes(data)
    with closing(ArrayReader(str(folder / "frames"))) as reader:
        return list(frames(Stream(reader, StreamSettings(), array)))


def test_any_type_and_order_reads_alike_and_a_cut_end_loses_only_its_frame(tmp_path, caplog):
    version_2 = io.BytesIO()
    np.lib.format.write_array(version_2, SCANS, (2, 0))
    kinds = SCANS.astype(">i2"), SCANS.astype("f2"), np.asfortranarray(SCANS), SCANS.astype("u1")
    found = from_file(tmp_path, b"".join(map(saved, kinds)) + version_2.getvalue() + saved(SCANS)[:-1])
    assert [frame.t_s for frame in found] == [0, 0.01, 0.02, 0.03, 0.04]
    assert all(frame.scans.dtype == np.float32 and (frame.scans == SCANS).all() for frame in found)
    assert "middle of frame 6" in caplog.text


def test_one_module_and_baseband(tmp_path):
    array = replace(ARRAY, tx_xy=None, carrier_hz=7e9)
    [frame] = from_file(tmp_path, saved(SCANS[0] * 1j), array)
    assert frame.scans.dtype == np.complex64 and (frame.scans == [SCANS[0] * 1j]).all()
    [frame] = from_file(tmp_path, saved(SCANS[0]), replace(array, signal="iq-pairs"))
    assert frame.scans[0, 1] == 2 + 3j


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pickle.dumps(SCANS), "frame 1 is a pickle"),
        (header((2, 16), "|O"), "holds a pickle"),
        (header((2, 16), "<U100000"), "not numbers"),
        (header((2, 10**12)), "claims 1000000000000 samples"),
        (header((-2, -16)), "claims -2 modules"),
        (header((100, 2, 16)), "3 axes"),
        (b"\x93NUMPY\2\0\xff\xff\xff\xff", "header of 4294967307 bytes"),
        (b"\x93NUMPY\1\0\4\0((((", "damaged header"),
        (saved(SCANS) + header((2, 60_000)), "frame 2 is 2 x 60000 real, but those before were 2 x 16 real"),
        (saved(SCANS) + header((2, 16), "<c8"), "2 x 16 complex"),
        (saved(SCANS) + b"sent one\n", "frame 2 is not NPY"),
        (saved(SCANS[:1]), r"1 module\(s\) but tx_xy has 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_frame_is_refused_on_its_header_alone(tmp_path, data, message):
    tracemalloc.start()
    try:
        with piped(tmp_path, data) as (reader, _), pytest.raises(InputError, match=message):
            list(frames(Stream(reader, StreamSettings(), ARRAY), 0.02))
        assert tracemalloc.get_traced_memory()[1] < 400_000
    finally:
        tracemalloc.stop()


def test_nothing_at_all_and_a_site_file_that_says_too_little_are_refused(tmp_path):
    with pytest.raises(InputError, match="before its first whole frame"):
        from_file(tmp_path, b"")
    with pytest.raises(InputError, match=r"array\.sample_rate_hz"):
        from_file(tmp_path, saved(SCANS), replace(ARRAY, sample_rate_hz=None))


def test_silence_even_in_mid_frame_is_a_fault_whose_time_counts(tmp_path):
    with piped(tmp_path, saved(SCANS) + saved(SCANS)[:150]) as (reader, sender):
        stream = Stream(reader, StreamSettings(silence_s=0.1), ARRAY)
        found = [stream.read(0.0) for _ in range(3)]
        sender.write(saved(SCANS)[150:])
        sender.close()
        found += frames(stream)
    assert [frame.t_s for frame in found] == [0, 0.1, 0.11, 0.12]
    assert [len(frame.faults) for frame in found] == [0, 2, 2, 0] and (found[3].scans == SCANS).all()
