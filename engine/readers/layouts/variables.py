"""Named arrays, from MATLAB, NumPy or a notebook: which of them holds the spikes, and in what form."""

import fnmatch
import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.asking import pick
from engine.readers.experiment import Experiment, Running, Stated
from engine.readers.layouts import vectors
from engine.readers.layouts.nested_arrays import Known, describe_nest
from engine.readers.layouts.nesting import Nest, Variables, container, is_vector
from engine.readers.layouts.rasters import is_binary, not_counts, note_taken_for_raster
from engine.readers.layouts.table_kinds import describe_table
from engine.readers.layouts.vectors import Vectors, leaf_of
from engine.readers.options import NONE
from engine.readers.read_context import ReadContext
from engine.readers.tabular.numerals import rises
from engine.readers.tabular.roles import role_of
from engine.readers.tabular.table import Table, table_of_records
from engine.recording.units import unit_of, words_of

_SPIKES = re.compile(r"(spikes?|spks?)(times?|trains?|data)?|(trains?|rasters?)(data)?|timestamps?")
_SURELY_SPIKES = re.compile("spike|spk|train|raster", re.I)


def holds_spikes(name: str) -> bool:
    words = words_of(leaf_of(name))
    letters = "".join(words[:-1] if unit_of(name) else words)
    return role_of(leaf_of(name)) == "time" or bool(_SPIKES.fullmatch(letters))


def surely_holds_spikes(name: str) -> bool:
    return holds_spikes(name) and bool(_SURELY_SPIKES.search(name))


def describe_variables(
    ctx: ReadContext, source: str, variables: Variables, known: Known | None = None
) -> Experiment:
    unit, rate_hz = vectors.stated_clock(variables)
    ctx.rate_hz = rate_hz or ctx.rate_hz
    found = _describe(ctx, source, variables, known or Known(), unit)
    if rate_hz and isinstance(found.times, Stated):
        found.times = found.times._replace(rate_hz=rate_hz)  # Files that are read together may differ in it.
    if isinstance(found.trials, Running):
        found.trials.tables = {**found.trials.tables, **vectors.onsets_by_stimulus(variables)}
    return found


def _describe(
    ctx: ReadContext, source: str, variables: Variables, known: Known, unit: str | None
) -> Experiment:
    names = _spike_variables(ctx, source, variables)
    name, array = names[0], variables[names[0]]
    if len(names) > 1:
        name, array = ctx.options.variable or "", container([variables[each] for each in names])
        known = replace(known, keys={0: list(map(leaf_of, names))}, unit=known.unit or unit_of(names[0]))
    if array.dtype.names:
        return describe_table(ctx, table_of_records(source, array))
    tables = vectors.vector_tables(source, variables, names)
    source = f"{name} in {source}" if len(variables) > 1 else source
    vectors.note_unequal_lengths(ctx, tables)
    nest = Nest.of(source, array)
    beside = tables.get(array.size) if array.dtype != object and is_vector(array) else None
    kind = _matrix_kind(ctx, source, nest, known, in_table=bool(beside and beside.named("trial", "cell")))
    known = replace(known, unit=known.unit or unit_of(name) or unit)
    if array.dtype == object or kind not in ("table", "trains"):
        found = describe_nest(ctx, source, nest, kind, tables, known)
        if kind == "trains":
            found = vectors.with_units_beside(ctx, found, variables, name)
    elif kind == "table":
        table = Table(source, [("", column) for column in np.squeeze(array).T], unit=known.unit)
        table.has_names = False
        return describe_table(ctx, table, vectors.running_beside(ctx, tables))
    else:
        found = _describe_vector(ctx, source, name, array, tables, known)
        if ctx.options.time_column in (None, name) or len(variables) == 1:
            ctx.used.add("time_column")
    if len(found.cell.names) == 1:
        singles = vectors.cell_columns(vectors.single_values(variables, name))
        found.cell_columns = {**singles, **found.cell_columns}
    return found


def _describe_vector(
    ctx: ReadContext, source: str, name: str, times: NDArray[Any], tables: dict[int, Table], known: Known
) -> Experiment:
    """One vector of times and the others of its length are a table with a row for each spike."""
    beside = tables.pop(times.size, None)
    _check_cell_vector(ctx, source, beside, tables)
    for length, other in tables.items():
        is_near = abs(length - times.size) <= times.size / 10 and not other.named("onset", "start")
        if is_near and not ctx.tables and (labels := other.named("trial", "stimulus")):
            raise InputError(
                f"{source} and {labels[0]} differ in length ({times.size:,} and {length:,}). Give one for "
                "each spike."
            )
    columns = [(name, times.ravel()), *(beside.columns.items() if beside else ())]
    table = Vectors(source, columns, units={name: known.unit} if known.unit else None)
    running = vectors.running_beside(ctx, tables)
    if known.supports and known.supports[0] is not None:
        running.observed[0, 0] = known.supports[0]
    return describe_table(ctx.with_options(time_column=name), table, running)


def _check_cell_vector(ctx: ReadContext, source: str, beside: Table | None, others: dict[int, Table]) -> None:
    """Ignoring a cell vector of the wrong length would merge the cells."""
    strays = [name for table in others.values() for name in table.named("cell")]
    if strays and not ctx.options.cell_column and not (beside and beside.named("cell")):
        raise ChoiceNeeded(
            f"{source} and {strays[0]} differ in length. Name a vector with one cell for each spike, or "
            "answer none if these are the spikes of one cell.",
            "cell_column",
            [*(beside.names if beside else ()), NONE],
        )


def _spike_variables(ctx: ReadContext, source: str, variables: Variables) -> list[str]:
    """Those that the user names, or the one that plainly holds the spikes; otherwise ask."""
    usable = _usable_variables(ctx, source, variables)
    given = ctx.use("variable")
    if given and given not in usable and (several := _matching(given, variables)):
        return several
    likely = _named_for_spikes(usable)
    column = ctx.options.time_column if ctx.options.time_column in usable and len(usable) > 1 else None
    if not given and len(likely) == 1 and (column is None or not is_vector(variables[likely[0]])):
        (named,) = likely
        if _looks_like_spikes(named, variables):
            return [named]
        # The name misleads, as with waveforms named "spikes", or a stimulus trace named "t".
        likely = [name for name in usable if _looks_like_spikes(name, variables)]
        if len(likely) == 1 and not is_vector(variables[named]):
            return likely
    choices = _variables_to_offer(likely, usable, variables)
    return [pick(choices, given or column, "variable", f"Which variable of {source} holds the spikes?")]


def _usable_variables(ctx: ReadContext, source: str, variables: Variables) -> list[str]:
    if usable := [name for name, array in variables.items() if _could_be_spikes(array, len(variables) == 1)]:
        return usable
    found = f"only {quoted(variables)}" if variables else "nothing readable"
    fault = f"{source} has no array of spike times or counts: it holds {found}."
    raise InputError(" ".join([fault, *ctx.notes, "Save the spikes as numbers."]))


def _matching(given: str, variables: Variables) -> list[str]:
    """The variables that "sig*" or "a+b" names; none if any part of it names none."""
    numeric = [name for name, array in variables.items() if array.dtype.kind in "biufO"]
    patterns = given.split("+")
    if not all(fnmatch.filter(numeric, pattern) for pattern in patterns):
        return []
    found = (name for pattern in patterns for name in numeric if fnmatch.fnmatchcase(name, pattern))
    return list(dict.fromkeys(found))


def _named_for_spikes(names: list[str]) -> list[str]:
    # Beside "train", "t" is the raster's time axis; beside "times", "spikes.times" is the likelier.
    return list(filter(surely_holds_spikes, names)) or list(filter(holds_spikes, names))


def _variables_to_offer(likely: list[str], usable: list[str], variables: Variables) -> list[str]:
    """The likely ones first, and last a pattern such as "sig*" for several lists of times."""
    choices = list(dict.fromkeys(likely + usable))
    lists = [name for name in usable if variables[name].dtype == object or _is_list_of_times(variables[name])]
    if len(lists) > 1 and len(prefix := os.path.commonprefix(lists)) > 1:  # noqa: RUF071
        choices.append(f"{prefix}*")
    return choices


def _could_be_spikes(array: NDArray[Any], alone: bool) -> bool:
    if array.dtype.names:
        return True
    if array.dtype != object:
        return array.dtype.kind in "biuf" and array.size > (not alone)
    return any(_could_be_spikes(item, True) for item in array.flat)


def _is_list_of_times(array: NDArray[Any]) -> bool:
    if array.dtype.kind not in "iuf" or not is_vector(array):
        return False
    n_steps = np.count_nonzero(~np.isnan(np.diff(array.ravel())))
    return rises(array.ravel(), 3 * n_steps / 10)


def _looks_like_spikes(name: str, variables: Variables) -> bool:
    array = variables[name]
    if array.dtype.kind not in "biuf":
        return True
    if is_vector(array):
        in_table = any(
            role_of(leaf_of(other)) in ("trial", "cell") and values.size == array.size
            for other, values in variables.items()
            if other != name
        )
        steps = np.diff(array.ravel().astype(np.float64))
        is_axis = array.size > 10 and np.ptp(steps) < 1e-6 * abs(steps[0])
        return surely_holds_spikes(name) or in_table or (_is_list_of_times(array) and not is_axis)
    matrix = np.squeeze(array).astype(np.float64, copy=False) if array.dtype.kind == "f" else array
    if not not_counts(matrix).any():
        return True
    has_labels = matrix.ndim == 2 and any(
        (lines == np.floor(lines)).all(axis=1).any() for lines in (matrix, matrix.T)
    )
    along_each_axis = (np.moveaxis(matrix, axis, -1) for axis, size in enumerate(matrix.shape) if size > 1)
    return has_labels or any(rises(rows, rows[..., 1:].size / 5, may_repeat=True) for rows in along_each_axis)


def _matrix_kind(ctx: ReadContext, source: str, nest: Nest, known: Known, in_table: bool) -> str:
    """One of the `matrix` option's values, or "trains" for plain vectors of spike times."""
    if not nest.is_numeric:
        raise InputError(
            f"{source} holds text or other values among its numbers. Keep only spike times in it."
        )
    filled = [leaf for leaf in nest.leaves if leaf.size]
    are_vectors, given = all(map(is_vector, filled)), ctx.options.matrix

    if given != "table" or not are_vectors:
        ctx.use("matrix")
    if given == "raster":
        return given
    if given is None and not (known.unit or in_table) and _are_binary(filled):
        note_taken_for_raster(ctx)
        return "raster"
    # A train has no run of spikes at time 0, but counts in bins and padded times do.
    if are_vectors and (in_table or all(leaf.size - np.count_nonzero(leaf) < 3 for leaf in filled)):
        return "trains"
    flat = nest.positions.shape[1] == 0 and np.squeeze(filled[0]).ndim == 2 and min(filled[0].shape) < 100
    return pick(
        ["raster", "times", "table"] if flat else ["raster", "times"],
        given,
        "matrix",
        f"{source} holds a matrix of shape {filled[0].shape}. Is it counts in bins (raster), spike times "
        "padded with NaN (times), or a table with a row for each spike?",
    )


def _are_binary(arrays: list[NDArray[Any]]) -> bool:
    """Two values or fewer could as well be spikes at 0 and at 1."""
    return all(map(is_binary, arrays)) and any(np.count_nonzero(array == array) > 2 for array in arrays)
