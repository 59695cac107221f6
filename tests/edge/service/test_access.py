import configparser
import re

import numpy as np
import pytest
import zxingcpp

from edge.search.settings import SearchSettings
from edge.search.token import stored_token
from edge.service.access import TOKEN_FILE, install_access
from edge.service.hotspot import PROFILE, plan_hotspot
from hal.errors import InputError


def scanned(printed):
    """What a camera reads from each code on a dark terminal."""
    for picture in re.findall(r"(?:^[ ▀▄█]+\n)+", printed, re.MULTILINE):
        rows = [[mark in lit for mark in line] for line in picture.splitlines() for lit in ("▀█", "▄█")]
        yield zxingcpp.read_barcode(np.kron(rows, np.full((4, 4), 255)).astype(np.uint8)).text


def test_each_box_has_its_own_secrets_keeps_them_and_shows_them_as_codes(tmp_path, capsys, monkeypatch):
    shown = []
    for name in ("one", "one", "two"):
        install_access(tmp_path / name, plan_hotspot(True, "de"), live=False)
        shown.append(list(scanned(capsys.readouterr().out)))
    assert shown[0] == shown[1] and not set(shown[0]) & set(shown[2])
    root, profile = tmp_path / "one", configparser.ConfigParser()
    profile.read(root / PROFILE)
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str((root / TOKEN_FILE).parent))
    assert shown[0] == [
        f"WIFI:T:WPA;S:{profile['wifi']['ssid']};P:{profile['wifi-security']['psk']};;",
        f"http://10.42.0.1:8080/#token={stored_token(SearchSettings())}",
    ]
    assert (profile["wifi"]["mode"], profile["wifi"]["band"], profile["ipv4"]["method"]) == (
        "ap",
        "bg",
        "shared",
    )
    assert 16 <= len(profile["wifi-security"]["psk"]) <= 63
    assert {(root / name).stat().st_mode & 0o777 for name in (PROFILE, TOKEN_FILE)} == {0o600}
    assert "regdom=DE" in (root / "etc/modprobe.d/wallsight-country.conf").read_text()


@pytest.mark.parametrize(
    "flags, message",
    [
        ((True, None), "needs --country"),
        ((True, "Germany"), "two letters"),
        ((False, "DE"), "add --hotspot"),
        ((True, "DE", "6"), "2.4 or 5"),
    ],
)
def test_a_hotspot_needs_its_country(flags, message):
    with pytest.raises(InputError, match=message):
        plan_hotspot(*flags)


def test_a_token_saved_by_notepad_is_read_and_an_empty_one_refused(tmp_path):
    settings = SearchSettings(token_file=str(tmp_path / "token"))
    (tmp_path / "token").write_text("a" * 20 + "\r\n", encoding="utf-16")
    assert stored_token(settings) == "a" * 20
    (tmp_path / "token").write_text("\n")
    with pytest.raises(InputError, match="16 to 128"):
        stored_token(settings)
