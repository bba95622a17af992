"""Arrays whose axes are stimuli, trials and cells, holding spike times or counts in bins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError
from engine.readers.clock import column_of_times, read_times
from engine.readers.experiment import Experiment, Precut, Stated, end_to_end, one_cell
from engine.readers.job import Job
from engine.readers.layouts import rasters, vectors
from engine.readers.layouts.nesting import Nest, Variables, choose_axes, is_vector
from engine.readers.options import NONE
from engine.readers.tabular.table import Table
from engine.recording.columns import Columns, typed
from engine.recording.coverage import Gaps, complement
from engine.recording.labels import Labels, combined
from engine.recording.units import Times

Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Known:
    """What a source says that bare arrays do not.

    `keys` and `columns` label and describe the positions along an axis, by its number. For each train,
    `ends` has its start and stop and `supports` the intervals in which it was observed, if stated.
    """

    unit: str | None = None
    keys: Mapping[int, Sequence[str]] = field(default_factory=dict)
    columns: Mapping[int, Columns] = field(default_factory=dict)
    ends: Sequence[tuple[float, float]] = ()
    supports: Sequence[NDArray[np.float64] | None] = ()
    usual_axes: str | None = None


def describe_nest(
    job: Job,
    source: str,
    nest: Nest,
    kind: str,
    tables: dict[int, Table],
    known: Known,
    variables: Variables,
    name: str,
) -> Experiment:
    sizes = (nest.positions.max(axis=0, initial=0) + 1).tolist()
    span, unobserved = None, None
    times: Stated | Times
    if kind == "trains":
        axes, positions = choose_axes(source, sizes, job.use("axes") or known.usual_axes), nest.positions
        values, rows = end_to_end(nest.leaves)
    else:
        axes, positions, matrix = _matrix_rows(job, source, nest, sizes)
        if kind == "raster":
            if (bad := rasters.not_counts(matrix)).any():
                raise InputError(f"{source} is not a raster: it holds {matrix[bad][0]}, not a count.")
            rows, bins = rasters.spikes_of(source, matrix)
            starts = _bin_starts(job, source, tables.get(matrix.shape[1]), matrix.shape[1])
            values, span = starts[bins], rasters.span_of_bins(job, source, starts)
            unobserved = rasters.unobserved_runs(np.isnan(matrix), starts, span)
        else:
            values, rows = matrix.ravel(), np.repeat(np.arange(len(matrix)), matrix.shape[1])
            rasters.refuse_zero_padding(source, matrix)
    times = Times(values, 1.0) if span else Stated(values, f"the spike times ({source})", known.unit)

    def along(role: str) -> list[int]:
        return [axis for axis, own in axes.items() if own == role]

    def labels_on(axis: int) -> Labels:
        alone = len(along(axes[axis])) == 1
        return _axis_labels(
            job, source, axes[axis], positions[:, axis], tables if alone else {}, known.keys.get(axis)
        )

    cell = labels_on(along("cell")[0]) if along("cell") else one_cell(len(positions))
    n_cells, trial_axis = len(cell.names), next(iter(along("trial")), None)
    n_along = 0 if trial_axis is None else int(positions[:, trial_axis].max()) + 1
    columns = vectors.cell_columns(
        variables, name, n_cells, tables.get(n_cells) if n_cells != n_along else None
    )
    if along("cell"):
        firsts = positions[np.unique(cell.codes, return_index=True)[1], along("cell")[0]]
        columns = {
            title: column[firsts] if len(column) > firsts.max() else column
            for title, column in {**columns, **known.columns.get(along("cell")[0], {})}.items()
        }
    found = partial(
        Experiment, name=source, times=times, cell=Labels(cell.names, cell.codes[rows]), cell_columns=columns
    )
    if trial_axis is None:
        running = vectors.running_beside(job, tables)
        supports = list(known.supports) if len(known.supports) == len(positions) else []
        if span and unobserved:
            outside, own = [[-np.inf, span[0]], [span[1], np.inf]], np.column_stack(unobserved[1:])
            supports = [
                complement(np.vstack([outside, own[unobserved[0] == row]])) for row in range(len(positions))
            ]
        stated = zip(cell.codes.tolist(), supports, strict=False)
        running.observed = {(0, code): support for code, support in stated if support is not None}
        return found(trials=running)

    grid = [labels_on(axis) for axis in along("stimulus")]
    label = Labels.numbered(positions[:, trial_axis])
    _, firsts, trial = np.unique(combined(*grid, label), return_index=True, return_inverse=True)
    if len(firsts) * n_cells != len(positions):
        raise InputError(
            f"Read with these axes, the cells of {source} do not all have the same trials. Check axes; "
            "a silent trial needs an empty array."
        )
    precut = Precut(trial=trial[rows], n_trials=len(firsts), span_ms=span)
    if grid:
        precut.stimulus, precut.label = Labels.joined(grid).take(firsts), label.take(firsts)
        if len(grid) > 1:
            factors = {f"stimulus_{k}": part.take(firsts) for k, part in enumerate(grid, 1)}
            described = {"stimulus": precut.stimulus, **factors, "trial": precut.label}
            precut.table = Table(source, [(title, typed(part)) for title, part in described.items()])
    else:
        precut.table = tables.get(n_along)
        if keys := known.keys.get(trial_axis):
            own_columns = precut.table.columns if precut.table else {}
            precut.table = Table(source, [("name", np.array(keys, object)), *own_columns.items()])
    if unobserved:
        precut.gaps = Gaps.of(cell.codes[unobserved[0]], trial[unobserved[0]], *unobserved[1:])
    if len(known.ends) == len(positions):
        precut.ends, precut.start_name = np.empty((n_cells, len(firsts), 2)), "t_start"
        precut.ends[cell.codes, trial] = known.ends
    return found(trials=precut)


def _matrix_rows(
    job: Job, source: str, nest: Nest, sizes: list[int]
) -> tuple[dict[int, str], Ints, NDArray[Any]]:
    """The roles of the axes, and the matrices as rows along time with the position of each row."""
    kept = [i for i, leaf in enumerate(nest.leaves) if leaf.size]
    leaves = [nest.leaves[i] for i in kept]
    if all(map(is_vector, leaves)):
        leaves = [leaf.ravel() for leaf in leaves]
    if len({leaf.ndim for leaf in leaves}) != 1:
        raise InputError(
            f"The matrices in {source} differ in their number of axes. Give them the same layout."
        )
    inner = np.max([leaf.shape for leaf in leaves], axis=0).tolist()
    axes = choose_axes(source, sizes + inner, job.use("axes"), n_inner=len(inner))
    time = next(axis for axis, role in axes.items() if role == "time") - len(sizes)
    if len({leaf.shape[time] for leaf in leaves}) > 1:
        raise InputError(
            f"The matrices in {source} differ in length along time. Check axes, or make them equal."
        )
    positions, rows = [], []
    for outer, leaf in zip(nest.positions[kept], leaves, strict=True):
        within = np.argwhere(np.ones((*leaf.shape[:time], 1, *leaf.shape[time + 1 :]), bool))
        positions.append(np.hstack([np.tile(outer, (len(within), 1)), within]))
        rows.append(np.moveaxis(leaf, time, -1).reshape(len(within), -1))
    return axes, np.vstack(positions), np.vstack(rows)


def _bin_starts(job: Job, source: str, beside: Table | None, n_bins: int) -> NDArray[np.float64]:
    found = beside.find("time", job.use("time_column")) if beside and not job.options.raster_bin_ms else []
    if not beside or not found:
        return rasters.stated_bins(job, source, n_bins)
    return read_times(job, column_of_times(beside, found[0], "the bin times")).rounded_ms()


def _axis_labels(
    job: Job, source: str, role: str, index: Ints, tables: dict[int, Table], keys: Sequence[str] | None
) -> Labels:
    """A mapping's keys, or a vector that is named for the role and has one label for each; else 1, 2, 3."""
    argument, table = f"{role}_column", tables.get(int(index.max()) + 1)
    given = getattr(job.options, argument)
    if keys and given != NONE:
        labels = Labels.of(keys)
    elif table and (
        found := table.find(role, job.use(argument)) if given else _naming(table, role, argument)
    ):
        labels = table.checked_labels(role, found)
    elif given not in (None, NONE):
        others = table.names if table else []
        raise ChoiceNeeded(
            f"There is no {given!r} with one label for each {role}.", argument, [*others, NONE]
        )
    else:
        return Labels.numbered(index).take(slice(None))
    if len(labels.names) < len(labels.codes):
        question = (
            f"The {role} labels of {source} repeat. Name others, or answer none to number them instead."
        )
        raise ChoiceNeeded(question, argument, [*_distinct(table), NONE])
    return labels.take(index)


def _naming(table: Table, role: str, argument: str) -> list[str]:
    """The vector that labels an axis. Between several that are cells' ids, the first is as good as any."""
    found = table.named(role)
    if role == "stimulus" and len({tuple(table.labels([name]).texts()) for name in found}) > 1:
        raise ChoiceNeeded(
            f"Several vectors of {table.name} could name the stimuli. Which does?", argument, found
        )
    return found[:1]


def _distinct(table: Table | None) -> list[str]:
    return [name for name in table.names if len(table.labels([name]).names) == table.n_rows] if table else []
