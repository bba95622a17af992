"""Arrays whose axes are stimuli, trials and cells, holding spike times or counts in bins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError
from engine.readers.clock import column_of_times, read_times
from engine.readers.experiment import Experiment, Precut, Running, Stated, end_to_end, one_cell
from engine.readers.layouts import rasters, vectors
from engine.readers.layouts.nesting import Nest, choose_axes, is_vector
from engine.readers.limits import Budget
from engine.readers.options import NONE
from engine.readers.read_context import ReadContext
from engine.readers.tabular.table import Table
from engine.recording.columns import Columns, typed
from engine.recording.coverage import Gaps, Span, complement
from engine.recording.labels import Labels, combined
from engine.recording.units import Floats, Ints, Times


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
    supports: Sequence[Floats | None] = ()
    usual_axes: str | None = None


def describe_nest(
    ctx: ReadContext, source: str, nest: Nest, kind: str, tables: dict[int, Table], known: Known
) -> Experiment:
    trains = _trains(ctx, source, nest, kind, tables, known)

    def labels_along(role: str) -> list[Labels]:
        axes = trains.along(role)
        beside = tables if len(axes) == 1 else {}
        return [
            _axis_labels(ctx, source, role, trains.positions[:, axis], beside, known.keys.get(axis))
            for axis in axes
        ]

    cell = Labels.joined(labels_along("cell") or [one_cell(len(trains.positions))])
    columns = _cell_columns(trains, cell, tables, known)
    trials: Running | Precut
    if trains.along("trial"):
        trials = _in_trials(source, trains, cell, labels_along("stimulus"), tables, known)
    else:
        trials = vectors.running_beside(ctx, tables)
        stated = zip(cell.codes.tolist(), _supports(trains, known), strict=False)
        trials.observed = {(0, code): support for code, support in stated if support is not None}
    spikes_cell = cell.at(trains.of_spike)
    return Experiment(name=source, times=trains.times, cell=spikes_cell, trials=trials, cell_columns=columns)


class _Trains(NamedTuple):
    """Each axis's role, and `positions[train, axis]`.

    A raster has a `span` and `unobserved` runs; where rasters differ in length, each train has its `stop_ms`.
    """

    axes: dict[int, str]
    positions: Ints
    times: Stated | Times
    of_spike: Ints
    span: Span | None = None
    unobserved: tuple[Any, ...] = ()
    stop_ms: Floats | None = None

    def along(self, role: str) -> list[int]:
        return [axis for axis, own in self.axes.items() if own == role]

    @property
    def n_along_trials(self) -> int:
        return int(self.positions[:, self.along("trial")].max(initial=-1)) + 1


def _trains(
    ctx: ReadContext, source: str, nest: Nest, kind: str, tables: dict[int, Table], known: Known
) -> _Trains:
    sizes = (nest.positions.max(axis=0, initial=0) + 1).tolist()
    stated = partial(Stated, what=f"the spike times ({source})", unit=known.unit)
    if kind == "trains":
        axes = choose_axes(source, sizes, ctx.use("axes") or known.usual_axes)
        values, rows = end_to_end(nest.leaves)
        return _Trains(axes, nest.positions, stated(values), rows)
    axes, positions, matrix, lengths = _matrix_rows(ctx, source, nest, sizes)
    beyond = np.arange(matrix.shape[1]) >= lengths[:, None]
    if kind != "raster":
        matrix = np.where(beyond, np.nan, matrix) if beyond.any() else matrix
        for length in np.unique(lengths):
            rasters.refuse_zero_padding(source, matrix[lengths == length, :length])
        rows = np.arange(len(matrix)).repeat(matrix.shape[1])
        return _Trains(axes, positions, stated(matrix.ravel()), rows)
    if (bad := rasters.not_counts(matrix)).any():
        raise InputError(f"{source} is not a raster: it holds {matrix[bad][0]}, not a count.")
    rows, bins = rasters.spikes_of(source, matrix)
    starts = _bin_starts(ctx, source, tables.get(matrix.shape[1]), matrix.shape[1])
    span = rasters.span_of_bins(ctx, source, starts)
    unobserved = rasters.unobserved_runs(np.isnan(matrix) | beyond, starts, span)
    stops = np.append(starts, span[1])[lengths] if beyond.any() else None
    return _Trains(axes, positions, Times(starts[bins], 1.0), rows, span, unobserved, stops)


def _cell_columns(trains: _Trains, cell: Labels, tables: dict[int, Table], known: Known) -> Columns:
    n_cells = len(cell.names)
    columns = vectors.cell_columns(tables.get(n_cells) if n_cells != trains.n_along_trials else None)
    if len(trains.along("cell")) != 1:
        return columns
    (axis,) = trains.along("cell")
    firsts = trains.positions[np.unique(cell.codes, return_index=True)[1], axis]
    return {
        title: column[firsts] if len(column) > firsts.max() else column
        for title, column in {**columns, **known.columns.get(axis, {})}.items()
    }


def _supports(trains: _Trains, known: Known) -> Sequence[Floats | None]:
    """When each train on a running clock was observed, if that is stated."""
    if not trains.span:
        return known.supports if len(known.supports) == len(trains.positions) else []
    outside = [[-np.inf, trains.span[0]], [trains.span[1], np.inf]]
    train, runs = trains.unobserved[0], np.column_stack(trains.unobserved[1:])
    return [complement(np.vstack([outside, runs[train == row]])) for row in range(len(trains.positions))]


def _in_trials(
    source: str, trains: _Trains, cell: Labels, grid: list[Labels], tables: dict[int, Table], known: Known
) -> Precut:
    """`grid` has the trains' labels along each axis of stimuli."""
    (axis,) = trains.along("trial")
    label = Labels.numbered(trains.positions[:, axis])
    _, firsts, trial = np.unique(combined(*grid, label), return_index=True, return_inverse=True)
    if len(firsts) * len(cell.names) != len(trains.positions):
        raise InputError(
            f"Read with these axes, the cells of {source} do not all have the same trials. Check axes; "
            "a silent trial needs an empty array."
        )
    precut = Precut(trial=trial[trains.of_spike], n_trials=len(firsts), span_ms=trains.span)
    if grid:
        precut.stimulus, precut.label = Labels.joined(grid).take(firsts), label.take(firsts)
        if len(grid) > 1:
            factors = {f"stimulus_{k}": part.take(firsts) for k, part in enumerate(grid, 1)}
            described = {"stimulus": precut.stimulus, **factors, "trial": precut.label}
            precut.table = Table(source, [(title, typed(part)) for title, part in described.items()])
    else:
        if len(firsts) < trains.n_along_trials:
            empty = np.setdiff1d(np.arange(trains.n_along_trials), label.codes)[0] + 1
            raise InputError(f"Trial {empty} of {source} is an empty array. Remove it, with its labels.")
        precut.table = tables.get(trains.n_along_trials)
        if keys := known.keys.get(axis):
            own_columns = precut.table.columns if precut.table else {}
            precut.table = Table(source, [("name", np.array(keys, object)), *own_columns.items()])
    if trains.unobserved:
        train, starts, stops = trains.unobserved
        precut.gaps = Gaps.of(cell.codes[train], trial[train], starts, stops)
    if trains.span and trains.stop_ms is not None:
        precut.ends = np.full((len(cell.names), len(firsts), 2), trains.span[0])
        precut.ends[cell.codes, trial, 1] = trains.stop_ms
    if len(known.ends) == len(trains.positions):
        precut.ends, precut.start_name = np.empty((len(cell.names), len(firsts), 2)), "t_start"
        precut.ends[cell.codes, trial] = known.ends
    return precut


def _matrix_rows(
    ctx: ReadContext, source: str, nest: Nest, sizes: list[int]
) -> tuple[dict[int, str], Ints, NDArray[Any], Ints]:
    """The axes' roles, and the matrices as rows along time, padded with 0: positions, rows and lengths."""
    kept = [i for i, leaf in enumerate(nest.leaves) if leaf.size]
    leaves = [nest.leaves[i] for i in kept]
    if all(map(is_vector, leaves)):
        leaves = [leaf.ravel() for leaf in leaves]
    if len({leaf.ndim for leaf in leaves}) != 1:
        raise InputError(
            f"The matrices in {source} differ in their number of axes. Give them the same layout."
        )
    inner = np.max([leaf.shape for leaf in leaves], axis=0).tolist()
    axes = choose_axes(source, sizes + inner, ctx.use("axes"), n_inner=len(inner))
    time = next(axis for axis, role in axes.items() if role == "time") - len(sizes)
    positions, rows = [], []
    for outer, leaf in zip(nest.positions[kept], leaves, strict=True):
        within = np.argwhere(np.ones((*leaf.shape[:time], 1, *leaf.shape[time + 1 :]), bool))
        positions.append(np.hstack([np.tile(outer, (len(within), 1)), within]))
        rows.append(np.moveaxis(leaf, time, -1).reshape(len(within), -1))
    lengths = np.repeat([own.shape[1] for own in rows], list(map(len, rows)))
    if lengths.min() < inner[time]:
        Budget(source).spend(len(lengths) * inner[time] * rows[0].itemsize)
        rows = [np.pad(own, [(0, 0), (0, inner[time] - own.shape[1])]) for own in rows]
    return axes, np.vstack(positions), np.vstack(rows), lengths


def _bin_starts(ctx: ReadContext, source: str, beside: Table | None, n_bins: int) -> Floats:
    found = beside.find("time", ctx.use("time_column")) if beside and not ctx.options.raster_bin_ms else []
    if not beside or not found:
        return rasters.stated_bins(ctx, source, n_bins)
    return read_times(ctx, column_of_times(beside, found[0], "the bin times")).rounded_ms()


def _axis_labels(
    ctx: ReadContext,
    source: str,
    role: str,
    index: Ints,
    tables: dict[int, Table],
    keys: Sequence[str] | None,
) -> Labels:
    """A mapping's keys, or a vector that is named for the role and has one label for each; else 1, 2, 3."""
    argument, table = f"{role}_column", tables.get(int(index.max()) + 1)
    given = getattr(ctx.options, argument)
    if keys and given != NONE:
        labels = Labels.of(keys)
    elif table and (
        found := table.find(role, ctx.use(argument)) if given else _naming(table, role, argument)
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
