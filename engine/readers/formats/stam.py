"""The Spike Train Analysis Toolkit's files: .stam describes the traces, .stad has one on each line."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, quoted
from engine.readers.experiment import Experiment, Precut, Stated, end_to_end
from engine.readers.files import File
from engine.readers.read_context import ReadContext
from engine.readers.tabular.text_encoding import as_utf8
from engine.recording.labels import Labels, clean_label, combined, first_repeat

_UNREAD = re.compile(rb"^\s*#.*|datafile\s*=[^;\n]*", re.M)


@dataclass(frozen=True)
class _Element:
    where: str
    values: dict[str, str]

    def text(self, name: str) -> str:
        if not self.values.get(name):
            raise InputError(f"{self.where} has no {name}, so the file may be truncated. Add it.")
        return self.values[name]

    def number(self, name: str) -> float:
        text = self.text(name)
        with suppress(ValueError):
            if math.isfinite(value := float(text)):
                return value
        raise InputError(f"{self.where} has {name}={text}, which is not a number. Mend it.")

    def among(self, name: str, elements: dict[str, "_Element"]) -> "_Element":
        if self.text(name) not in elements:
            raise InputError(f"{self.where} has {name}={self.text(name)}, which is not declared. Mend it.")
        return elements[self.text(name)]


def describe(ctx: ReadContext, file: File, others: Sequence[File]) -> Experiment:
    elements = _elements(file.name, _text(ctx, file))
    sites, categories, traces = (elements.get(kind, {}) for kind in ("site", "category", "trace"))
    data = _data_file(file, next(iter(elements.get("datafile", {})), ""), others)
    lines = _lines(ctx, data, file, len(traces))
    if sampled := [site.text("label") for site in sites.values() if not _is_spikes(site)]:
        ctx.note(f"Sites {quoted(sampled)} hold sampled signals rather than spikes, and were left out.")
    kept = [trace for trace in traces.values() if _is_spikes(trace.among("siteid", sites))]
    if not kept:
        raise InputError(f"{file.name} describes no spike train. It needs traces of an episodic site.")
    stimulus, label, cell = _labels(file, kept, sites, categories)
    scale = np.array([1000 * trace.among("siteid", sites).number("time_scale") for trace in kept])
    ends = np.array([[trace.number("start_time"), trace.number("end_time")] for trace in kept])
    times, rows = end_to_end([_train(data.name, lines, trace) for trace in kept])

    _, firsts, trial = np.unique(combined(stimulus, label), return_index=True, return_inverse=True)
    precut = Precut(
        trial=trial[rows], n_trials=len(firsts), stimulus=stimulus.take(firsts), label=label.take(firsts)
    )
    precut.ends, precut.start_name = np.full((len(cell.names), len(firsts), 2), np.nan), "start_time"
    # time_unit, if given, is that of the numbers as written.
    factor = scale if ctx.options.time_unit is None else np.ones(len(scale))
    precut.ends[cell.codes, trial] = ends * factor[:, None]
    unit = {1000.0: "s", 1.0: "ms"}.get(scale[0]) if ctx.options.time_unit else "ms"
    stated = Stated(times * factor[rows], f"the spike times in {data.name}", unit)
    return Experiment(name=file.name, times=stated, cell=cell.at(rows), trials=precut)


def _lines(ctx: ReadContext, data: File, described_in: File, n_traces: int) -> list[str]:
    lines = _text(ctx, data).removesuffix("\n").split("\n")
    if len(lines) < n_traces or any(line.strip() for line in lines[n_traces:]):
        raise InputError(
            f"{described_in.name} describes {n_traces} traces and {data.name} has {len(lines)} lines, so one "
            "may be truncated. Each trace needs a line; a blank one is a silent trial."
        )
    return lines


def _labels(
    file: File, traces: list[_Element], sites: dict[str, _Element], categories: dict[str, _Element]
) -> tuple[Labels, Labels, Labels]:
    """The stimulus, the trial and the cell of each trace."""
    for kind, declared in (("sites", sites), ("categories", categories)):
        if len({clean_label(element.text("label")) for element in declared.values()}) < len(declared):
            raise InputError(f"Two {kind} in {file.name} have the same label. Give each its own.")
    stimulus = Labels.of([clean_label(trace.among("catid", categories).text("label")) for trace in traces])
    trial = Labels.of([trace.text("trialid") for trace in traces])
    cell = Labels.of([clean_label(trace.among("siteid", sites).text("label")) for trace in traces])
    if (row := first_repeat(stimulus, trial, cell)) is not None:
        raise InputError(
            f"{traces[row].where} repeats an earlier trace's catid, trialid and siteid. Mend it."
        )
    return stimulus, trial, cell


def _is_spikes(site: _Element) -> bool:
    return site.values.get("recording_tag", "").lower() != "continuous"


def _text(ctx: ReadContext, file: File) -> str:
    return as_utf8(file.name, file.read(), ctx.use("encoding"), lambda text: _UNREAD.sub(b"", text)).decode()


def _elements(name: str, text: str) -> dict[str, dict[str, _Element]]:
    """By kind and index. An element runs from its leading name=value; to the next element's."""
    elements: dict[str, dict[str, _Element]] = {}
    current = None
    for number, line in enumerate((text.rstrip().removesuffix(";") + ";").split("\n"), 1):
        if line.lstrip().startswith("#"):
            continue
        where = f"{name}, line {number},"
        *statements, rest = line.split(";")
        if rest.strip():
            raise InputError(f"{where} does not end in a semicolon, so the file may be truncated. Mend it.")
        for statement in filter(str.strip, statements):
            key, _, value = (part.strip() for part in statement.partition("="))
            if key in ("datafile", "site", "category", "trace"):
                if value in elements.setdefault(key, {}):
                    raise InputError(f"{where} declares {key}={value} a second time. Remove one.")
                current = elements[key][value] = _Element(where, {})
            if current is None:
                raise InputError(f"{where} is not the start of a .stam file. Check the file.")
            current.values[key] = value
    return elements


def _data_file(file: File, declared: str, others: Sequence[File]) -> File:
    """The declared path is on its author's machine: only its last part is used, among the files given."""
    name = PureWindowsPath(declared).name or file.path.with_suffix(".stad").name
    for wanted in (file.path.with_suffix(".stad"), file.path.parent / name.lower()):
        for other in others:
            if other.path == wanted and wanted.suffix == ".stad":
                return other
    raise InputError(f"{file.name} needs its data file, {name}. Give both, in the same folder or upload.")


def _train(name: str, lines: list[str], trace: _Element) -> NDArray[np.float64]:
    number = int(trace.number("trace"))
    if not 1 <= number <= len(lines):
        raise InputError(f"{trace.where} describes line {number}, which {name} does not have. Mend it.")
    with suppress(ValueError):
        times = np.array(lines[number - 1].split(), np.float64)
        if np.isfinite(times).all():
            return times
    raise InputError(f"{name}, line {number}, holds something other than times between spaces. Mend it.")
