"""Named arrays, from MATLAB, NumPy or a notebook: find the spikes among them, and the labels beside them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.clock import read_times
from engine.readers.continuous import cut, read_trials
from engine.readers.job import Job, TableMakers, pick
from engine.readers.names import role_of, unit_of, words_of
from engine.readers.nesting import Nest, Variables, as_vector, choose_axes, is_vector
from engine.readers.options import NONE
from engine.readers.raster import (
    is_binary,
    not_counts,
    refuse_zero_padding,
    span_of_bins,
    spikes_of,
    stated_bins,
)
from engine.readers.table import Labels, Table
from engine.readers.tables import read_table
from engine.readers.trains import Span, build, build_bounded, joined, numbered, numbered_within, one_cell
from engine.recording import Recording

_SPIKES = re.compile(r"(spikes?|spks?)(times?|trains?|data)?|trains?|rasters?|timestamps?")


@dataclass(frozen=True)
class Known:
    """What objects in memory say that bare arrays do not. `ends_ms` has a row for each train."""

    unit: str | None = None
    outer_labels: Sequence[str] = ()
    ends_ms: Sequence[tuple[float, float]] = field(default=())


class _Vectors(Table):
    """Variables of one length, as columns named by their path."""

    def _role(self, name: str) -> str | None:
        return role_of(name.rpartition(".")[2])


def holds_spikes(name: str) -> bool:
    words = words_of(name.rpartition(".")[2])
    return role_of(name.rpartition(".")[2]) == "time" or bool(
        _SPIKES.fullmatch("".join(words[:-1] if unit_of(name) else words))
    )


def vector_tables(name: str, variables: Variables, without: Sequence[str] = ()) -> dict[int, Table]:
    """The vectors, gathered into one table for each length."""
    by_length: dict[int, list[tuple[str, Any]]] = {}
    for path, array in variables.items():
        if path not in without and array.size > 1 and (vector := as_vector(array)) is not None:
            by_length.setdefault(len(vector), []).append((path, vector))
    return {length: _Vectors(name, columns) for length, columns in by_length.items()}


def trial_tables(tables: dict[int, Table]) -> TableMakers:
    """Those that could list trials, having at least an onset and a stimulus."""
    possible = [table for table in tables.values() if len(table.names) > 1]
    likely = [table for table in possible if table.named("onset", "start", "stimulus")]
    return {"+".join(table.names[:4]): partial(lambda found: found, table) for table in likely}


def read_variables(job: Job, variables: Variables, known: Known | None = None) -> Recording:
    name = _spike_variable(job, variables)
    array, known = variables[name], known or Known()
    if array.dtype.names:
        return read_table(
            job, Table(job.name, [(column, array[column].ravel()) for column in array.dtype.names])
        )
    tables = vector_tables(job.name, variables, [name])
    if len(variables) > 1:
        job.name = f"{name} in {job.name}"
    nest = Nest.of(job.name, array)
    beside = tables.get(array.size) if array.dtype != object and is_vector(array) else None
    kind = _matrix_kind(job, nest, known, in_table=bool(beside and beside.named("trial", "cell")))
    if array.dtype != object and kind == "table":
        columns = [("", column) for column in np.squeeze(array).T]
        return read_table(job, Table(job.name, columns), trial_tables(tables))
    if array.dtype != object and kind == "trains":
        tables.pop(array.size, None)
        _check_cell_vector(job, beside, tables)
        columns = [(name, array.ravel()), *(beside.columns.items() if beside else ())]
        job.options = replace(job.options, time_column=name)
        return read_table(job, _Vectors(job.name, columns, unit=known.unit), trial_tables(tables))
    return _read_nest(job, nest, kind, tables, replace(known, unit=known.unit or unit_of(name)))


def _check_cell_vector(job: Job, beside: Table | None, others: dict[int, Table]) -> None:
    """Ignoring a cell vector of the wrong length would merge the cells."""
    strays = [name for table in others.values() for name in table.named("cell")]
    if strays and not job.options.cell_column and not (beside and beside.named("cell")):
        raise ChoiceNeeded(
            f"{job.name} and {strays[0]} differ in length. Give one cell for each spike, or answer none "
            "if these are the spikes of one cell.",
            "cell_column",
            [NONE],
        )


def _spike_variable(job: Job, variables: Variables) -> str:
    usable = [name for name, array in variables.items() if _could_be_spikes(array, len(variables) == 1)]
    if not usable:
        found = f"only {quoted(variables)}" if variables else "nothing readable"
        raise InputError(
            " ".join([f"{job.name} has no array of spike times or counts: it holds {found}.", *job.notes])
            + " Save the spikes as numbers."
        )
    given = job.options.variable or (job.options.time_column if len(usable) > 1 else None)
    named = [name for name in usable if holds_spikes(name)]
    # Beside "train", "t" is the raster's time axis; beside "times", "spikes.times" is the likelier.
    named = [name for name in named if re.search("spike|spk|train|raster", name, re.I)] or named
    if not job.options.variable and len(named) == 1 and (given is None or not is_vector(variables[named[0]])):
        return named[0]
    choices = named + [name for name in usable if name not in named]
    return pick(choices, given, "variable", f"Which variable of {job.name} holds the spikes?")


def _could_be_spikes(array: NDArray[Any], alone: bool) -> bool:
    if array.dtype.names:
        return True
    if array.dtype != object:
        return array.dtype.kind in "biuf" and array.size > (not alone)
    return any(_could_be_spikes(item, True) for item in array.flat)


def _matrix_kind(job: Job, nest: Nest, known: Known, in_table: bool) -> str:
    """One of the `matrix` option's values, or "trains" for plain vectors of spike times."""
    if not nest.is_numeric:
        raise InputError(
            f"{job.name} holds text or other values among its numbers. Keep only spike times in it."
        )
    filled = [leaf for leaf in nest.leaves if leaf.size]
    vectors, given = all(map(is_vector, filled)), job.options.matrix
    binary = (
        not (known.unit or in_table) and all(map(is_binary, filled)) and any(leaf.size > 2 for leaf in filled)
    )
    if given == "raster" or (given is None and binary):
        return "raster"
    # A train has no run of spikes at time 0, but counts in bins and padded times do.
    if vectors and (in_table or all(leaf.size - np.count_nonzero(leaf) < 3 for leaf in filled)):
        return "trains"
    flat = nest.positions.shape[1] == 0 and np.squeeze(filled[0]).ndim == 2 and min(filled[0].shape) < 100
    return pick(
        ["raster", "times", *["table"] * flat],
        given,
        "matrix",
        f"{job.name} holds a matrix of shape {filled[0].shape}. Is it counts in bins (raster), spike times "
        "padded with NaN (times), or a table with a row for each spike?",
    )


def _read_nest(job: Job, nest: Nest, kind: str, tables: dict[int, Table], known: Known) -> Recording:
    sizes = (nest.positions.max(axis=0, initial=0) + 1).tolist()
    span: Span | None = None
    if kind == "trains":
        axes = choose_axes(job.name, sizes, job.options.axes)
        positions = nest.positions
        values, rows = joined([leaf.ravel() for leaf in nest.leaves])
    else:
        axes, positions, matrix = _matrix_rows(job, nest, sizes)
        if kind == "raster":
            if not_counts(matrix).any():
                raise InputError(
                    f"{job.name} is not a raster: it holds {matrix[not_counts(matrix)][0]}, not a count."
                )
            rows, bins = spikes_of(job, matrix)
            starts = _bin_starts(job, tables.get(matrix.shape[1]), matrix.shape[1])
            values, span = starts[bins], span_of_bins(job, starts)
            job.options, known = replace(job.options, time_unit=None), Known("ms", known.outer_labels)
        else:
            values, rows = matrix.ravel(), np.repeat(np.arange(len(matrix)), matrix.shape[1])
            refuse_zero_padding(job, matrix)

    def labels_of(role: str) -> Labels:
        return _axis_labels(
            job, role, positions[:, axes[role]], tables, known.outer_labels if not axes[role] else ()
        )

    cell = labels_of("cell") if "cell" in axes else one_cell(len(positions))
    what = f"the spike times ({job.name})"
    if "trial" not in axes:
        trials = read_trials(job, job.trial_table(trial_tables(tables)))
        return cut(
            job, trials, Labels(cell.names, cell.codes[rows]), read_times(job, values, known.unit, what)
        )
    trial = numbered(positions[:, axes["trial"]])
    stimulus = labels_of("stimulus") if "stimulus" in axes else _trial_stimuli(job, trial, tables)
    _check_complete(job, stimulus, trial, cell)
    times = read_times(job, values, known.unit, what)
    if len(known.ends_ms) == len(positions):
        return build_bounded(job, (stimulus, trial, cell), times, rows, np.array(known.ends_ms), "t_start")
    if "stimulus" not in axes:
        trial = _renumbered(stimulus, trial)
    return build(job, (stimulus, trial, cell), times.rounded_ms(), rows, span_ms=span)


def _matrix_rows(
    job: Job, nest: Nest, sizes: list[int]
) -> tuple[dict[str, int], NDArray[np.int64], NDArray[Any]]:
    """The roles of the axes, and the matrices as rows along time with the position of each row."""
    kept = [i for i, leaf in enumerate(nest.leaves) if leaf.size]
    leaves = [nest.leaves[i] for i in kept]
    if all(map(is_vector, leaves)):
        leaves = [leaf.ravel() for leaf in leaves]
    if len({leaf.ndim for leaf in leaves}) != 1:
        raise InputError(
            f"The matrices in {job.name} differ in their number of axes. Give them the same layout."
        )
    inner = np.max([leaf.shape for leaf in leaves], axis=0).tolist()
    axes = choose_axes(job.name, sizes + inner, job.options.axes, n_inner=len(inner))
    time = axes.pop("time") - len(sizes)
    if len({leaf.shape[time] for leaf in leaves}) > 1:
        raise InputError(
            f"The matrices in {job.name} differ in length along time. Check axes, or make them equal."
        )
    positions, rows = [], []
    for outer, leaf in zip(nest.positions[kept], leaves, strict=True):
        within = np.argwhere(np.ones((*leaf.shape[:time], 1, *leaf.shape[time + 1 :]), bool))
        positions.append(np.hstack([np.tile(outer, (len(within), 1)), within]))
        rows.append(np.moveaxis(leaf, time, -1).reshape(len(within), -1))
    return axes, np.vstack(positions), np.vstack(rows)


def _bin_starts(job: Job, beside: Table | None, n_bins: int) -> NDArray[np.float64]:
    found = beside.find("time", job.options.time_column) if beside and not job.options.raster_bin_ms else []
    if not beside or not found:
        return stated_bins(job, n_bins)
    return read_times(
        job, beside.numbers(found[0]), unit_of(found[0]), f"the bin times ({found[0]})"
    ).rounded_ms()


def _axis_labels(
    job: Job, role: str, index: NDArray[np.int64], tables: dict[int, Table], keys: Sequence[str]
) -> Labels:
    """A mapping's keys, or a vector that is named for the role and has one label for each; else 1, 2, 3."""
    given, table = getattr(job.options, f"{role}_column"), tables.get(int(index.max()) + 1)
    if keys:
        labels = Labels.of(keys)
    elif table and (found := table.find(role, given) if given else table.named(role)[:1]):
        labels = table.checked_labels(role, found)
    elif given not in (None, NONE):
        raise ChoiceNeeded(f"There is no {given!r} with one label for each {role}.", f"{role}_column", [NONE])
    else:
        return numbered(index).take(np.arange(len(index)))
    if len(labels.names) < len(labels.codes):
        question = f"The {role} labels of {job.name} repeat. Answer none to number them instead."
        raise ChoiceNeeded(question, f"{role}_column", [NONE])
    return labels.take(index)


def _trial_stimuli(job: Job, trial: Labels, tables: dict[int, Table]) -> Labels:
    n_trials = len(trial.names)
    if not job.tables and n_trials not in tables:
        raise ChoiceNeeded(
            f"{job.name} has {n_trials} trials but does not say which stimulus each had. Add a table with a "
            "stimulus column and a row for each trial.",
            "onsets",
        )
    table = job.trial_table() if job.tables else tables[n_trials]
    names = table.need("stimulus", job.options.stimulus_column)
    table.load(names, [])
    labels = table.checked_labels("stimulus", names)
    if len(labels.codes) != n_trials:
        raise InputError(
            f"{job.name} has {n_trials} trials and {table.name} has {len(labels.codes)} rows. Match them."
        )
    return labels.take(trial.codes)


def _renumbered(stimulus: Labels, trial: Labels) -> Labels:
    """Count trials within their stimulus, as the other formats do."""
    first_rows = np.unique(trial.codes, return_index=True)[1]
    return numbered_within(stimulus.take(first_rows)).take(trial.codes)


def _check_complete(job: Job, stimulus: Labels, trial: Labels, cell: Labels) -> None:
    n_trials = len(np.unique(stimulus.codes * len(trial.names) + trial.codes))
    if n_trials * len(cell.names) != len(cell.codes):
        raise InputError(
            f"Read with these axes, the cells of {job.name} do not all have the same trials. Check axes; "
            "a silent trial needs an empty array."
        )
