"""Network addresses as people type them."""

import socket
from typing import Any


def split_address(address: str, default_port: int | None = None) -> tuple[str, int]:
    """HOST:PORT, with an IPv6 host in brackets. Raises ValueError."""
    text = address.strip()
    if default_port and (":" not in text or text.endswith("]")):
        text += f":{default_port}"
    host, _, port = text.rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    host = host[1:-1] if bracketed else host
    named = 0 < len(host) < 254 and all(c.isalnum() or c in ("-._:%" if bracketed else "-._") for c in host)
    if not (named and port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 65536):
        raise ValueError(f"{address!r} is not HOST:PORT with a port of 1 to 65535, such as 127.0.0.1:5005")
    return host, int(port)


def look_up(host: str, port: int, kind: socket.SocketKind) -> tuple[socket.AddressFamily, Any]:
    """The family and socket address of a name; IPv4 if it has both. It may wait, and raises OSError."""
    found = socket.getaddrinfo(host, port, type=kind)
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, address
