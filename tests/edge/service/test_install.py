import os
import pwd
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from edge.cli.install_service import install_service
from edge.config import load_config
from edge.service.install import BOARDS, SITE_FILE, activate, install_files, unit_text, warm_cache
from hal.errors import InputError

UNIT = "etc/systemd/system/wallsight.service"


def snapshot(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file() and not path.is_symlink()}


def test_repeating_keeps_the_site_file_and_mends_the_rest(tmp_path):
    umask = os.umask(0o077)
    try:
        install_service(tmp_path / "image", "pi4")
    finally:
        os.umask(umask)
    site = tmp_path / "image" / SITE_FILE
    assert site.stat().st_mode & 0o777 == 0o644 and site.parent.stat().st_mode & 0o777 == 0o755
    site.write_text("preset = 'yoo'\n")
    before = snapshot(tmp_path)
    (tmp_path / "image" / UNIT).write_text("spoilt")
    install_service(tmp_path / "image", "pi5")
    assert snapshot(tmp_path) == before
    enabled = tmp_path / "image/etc/systemd/system/multi-user.target.wants/wallsight.service"
    assert os.readlink(enabled) == f"/{UNIT}"


@pytest.mark.parametrize("board", [None, *BOARDS])
def test_the_installed_site_file_records_and_serves_the_page_on_loopback(tmp_path, board):
    install_files(tmp_path, board)
    config = load_config(tmp_path / SITE_FILE)
    assert (config.preset, config.output.http) == ("default", "8080")
    assert config.record.path.startswith("/var/lib/wallsight/")


def test_a_hotspot_opens_the_page_to_it_and_the_unit_is_given_the_token(tmp_path, capsys):
    install_service(tmp_path, "pi5", hotspot=True, country="DE")
    assert load_config(tmp_path / SITE_FILE).output.http == "0.0.0.0:8080"
    [path] = re.findall("LoadCredential=token:/(.*)", (tmp_path / UNIT).read_text())
    assert (tmp_path / path).read_text().strip() in capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(tmp_path):
    install_files(tmp_path, "pi5")
    done = subprocess.run(["systemd-analyze", "verify", tmp_path / UNIT], capture_output=True, text=True)
    assert done.returncode == 0 and "wallsight" not in done.stdout + done.stderr


def test_an_install_under_a_home_folder_is_let_through_the_sandbox():
    folders = [Path("/home/pi/my 100%/venv"), Path("/home/pi/my 100%"), Path("/usr")]
    lines = unit_text([f"{folders[0]}/bin/wallsight"], folders).splitlines()
    assert [line for line in lines if line.startswith(("Bind", "Exec"))] == [
        'BindReadOnlyPaths="/home/pi/my 100%%"',
        'ExecStart="/home/pi/my 100%%/venv/bin/wallsight" run --config /etc/wallsight/site.toml',
        'ExecStopPost=-"/home/pi/my 100%%/venv/bin/wallsight" safe --config /etc/wallsight/site.toml',
    ]
    with pytest.raises(InputError, match="cannot run from this path"):
        unit_text(["/opt/a\nUser=root"], [])


def test_the_cache_is_warmed_as_the_services_user_and_a_failure_only_warns(caplog):
    user = "nobody" if os.geteuid() == 0 else pwd.getpwuid(os.geteuid()).pw_name
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        cache = Path(folder, "cache")
        warm_cache(["/bin/sh", "-c", 'echo "$0 $*" > "$NUMBA_CACHE_DIR/call"; exit 3'], cache, user)
        assert (cache / "call").read_text() == "warm --config /etc/wallsight/site.toml\n"
        assert (cache / "call").owner() == user
    assert "the service will do it" in caplog.text


def test_activation_runs_its_steps_in_order_and_stops_at_a_failure(tmp_path, monkeypatch):
    for name in ("systemd-sysusers", "udevadm", "systemctl"):
        (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$1" >> "{tmp_path}/calls"\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    activate()
    assert (tmp_path / "calls").read_text().splitlines() == [
        "systemd-sysusers /etc/sysusers.d/wallsight.conf",
        "udevadm control",
        "udevadm trigger",
        "systemctl daemon-reload",
        "systemctl restart",
    ]
    (tmp_path / "udevadm").write_text("#!/bin/sh\necho no udev >&2; exit 1\n")
    with pytest.raises(OSError, match="failed: no udev"):
        activate()
