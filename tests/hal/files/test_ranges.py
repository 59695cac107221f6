import pytest

from hal.errors import InputError
from tests.support.radar_files import read

HEADER = '{"modules": [[0, 0], [1, 0]], "area_m": [-5, 0, 5, 10]}\n'
LINES = [f'{{"t": {index / 24:.4f}, "ranges": [[{index}.5, 4], []]}}\n' for index in range(25)]
CLEAN = HEADER + "".join(LINES)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        CLEAN.rstrip().encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        ("\n" + CLEAN.replace("\n", "\n \n")).encode(),
        CLEAN.encode() + bytes(300),
    ],
)
def test_a_range_file_as_people_save_it(tmp_path, caplog, saved):
    (tmp_path / "a").write_bytes(saved)
    sensor, _, found = read(tmp_path / "a")
    assert (sensor.tx_xy, sensor.area_m, sensor.sampling) == (((0, 0), (1, 0)), (-5, 0, 5, 10), None)
    assert sensor.scan_rate_hz == pytest.approx(24)
    assert [frame.ranges_m for frame in found] == [[[index + 0.5, 4], []] for index in range(25)]
    assert not caplog.text


def test_a_cut_file_warns_once(tmp_path, caplog):
    (tmp_path / "a").write_text(CLEAN[:-9])
    assert len(read(tmp_path / "a")[2]) == 24
    assert caplog.text.count("cut short in line 26") == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Take 3\n" + CLEAN, "line 1, 'Take 3'"),
        ("".join(LINES), "starts with a line such as"),
        (HEADER, "no frames"),
        (f"[{HEADER.strip()}]\n", "with no list around them"),
        (CLEAN.replace("[3.5", "[3500"), "lengths are in metres"),
        (CLEAN.replace("[3.5", "[NaN"), "line 5.* JSON has no NaN"),
        (CLEAN.replace("[3.5", '["3,5"'), r"line 5: Expected 'float', got 'str' - at 'ranges\[0\]\[0\]'"),
        (CLEAN.replace(", []", ""), "has 1 lists; give one for each of 2 modules"),
        (CLEAN.replace("[1, 0]", "[1]"), r"modules\[1\]"),
        (CLEAN.replace('"area_m"', '"format_version": 2, "area_m"'), "format_version is 2"),
        (HEADER + LINES[0] + LINES[0].replace("0.0000", "42"), "'t' must be seconds"),
        ('{"t": 0, "people": []}\n', "truth; give the recording itself"),
    ],
)
def test_the_cause_is_named(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a")
