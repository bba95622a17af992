"""The options of `read_recording`: one table for the function, a page, a settings file and the command."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.recording.labels import as_label

Kind = Literal["text", "number", "positive", "range", "list", "table"]
UNITS = ("s", "ms", "us", "ns", "samples")
NONE, ALL = "none", "all"
_EXPECTED = {
    "number": "a number with a decimal point",
    "positive": "a number above 0, with a decimal point and no thousands separator",
    "range": "a start and a later stop in ms, such as -100 500",
    "list": "a list of words",
}


@dataclass(frozen=True)
class Option:
    """One keyword of `read_recording`. Every kind may be given as text, the way a person would type it."""

    name: str
    kind: Kind
    help: str
    choices: tuple[str, ...] = ()

    def parse(self, value: Any) -> Any:
        """The value in its own type, which JSON can hold; None and empty text mean that it is not given."""
        if value is None or (isinstance(value, str) and not value.strip()):
            return None
        if self.kind == "table":
            return value
        if isinstance(value, bool) and "yes" in self.choices:
            return "yes" if value else "no"
        try:
            parsed = _convert(self.kind, value)
        except (TypeError, ValueError):
            fault = f"{self.name} must be {_EXPECTED[self.kind]}, not {value!r}."
            raise ChoiceNeeded(fault, self.name, about=self.name) from None
        if self.choices and parsed not in self.choices:
            raise ChoiceNeeded(f"{self.name} cannot be {value!r}.", self.name, self.choices, about=self.name)
        return parsed


def _convert(kind: Kind, value: Any) -> Any:
    if kind == "text":
        return ",".join(map(as_label, value)) if isinstance(value, list | tuple) else as_label(value).strip()
    if kind in ("list", "range") and isinstance(value, str):
        value = [word for word in re.split(r"[\s,;()\[\]]+", value) if word not in ("", "to")]
    if kind == "list":
        return tuple(as_label(word).casefold() for word in value)
    if kind == "range":
        start, stop = (_convert("number", end) for end in value)
        if start >= stop:
            raise ValueError
        return start, stop
    number = float(value.replace("−", "-") if isinstance(value, str) else value)
    if not math.isfinite(number) or (kind == "positive" and number <= 0):
        raise ValueError
    return number


def _option(kind: Kind, text: str, choices: tuple[str, ...] = ()) -> Any:
    return field(default=None, metadata={"kind": kind, "help": text, "choices": choices})


@dataclass(frozen=True)
class Options:
    # ruff: noqa: RUF009
    spikes: str | None = _option(
        "text", "The file or sheet that holds the spikes, where there are several; or all."
    )
    onsets: Any = _option(
        "table", "The table of trials: a file, a sheet, an NWB table or columns; a+b joins lists of onsets."
    )
    variable: str | None = _option(
        "text", "The MATLAB or NumPy variable that holds the spikes; sig* takes several."
    )
    stimulus_column: str | None = _option("text", "The column or variable of stimuli; a+b joins two.")
    trial_column: str | None = _option("text", "The column of trials; a+b joins two.")
    cell_column: str | None = _option("text", "The column of cells; a+b joins two, and none means one cell.")
    time_column: str | None = _option(
        "text", "The column of spike times (all, if each is a cell), or a raster's bin times."
    )
    count_column: str | None = _option("text", "The column of spike counts in a table of bins, or none.")
    onset_column: str | None = _option("text", "The column of times that trials are aligned on, or none.")
    time_unit: str | None = _option("text", "The unit of the spike times.", UNITS)
    onset_unit: str | None = _option("text", "The unit of the onsets.", UNITS)
    sample_rate_hz: float | None = _option("positive", "Samples per second, for times given in samples.")
    span_ms: tuple[float, float] | None = _option("range", "The part of each trial to keep, from its onset.")
    matrix: str | None = _option(
        "text",
        "What a matrix holds: counts in bins, spike times padded with NaN, or a table's columns.",
        ("raster", "times", "table"),
    )
    axes: str | None = _option("text", "What an array's axes are, outermost first: stimulus,cell,trial.")
    raster_bin_ms: float | None = _option("positive", "The width of a raster's bins.")
    raster_start_ms: float | None = _option("number", "When a raster's first bin starts, from the onset.")
    curation: tuple[str, ...] | None = _option(
        "list", "The quality labels to keep, such as good,mua; or all."
    )
    encoding: str | None = _option("text", "The encoding of text that is not Unicode, such as cp1252.")
    decimal: str | None = _option("text", "The decimal mark of a table.", ("point", "comma"))
    cell_table: Any = _option("table", "A table with a row for each cell: a file, a sheet or columns.")
    clock: str | None = _option("text", "The file of spike times to use, where a sorter left several.")
    segment: str | None = _option("text", "The segment to read, where the clock starts again in each.")
    missing: str | None = _option(
        "text", "Whether trials with no stimulus are dropped, or kept as (none).", ("drop", "keep")
    )
    traces: Any = _option(
        "table", "For a recording without trials: its traces, by name (x+y joins two axes), or their file."
    )
    trace_unit: str | None = _option("text", "The unit of the times of the traces.", UNITS)
    simultaneous: str | None = _option("text", "Whether the cells were recorded together.", ("yes", "no"))


OPTIONS = tuple(Option(item.name, **item.metadata) for item in fields(Options))


def parse_options(given: Mapping[str, Any]) -> Options:
    known = {option.name: option for option in OPTIONS}
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"There is no reading option {quoted(unknown)}. Choose from {quoted(known, 30)}.")
    return Options(**{name: known[name].parse(value) for name, value in given.items()})
