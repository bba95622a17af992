"""Neurodata Without Borders 2: the units table, and a table of intervals as trials.

The file is read with h5py by the NWB schema. pynwb would build every object in it and follow its links to
other files, which an upload must not cause.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, quoted
from engine.readers.clock import read_times
from engine.readers.continuous import Trials, cut, read_trials
from engine.readers.files import File
from engine.readers.hdf5 import Hdf5, open_hdf5
from engine.readers.job import Job
from engine.readers.table import Labels, Table
from engine.recording import Recording
from engine.recording.labels import as_label

_NAME_COLUMNS = ("unit_name", "label", "name")
_SLACK_MS = 1e-3


class _Intervals(Table):
    """NWB marks a value that does not apply, such as a blank screen's orientation, with NaN or no text."""

    def checked_labels(self, role: str, names: Sequence[str], needed: Any = True) -> Labels:
        found, codes = self.labels(names)
        return Labels.of([found[code] if code >= 0 else "(none)" for code in codes])


def read_nwb(job: Job, file: File) -> Recording:
    with open_hdf5(file, "an NWB file") as nwb:
        units = nwb.get(nwb.root, "units")
        if units is None or nwb.get(units, "spike_times") is None:
            raise InputError(
                f"{file.name} has no NWB 2 units table with spike_times. Sort the spikes and add them to it."
            )
        trials = read_trials(job, job.trial_table(_interval_tables(job, nwb)))
        times, unit = _ragged(nwb, units, "spike_times")
        cells = _unit_labels(job, Table(f"the units of {file.name}", _columns(nwb, units, "id")))
        _note_unobserved(job, nwb, units, cells, trials)
    spike_times = read_times(job, times, "s", f"the spike times in {file.name}")
    return cut(job, trials, Labels(cells.names, cells.codes[unit]), spike_times)


def _interval_tables(job: Job, nwb: Hdf5) -> dict[str, Any]:
    intervals = nwb.get(nwb.root, "intervals")
    names = [name for name in intervals or () if name != "invalid_times"]
    # Epochs are the stages of a session. They serve as trials only on request.
    names = [name for name in names if name != "epochs" or name == job.onsets]

    def table(name: str) -> Table:
        return _Intervals(
            f"the {name} table of {nwb.name}", _columns(nwb, nwb.get(intervals, name)), unit="s"
        )

    return {name: partial(table, name) for name in names}


def _columns(nwb: Hdf5, table: Any, *more: str) -> list[tuple[str, Any]]:
    """The columns that hold one plain value in each row."""
    n_rows = nwb.get(table, "id").shape
    columns = []
    for name in (*more, *map(as_label, table.attrs.get("colnames", ()))):
        column = nwb.get(table, name)
        if column is None or nwb.is_group(column) or column.shape != n_rows or name == "spike_times":
            continue
        if column.dtype.kind == "V" or "ref" in (column.dtype.metadata or {}):
            continue
        index = nwb.get(table, f"{name}_index")
        if index is None or np.array_equal(nwb.read(index), np.arange(1, n_rows[0] + 1)):
            values = nwb.read(column)
            columns.append((name, [as_label(v) for v in values] if values.dtype.kind in "OS" else values))
    return columns


def _ragged(nwb: Hdf5, table: Any, name: str) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """A ragged column's values and the row of each. Its index holds where each row ends."""
    values = nwb.read(nwb.get(table, name))
    ends: NDArray[np.int64] = nwb.read(nwb.get(table, f"{name}_index")).astype(np.int64)
    lengths: NDArray[Any] = np.diff(ends, prepend=0)
    if lengths.sum() != len(values) or (lengths < 0).any() or lengths.shape != nwb.get(table, "id").shape:
        raise InputError(f"In {nwb.name}, {name}_index does not match {name}. Write the file again.")
    return values, np.repeat(np.arange(len(lengths)), lengths)


def _unit_labels(job: Job, units: Table) -> Labels:
    if job.options.cell_column:
        return units.checked_labels("cell", units.need("cell", job.options.cell_column))
    for name in (*(name for name in _NAME_COLUMNS if name in units.names), "id"):
        labels = units.labels([name])
        if len(labels.names) == len(labels.codes):
            return labels
    job.note("The ids of the units repeat, so cells are numbered by their row.")
    return Labels.of([str(row + 1) for row in range(len(labels.codes))])


def _note_unobserved(job: Job, nwb: Hdf5, units: Any, cells: Labels, trials: Trials) -> None:
    starts, stops = trials.on_clock_ms()
    if (invalid := nwb.get(nwb.root, "intervals/invalid_times")) is not None:
        bad_starts, bad_stops = (
            np.sort(1000 * nwb.read(nwb.get(invalid, name))) for name in ("start_time", "stop_time")
        )
        touched = np.searchsorted(bad_starts, stops) > np.searchsorted(bad_stops, starts, "right")
        if touched.any():
            job.note(
                f"The file marks as invalid some of the time in {touched.sum()} of {len(starts)} trials. "
                "They were kept; leave them out with a table of onsets of your own."
            )
    if nwb.get(units, "obs_intervals") is None:
        return
    intervals, unit = _ragged(nwb, units, "obs_intervals")
    bounds = np.searchsorted(unit, np.arange(len(cells.codes) + 1))
    unobserved = [
        cells.names[code]
        for code, first, last in zip(cells.codes, bounds, bounds[1:], strict=False)
        if last > first and not _covered(1000 * intervals[first:last], starts, stops)
    ]
    if unobserved:
        job.note(
            f"By obs_intervals, cells {quoted(unobserved)} were not observed throughout every trial, and "
            "look silent where they were not. Leave them out, or shorten span_ms."
        )


def _covered(intervals: NDArray[np.float64], starts: NDArray[np.float64], stops: NDArray[np.float64]) -> bool:
    intervals = intervals[np.argsort(intervals[:, 0])]
    apart = intervals[1:, 0] > intervals[:-1, 1] + _SLACK_MS
    opens, closes = intervals[np.r_[True, apart], 0], intervals[np.r_[apart, True], 1]
    within = np.searchsorted(opens, starts + _SLACK_MS) - 1
    return bool(((within >= 0) & (stops <= closes[within] + _SLACK_MS)).all())
