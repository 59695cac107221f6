import pytest

from edge.config import load_config
from hal.errors import InputError
from hal.sensor import ArraySettings
from hal.settings import convert, nearest, read_toml

SITE = '# Größe\n\n[array]\nscan_rate_hz = 24.5\naxes = "samples, frames"\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_toml_as_people_save_it(tmp_path, encoding, ending):
    (tmp_path / "a").write_bytes(SITE.replace("\n", ending).encode(encoding))
    array = convert(read_toml(tmp_path / "a")["array"], ArraySettings, "a")
    assert (array.scan_rate_hz, array.axis_names) == (24.5, ["samples", "frames"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SITE.replace("24.5", "24,5"), "line 4.*write decimals with a point"),
        (SITE.replace('"', "\u201d"), "line 5.*plain spaces, quotes"),
        ("Our site\n" + SITE, "line 1.*'Our site'"),
        (SITE.replace("24.5", '"24.5"'), "array.scan_rate_hz: Expected float, got str"),
        (SITE.replace("24.5", "nan"), "array.scan_rate_hz: nan is not a finite number"),
        (SITE.replace("scan_rate", "scanrate"), "did you mean 'scan_rate_hz'"),
        (SITE.replace("frames", "time"), "axes is 'samples, time'"),
        ("#" * 2**21, "larger than the limit"),
    ],
    ids=range(8),
)
def test_the_cause_is_named(tmp_path, text, message):
    (tmp_path / "a").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        convert(read_toml(tmp_path / "a")["array"], ArraySettings, "a", "array")


@pytest.mark.parametrize(
    ("word", "valid", "meant"),
    [
        ("DEFAULT", ["yoo", "default"], "default"),
        ("y", ["y_m", "thickness_m"], "y_m"),
        ("thickness_cm", ["y_m", "thickness_m"], "thickness_m"),
        ("brick", ["auto", "none"], None),
        ("kalman", ["yoo", "pham", "default"], None),
        ("", ["yoo"], None),
    ],
)
def test_only_what_is_close_is_offered(word, valid, meant):
    listed = f"valid: {', '.join(valid)}"
    assert nearest(word, valid) == (f"did you mean '{meant}'? ({listed})" if meant else listed)


@pytest.mark.parametrize(
    ("setting", "ending"),
    [
        ('version="1"', "write 1 without quotes"),
        ("version=0", "write 1"),
        ("version=true", "write 1"),
        ("version=2", "upgrade it if a later one wrote the file"),
        ('array.scan_rate_hz="24"', "without quotes, units or a decimal comma"),
        ("array.carrier_hz=7.29", "it is in hertz"),
        ("array.tx_xy=[[-490, 0]]", "it is in metres"),
        ("wall={y_m=0, thickness_m=22, permittivity=5}", "it is in metres"),
    ],
)
def test_the_remedy_fits_the_slip(setting, ending):
    with pytest.raises(InputError, match=f"{ending}$"):
        load_config(overrides=[setting])


def test_an_empty_site_file_is_noticed(tmp_path, caplog):
    (tmp_path / "site.toml").write_bytes(b"\xef\xbb\xbf\r\n")
    assert read_toml(tmp_path / "site.toml") == {} and "the file is empty" in caplog.text
