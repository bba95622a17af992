"""The settings file, which restores an analysis."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import engine
from engine.errors import InputError
from engine.population.reshaping import Steps, checked_steps
from engine.recording.labels import NO_VALUE
from widgetlib.workbench.source import Source

FORMAT, FORMAT_VERSION = "spikebits-settings", 2
_MOST_BYTES = 2**22


@dataclass(frozen=True)
class Settings:
    """The source, the `fingerprint` of its spikes, and each section's control values.

    `select` has the steps of the menus, as `analyze_population` takes them. `guided` is False for the page
    of release 0.1.0, and for copies of its notebook.
    """

    source: Source
    fingerprint: str
    sections: Mapping[str, Mapping[str, Any]]
    select: Steps = field(default_factory=dict)
    guided: bool = False

    def for_guided_page(self) -> Mapping[str, Mapping[str, Any]]:
        """The sections, with the newer controls set as the earlier page behaved."""
        if self.guided:
            return self.sections
        sections = {key: dict(values) for key, values in self.sections.items()}
        implied = {
            "information": {"narrow": False},
            "course": {"code": "both", "step_ms": sections.get("information", {}).get("bin_ms", 0)},
            "overview": {"method": "direct", "pairs": "all"},
        }
        for key in implied.keys() & sections.keys():
            sections[key] |= implied[key]
        include = sections.get("export", {}).get("include")
        if isinstance(include, list) and "information" in include:
            sections["export"]["include"] = [*include, "series"]
        return sections

    def reading_options(self) -> dict[str, Any]:
        """Release 0.1.0 kept an NWB file's trials without a stimulus unasked, as one more stimulus."""
        kept_them = any(
            NO_VALUE in stimuli
            for values in self.sections.values()
            if isinstance(stimuli := values.get("stimuli"), list)
        )
        return ({"missing": "keep"} if kept_them else {}) | dict(self.source.options)

    def to_json(self) -> str:
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "spikebits": engine.__version__}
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
                "format_version": 1 | 2,
                "source": {
                    "kind": "example"
                    | "experiment"
                    | "foraging"
                    | "repeats"
                    | "public"
                    | "files"
                    | "memory" as origin,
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
                source = Source(origin, tuple(map(str, names)), options, checksum)
                return cls(
                    source,
                    fingerprint,
                    sections,
                    checked_steps(stored.get("select")),
                    stored.get("guided") is True,
                )
        raise InputError(
            f"{name} is not a whole Spikebits settings file, or is from a later Spikebits. Save it again "
            "from the end of this page."
        )
