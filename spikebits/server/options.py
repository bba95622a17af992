"""The settings of one run of the server."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path

# How a proxy in front of the server presents the token.
TOKEN_HEADER = "X-Spikebits-Token"


@dataclass(frozen=True)
class Options:
    folder: Path
    host: str
    base_url: str
    classroom: bool
    token: str | None
    max_pages: int
    memory_bytes: float
    cull_after_s: float


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"
