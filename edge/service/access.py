"""How a phone gets in: the box's token and its hotspot, each shown as text and as a QR code."""

import logging
import socket
from pathlib import Path

import segno
from segno.helpers import make_wifi_data

from edge.search.token import link, new_token, read_token
from edge.service.hotspot import ADDRESS, HotspotPlan, enable_hotspot, write_hotspot
from edge.service.install import SITE_FILE, write_file
from hal.errors import InputError
from hal.settings import read_toml

TOKEN_FILE = "etc/wallsight/token"
_LOOPBACK = ("", "localhost", "127.0.0.1", "[::1]")
_EVERYWHERE = ("0.0.0.0", "[::]")
log = logging.getLogger(__name__)


def install_access(root: Path, plan: HotspotPlan | None, live: bool) -> None:
    """Safe to repeat, which is how to see the codes again. Delete the token's file to get a new one."""
    path = root / TOKEN_FILE
    token = read_token(path) if path.exists() else new_token()
    write_file(path, f"{token}\n", 0o600)
    if plan:
        network = write_hotspot(root, plan)
        if live:
            enable_hotspot(plan)
        words = f"Join the Wi-Fi network {network.ssid} with the passphrase {network.passphrase}"
        _show(words, make_wifi_data(network.ssid, network.passphrase, "WPA"))
    address = link(_page_url(root, plan is not None, live), token)
    _show(f"To run searches, open {address}", address)


def _page_url(root: Path, hotspot: bool, live: bool) -> str:
    try:
        served = str(read_toml(root / SITE_FILE)["output"]["http"])
    except (InputError, KeyError, TypeError):
        served = "8080"
    host, _, port = served.rpartition(":")
    if host in _LOOPBACK:
        log.warning('for a phone to reach the page, set http = "0.0.0.0:%s" in /%s', port, SITE_FILE)
    if host in _LOOPBACK + _EVERYWHERE:
        host = ADDRESS if hotspot else f"{_host_name(root, live)}.local"
    return f"http://{host}:{port}/"


def _host_name(root: Path, live: bool) -> str:
    if live:
        return socket.gethostname().partition(".")[0]
    try:
        return (root / "etc/hostname").read_text(errors="replace").split()[0]
    except (OSError, IndexError):
        return "HOSTNAME"


def _show(words: str, code: str) -> None:
    print(words)
    try:
        segno.make_qr(code).terminal(compact=True)
    except UnicodeError:
        segno.make_qr(code).terminal()
