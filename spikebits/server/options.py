"""The settings of one run of the server."""

import ipaddress
import math
from dataclasses import dataclass
from pathlib import Path

# How a proxy in front of the server presents the token.
TOKEN_HEADER = "X-Spikebits-Token"


@dataclass(frozen=True)
class Budget:
    """What one page may use before it is ended."""

    processor_s: float = math.inf
    memory_bytes: float = math.inf
    idle_s: float = math.inf

    def in_words(self) -> str:
        return (
            f"is given {self.processor_s:g} seconds of computing and {self.memory_bytes / 1e6:g} MB of "
            f"memory, and stops after {self.idle_s / 60:g} minutes without a touch"
        )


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
    public: bool
    uploads: bool
    embed_origins: tuple[str, ...]
    teacher_key: str | None
    budget: Budget

    @property
    def shared(self) -> bool:
        """Whether many visitors compete for the machine."""
        return self.classroom or self.public


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"
