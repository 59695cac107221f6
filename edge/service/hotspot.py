"""A NetworkManager profile that makes the box its own Wi-Fi network."""

import configparser
import logging
import re
import secrets
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge.service.install import call, write_file
from hal.errors import InputError

ADDRESS = "10.42.0.1"
PROFILE = "etc/NetworkManager/system-connections/wallsight.nmconnection"
_COUNTRY = "etc/modprobe.d/wallsight-country.conf"
_COUNTRIES = Path("/usr/share/zoneinfo/iso3166.tab")
_CHANNELS = {"2.4": ("bg", 6), "5": ("a", 36)}
_UNMISTAKABLE = "abcdefghjkmnpqrstuvwxyz23456789"
log = logging.getLogger(__name__)


class HotspotPlan(NamedTuple):
    country: str
    band_ghz: str


class Network(NamedTuple):
    ssid: str
    passphrase: str


def plan_hotspot(wanted: bool, country: str | None, band_ghz: str = "2.4") -> HotspotPlan | None:
    if not wanted:
        if country is not None:
            raise InputError("--country is for the hotspot; add --hotspot")
        return None
    if country is None:
        raise InputError("--hotspot needs --country CODE, such as DE, since the law on Wi-Fi differs")
    code = country.strip().upper()
    if not re.fullmatch("[A-Z]{2}", code) or not _is_country(code):
        raise InputError(f"--country: {country!r} is no ISO 3166 code; give two letters, such as GB or DE")
    if band_ghz not in _CHANNELS:
        raise InputError(f"--wifi-band: {band_ghz!r} is not a band; give 2.4 or 5")
    return HotspotPlan(code, band_ghz)


def write_hotspot(root: Path, plan: HotspotPlan) -> Network:
    """Safe to repeat: phones that have joined keep working."""
    old = configparser.ConfigParser(interpolation=None, strict=False)
    with suppress(configparser.Error, UnicodeError):
        old.read(root / PROFILE, encoding="utf-8")
    ssid = old.get("wifi", "ssid", fallback=f"Wallsight-{secrets.token_hex(2)}")
    passphrase = old.get("wifi-security", "psk", fallback="")
    if len(passphrase) < 8:
        passphrase = "-".join("".join(secrets.choice(_UNMISTAKABLE) for _ in range(4)) for _ in range(4))
    band, channel = _CHANNELS[plan.band_ghz]
    identity = old.get("connection", "uuid", fallback=str(uuid.uuid4()))
    sections: dict[str, dict[str, object]] = {
        "connection": {"id": "wallsight", "uuid": identity, "type": "wifi", "autoconnect-priority": 100},
        "wifi": {"mode": "ap", "ssid": ssid, "band": band, "channel": channel, "powersave": 2},
        "wifi-security": {
            "key-mgmt": "wpa-psk",
            "proto": "rsn;",
            "pairwise": "ccmp;",
            "group": "ccmp;",
            "psk": passphrase,
        },
        "ipv4": {"method": "shared", "address1": f"{ADDRESS}/24"},
        "ipv6": {"method": "disabled"},
    }
    text = "\n".join(
        f"[{name}]\n" + "".join(f"{key}={value}\n" for key, value in keys.items())
        for name, keys in sections.items()
    )
    write_file(root / PROFILE, text, 0o600)  # NetworkManager ignores one that others can read.
    write_file(root / _COUNTRY, f"options cfg80211 ieee80211_regdom={plan.country}\n")
    if plan.band_ghz == "5":
        log.warning("channel %d is for indoor use only in much of Europe", channel)
    return Network(ssid, passphrase)


def enable_hotspot(plan: HotspotPlan) -> None:
    """It comes up at the next boot, since doing so now would cut off whoever is logged in by Wi-Fi."""
    if shutil.which("raspi-config"):
        call("raspi-config", "nonint", "do_wifi_country", plan.country)  # Also unblocks the radio.
    if not shutil.which("nmcli"):
        log.warning("the hotspot needs NetworkManager and dnsmasq-base; install them")
    log.info("the hotspot starts at the next boot, in place of any other Wi-Fi connection")


def _is_country(code: str) -> bool:
    try:
        return f"\n{code}\t" in _COUNTRIES.read_text(encoding="utf-8")
    except OSError:
        return True  # No list to check against.
