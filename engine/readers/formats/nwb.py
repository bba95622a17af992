"""Neurodata Without Borders 2: a units table, and a table of intervals as trials.

The file is read with h5py by the NWB schema. pynwb would build every object in it and follow its links to
other files, which an upload must not cause.
"""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, quoted
from engine.readers.asking import pick
from engine.readers.experiment import Experiment, Running, Stated
from engine.readers.files import File
from engine.readers.formats.hdf5 import Hdf5, open_hdf5
from engine.readers.read_context import ReadContext
from engine.readers.tabular.table import Table
from engine.recording.columns import as_column, at_rows
from engine.recording.labels import Labels, as_label
from engine.recording.units import UNIT_OF_WORD, Ints

_NAME_COLUMNS = ("unit_name", "label", "name")
_BULKY = {"spike_times", "obs_intervals", "waveforms", "waveform_mean", "waveform_sd", "timeseries"}
# Longer rows are signals, such as an amplitude for each spike.
_MOST_IN_A_ROW = 8


def describe(ctx: ReadContext, file: File) -> Experiment:
    with open_hdf5(file, "an NWB file") as nwb:
        tables = dict(_tables(nwb))
        units = tables[_units_path(ctx, nwb, tables)]
        times, unit = _ragged(nwb, units, "spike_times")
        about = Table(f"the units of {file.name}", _unit_columns(nwb, units), is_exact=True)
        cells = _unit_labels(ctx, about)
        running = _running(nwb, file, tables)
        running.observed = _observed(nwb, units, cells)
        stated = _unit_of(nwb.get(units, "spike_times")) or "s"
    firsts = np.unique(cells.codes, return_index=True)[1]
    return Experiment(
        name=file.name,
        times=Stated(times, f"the spike times in {file.name}", stated),
        cell=cells.at(unit),
        trials=running,
        cell_columns={name: about.column(name, firsts) for name in about.names},
    )


def _running(nwb: Hdf5, file: File, tables: dict[str, Any]) -> Running:
    intervals, invalid = {}, None
    for path, group in tables.items():
        if nwb.get(group, "start_time") is None:
            continue
        if (name := path.removeprefix("intervals/")) == "invalid_times":
            invalid = np.column_stack([nwb.read(nwb.get(group, end)) for end in ("start_time", "stop_time")])
        else:
            intervals[name] = cache(partial(_intervals, file, path))
    # Epochs are the stages of a session. Like tables outside intervals, they serve as trials on request.
    usual = [name for name in intervals if name != "epochs"]
    usual = [name for name in usual if "/" not in name] or usual
    return Running(tables={name: intervals[name] for name in usual}, spare_tables=intervals, invalid=invalid)


def _observed(nwb: Hdf5, units: Any, cells: Labels) -> dict[tuple[int, int], NDArray[Any]]:
    if nwb.get(units, "obs_intervals") is None:
        return {}
    intervals, row = _ragged(nwb, units, "obs_intervals")
    order = np.argsort(cells.codes[row], kind="stable")
    codes, firsts = np.unique(cells.codes[row][order], return_index=True)
    pieces = np.split(intervals[order], firsts)[1:]
    return {(0, code): own for code, own in zip(codes.tolist(), pieces, strict=True)}


def _tables(nwb: Hdf5, path: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Every table at the root, among the intervals, or in a processing module."""
    group = nwb.get(nwb.root, path)
    for name in group if path else ("units", "intervals", "processing", "analysis"):
        try:
            node = nwb.get(group, name)
        except InputError:
            if depth < 2 and not path.startswith(("processing", "analysis")):
                raise
            continue  # A link to raw data elsewhere does no harm.
        if node is not None and nwb.is_group(node):
            own = f"{path}/{name}".lstrip("/")
            if "id" in node:
                yield own, node
            elif depth < 3:
                yield from _tables(nwb, own, depth + 1)


def _units_path(ctx: ReadContext, nwb: Hdf5, tables: dict[str, Any]) -> str:
    found = [path for path, group in tables.items() if nwb.get(group, "spike_times") is not None]
    if not found:
        raise InputError(
            f"{nwb.name} has no NWB 2 units table with spike_times. Sort the spikes and add them to it."
        )
    given = ctx.use("variable") if len(found) > 1 or ctx.options.variable in found else None
    if given is None and "units" in found and len(found) > 1:
        found.remove("units")
        ctx.note(
            f"{nwb.name} has other tables of units too: {quoted(found)}. Name one as variable to read it "
            "instead."
        )
        return "units"
    return pick(found, given, "variable", f"Which table of {nwb.name} holds the units?")


def _intervals(file: File, path: str) -> Table:
    with open_hdf5(file, "an NWB file") as nwb:
        group = nwb.get(nwb.root, path)
        columns = _columns(nwb, group)
        units = {name: unit for name in columns if (unit := _unit_of(nwb.get(group, name)))}
    ids = columns.pop("id")
    if not np.array_equal(ids, np.arange(len(ids))):
        columns["id"] = ids
    name = f"the {path.removeprefix('intervals/')} table of {file.name}"
    table = Table(name, columns.items(), unit="s", units=units, is_exact=True)
    table.index = "id" if "id" in columns else ""
    return table


def _unit_of(dataset: Any) -> str | None:
    return None if dataset is None else UNIT_OF_WORD.get(as_label(dataset.attrs.get("unit", "")).casefold())


def _columns(nwb: Hdf5, table: Any, depth: int = 0) -> dict[str, NDArray[Any]]:
    """Every column as one plain value in each row. Codes become their names, and lists are joined."""
    n_rows = len(nwb.get(table, "id"))
    columns: dict[str, NDArray[Any]] = {}
    for name in ("id", *map(as_label, np.atleast_1d(table.attrs.get("colnames", ())))):
        columns.update(_flattened(nwb, table, name, n_rows, depth))
    for name in map(as_label, np.atleast_1d(table.attrs.get("categories", ()))) if depth == 0 else ():
        if (category := nwb.get(table, name)) is not None:
            inner = _columns(nwb, category, 1)
            columns |= {f"{name}.{title}": column for title, column in inner.items() if title != "id"}
    return {name: column for name, column in columns.items() if len(column) == n_rows}


def _flattened(nwb: Hdf5, table: Any, name: str, n_rows: int, depth: int) -> Iterator[tuple[str, Any]]:
    """The plain columns that one column of an NWB table becomes."""
    dataset, index = nwb.get(table, name), nwb.get(table, f"{name}_index")
    if name in _BULKY or not _is_column(nwb, dataset, n_rows):
        return
    values, ends = _named(nwb, dataset), None if index is None else nwb.read(index).astype(np.int64)
    is_reference = "table" in dataset.attrs
    if is_reference and depth == 0 and values.size:
        for title, column in _referred_to(nwb, dataset, values, ends, n_rows).items():
            is_taken = title in ("id", "group") or title in table
            yield f"{name}_{title}" if is_taken else title, column
    if ends is not None and not np.array_equal(ends, np.arange(1, n_rows + 1)):
        if not is_reference:
            yield name, as_column(np.split(values, ends[:-1])) if n_rows else values[:0]
    elif values.shape == (n_rows,):
        yield name, values
    elif len(values) == n_rows:
        yield from ((f"{name}_{k}", column) for k, column in enumerate(values.reshape(n_rows, -1).T))


def _is_column(nwb: Hdf5, dataset: Any, n_rows: int) -> bool:
    if dataset is None or nwb.is_group(dataset) or dataset.dtype.kind == "V" or not dataset.shape:
        return False
    return dataset.size <= _MOST_IN_A_ROW * max(n_rows, 1) or "table" in dataset.attrs


def _referred_to(
    nwb: Hdf5, dataset: Any, values: NDArray[Any], ends: Ints | None, n_rows: int
) -> dict[str, NDArray[Any]]:
    """Rows of another table, such as a unit's electrodes; the first of several speaks for them."""
    ends = np.arange(1, n_rows + 1) if ends is None else ends
    starts = np.append(0, ends[:-1])
    rows = np.where(starts < ends, values[np.minimum(starts, len(values) - 1)], -1)
    other = _columns(nwb, nwb.inside(nwb.root[dataset.attrs["table"]]), 1)
    return {title: at_rows(as_column(column), rows) for title, column in other.items()}


def _named(nwb: Hdf5, dataset: Any) -> NDArray[Any]:
    values, about = nwb.read(dataset), dataset.dtype.metadata or {}
    if "ref" in about:
        targets = [nwb.root[each].name.rpartition("/")[2] if each else None for each in values.flat]
        return np.array(targets, object)
    if "enum" in about and values.dtype.kind != "b":
        names = {code: name for name, code in about["enum"].items()}
        return np.array([names.get(code) for code in values.ravel().tolist()], object)
    if "elements" in dataset.attrs:
        values = nwb.read(nwb.inside(nwb.root[dataset.attrs["elements"]]))[values]
    return as_column(values.ravel()).reshape(values.shape) if values.dtype.kind in "OS" else values


def _unit_columns(nwb: Hdf5, units: Any) -> list[tuple[str, Any]]:
    columns = _columns(nwb, units)
    electrodes = nwb.get(nwb.root, "general/extracellular_ephys/electrodes")
    if "location" not in columns and "peak_channel_id" in columns and electrodes is not None:
        about = _columns(nwb, electrodes, 1)
        place = dict(zip(about["id"].tolist(), about.get("location", ()), strict=False))
        columns["location"] = as_column(map(place.get, columns["peak_channel_id"].tolist()))
    return list(columns.items())


def _ragged(nwb: Hdf5, table: Any, name: str) -> tuple[NDArray[Any], Ints]:
    """A ragged column's values and the row of each. Its index holds where each row ends."""
    values = nwb.read(nwb.get(table, name))
    ends: Ints = nwb.read(nwb.get(table, f"{name}_index")).astype(np.int64)
    lengths: NDArray[Any] = np.diff(ends, prepend=0)
    if lengths.sum() != len(values) or (lengths < 0).any() or lengths.shape != nwb.get(table, "id").shape:
        raise InputError(f"In {nwb.name}, {name}_index does not match {name}. Write the file again.")
    return values, np.repeat(np.arange(len(lengths)), lengths)


def _unit_labels(ctx: ReadContext, units: Table) -> Labels:
    if given := ctx.use("cell_column"):
        return units.checked_labels("cell", units.need("cell", given))
    for name in (*(name for name in _NAME_COLUMNS if name in units.names), "id"):
        labels = units.labels([name])
        if len(labels.names) == len(labels.codes):
            return labels
    ctx.note("The ids of the units repeat, so cells are numbered by their row.")
    return Labels.numbered(np.arange(len(labels.codes)))
