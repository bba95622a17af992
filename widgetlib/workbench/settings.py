"""The settings file, which restores an analysis."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

from engine.errors import InputError
from engine.recording.labels import NO_VALUE
from widgetlib.workbench.source import Source

FORMAT, FORMAT_VERSION = "spikebits-settings", 1
_MOST_BYTES = 2**22


@dataclass(frozen=True)
class Settings:
    """The source, the `fingerprint` of its spikes, and each section's control values."""

    source: Source
    fingerprint: str
    sections: Mapping[str, Mapping[str, Any]]

    def reading_options(self) -> dict[str, Any]:
        """Release 0.1.0 kept an NWB file's trials without a stimulus unasked, as one more stimulus."""
        kept_them = any(
            NO_VALUE in stimuli
            for values in self.sections.values()
            if isinstance(stimuli := values.get("stimuli"), list)
        )
        return ({"missing": "keep"} if kept_them else {}) | dict(self.source.options)

    def to_json(self) -> str:
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "spikebits": version("spikebits")}
        return json.dumps(header | asdict(self), indent=2, ensure_ascii=False, allow_nan=False) + "\n"

    @staticmethod
    def claims(data: bytes) -> bool:
        return FORMAT.encode() in data[:_MOST_BYTES].replace(b"\0", b"")

    @classmethod
    def from_json(cls, name: str, data: bytes) -> "Settings":
        try:
            stored = json.loads(data[:_MOST_BYTES])
        except (ValueError, RecursionError):
            stored = None
        match stored:
            case {"format": str(kind), "format_version": int(number)} if (
                kind == FORMAT and number > FORMAT_VERSION
            ):
                raise InputError(
                    f"{name} holds settings of format {number}, from a later Spikebits. Upgrade to open it."
                )
            case {
                "format": str(kind),
                "format_version": 1,
                "source": {
                    "kind": "example" | "public" | "files" | "memory" as origin,
                    "names": list(names),
                    "options": dict(options),
                    "checksum": str(checksum),
                },
                "fingerprint": str(fingerprint),
                "sections": dict(sections),
            } if (
                kind == FORMAT
                and (names or origin != "public")
                and all(isinstance(values, dict) for values in sections.values())
            ):
                return cls(Source(origin, tuple(map(str, names)), options, checksum), fingerprint, sections)
        raise InputError(
            f"{name} is not a whole Spikebits settings file. Save it again from the end of this page."
        )
