"""The vectors that lie beside an array of spikes, as tables of trials or of cells."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.readers.experiment import Experiment, Running, split_by_unit
from engine.readers.layouts.column_per_cell import onset_list
from engine.readers.layouts.nesting import Nest, Variables, as_vector, is_vector
from engine.readers.options import NONE
from engine.readers.read_context import ReadContext, TableMakers
from engine.readers.tabular.roles import role_of
from engine.readers.tabular.table import Table
from engine.recording.columns import Column
from engine.recording.units import UNIT_OF_WORD, letters_of, unit_of, words_of

_OF_TRIALS = ("stimulus", "trial", "onset", "start", "stop", "duration")
_RATES = {"fs", "sr", "srate", "samplerate", "samplingrate", "samplingfrequency", "timestampspersecond"}


def leaf_of(path: str) -> str:
    return path.rpartition(".")[2]


class Vectors(Table):
    """Variables of one length, as columns named by their path."""

    def _role(self, name: str) -> str | None:
        return role_of(leaf_of(name)) or role_of(name)

    def title(self, name: str) -> str:
        return leaf_of(name) if sum(leaf_of(other) == leaf_of(name) for other in self.names) == 1 else name


def vector_tables(name: str, variables: Variables, without: Sequence[str] = ()) -> dict[int, Table]:
    """The vectors, gathered into one table for each length."""
    vectors = {
        path: vector
        for path, array in variables.items()
        if path not in without and array.size > 1 and (vector := as_vector(array)) is not None
    }
    by_length: dict[int, list[tuple[str, Any]]] = {}
    for path, vector in vectors.items():
        by_length.setdefault(len(vector), []).extend(_with_names(path, vector, vectors))
    return {length: Vectors(name, columns) for length, columns in by_length.items()}


def _with_names(path: str, codes: NDArray[Any], vectors: Variables) -> Iterator[tuple[str, Any]]:
    """Codes become the names that a vector such as stimulus_names gives them, if their first is plain."""
    stem, role = words_of(leaf_of(path)), role_of(leaf_of(path))
    for other, names in vectors.items() if codes.dtype.kind in "iuf" else ():
        *about, last = words_of(leaf_of(other)) or [""]
        fits = about == stem or (role == "stimulus" and role_of(other) == role)
        are_names = last in ("names", "labels") and names.dtype.kind in "US" and len(names) < len(codes)
        if not (fits and are_names):
            continue
        known = codes[codes == codes]
        firsts = [first for first in (0, 1) if np.isin(known, first + np.arange(len(names))).all()]
        if len(firsts) == 1:
            places = np.where(codes == codes, codes - firsts[0], -1).astype(np.int64)
            yield path, np.append(names.astype(object), [None])[places]
            yield f"{path} code", codes
            return
    yield path, codes


def running_beside(ctx: ReadContext, tables: dict[int, Table]) -> Running:
    """Tables with an onset or a stimulus may list the trials; any vector is a list of onsets, if named."""
    given = ctx.options.stimulus_column, ctx.options.onset_column
    likely = [
        table
        for table in tables.values()
        if len(table.names) > 1 and (table.named("onset", "start", "stimulus") or table.has_any(*given))
    ]
    makers = {"+".join(table.names[:4]): partial(lambda found: found, table) for table in likely}
    if not (makers or ctx.tables or ctx.onsets) and (fault := _unequal_lengths(tables)):
        makers["trials"] = partial(_refused, fault)
    return Running(
        tables=makers,
        spare_tables={
            name: partial(onset_list, name, table.columns[name], unit_of(name))
            for table in tables.values()
            for name in table.names
        },
    )


def with_units_beside(ctx: ReadContext, found: Experiment, variables: Variables, name: str) -> Experiment:
    """A cell array such as unit{channel}, laid out as the spikes are, gives the unit of each spike."""
    spikes, prefix = variables.get(name), name.removesuffix(leaf_of(name))
    if spikes is None or spikes.dtype != object or ctx.options.cell_column == NONE:
        return found
    for path, array in variables.items():
        is_named = path == prefix + leaf_of(path) != name and role_of(leaf_of(path)) == "cell"
        if is_named and array.dtype == object and array.squeeze().shape == spikes.squeeze().shape:
            trains, units = Nest.of(name, spikes).leaves, Nest.of(path, array)
            is_per_spike = units.is_numeric and any(own.size > 1 for own in units.leaves)
            if is_per_spike and len(trains) == len(units.leaves):
                if ctx.options.cell_column in (path, leaf_of(path)):
                    ctx.used.add("cell_column")
                return split_by_unit(found, trains, units.leaves)
    return found


def note_unequal_lengths(ctx: ReadContext, tables: dict[int, Table]) -> None:
    if not ctx.onsets and (fault := _unequal_lengths(tables)):
        ctx.note(fault)


def _unequal_lengths(tables: dict[int, Table]) -> str:
    """Names vectors about trials that nearly agree in length, as when one has lost an entry."""
    named = {n: names[0] for n, table in tables.items() if (names := table.named(*_OF_TRIALS))}
    for short, long in pairwise(sorted(named)):
        if long - short <= long / 5:
            return (
                f"In {tables[long].name}, {named[short]} and {named[long]} differ in length ({short:,} and "
                f"{long:,}). If they belong together, give them one length."
            )
    return ""


def _refused(fault: str) -> Table:
    raise InputError(fault)


def onsets_by_stimulus(variables: Variables) -> TableMakers:
    """A cell array such as onsets{stimulus}, as a table with a column for each."""
    found = {}
    for path, array in variables.items():
        if role_of(leaf_of(path)) != "onset" or array.dtype != object or as_vector(array) is not None:
            continue
        if is_vector(array) and all(item.dtype.kind in "iuf" and is_vector(item) for item in array.flat):
            labels = _stimulus_names(variables, array.size) or range(1, array.size + 1)
            lists = [(label, item.ravel()) for label, item in zip(labels, array.flat, strict=True)]
            found[path] = partial(Table, path, lists, unit=unit_of(path))
    return found


def _stimulus_names(variables: Variables, n_stimuli: int) -> list[Any]:
    named = (as_vector(array) for path, array in variables.items() if role_of(leaf_of(path)) == "stimulus")
    fitting = [names for names in named if names is not None and len(set(names)) == len(names) == n_stimuli]
    return fitting[0].tolist() if len(fitting) == 1 else []


def cell_columns(beside: Table | None) -> dict[str, Column]:
    """The vectors with a value for each cell."""
    return {beside.title(name): beside.column(name) for name in beside.names} if beside else {}


def single_values(variables: Variables, spikes: str) -> Table:
    """The variables that hold one value, which describe the cell if there is only one."""
    singles = [
        (path, vector)
        for path, array in variables.items()
        if path != spikes
        and array.size == 1
        and path.count(".") < 2
        and (vector := as_vector(array)) is not None
    ]
    return Vectors("", singles[:200])


def stated_clock(variables: Variables) -> tuple[str | None, float | None]:
    """The unit and the sample rate, where variables such as time_unit and fs agree on one."""
    units, rates = set(), set()
    for path, array in variables.items():
        name = letters_of(leaf_of(path)).removesuffix("hz")
        if array.size == 1 and array.dtype.kind == "U" and re.fullmatch("(spike)?(times?)?units?", name):
            units.add(UNIT_OF_WORD.get(str(array.item()).strip().casefold()))
        elif array.size == 1 and array.dtype.kind in "iuf" and name in _RATES and 0 < array.item() < np.inf:
            rates.add(float(array.item()))
    units.discard(None)
    return units.pop() if len(units) == 1 else None, rates.pop() if len(rates) == 1 else None
