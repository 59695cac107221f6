"""The box's own token, which whoever starts a search or downloads one must show."""

import os
import re
import secrets
from pathlib import Path

from edge.search.settings import SearchSettings
from hal.errors import InputError
from hal.text import encoding_of, read_head

_SHAPE = re.compile(r"[A-Za-z0-9_-]{16,128}")


def new_token() -> str:
    return secrets.token_urlsafe(16)


def read_token(path: Path) -> str:
    raw = read_head(path, 1024)
    token = raw.decode(encoding_of(raw), errors="replace").strip("\ufeff \t\r\n")
    if not _SHAPE.fullmatch(token):
        raise InputError(f"{path}: a token is 16 to 128 letters, digits, - and _, on one line")
    return token


def stored_token(settings: SearchSettings) -> str | None:
    """From the site file's `token_file`, or else as systemd hands it to the service."""
    if settings.token_file:
        return read_token(Path(settings.token_file))
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return read_token(Path(folder, "token")) if folder and Path(folder, "token").exists() else None


def link(url: str, token: str) -> str:
    """A browser sends no fragment, so the token stays out of logs."""
    return f"{url}#token={token}"
