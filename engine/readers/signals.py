"""The sampled signals in a source: tables and variables beside a clock, NWB series, and objects in memory."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError
from engine.readers.clock import column_of_times
from engine.readers.experiment import Stated
from engine.readers.files import File
from engine.readers.format_detection import Input
from engine.readers.formats.hdf5 import Hdf5, open_hdf5
from engine.readers.formats.objects import as_table
from engine.readers.layouts.nesting import is_vector
from engine.readers.layouts.variables import holds_spikes
from engine.readers.layouts.vectors import leaf_of
from engine.readers.tabular.roles import role_of
from engine.readers.tabular.table import Table
from engine.recording.columns import is_a
from engine.recording.labels import as_label
from engine.recording.traces import MAX_SAMPLES
from engine.recording.units import unit_of, words_of

_FEWEST_SAMPLES = 20
_TURNS = {"rad": 2 * np.pi, "radians": 2 * np.pi, "deg": 360.0, "degrees": 360.0}
_NWB_PLACES = ("acquisition", "processing", "stimulus")
_NOT_TRACES = ("ElectricalSeries", "SpikeEventSeries", "IntervalSeries", "IndexSeries")


class Signal(NamedTuple):
    """`values` are [sample] or [sample, axis]. `clock_name` is set if the clock is a variable."""

    name: str
    times: Stated
    values: NDArray[Any]
    period: float | None = None
    clock_name: str = ""


def of_input(item: Input, *, is_named: bool = False) -> list[Signal]:
    """Unless the input `is_named` as traces, only what is sampled regularly, as spikes never are."""
    try:
        if item.variables:
            return list(of_variables(item.name, item.variables()))
        return list(_of_table(item.table(), is_named)) if item.table else []
    except InputError as error:
        if is_named or (isinstance(error, ChoiceNeeded) and error.argument in ("encoding", "decimal")):
            raise
        return []


def _is_clock(values: NDArray[Any]) -> bool:
    if values.dtype.kind not in "iuf" or not is_vector(values) or values.size < _FEWEST_SAMPLES:
        return False
    steps = np.diff(values.ravel().astype(np.float64))
    usual = np.nanmedian(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.4 * usual) > 0.8)


def _of_table(table: Table, is_named: bool) -> Iterator[Signal]:
    clocks = table.named("time")
    if is_named and not clocks:
        raise InputError(f"{table.name} has no column of times for its traces. Name that column time_s.")
    if not clocks or len(table.names) < 2 or table.named("cell"):
        return
    times = column_of_times(table.load_all(), clocks[0], "the times of the traces")
    for name in table.names if is_named or _is_clock(times.values) else ():
        if name not in clocks and (values := table.column(name)).dtype.kind in "if":
            yield Signal(name, times, values, _turn_in(name))


def of_variables(source: str, variables: Mapping[str, NDArray[Any]]) -> Iterator[Signal]:
    """Each array that is as long as a clock. Of several clocks, it takes one of its own struct."""
    clocks = [name for name, array in variables.items() if _is_clock(array)]
    clocks = [
        name for name in clocks if role_of(leaf_of(name)) == "time" or "time" in words_of(name)
    ] or clocks
    for name, array in variables.items():
        fitting = [clock for clock in clocks if variables[clock].size in array.shape]
        own = [clock for clock in fitting if clock.rpartition(".")[0] == name.rpartition(".")[0]] or fitting
        if not own or name in clocks or array.dtype.kind not in "iuf" or holds_spikes(name):
            continue
        if array.size <= 2 * (clock := variables[own[0]]).size:
            times = Stated(clock.ravel(), f"the times of the traces ({own[0]} in {source})", unit_of(own[0]))
            values = np.squeeze(array)
            yield Signal(
                leaf_of(name),
                times,
                values if len(values) == clock.size else values.T,
                _turn_in(name),
                own[0],
            )


def _turn_in(words: str) -> float | None:
    """The period that a name or a unit such as "heading_deg" states. One of "deg/s" is no angle."""
    return _TURNS.get((words_of(words) or [""])[-1])


def of_nwb(file: File) -> list[Signal]:
    with open_hdf5(file, "an NWB file") as nwb:
        found = dict(each for place in _NWB_PLACES for each in _series(nwb, place))
    names = [signal.name for signal in found.values()]
    return [
        signal._replace(name=path) if names.count(signal.name) > 1 else signal
        for path, signal in found.items()
    ]


def _series(nwb: Hdf5, path: str) -> Iterator[tuple[str, Signal]]:
    try:
        group = nwb.get(nwb.root, path)
        if group is None or not nwb.is_group(group) or path.count("/") > 4:
            return
        data, stamps, start = (nwb.get(group, name) for name in ("data", "timestamps", "starting_time"))
    except InputError:
        return  # A link to raw data elsewhere does no harm.
    if data is None or (stamps is None and start is None):
        for name in group:
            yield from _series(nwb, f"{path}/{name}")
    elif _is_trace(group, data):
        if stamps is None:
            times = nwb.read(start) + np.arange(len(data)) / start.attrs["rate"]
        else:
            times = nwb.read(stamps)
        values = nwb.read(data) * data.attrs.get("conversion", 1) + data.attrs.get("offset", 0)
        # Gaze is in degrees too, but has two axes and does not come round.
        period = _turn_in(as_label(data.attrs.get("unit", ""))) if values.size == len(values) else None
        yield (
            path,
            Signal(path.rpartition("/")[2], Stated(times, f"the times of {path}", "s"), values, period),
        )


def _is_trace(group: Any, data: Any) -> bool:
    shape = getattr(data, "shape", ())
    if not shape or as_label(group.attrs.get("neurodata_type", "")) in _NOT_TRACES:
        return False
    return data.dtype.kind in "iuf" and 2 <= shape[0] <= MAX_SAMPLES // 10 and data.size <= 2 * shape[0]


def of_object(name: str, value: Any) -> list[Signal]:
    """What was given as a trace of that name, or as several traces if the name is empty."""
    what = f"the times of {name or 'the traces'}"
    if is_a(value, "pynapple", "Tsd") or (name and is_a(value, "pynapple", "TsdFrame")):
        return [Signal(name or "trace", Stated(np.asarray(value.t), what, "s"), np.asarray(value.values))]
    if is_a(value, "neo", "AnalogSignal", "IrregularlySampledSignal"):
        times = Stated(np.asarray(value.times.rescale("s").magnitude), what, "s")
        period = _turn_in(value.dimensionality.string)
        return [Signal(name or value.name or "trace", times, np.asarray(value.magnitude), period)]
    if isinstance(value, tuple) and len(value) == 2:
        return [Signal(name or "trace", Stated(np.ravel(value[0]), what), np.asarray(value[1]))]
    if isinstance(value, Mapping) and not any(role_of(as_label(key)) == "time" for key in value):
        return [signal for key, each in value.items() for signal in of_object(as_label(key), each)]
    found = list(_of_table(as_table("the table of traces", value), is_named=True))
    return [joined(name, found)] if name and found else found


def in_object(source: Any) -> list[Signal]:
    """The signals that came in the same object as the spikes."""
    if isinstance(source, Mapping) and all(isinstance(each, np.ndarray) for each in source.values()):
        return list(of_variables("the arrays", {as_label(key): each for key, each in source.items()}))
    segments = source.segments if is_a(source, "neo", "Block") else [source]
    if len(segments) != 1 or not is_a(segments[0], "neo", "Segment"):
        return []
    found = [*segments[0].analogsignals, *segments[0].irregularlysampledsignals]
    named = {
        each.name or f"signal {number}": each for number, each in enumerate(found, 1) if each.shape[1] <= 2
    }
    return of_object("", named)


def joined(name: str, axes: list[Signal]) -> Signal:
    if len(axes) == 1:
        return axes[0]._replace(name=name)
    if not all(np.array_equal(axes[0].times.values, each.times.values, equal_nan=True) for each in axes):
        raise InputError(f"The axes of {name!r} were sampled at different times. Put them on one clock.")
    return axes[0]._replace(name=name, values=np.column_stack([each.values for each in axes]), period=None)
