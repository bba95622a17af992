"""Tables with a row for each spike: in trials, or on a running clock."""

import numpy as np
import pandas as pd

from engine.errors import ChoiceNeeded, InputError
from engine.readers.clock import column_of_times
from engine.readers.experiment import Experiment, Precut, Running, Stated
from engine.readers.layouts import identity
from engine.readers.layouts.identity import Roles
from engine.readers.layouts.rasters import not_counts, spikes_of
from engine.readers.options import NONE
from engine.readers.read_context import ReadContext
from engine.readers.tabular.delimited import TextTable
from engine.readers.tabular.numerals import are_even, is_numeral
from engine.readers.tabular.table import Table
from engine.recording.doubts import flag_word, flagged
from engine.recording.labels import NO_VALUE, Labels, combined
from engine.recording.units import UNIT_OF_WORD, Floats, Ints, Mask, words_of


def on_running_clock(ctx: ReadContext, table: Table, roles: Roles, time: str, running: Running) -> Experiment:
    if isinstance(table, TextTable) and not any(map(is_numeral, table.sample(time))):
        raise InputError(f"{table.name} holds no spike times. Check that it is the right file.")
    counts = _candidates(ctx, table, "count", [time])
    roles.load(table, [time, *counts], tuple(table.named("stimulus", "trial")))
    if counts := [name for name in counts if not _is_all(table, name, 1)]:
        raise ChoiceNeeded(
            f"{table.name} has a column {counts[0]!r}, but counts on a running clock cannot be "
            "read. List each spike's time; if each row is already one spike, answer none.",
            "count_column",
            [NONE],
        )
    times = _spike_times(table, time)
    has_spike = ~np.isnan(times.values)
    _refuse_trace(ctx, table, roles, times.values)
    cells = identity.cells_of(ctx, table, roles, has_spike, None)
    if not has_spike.all() and (lost := ~has_spike & np.isin(cells.codes, cells.codes[has_spike])).any():
        ctx.note(f"{table.where_first(lost)} has no time. Such rows were skipped: {lost.sum()}.")
    divisions = table.named("segment") or table.named("session") or table.named("block")
    for name in (name for name in divisions if name in (*roles.others, *roles.cell)):
        running.segment, running.segment_name = _segments(table, name, has_spike), name
        running.may_run_on = True
    if running.segment and running.segment_name in table.named("session"):
        present = set(pd.unique(running.segment.codes * len(cells.names) + cells.codes).tolist())
        absent = set(range(len(running.segment.names) * len(cells.names))) - present
        running.observed |= {divmod(code, len(cells.names)): np.empty((0, 2)) for code in absent}
    columns = identity.describing(table, roles, None, cells, has_spike, [])[1]
    _note_flagged_spikes(ctx, table, [name for name in roles.others if table.title(name) not in columns])
    return Experiment(name=table.name, times=times, cell=cells, trials=running, cell_columns=columns)


def trace_refused(name: str) -> InputError:
    return InputError(
        f"{name} is a trace, with a value at each moment, and not spike times. It can be given to "
        "read_continuous(spikes, traces=...), beside the spikes."
    )


def _refuse_trace(ctx: ReadContext, table: Table, roles: Roles, times: Floats) -> None:
    """Evenly spaced times, beside numbers that change, are samples."""
    if not roles.others or ctx.options.count_column:
        return
    head = slice(0, 5000)
    keys = [table.labels([name]).take(head) for name in roles.taken]
    order = np.argsort(combined(*keys), kind="stable") if keys else head
    steps = np.diff(times[head][order].astype(np.float64))
    if not are_even(steps, 0.05):
        return
    for name in roles.others:
        values = table.column(name, head)[order]
        if values.dtype.kind in "bif" and np.mean(values[1:] != values[:-1]) > np.mean(steps < 0) + 0.01:
            hint = f" If {name} counts spikes in bins, name it as count_column." if roles.trial else ""
            raise InputError(f"{trace_refused(f'{name} in {table.name}')}{hint}")


def _note_flagged_spikes(ctx: ReadContext, table: Table, names: list[str]) -> None:
    for name in filter(flag_word, names):
        if (unfit := flagged(name, table.column(name))) is not None and unfit.any():
            ctx.note(
                f"By their {name}, {unfit.sum():,} spikes in {table.name} are unfit, and they were kept. "
                "Remove those rows to leave them out."
            )


def _segments(table: Table, name: str, has_spike: Mask) -> Labels:
    """Spikes between blocks have none, which is one more."""
    labels = table.checked_labels("segment", [name], False)
    if not (is_blank := (labels.codes < 0) & has_spike).any():
        return labels
    return Labels([*labels.names, NO_VALUE], np.where(is_blank, len(labels.names), labels.codes))


def in_trials(
    ctx: ReadContext, table: Table, roles: Roles, time: str, reserved: tuple[str, ...] = ()
) -> Experiment:
    """The `reserved` columns are loaded, and left to the caller."""
    taken = [*roles.taken, time, *reserved]
    identity.check_roles(table, taken)
    onsets = _candidates(ctx, table, "onset", taken, "start")
    counts = _candidates(ctx, table, "count", taken)
    roles.load(table, [time, *onsets, *counts], reserved)
    onset = _optional(ctx, table, "onset", onsets, 0, "a time to subtract")
    count = _optional(ctx, table, "count", counts, 1, "the row's number of spikes")
    times = _spike_times(table, time)
    has_spike = ~np.isnan(times.values)
    if not count:
        _refuse_trace(ctx, table, roles, times.values)
    precut, cells = identity.trials_and_cells(ctx, table, roles, has_spike)
    precut.is_complete = bool(count)
    if roles.others and not ctx.options.trial_column:
        identity.refuse_overlaid_trials(table, roles, _trains(precut.trial, cells))
    precut.table, columns = identity.describing(table, roles, precut.trial, cells, has_spike, onsets)
    described = {*columns, *(precut.table.names if precut.table else ())}
    _note_flagged_spikes(ctx, table, [name for name in roles.others if table.title(name) not in described])
    if not ctx.tables:  # A table of trials lists those in which a session's cells were all silent.
        precut.gaps = identity.trials_never_had(columns, cells, precut)
    if onset:
        precut.onset = table.title(onset), column_of_times(table, onset, "the onsets")
        known = ~np.isnan(precut.onset[1].values)
        if (lacking := has_spike & ~known & np.isin(precut.trial, precut.trial[known])).any():
            raise InputError(f"{table.where_first(lacking)} has no {onset}. Fill it in.")
    if count:
        times, cells = _counted_out(table, count, times, cells, precut)
    elif not has_spike.all():
        _note_lost_times(ctx, table, _trains(precut.trial, cells), ~has_spike)
    return Experiment(name=table.name, times=times, cell=cells, trials=precut, cell_columns=columns)


def _counted_out(
    table: Table, count: str, times: Stated, cells: Labels, precut: Precut
) -> tuple[Stated, Labels]:
    """Each row once for every spike that it counts, and once without a time, for silent trials' onsets."""
    (spikes,) = spikes_of(table.name, checked_counts(table, count, nan_allowed=False))
    rows = np.append(spikes, np.arange(len(times.values)))
    precut.trial = precut.trial[rows]
    if precut.onset:
        name, onsets = precut.onset
        precut.onset = name, onsets._replace(values=onsets.values[rows])
    values = np.where(np.arange(len(rows)) < len(spikes), times.values[rows], np.nan)
    return times._replace(values=values), cells.at(rows)


def unit_columns(table: Table) -> list[str]:
    """Columns such as "unit" that hold the word for the unit of time, and so name no cell."""
    names = (name for name in table.names if words_of(name)[-1:] in (["unit"], ["units"]))
    held = {name: {text.casefold() for text in table.sample(name) if text} for name in names}
    return [name for name, words in held.items() if words and words <= UNIT_OF_WORD.keys()]


def _spike_times(table: Table, time: str) -> Stated:
    times = column_of_times(table, time, "the spike times")
    for name in unit_columns(table):
        units = {UNIT_OF_WORD.get(word.casefold(), word) for word in table.labels([name]).names}
        if len(units) > 1:
            raise InputError(f"By its column {name}, {table.name} mixes units of time. Give all in one.")
        times = times._replace(unit=times.unit or units.pop())
    return times


def _trains(trial: Ints, cells: Labels) -> Ints:
    return trial * (len(cells.names) + 1) + cells.codes


def _candidates(ctx: ReadContext, table: Table, role: str, taken: list[str], *also: str) -> list[str]:
    given = getattr(ctx.options, f"{role}_column")
    named = [name for name in table.named(role, *also) if name not in taken]
    if given is None:
        return named
    if role == "onset" and (table.is_exact or (ctx.tables and not table.has(given))):
        return []  # It is left to the table of trials.
    return table.find(role, ctx.use(f"{role}_column"))[:1]


def _optional(ctx: ReadContext, table: Table, role: str, found: list[str], neutral: int, meaning: str) -> str:
    """A column that would change what the times mean is neither used nor ignored without asking."""
    if getattr(ctx.options, f"{role}_column") is not None:
        return found[0] if found else ""
    if found := [name for name in found if not _is_all(table, name, neutral)]:
        question = f"Is {found[0]!r} in {table.name} {meaning}? Answer none to ignore it."
        raise ChoiceNeeded(question, f"{role}_column", [*found, NONE])
    return ""


def _is_all(table: Table, name: str, value: int) -> bool:
    column = table.column(name)
    return column.dtype != object and bool((column == value).all())


def _note_lost_times(ctx: ReadContext, table: Table, train: Ints, empty: Mask) -> None:
    rows = np.flatnonzero(empty)
    if (lost := rows[pd.Series(train[rows]).isin(pd.unique(train[~empty])).to_numpy()]).size:
        ctx.note(
            f"{table.where(int(lost[0]))} has no time although that cell fired in that trial, so a value may "
            f"have been lost. Such rows were skipped: {len(lost)}."
        )


def checked_counts(table: Table, name: str, *, nan_allowed: bool) -> Floats:
    counts = table.numbers(name)
    if (bad := not_counts(counts) | (np.isnan(counts) & (not nan_allowed))).any():
        row = int(bad.argmax())
        found = "nothing" if np.isnan(counts[row]) else f"{counts[row]:g}"
        raise InputError(
            f"{table.where(row)} has {found} in {name}, where a count belongs. Write 0 for no spike."
        )
    return counts
