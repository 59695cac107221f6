import gzip
import os
import random
from contextlib import suppress

import h5py
import numpy as np
import pytest

from hal.errors import InputError
from hal.files.recognise import summarise
from hal.sensor import ArraySettings
from tests.support.radar_files import read, samples_of_every_kind

EXTREMES = [b"\xff\xff\xff\x7f", b"\xff" * 4, bytes(4), b"\x01\x00\x80\x7f", b"9e99"]


@pytest.fixture
def samples(tmp_path):
    return samples_of_every_kind(tmp_path)


def test_a_files_name_does_not_matter(samples):
    for path, settings in samples.values():
        expected = read(path, **settings)
        found = read(path.rename(path.with_name("renamed.csv")), **settings)
        assert found[0] == expected[0]
        np.testing.assert_array_equal(found[1], expected[1])


def damage(raw, rng):
    damaged = bytearray(raw)
    for _ in range(rng.choice([1, 1, 5])):
        place = rng.randrange(min(len(damaged), rng.choice([260, len(damaged)])))
        damaged[place : place + rng.choice([1, 4, 4, 17])] = rng.choice([rng.randbytes(1), *EXTREMES])
    return damaged


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damage_ends_in_frames_or_a_message(samples):
    rng = random.Random(0)
    for kind, (path, settings) in samples.items():
        raw = path.read_bytes()
        refused = 0
        for _ in range(12 if "7.3" in kind else 60):
            path.write_bytes(damage(raw, rng))
            try:
                summarise([path], ArraySettings())
                sensor, scans, found = read(path, **settings)
            except InputError as error:
                assert str(path) in str(error)
                refused += 1
            else:
                assert not sensor.sampling or scans.shape == (
                    len(found),
                    sensor.modules,
                    sensor.sampling.samples,
                )
        assert refused or kind == "easysense"  # It has no header to damage.


def test_a_cut_never_passes_in_silence_or_changes_a_frame(samples, caplog):
    rng = random.Random(0)
    for kind, (path, settings) in samples.items():
        raw = path.read_bytes()
        _, whole, every = read(path, **settings)
        for size in rng.sample(range(len(raw)), 6 if "7.3" in kind else 25):
            path.write_bytes(raw[:size])
            caplog.clear()
            with suppress(InputError):
                _, scans, found = read(path, **settings)
                # A format with no count cannot show a cut between records, nor text one in its last number.
                if kind in ("csv", "ranges", "pulson-csv") and not caplog.text:
                    scans = scans[:-1]
                elif len(found) < len(every) and size % (len(raw) // len(every)):
                    assert "cut short" in caplog.text, (kind, size)
                assert scans.tolist() == whole[: len(scans)].tolist(), (kind, size)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (random.Random(0).randbytes(5000), "not a recording of a known kind"),
        (bytes(5000), "not a recording"),
        (b"Dear all,\nthe take is attached.\n", "no rows of numbers"),
        (gzip.compress(b"1,2,3"), "unpack it first"),
    ],
    ids=["empty", "random", "zeros", "prose", "gzip"],
)
def test_what_is_no_recording_is_refused(tmp_path, content, message):
    (tmp_path / "a.npz").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.npz")


def test_wrong_paths_are_refused(tmp_path, samples):
    os.mkfifo(tmp_path / "pipe")
    h5py.File(tmp_path / "c.h5", "w").close()
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.attrs["dt"] = 1e-11
    scans, ranges = samples["npz"][0], samples["ranges"][0]
    for paths, message in [
        ([tmp_path / "absent"], "No such file"),
        ([tmp_path], "is a folder"),
        ([tmp_path / "pipe"], "pipe"),
        ([tmp_path / "b.h5"], "`wallsight image`"),
        ([tmp_path / "c.h5"], "no Acconeer A121 recording"),
        ([scans, scans], "given twice"),
        ([scans, ranges], "give it alone"),
    ]:
        with pytest.raises(InputError, match=message):
            read(*paths)
