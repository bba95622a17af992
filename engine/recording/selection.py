"""The record of how a recording was taken from its source, which every result carries."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Selection:
    """`aligned_on` and `stimulus` name columns of the trials, and `kept` has a phrase for each filter.

    `is_reshaped` is set by `where`, `regroup` and `align`.
    """

    aligned_on: str = ""
    stimulus: str = ""
    kept: tuple[str, ...] = ()
    is_reshaped: bool = False

    def keeping(self, what: str, n_kept: int, n_before: int) -> "Selection":
        return replace(self, kept=(*self.kept, f"{what} ({n_kept:,} of {n_before:,})"))

    def as_dict(self) -> dict[str, Any]:
        entries = {
            "aligned_on": self.aligned_on,
            "stimulus_from": "" if self.stimulus == "stimulus" else self.stimulus,
            "kept": self.kept,
        }
        return {name: value for name, value in entries.items() if value}


def selection_text(selection: Mapping[str, Any]) -> str:
    """`Selection.as_dict()` in words."""
    leads = {"aligned_on": "Aligned on", "stimulus_from": "Stimulus:", "kept": "Kept:"}
    return " ".join(f"{leads[name]} {value}." for name, value in selection_columns(selection).items())


def selection_columns(selection: Mapping[str, Any]) -> dict[str, str]:
    """`Selection.as_dict()` as fields of a table."""
    return {name: value if isinstance(value, str) else "; ".join(value) for name, value in selection.items()}
