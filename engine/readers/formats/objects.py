"""Objects in memory: frames, arrays, lists, and pynapple's and Neo's, which are never imported."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import InputError, quoted
from engine.readers.experiment import Experiment, Running, Stated, end_to_end
from engine.readers.formats import neo_objects
from engine.readers.formats.neo_objects import is_time, seconds, stated_support
from engine.readers.layouts.nested_arrays import Known
from engine.readers.layouts.nesting import container
from engine.readers.layouts.row_per_spike import trace_refused
from engine.readers.layouts.row_per_train import bin_columns
from engine.readers.layouts.table_kinds import describe_table
from engine.readers.layouts.variables import describe_variables, holds_spikes
from engine.readers.limits import Budget
from engine.readers.read_context import ReadContext
from engine.readers.tabular.numerals import are_even, rises
from engine.readers.tabular.table import Table
from engine.recording.columns import Column, Columns, as_column, is_a
from engine.recording.labels import Labels, as_label, positions_in


def describe(ctx: ReadContext, source: Any) -> Experiment:
    name = f"the {type(source).__name__}"
    _refuse_trace(source)
    if is_a(source, "neo", "Block"):
        return neo_objects.describe(ctx, name, list(source.segments), list(source.groups))
    if is_a(source, "neo", "Segment"):
        return neo_objects.describe(ctx, name, [source])
    if _is_list(source) and len(source) and all(is_a(item, "neo", "Segment") for item in source):
        return neo_objects.describe(ctx, name, list(source))
    if is_a(source, "pynapple", "TsGroup"):
        members = list(source.values())
        times, rows = end_to_end([np.asarray(member.t) for member in members])
        supports = enumerate(_supports(source, members))
        running = Running(observed={(0, cell): own for cell, own in supports if own is not None})
        cells = Labels([as_label(key) for key in source.keys()], rows)  # noqa: SIM118
        return Experiment(
            name=name,
            times=Stated(times, "the spike times", "s"),
            cell=cells,
            trials=running,
            cell_columns=_metadata(source),
        )
    if isinstance(source, pd.DataFrame) or is_a(source, "pynapple", "Tsd", "TsdFrame"):
        found = describe_table(ctx, as_table(name, source, ctx.use("decimal")))
        if is_a(source, "pynapple", "Tsd") and (source.values % 1 > 0).any():
            ctx.note(f"The times of {name} were read as spikes, and its values were not. Is it a trace?")
        own = None if isinstance(source, pd.DataFrame) else _supports(source, [source])[0]
        if isinstance(found.trials, Running) and own is not None:
            found.trials.observed |= {(0, cell): own for cell in range(len(found.cell.names))}
        return found
    return _describe_arrays(ctx, name, source)


def _refuse_trace(value: Any) -> None:
    """A Tsd at irregular times may hold spikes, with their units or amplitudes."""
    is_series = is_a(value, "pynapple", "Tsd", "TsdFrame", "TsdTensor")
    is_sampled = is_series and are_even(np.diff(value.t), 0.25) and np.ptp(value.values) != 0
    if is_sampled or is_a(value, "neo", "AnalogSignal", "IrregularlySampledSignal"):
        raise trace_refused(f"the {type(value).__name__}")


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or is_a(value, "neo", "SpikeTrainList", "ObjectList")


def _supports(group: Any, members: Sequence[Any]) -> list[NDArray[np.float64] | None]:
    """pynapple's time_support, unless it is only the default: from first spikes to last."""
    every = end_to_end([np.asarray(member.t) for member in members])[0]
    outermost = [end for member in members if len(member) for end in (member.t[0], member.t[-1])]
    found: list[NDArray[np.float64] | None] = []
    for member in members:
        support = np.asarray((member if len(member.time_support) else group).time_support.values)
        is_default = np.isclose(support.reshape(-1, 1), outermost, rtol=0, atol=2e-6).any(axis=1).all()
        found.append(None if is_default else stated_support(support, every))
    return found


def _metadata(group: Any) -> dict[str, Column]:
    return {as_label(name): as_column(values) for name, values in group.metadata.items()}


def as_table(name: str, value: Any, decimal: str | None = None) -> Table:
    """A frame, columns by name, a list of rows by name, a Neo event or epoch, or a pynapple object."""
    if is_a(value, "neo", "Event", "Epoch"):
        return neo_objects.table_of(name, value)
    if is_a(value, "pynapple", "IntervalSet"):
        return Table(name, value.as_dataframe().items(), unit="s")
    if is_a(value, "pynapple", "Tsd"):
        return Table(name, [("time", value.t), ("value", value.values)], unit="s")
    if is_a(value, "pynapple", "TsdFrame"):
        return Table(name, [("time", value.t), *value.as_dataframe().items()], unit="s")
    if _are_lists_of_onsets(value):
        value = dict(enumerate(value, 1))
    units = {}
    if isinstance(value, Mapping) or is_a(value, "pynapple", "TsGroup"):
        timed = {key: own for key, item in value.items() if (own := _in_seconds(item)) is not None}
        value, units = {**dict(value.items()), **timed}, dict.fromkeys(map(as_label, timed), "s")
        are_lists = all(np.ndim(item) == 1 for item in value.values())
        if are_lists and len({len(item) for item in value.values()}) > 1:
            columns = [(as_label(key), item) for key, item in value.items()]
            return Table(name, columns, units=units, decimal=decimal)
    return _frame_table(name, value, units, decimal)


def _are_lists_of_onsets(value: Any) -> bool:
    """A list of arrays is one for each stimulus, unless they are few enough to be the rows of a table."""
    if not (isinstance(value, list | tuple) and len(value) > 1):
        return False
    if not all(isinstance(own, np.ndarray) and own.ndim == 1 and own.dtype.kind in "iuf" for own in value):
        return False
    lengths = {len(item) for item in value}
    are_onsets = all(rises(item) and not np.isnan(item).any() for item in value)
    return are_onsets and (len(lengths) > 1 or max(lengths) > 4)


def _frame_table(name: str, value: Any, units: Mapping[str, str], decimal: str | None) -> Table:
    try:
        frame = value if isinstance(value, pd.DataFrame) else pd.DataFrame(value)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name.capitalize()} cannot be read as a table ({error}). Give columns of one length by name, "
            'such as {"stimulus": [...], "onset_s": [...]}.'
        ) from None
    index = frame.index
    levels = [level for level in index.names if level is not None and level not in frame.columns]
    columns = [*((level, index.get_level_values(level).to_series()) for level in levels), *frame.items()]
    titled = [(as_label(title), column) for title, column in columns]
    table = Table(name, titled, units=units, decimal=decimal)
    is_nameless = frame.columns.equals(pd.RangeIndex(len(frame.columns))) and not isinstance(value, Mapping)
    if is_nameless and len(table.names) <= 4 and bin_columns(table):
        table = Table(name, (("", column) for _, column in frame.items()), decimal=decimal)
        table.has_names = False
    if index.nlevels == 1 and index.is_unique and not index.equals(pd.RangeIndex(len(frame))):
        table.index = as_label(index.name or "source_index")
        table.columns.setdefault(table.index, index.to_series())
    return table


def _in_seconds(value: Any) -> NDArray[np.float64] | None:
    """The times of an object that knows their unit."""
    if is_time(value):
        return seconds(value)
    if is_a(value, "pynapple", "IntervalSet"):
        return np.asarray(value.start)
    if isinstance(value, np.ndarray | pd.Series | pd.Index) and value.dtype.kind == "m":
        return np.asarray(value) / np.timedelta64(1, "s")
    return np.asarray(value.t) if is_a(value, "pynapple", "Ts", "Tsd") else None


class _Converter:
    """Turns nested lists and mappings into nested arrays, and gathers what their spike trains know."""

    def __init__(self, name: str, *, are_spikes: bool = True) -> None:
        self.budget, self._are_spikes = Budget(name), are_spikes
        self.with_unit: set[bool] = set()
        self.ends: list[tuple[float, float]] = []
        self.supports: list[NDArray[np.float64] | None] = []
        self.keys: dict[int, list[str]] = {}
        self.columns: dict[int, Columns] = {}
        self._first: dict[int, list[str]] = {}

    def known(self) -> Known:
        if len(self.with_unit) > 1:
            raise InputError(
                "Some of the spike trains carry a unit and some are bare numbers. Make them all alike."
            )
        unit = "s" if True in self.with_unit else None
        return Known(unit, self.keys, self.columns, self.ends, self.supports)

    def convert(self, value: Any, axis: int = 0) -> NDArray[Any]:
        self.budget.enter(axis, 1)
        if self._are_spikes:
            _refuse_trace(value)
        if (times := _in_seconds(value)) is not None:
            self._note_train(value, times)
            return times
        if isinstance(value, pd.Series):
            value = value.to_numpy()
        if isinstance(value, np.ndarray) and value.dtype != object:
            return self._from_array(value)
        if isinstance(value, str | Real | np.generic):
            return self.convert(np.array(value))
        if isinstance(value, Mapping) or is_a(value, "pynapple", "TsGroup"):
            return self._from_mapping(value, axis)
        if _is_list(value) or isinstance(value, np.ndarray):
            return self._from_list(value, axis)
        raise InputError(
            f"A recording cannot be read from a {type(value).__name__}. Give a path, a data frame, "
            "arrays or lists of spike times, or Neo or pynapple objects."
        )

    def _note_train(self, train: Any, times: NDArray[np.float64]) -> None:
        self.with_unit.add(True)
        if is_a(train, "neo", "SpikeTrain"):
            self.ends.append(neo_objects.ends_s(train))
            self.supports.append(stated_support(self.ends[-1], times))
        elif is_a(train, "pynapple", "Ts", "Tsd"):
            self.supports += _supports(train, [train])

    def _from_array(self, array: NDArray[Any]) -> NDArray[Any]:
        if array.size:
            self.with_unit.add(False)
        if isinstance(array, np.ma.MaskedArray):  # A masked entry was not observed.
            return np.ma.filled(array.astype(float), np.nan)
        return np.asarray(array)

    def _from_mapping(self, value: Any, axis: int) -> NDArray[Any]:
        keys, is_group = list(value.keys()), is_a(value, "pynapple", "TsGroup")
        if is_group:
            self.columns.setdefault(axis, {"key": as_column(keys), **_metadata(value)})
        items = self._matched(axis, list(map(as_label, keys)), list(value.values()), are_labels=not is_group)
        return container([self.convert(item, axis + 1) for item in items])

    def _from_list(self, value: Any, axis: int) -> NDArray[Any]:
        items = list(value.flat if isinstance(value, np.ndarray) else value)
        if all(item is None or isinstance(item, str | Real | np.generic) for item in items):
            missing = "" if any(isinstance(item, str) for item in items) else np.nan
            return self.convert(np.array([missing if item is None else item for item in items]))
        if all(is_time(item) and not item.ndim for item in items):
            self.with_unit.add(True)
            return np.array([seconds(item) for item in items])
        if all(is_a(item, "neo", "SpikeTrain") for item in items) and not isinstance(value, np.ndarray):
            items = self._matched_trains(axis, items)
        shape = getattr(value, "shape", None)
        return container([self.convert(item, axis + (len(shape) if shape else 1)) for item in items], shape)

    def _matched_trains(self, axis: int, trains: list[Any]) -> list[Any]:
        self.columns.setdefault(axis, neo_objects.annotations_of(list(map(neo_objects.about, trains)))[0])
        labels, are_names = neo_objects.identities([trains])
        if labels and set(labels[0]) == set(self._first.get(axis, labels[0])):
            return self._matched(axis, labels[0], trains, are_labels=are_names and not axis)
        return trains

    def _matched(self, axis: int, keys: list[str], items: list[Any], *, are_labels: bool) -> list[Any]:
        """The items in the order of the first container at this depth, so that a place means one thing."""
        first = self._first.setdefault(axis, keys)
        if are_labels or (keys != first and set(keys) == set(first)):
            self.keys[axis] = first
        if keys == first:
            return items
        if set(keys) != set(first):
            raise InputError(
                f"One mapping has the keys {quoted(first)} and another {quoted(keys)}. Give all the same, "
                "with an empty list where a cell was silent; or use lists, if the keys only count trials."
            )
        return [items[i] for i in positions_in(keys, first)]


def _describe_arrays(ctx: ReadContext, name: str, source: Any) -> Experiment:
    names, given = (
        [as_label(key) for key in source] if isinstance(source, Mapping) else [],
        ctx.options.variable,
    )
    spikes = [key for key in names if key == given] or list(filter(holds_spikes, names))
    if not (names and (given or spikes or ctx.options.time_column in names)):
        converter = _Converter(name)
        return describe_variables(ctx, name, {"spikes": converter.convert(source)}, converter.known())
    converters, variables = {key: _Converter(name, are_spikes=key in spikes) for key in names}, {}
    # The unit goes into the name of each that has one; what else is known matters only of the spikes.
    for key, value in zip(names, source.values(), strict=True):
        array = converters[key].convert(value)
        variables[f"{key} (s)" if True in converters[key].with_unit and key != given else key] = array
    return describe_variables(
        ctx, name, variables, converters[spikes[0]].known() if len(spikes) == 1 else None
    )
