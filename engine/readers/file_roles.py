"""Which inputs of a source hold the spikes, which list the trials, and which the cells."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Literal, TypeVar

import numpy as np

from engine.errors import ChoiceNeeded, InputError, LimitError
from engine.readers.asking import pick
from engine.readers.counters import with_sound_clock
from engine.readers.experiment import Experiment
from engine.readers.format_detection import Bare, Input
from engine.readers.layouts.nested_arrays import Known
from engine.readers.layouts.nesting import container
from engine.readers.layouts.row_per_train import bin_columns, holds_lists
from engine.readers.layouts.table_kinds import describe_table
from engine.readers.layouts.variables import describe_variables, holds_spikes, surely_holds_spikes
from engine.readers.layouts.vectors import Vectors, leaf_of
from engine.readers.options import ALL
from engine.readers.read_context import ReadContext
from engine.readers.tabular.numerals import is_numeral, rises
from engine.readers.tabular.roles import role_of
from engine.readers.tabular.table import Table
from engine.recording.columns import as_column
from engine.recording.labels import label_order
from engine.recording.units import words_of

T = TypeVar("T")
Role = Literal["spikes", "trials", "cells", "vector", "prose", "unknown"]

_QUESTION = "Which of these holds the spikes?"
_MOST_PEEKED_BYTES = 50 * 2**20
# What the name of a file of rising times may say, if they are not a cell's spikes.
_DIVISIONS = ("stimulus", "trial", "block", "segment")
_NOT_CELLS = {
    word + ending
    for word in "day session lick reward ttl sync frame event trigger pulse saccade wheel laser".split()  # noqa: SIM905
    for ending in ("", "s")
}


def _peek(look: Callable[[], T | None]) -> T | None:
    try:
        return look()
    except (ChoiceNeeded, LimitError):
        raise
    except InputError:
        return None  # Its fault is reported if it is chosen.


def _is_bare(item: Input) -> bool:
    return _peek(item.bare) is not None


def role_in_source(item: Input) -> Role:
    """What the names in an input, or its own name, say that it is."""
    if item.describe is None or item.table is None:
        return "spikes" if item.describe else "trials"
    if item.variables and item.size > _MOST_PEEKED_BYTES:
        return "unknown"
    own = role_of(item.stem)
    if own in ("cell", "trial", "stimulus", "onset", "start", "stop", "duration") and _is_bare(item):
        return "vector"
    if item.variables:
        return _role_of_variables(list(_peek(item.variables) or ()), own)
    table = _peek(item.table)
    if table is None:
        return "unknown"
    role = _role_of_table(table, own)
    return "unknown" if role == "prose" and item.has_lines() else role


def _role_of_variables(names: list[str], own: str | None) -> Role:
    if any(map(surely_holds_spikes, names)):
        return "spikes"
    roles = {role_of(leaf_of(name)) for name in names}
    lists_onsets = roles & {"onset", "start"} and "time" not in roles and len(names) > 1
    return "trials" if own == "trial" and lists_onsets else "unknown"


def _role_of_table(table: Table, own: str | None) -> Role:
    has_times = table.named("time") or any(holds_lists(table, name) for name in table.named("count"))
    if _peek(lambda: bin_columns(table)) or (has_times and table.named("cell")):
        return "spikes" if table.has_names else "unknown"
    if has_times:
        return "trials" if table.named("stimulus") and not table.named("trial") else "unknown"
    if table.named("cell"):
        labels = table.sample(table.named("cell")[0])
        describes_each = len(set(labels)) == len(labels) and len(table.names) > 1
        return "cells" if describes_each and not table.named("stimulus", "trial", "onset") else "unknown"
    if table.named("onset", "start", "stimulus") or (own == "trial" and table.has_names):
        return "trials"
    return "prose" if _is_prose(table) else "unknown"


def _is_prose(table: Table) -> bool:
    samples = (table.sample(name) for name in table.names)
    is_numeric = any(2 * sum(map(is_numeral, sample)) > sum(map(bool, sample)) for sample in samples)
    is_silent_cell = len(table.names) == 1 and " " not in table.names[0] and not table.sample(table.names[0])
    return not (is_numeric or is_silent_cell)


def find_spikes(ctx: ReadContext, inputs: Mapping[str, Input], given: set[str]) -> dict[str, Experiment]:
    """The spikes, by the label that each file gives its cells. The `given` inputs were named as tables."""
    return {label: with_sound_clock(ctx, found) for label, found in _as_stated(ctx, inputs, given).items()}


def _as_stated(ctx: ReadContext, inputs: Mapping[str, Input], given: set[str]) -> dict[str, Experiment]:
    free = {name: item for name, item in inputs.items() if name not in given} or dict(inputs)
    roles = {name: role_in_source(item) if len(free) > 1 else "spikes" for name, item in free.items()}
    able = [name for name, item in free.items() if item.describe]
    if not able:
        raise InputError(
            f"There are trials in {next(iter(inputs))}, but no spikes. Give the sorter's files with them."
        )
    wanted = ctx.use("spikes")
    likely = _likely_spikes(able, roles, wanted)
    vectors = {name: inputs[name] for name in free if roles[name] == "vector" and name not in likely}
    if len(likely) > 1:
        _offer_tables(ctx, inputs, likely, roles, given)
        _add_trial_vectors(ctx, vectors, None)
        if found := _several(ctx, [inputs[name] for name in likely], is_asked=wanted is not None):
            return found
        likely = [_only_file_of_times([inputs[name] for name in likely])]
    _offer_tables(ctx, inputs, likely, roles, given)
    item = inputs[likely[0]]
    small = {name: other for name, other in free.items() if other.size < _MOST_PEEKED_BYTES * 10}
    beside = {name: other for name, other in small.items() if other is not item}
    return {item.stem: _one(ctx, item, beside, vectors)}


def _likely_spikes(able: list[str], roles: Mapping[str, Role], wanted: str | None) -> list[str]:
    """Of the inputs that can be read as spikes: those named, or else those with no other role."""
    if wanted is None or wanted == ALL:
        return [name for name in able if roles[name] in ("spikes", "unknown")] or able
    several = [wanted] if wanted in able else wanted.split("+")
    return several if set(several) <= set(able) else [pick(able, wanted, "spikes", _QUESTION)]


def _offer_tables(
    ctx: ReadContext,
    inputs: Mapping[str, Input],
    spikes: list[str],
    roles: Mapping[str, Role],
    given: set[str],
) -> None:
    """Tell the context which of the other inputs may list the trials, and which the cells."""
    tables = {name: item.table for name, item in inputs.items() if name not in spikes and item.table}
    ctx.tables = {
        name: table
        for name, table in tables.items()
        if (name in given or roles[name] in ("trials", "unknown")) and name not in ctx.cell_tables
    }
    if ctx.options.cell_table is None:
        ctx.cell_tables = {name: table for name, table in tables.items() if roles.get(name) == "cells"}


def _only_file_of_times(inputs: list[Input]) -> str:
    """Among bare vectors, the one named for spike times; otherwise ask."""
    timely = [item.name for item in inputs if holds_spikes(item.stem)]
    if len(timely) == 1 and all(map(_is_bare, inputs)):
        return timely[0]
    cells = [item.name for item in inputs if item.stem in _cell_stems([each.stem for each in inputs])]
    together = ["+".join(cells)] if 1 < len(cells) < len(inputs) else []
    raise ChoiceNeeded(_QUESTION, "spikes", [*(item.name for item in inputs), *together, ALL])


def _cell_stems(stems: list[str]) -> list[str]:
    """The names of files that could each be a cell's: not block2, nor licks among unit1 and unit2."""
    words = {stem: [word.rstrip("0123456789") for word in words_of(stem)] for stem in stems}
    shared = set.intersection(*(set(words_of(stem)) for stem in stems))
    found = []
    for stem in stems:
        own = [word.rstrip("0123456789") for word in words_of(stem) if word not in shared]
        if not any(own):  # Only a number differs, so the word before it says what is counted.
            own = [word for word in words[stem] if word][-1:]
        is_other = any(word in _NOT_CELLS or role_of(word) in _DIVISIONS for word in own)
        if not is_other or "cell" in map(role_of, own):
            found.append(stem)
    return found


def _one(
    ctx: ReadContext, item: Input, beside: Mapping[str, Input], vectors: Mapping[str, Input]
) -> Experiment:
    """A bare vector of times takes the vectors of its length beside it, such as its clusters, as columns."""
    bare = _peek(item.bare) if beside else None
    if bare is None or bare[0].dtype == object:
        _add_trial_vectors(ctx, vectors, None)
        return _described(ctx, item)
    times, unit = bare
    alike = {
        name: own
        for name, other in beside.items()
        if (own := _peek(other.bare)) and (len(own[0]) == len(times) or role_of(other.stem) == "cell")
    }
    ctx.tables = {name: table for name, table in ctx.tables.items() if name not in alike}
    _add_trial_vectors(ctx, vectors, len(times))
    if not alike:
        return _described(ctx, item)
    variables = {beside[name].stem: own[0] for name, own in alike.items()} | {item.stem: times}
    own_ctx = ctx.with_options(variable=item.stem)
    return replace(describe_variables(own_ctx, item.name, variables, Known(unit)), name=item.name)


def _add_trial_vectors(ctx: ReadContext, vectors: Mapping[str, Input], n_spikes: int | None) -> None:
    """Files such as onsets.npy and stimulus.npy make one table."""
    found = {
        name: own
        for name, item in vectors.items()
        if (own := item.bare()) and role_of(item.stem) != "cell" and len(own[0]) != n_spikes
    }
    if found and not ctx.onsets:
        columns = [(vectors[name].stem, values) for name, (values, _) in found.items()]
        units = {vectors[name].stem: unit for name, (_, unit) in found.items() if unit}
        name = " and ".join(found)
        ctx.tables = {**ctx.tables, name: partial(Vectors, name, columns, units=units)}


def _several(ctx: ReadContext, inputs: list[Input], *, is_asked: bool) -> dict[str, Experiment] | None:
    """Unless asked, files are read together only if each is plainly one cell."""
    inputs = (
        [inputs[i] for i in label_order([item.stem for item in inputs])] if _are_trials(inputs) else inputs
    )
    stems = [item.stem for item in inputs]
    labels = stems if all(stems) and len(set(stems)) == len(stems) else [item.name for item in inputs]
    if not is_asked and _cell_stems(stems) != stems:
        return None
    bare = [own for item in inputs if (own := _peek(item.bare))]
    if len(bare) == len(inputs):
        are_trains = is_asked or all(_is_train(array) for array, _ in bare)
        return {"": _of_bare_files(ctx, labels, bare, _are_trials(inputs))} if are_trains else None
    return _each_described(ctx, inputs, labels, is_asked)


def _each_described(
    ctx: ReadContext, inputs: list[Input], labels: list[str], is_asked: bool
) -> dict[str, Experiment] | None:
    if is_asked and (tables := _parts_of_one_table(inputs)):
        return {"": describe_table(ctx, _stacked(inputs, tables))}
    found = [_described(ctx, item) for item in inputs] if is_asked else _single_cells(ctx, inputs)
    return dict(zip(labels, found, strict=True)) if found else None


def _are_trials(inputs: list[Input]) -> bool:
    roles = ({role_of(word.rstrip("0123456789")) for word in words_of(item.stem)} for item in inputs)
    return all("trial" in own and "cell" not in own for own in roles)


def _parts_of_one_table(inputs: list[Input]) -> list[Table]:
    """Their tables, if each holds a trial, or the same cells under one stimulus."""
    tables = [table for item in inputs if item.table and not item.variables and (table := _peek(item.table))]
    if len(tables) < len(inputs) or len({(frozenset(own.names), own.unit) for own in tables}) > 1:
        return []
    dividing = tables[0].named("trial", "stimulus") if tables[0].named("cell") else []
    are_parts = _are_trials(inputs) or any(
        all(_is_constant(own, name) for own in tables) for name in dividing
    )
    return tables if are_parts and tables[0].named("time") else []


def _is_constant(table: Table, name: str) -> bool:
    return len(set(table.sample(name))) == 1 and len(table.load_all().labels([name]).names) == 1


def _stacked(inputs: list[Input], tables: list[Table]) -> Table:
    first, sizes = tables[0], [own.load_all().n_rows for own in tables]
    columns = {
        name: as_column([value for own in tables for value in own.column(name).tolist()])
        for name in first.names
    }
    if _are_trials(inputs) and not first.named("trial"):
        stems = [item.stem for item in inputs]
        numbers = [int(number) for stem in stems for number in re.findall(r"\d+", stem)[-1:]]
        columns["trial"] = np.repeat(numbers if len(set(numbers)) == len(stems) else stems, sizes)
    return Table(f"the {len(inputs)} files", columns.items(), unit=first.unit, decimal=first.decimal)


def _described(ctx: ReadContext, item: Input) -> Experiment:
    assert item.describe
    return item.describe(ctx)


def _single_cells(ctx: ReadContext, inputs: list[Input]) -> list[Experiment] | None:
    """None unless each input holds one cell, and no two the same."""
    found: list[Experiment] = []
    questions: list[ChoiceNeeded] = []
    for item in inputs:
        try:
            found.append(_described(ctx, item))
        except ChoiceNeeded as need:
            questions.append(need)
        except InputError:
            return None
        if (found and len(found[-1].cell.names) > 1) or len({need.argument for need in questions}) > 1:
            return None
    if questions:
        # With files of one kind, the answer is needed whichever of them is meant.
        if found or len({item.name.rpartition(".")[2] for item in inputs}) > 1:
            return None
        raise questions[0]
    names = [own.cell.names[0] for own in found if own.cell.names]
    is_one_cell_again = len(set(names)) < len(names) and names[0] != "1"
    return None if is_one_cell_again else found


def _is_train(array: np.ndarray) -> bool:
    return array.dtype == object or (array.dtype.kind in "iuf" and rises(array, max(len(array) - 1, 0) / 10))


def _of_bare_files(ctx: ReadContext, labels: list[str], bare: list[Bare], are_trials: bool) -> Experiment:
    """The files are the outermost axis of one array."""
    name, units = f"the {len(labels)} files", {unit for array, unit in bare if array.size}
    if len(units - {None}) > 1:
        raise InputError(f"{name.capitalize()} of spikes are in different units. Give all in one.")
    axes, are_vectors = ctx.options.axes, all(array.dtype != object for array, _ in bare)
    role = "trial" if are_trials else "cell"
    if axes and not are_vectors and not {role, "stimulus"} & set(words_of(axes)):
        ctx = ctx.with_options(axes=f"{role},{axes}")
    unit = units.pop() if len(units) == 1 else None
    known = Known(unit, {0: labels}, usual_axes=role if are_vectors else None)
    return describe_variables(ctx, name, {"spikes": container([array for array, _ in bare])}, known)
