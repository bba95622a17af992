"""Objects in memory: frames, arrays, lists, Neo and pynapple, known by their module and never imported."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import InputError
from engine.readers.arrays import Known, holds_spikes, read_variables
from engine.readers.clock import read_times
from engine.readers.continuous import cut, read_trials
from engine.readers.job import Job, TableMakers
from engine.readers.limits import Budget
from engine.readers.nesting import container
from engine.readers.table import Labels, Table, clean_label
from engine.readers.tables import bin_columns, read_table
from engine.readers.trains import build_bounded, joined, numbered_within
from engine.recording import Recording, widened
from engine.recording.labels import as_label


def _is(value: object, package: str, *classes: str) -> bool:
    return any(
        kind.__module__.partition(".")[0] == package and kind.__name__ in classes
        for kind in type(value).__mro__
    )


def _seconds(quantity: Any) -> NDArray[np.float64]:
    return widened(quantity.magnitude) * float(quantity.units.rescale("s").magnitude)


def read_object(job: Job, source: Any) -> Recording:
    job.name = f"the {type(source).__name__}"
    if _is(source, "neo", "Block") and len(source.segments) == 1:
        source = source.segments[0]
    if _is(source, "neo", "Block"):
        return _read_segments(job, source.segments)
    if isinstance(source, list | tuple) and source and all(_is(item, "neo", "Segment") for item in source):
        return _read_segments(job, source)
    if _is(source, "neo", "Segment"):
        marks = [*source.epochs, *source.events]
        own = {mark.name or f"events {i + 1}": _maker(mark) for i, mark in enumerate(marks)}
        trains = [_seconds(train) for train in source.spiketrains]
        return _read_cells(job, _train_names(source.spiketrains), trains, own)
    if _is(source, "pynapple", "TsGroup"):
        keys = list(source.keys())
        return _read_cells(job, [as_label(key) for key in keys], [source[key].t for key in keys], {})
    if isinstance(source, pd.DataFrame) or _is(source, "pynapple", "Tsd", "TsdFrame"):
        return read_table(job, as_table(job.name, source, job.options.decimal))
    return _read_arrays(job, source)


def _maker(mark: Any) -> Any:
    return lambda: as_table(f"the {type(mark).__name__}", mark)


def as_table(name: str, value: Any, decimal: str | None = None) -> Table:
    """A frame, columns by name, a list of rows by name, a Neo event or epoch, or a pynapple series."""
    if _is(value, "neo", "Event", "Epoch"):
        columns = {"onset": _seconds(value.times), **value.array_annotations}
        if len(value.labels):
            columns["label" if "stimulus" in columns else "stimulus"] = value.labels
        if _is(value, "neo", "Epoch"):
            columns["duration"] = _seconds(value.durations)
        return Table(name, columns.items(), unit="s")
    if _is(value, "pynapple", "IntervalSet"):
        return Table(name, value.as_dataframe().items(), unit="s")
    if _is(value, "pynapple", "Tsd"):
        return Table(name, [("time", value.t), ("value", value.values)], unit="s")
    if _is(value, "pynapple", "TsdFrame"):
        return Table(name, [("time", value.t), *value.as_dataframe().items()], unit="s")
    try:
        frame = value if isinstance(value, pd.DataFrame) else pd.DataFrame(value)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name.capitalize()} cannot be read as a table ({error}). Give columns of one length by name, "
            "such as "
            '{"stimulus": [...], "onset_s": [...]}.'
        ) from None
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    table = Table(name, (frame.reset_index(levels) if levels else frame).items(), decimal=decimal)
    if isinstance(frame.columns, pd.RangeIndex) and len(table.names) <= 4 and bin_columns(table):
        return Table(name, (("", column) for _, column in frame.items()), decimal=decimal)
    return table


def _train_names(trains: Sequence[Any]) -> list[str]:
    names = [clean_label(train.name or "") for train in trains]
    return names if all(names) and len(set(names)) == len(names) else [str(i + 1) for i in range(len(names))]


def _read_cells(job: Job, names: list[str], trains_s: list[NDArray[Any]], own: TableMakers) -> Recording:
    trials = read_trials(job, job.trial_table(own))
    times, rows = joined(trains_s)
    return cut(job, trials, Labels(names, rows), read_times(job, times, "s", "the spike times"))


def _read_segments(job: Job, segments: Sequence[Any]) -> Recording:
    """Each segment is a trial, and its annotations say which stimulus it had."""
    sizes = {len(segment.spiketrains) for segment in segments}
    if len(sizes) != 1 or sizes == {0}:
        raise InputError(
            "Every segment needs one spike train for each cell, empty where the cell was silent."
        )
    about = [{"name": segment.name, **segment.annotations} for segment in segments]
    table = job.trial_table() if job.tables else as_table("the segments' annotations", about)
    names = table.need("stimulus", job.options.stimulus_column)
    table.load(names, [])
    stimulus = table.checked_labels("stimulus", names)
    if len(stimulus.codes) != len(segments):
        raise InputError(
            f"There are {len(segments)} segments and {len(stimulus.codes)} rows of stimuli. Match them."
        )
    cells = [_train_names(segment.spiketrains) for segment in segments]
    if any(set(found) != set(cells[0]) for found in cells):
        cells = [[str(i + 1) for i in range(len(found))] for found in cells]
        job.note("The spike trains' names differ between segments, so cells were matched by their position.")
    trains = [train for segment in segments for train in segment.spiketrains]
    trial = np.repeat(np.arange(len(segments)), sizes.pop())
    times, rows = joined([_seconds(train) for train in trains])
    labels = (
        stimulus.take(trial),
        numbered_within(stimulus).take(trial),
        Labels.of([n for c in cells for n in c]),
    )
    ends = np.array([_ends_ms(train) for train in trains])
    return build_bounded(job, labels, read_times(job, times, "s", "the spike times"), rows, ends, "t_start")


def _ends_ms(train: Any) -> tuple[float, float]:
    return 1000 * float(_seconds(train.t_start)), 1000 * float(_seconds(train.t_stop))


class _Converter:
    """Turns nested lists into nested arrays, and gathers what their spike trains know."""

    def __init__(self, name: str) -> None:
        self.budget = Budget(name)
        self.with_unit: set[bool] = set()
        self.ends_ms: list[tuple[float, float]] = []

    def convert(self, value: Any, depth: int = 0) -> NDArray[Any]:
        self.budget.enter(depth, 1)
        if _is(value, "neo", "SpikeTrain"):
            self.ends_ms.append(_ends_ms(value))
        if _is(value, "quantities", "Quantity") or _is(value, "pynapple", "Ts", "Tsd"):
            self.with_unit.add(True)
            return _seconds(value) if hasattr(value, "magnitude") else np.asarray(value.t)
        if _is(value, "pynapple", "TsGroup"):
            value = list(value.values())
        elif isinstance(value, pd.Series):
            value = value.to_numpy()
        if isinstance(value, np.ndarray) and value.dtype != object:
            self.with_unit |= {False} if value.size else set()
            return value
        if isinstance(value, str | Real | np.generic):
            return self.convert(np.array(value))
        if not (isinstance(value, list | tuple | range | np.ndarray) or _is(value, "neo", "SpikeTrainList")):
            raise InputError(
                f"A recording cannot be read from a {type(value).__name__}. Give a path, a data frame, "
                "arrays or lists of spike times, or Neo or pynapple objects."
            )
        items = list(value.flat if isinstance(value, np.ndarray) else value)
        if all(item is None or isinstance(item, str | Real | np.generic) for item in items):
            missing = "" if any(isinstance(item, str) for item in items) else np.nan
            return self.convert(np.array([missing if item is None else item for item in items]))
        return container([self.convert(item, depth + 1) for item in items], getattr(value, "shape", None))


def _read_arrays(job: Job, source: Any) -> Recording:
    keys: list[str] = []
    if isinstance(source, Mapping):
        names = [as_label(key) for key in source]
        if job.options.variable or job.options.time_column in names or any(map(holds_spikes, names)):
            converters = {name: _Converter(job.name) for name in names}
            variables = {
                name: converters[name].convert(v) for name, v in zip(names, source.values(), strict=True)
            }
            in_seconds = {name for name, converter in converters.items() if True in converter.with_unit}
            variables = {f"{name} (s)" if name in in_seconds else name: v for name, v in variables.items()}
            return read_variables(job, variables)
        keys, source = names, list(source.values())
    elif isinstance(source, list | tuple) or _is(source, "neo", "SpikeTrainList"):
        named = len(source) and all(_is(item, "neo", "SpikeTrain") for item in source)
        keys = _train_names(source) if named else []
    converter = _Converter(job.name)
    array = converter.convert(source)
    if len(converter.with_unit) > 1:
        raise InputError(
            "Some of the spike trains carry a unit and some are bare numbers. Make them all alike."
        )
    known = Known("s" if True in converter.with_unit else None, keys, converter.ends_ms)
    return read_variables(job, {"spikes": array}, known)
