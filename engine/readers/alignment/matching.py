"""The trials that spikes come in, matched with a table that describes them."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.alignment import trial_list
from engine.readers.asking import pick
from engine.readers.experiment import Precut
from engine.readers.options import NONE
from engine.readers.read_context import ReadContext
from engine.readers.tabular.table import Table
from engine.recording.columns import Column, at_rows
from engine.recording.labels import Labels, positions_in
from engine.recording.units import Ints


@dataclass
class Matched:
    """The trials of the recording; `place` is that of each of the source's trials among them, or -1."""

    place: Ints
    stimulus: Labels
    stimulus_name: str
    label: Labels | None
    where: str
    columns: dict[str, Column] = field(default_factory=dict)
    ms_per_unit: dict[str, float] = field(default_factory=dict)
    beside: Table | None = None


def matched(ctx: ReadContext, source: str, precut: Precut) -> Matched:
    own, beside = precut.table, _table_beside(ctx, source, precut)
    place, label = np.arange(precut.n_trials), precut.label
    if beside:
        place, label = _places(ctx, source, precut, beside)
        ctx.used_table = ctx.used_table or beside.name
    n_trials = beside.n_rows if beside else precut.n_trials
    sources = np.full(n_trials, -1)
    sources[place[place >= 0]] = np.flatnonzero(place >= 0)

    if beside and _takes_stimuli_from(ctx, precut, beside):
        stimulus, name = _stimuli(ctx, beside)
    else:
        stimulus, name = _own_stimuli(ctx, source, precut)
        stimulus = stimulus.at(sources)
    where = beside.name if beside else source
    found = Matched(place, stimulus, name or "stimulus", label, where, beside=beside)
    for table, rows in ((own, sources), (beside, np.arange(n_trials))):
        if table:
            columns, units = trial_list.columns_of(table)
            found.columns |= {title: at_rows(column, rows) for title, column in columns.items()}
            found.ms_per_unit |= units
    return found


def _takes_stimuli_from(ctx: ReadContext, precut: Precut, beside: Table) -> bool:
    has_own = precut.stimulus or (precut.table and _names_stimulus(ctx, precut.table))
    return _names_stimulus(ctx, beside) or not has_own


def _own_stimuli(ctx: ReadContext, source: str, precut: Precut) -> tuple[Labels, str]:
    if precut.stimulus:
        return precut.stimulus, precut.stimulus_name
    if precut.table and ctx.options.stimulus_column != NONE:
        return _stimuli(ctx, precut.table)
    if ctx.use("stimulus_column") != NONE:
        ctx.note(
            f"{source} does not say which stimulus each of its {precut.n_trials} trials had, so they are "
            "taken as repeats of one. If they differ, add a table with a stimulus column and a row for "
            "each trial; if not, set stimulus_column to none."
        )
    return Labels(["1"], np.zeros(precut.n_trials, np.int64)), ""


def _names_stimulus(ctx: ReadContext, table: Table) -> bool:
    given = ctx.options.stimulus_column
    return table.has(given) if given else bool(table.named("stimulus"))


def _stimuli(ctx: ReadContext, table: Table) -> tuple[Labels, str]:
    names = trial_list.stimulus_columns(ctx, table.load_all())
    labels = table.checked_labels("stimulus", names, False, nan_is_missing=True)
    return labels, " + ".join(map(table.title, names))


def _table_beside(ctx: ReadContext, source: str, precut: Precut) -> Table | None:
    """The source's own labels come first, and a neighbour that would give others is asked about."""
    given = ctx.onsets
    ctx.used.add("onsets")
    if given == NONE or not (ctx.tables or given):
        return None
    if given:
        if not ctx.tables:
            raise ChoiceNeeded(f"{given!r} is not among the files. Add that table.", "onsets")
        ctx.used_table = pick(list(ctx.tables), given, "onsets", "Which table lists the trials?")
        return ctx.tables[ctx.used_table]().load_all()
    fitting = {name: table for name in ctx.tables if (table := _fitting(ctx, source, precut, name))}
    if precut.stimulus or (precut.table and _names_stimulus(ctx, precut.table)):
        _ask_about_rivals(ctx, source, precut, fitting)
        return next(iter(fitting.values())) if len(fitting) == 1 else None
    if not fitting and precut.table and precut.label is None:
        return None
    ctx.used_table = pick(list(fitting or ctx.tables), None, "onsets", "Which table lists the trials?")
    return ctx.tables[ctx.used_table]().load_all()


def _ask_about_rivals(ctx: ReadContext, source: str, precut: Precut, fitting: dict[str, Table]) -> None:
    if precut.stimulus or not precut.table:
        return  # A table that fits such trials has been checked against their labels.
    own = _stimuli(ctx, precut.table)[0].texts().tolist()
    named = {name: table for name, table in fitting.items() if _names_stimulus(ctx, table)}
    if rivals := [name for name, table in named.items() if _stimuli(ctx, table)[0].texts().tolist() != own]:
        question = f"{source} has labels of its own, and {quoted(rivals)} has others."
        raise ChoiceNeeded(f"{question} Which are right (none: its own)?", "onsets", [NONE, *rivals])


def _fitting(ctx: ReadContext, source: str, precut: Precut, name: str) -> Table | None:
    try:
        table = ctx.tables[name]().load_all()
        return table if (_places(ctx.branch(), source, precut, table)[0] >= 0).all() else None
    except InputError:
        return None


def _places(ctx: ReadContext, source: str, precut: Precut, table: Table) -> tuple[Ints, Labels | None]:
    """The table's row for each of the source's trials, and the label of each row."""
    given = ctx.options.trial_column
    keys = table.find("trial", ctx.use("trial_column") if given and table.has(given) else None)
    if precut.label is None and precut.stimulus is None:
        if table.n_rows != precut.n_trials:
            raise InputError(
                f"{source} has {precut.n_trials} trials and {table.name} has {table.n_rows} rows. Match them."
            )
        return np.arange(precut.n_trials), table.checked_labels("trial", keys) if keys and given else None
    if precut.label is None or (precut.stimulus and not keys):
        raise InputError(
            f"{source} already has trials, so {table.name} would be ignored. Leave out onsets, or give that "
            "table a trial column to match them by; or, if the times are on a running clock, set "
            "trial_column to none."
        )
    label = table.checked_labels("trial", keys) if keys else _row_numbers(source, precut.label, table)
    theirs, ours = label.texts().tolist(), precut.label.texts().tolist()
    if precut.stimulus and _names_stimulus(ctx, table):
        theirs = list(zip(theirs, _stimuli(ctx, table)[0].texts(), strict=True))
        ours = list(zip(ours, precut.stimulus.texts(), strict=True))
        stated = dict(theirs) if len(label.names) == table.n_rows else {}
        if wrong := [trial for trial, stimulus in ours if stated.get(trial, stimulus) != stimulus]:
            raise InputError(
                f"{source} and {table.name} give trial {wrong[0]!r} different stimuli. Mend one."
            )
    return _rows_of(ctx, source, ours, table, theirs), label


def _rows_of(
    ctx: ReadContext, source: str, ours: list[Hashable], table: Table, theirs: list[Hashable]
) -> Ints:
    """The row of each of the source's trials, from what identifies a trial there and in the table."""
    if len(set(theirs)) < len(theirs) or len(set(ours)) < len(ours):
        raise InputError(
            f"Trial numbers repeat, so {source} cannot be matched with {table.name}. Number them through the "
            "session."
        )
    place = positions_in(theirs, ours)
    if (place < 0).all():
        raise InputError(
            f"No trial of {source} is in {table.name}: they are numbered differently. Match them."
        )
    if (place < 0).any():
        ctx.note(
            f"{table.name} lacks {np.count_nonzero(place < 0):,} of the trials in {source}, which are left "
            "out."
        )
    return place


def _row_numbers(source: str, label: Labels, table: Table) -> Labels:
    """A table without a trial column is numbered from 0 or from 1, whichever the spikes' trials prove."""
    numberings = [[str(first + row) for row in range(table.n_rows)] for first in (0, 1)]
    fitting = [names for names in numberings if set(label.names) <= set(names)]
    if len(fitting) != 1:
        raise InputError(
            f"It is not plain which row of {table.name} is which trial of {source}. Give it a trial column."
        )
    return Labels.of(fitting[0])
