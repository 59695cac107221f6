"""Installs the systemd service for the Python environment this runs in."""

import logging
import os
import pwd
import shutil
import subprocess
import sys
from pathlib import Path

from hal.errors import InputError
from hal.settings import nearest
from hal.shipped import shipped

BOARDS = ("pi4", "pi5", "jetson")
SITE_FILE = "etc/wallsight/site.toml"
_UNIT = "etc/systemd/system/wallsight.service"
_ENABLED = "etc/systemd/system/multi-user.target.wants/wallsight.service"
_USERS = "etc/sysusers.d/wallsight.conf"
_RULES = "etc/udev/rules.d/99-wallsight.rules"
_SHIPPED_COMMAND = "/usr/bin/env wallsight"
_USER = "wallsight"
_CACHE = Path("/var/cache/wallsight")
_HIDDEN_FROM_SERVICE = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")
log = logging.getLogger(__name__)


def install_files(root: Path, board: str | None, page_on_network: bool = False) -> None:
    """Safe to repeat. A site file that exists is never touched."""
    if board is not None and board not in BOARDS:
        raise InputError(f"--board: unknown board {board!r}; {nearest(board, BOARDS)}")
    if root.exists() and not root.is_dir():
        raise InputError(f"--root {root}: not a folder")
    write_file(root / _UNIT, unit_text(_command(), _code_folders()))
    write_file(root / _USERS, shipped("systemd", "wallsight.sysusers").read_text())
    write_file(root / _RULES, shipped("systemd", "99-wallsight.rules").read_text())
    if os.path.lexists(root / SITE_FILE):
        log.info("kept %s%s", root / SITE_FILE, "; delete it first to start from --board" if board else "")
    else:
        site = shipped("config", f"{board or 'site'}.toml").read_text(encoding="utf-8")
        if page_on_network:
            site = site.replace('http = "8080"', 'http = "0.0.0.0:8080"')
        write_file(root / SITE_FILE, site)
    if not os.path.lexists(root / _ENABLED):
        _make_folder((root / _ENABLED).parent)
        (root / _ENABLED).symlink_to(f"/{_UNIT}")


def activate(warm: bool = False) -> None:
    """Start the service on this system. Raises OSError if a step fails."""
    call("systemd-sysusers", f"/{_USERS}")
    call("udevadm", "control", "--reload")
    call("udevadm", "trigger", "--subsystem-match=spidev", "--subsystem-match=gpio")
    call("systemctl", "daemon-reload")
    if warm:
        warm_cache(_command(), _CACHE, _USER)
    call("systemctl", "restart", "--no-block", "wallsight.service")
    log.info("starting; follow it with: journalctl --unit wallsight --follow")


def warm_cache(command: list[str], cache: Path, user: str) -> None:
    """As the service's user: the cache holds code, and root must load none that this user can write."""
    try:
        account = pwd.getpwnam(user)
        _make_folder(cache)
        os.chown(cache, account.pw_uid, account.pw_gid)
        subprocess.run(
            [*command, "warm", "--config", f"/{SITE_FILE}"],
            env={"NUMBA_CACHE_DIR": str(cache)},
            cwd=cache,
            user=account.pw_uid,
            group=account.pw_gid,
            extra_groups=[] if os.geteuid() == 0 else None,
            check=True,
        )
    except (KeyError, OSError, subprocess.CalledProcessError) as error:
        log.warning("the kernels were not compiled (%s); the service will do it when it starts", error)


def add_user_to_image(root: Path) -> None:
    command = "systemd-sysusers", f"--root={root.resolve()}"
    try:
        call(*command)
    except OSError as error:
        log.warning("the image has no user wallsight yet (%s); run systemd-sysusers in it", error)


def unit_text(command: list[str], code_folders: list[Path]) -> str:
    """The shipped unit, starting `command`. Code under a home folder is let through the sandbox."""
    hidden = {path for path in code_folders if any(map(path.is_relative_to, _HIDDEN_FROM_SERVICE))}
    outermost = sorted(path for path in hidden if not hidden.intersection(path.parents))
    binds = "".join(f"BindReadOnlyPaths={_quoted(str(path))}\n" for path in outermost)
    unit = shipped("systemd", "wallsight.service").read_text().replace("ExecStart=", f"{binds}ExecStart=")
    return unit.replace(_SHIPPED_COMMAND, " ".join(map(_quoted, command)))


def _command() -> list[str]:
    script = Path(sys.executable).with_name("wallsight")
    return [str(script)] if script.is_file() else [sys.executable, "-m", "edge"]


def _code_folders() -> list[Path]:
    return [Path(sys.prefix), Path(sys.base_prefix), Path(__file__).parents[2]]


def _quoted(word: str) -> str:
    if not word.isprintable() or set(word) & set("\"'\\$:"):
        raise InputError(f"{word!r}: systemd cannot run from this path; install under /opt/wallsight")
    word = word.replace("%", "%%")
    return f'"{word}"' if " " in word else word


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir()
        folder.chmod(0o755)  # Whatever the umask, the service's user must get in.


def write_file(path: Path, text: str, mode: int = 0o644) -> None:
    """A power cut leaves the old file or the new, never part of one."""
    if path.is_file() and path.read_bytes() == text.encode():
        path.chmod(mode)
        log.info("unchanged %s", path)
        return
    _make_folder(path.parent)
    draft = path.with_name(f".{path.name}.new")
    draft.unlink(missing_ok=True)
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
    draft.chmod(mode)
    draft.replace(path)
    log.info("wrote %s", path)


def call(*command: str) -> None:
    if shutil.which(command[0]) is None:
        raise OSError(f"{command[0]} is not installed; the service needs systemd and udev")
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise OSError(f"`{' '.join(command)}` failed: {done.stderr.strip()}")
