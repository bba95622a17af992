"""Tables of spikes: one row for each spike, or one for each train with a column for each bin."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError
from engine.readers.clock import read_times
from engine.readers.continuous import cut, read_trials
from engine.readers.delimited import TextTable
from engine.readers.factors import possible_factors, refuse_overlaid_trials
from engine.readers.job import Job, TableMakers, pick
from engine.readers.names import unit_of, words_of
from engine.readers.numerals import is_numeral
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
from engine.readers.trains import build, first_repeat, joined, numbered_within, one_cell, train_codes
from engine.recording import Recording

_NUMBERED = re.compile(r"(\D*?)([-−]?\d[\d.,]*(?:[eE][+-]?\d+)?)(\D*)")
# Unit 1 may recur on every channel, and trial 1 in every block.
_OUTER_ROLES = {"cell": ("site", "session"), "trial": ("block", "session")}


def read_table(job: Job, table: Table, own_trials: TableMakers | None = None) -> Recording:
    options = job.options
    if not options.time_column and (bins := bin_columns(table)):
        return _read_wide(job, table, bins)
    trials_elsewhere = bool(job.tables or own_trials or job.onsets)

    def own(role: str, given: str | None) -> list[str]:
        """A name that this table lacks may be meant for the table of trials."""
        return [] if given and trials_elsewhere and not table.has(given) else table.find(role, given)

    stimulus, trial = own("stimulus", options.stimulus_column), own("trial", options.trial_column)
    cell = table.find("cell", options.cell_column)
    single = table.names if len(table.names) == 1 and not table.named("cell", "stimulus", "trial") else []
    time = (single or table.need("time", options.time_column, stimulus + trial + cell))[0]
    too_few_for_trials = not stimulus and len(table.names) - len(cell) < 3
    if not trial and (trials_elsewhere or too_few_for_trials):
        return _read_continuous(job, table, cell, time, own_trials)
    try:
        stimulus = stimulus or table.need("stimulus", options.stimulus_column, [*trial, *cell, time])
    except ChoiceNeeded as error:
        hint = "" if trial else " If the times are on a running clock, add a table of onsets instead."
        raise ChoiceNeeded(error.question + hint, error.argument, error.choices) from None
    trial = trial or table.need("trial", options.trial_column, [*stimulus, *cell, time])
    return _read_long(job, table, stimulus, trial, cell, time)


def _read_continuous(
    job: Job, table: Table, cell: list[str], time: str, own: TableMakers | None
) -> Recording:
    if isinstance(table, TextTable) and not any(map(is_numeral, table.sample(time))):
        raise InputError(f"{table.name} holds no spike times. Check that it is the right file.")
    trials = read_trials(job, job.trial_table(own))
    taken = [*cell, time, *table.named("stimulus", "trial")]
    counts = [name for name in table.named("count") if name != time]
    if counts and job.options.count_column != NONE:
        raise ChoiceNeeded(
            f"{table.name} has a column {counts[0]!r}, but counts on a running clock cannot be "
            "read. List each spike's time; if each row is already one spike, answer none.",
            "count_column",
            [NONE],
        )
    spare = _spare_columns(job, table, cell, taken)
    table.load(cell + spare, [time])
    values = table.numbers(time)
    cells = _cells(job, table, cell, spare, ~np.isnan(values))
    if (lost := np.isnan(values) & np.isin(cells.codes, cells.codes[~np.isnan(values)])).any():
        job.note(f"{table.where(int(lost.argmax()))} has no time. Such rows were skipped: {lost.sum()}.")
    return cut(job, trials, cells, read_times(job, values, table.unit_of(time), _what(table, time)))


def _read_long(
    job: Job, table: Table, stimulus: list[str], trial: list[str], cell: list[str], time: str
) -> Recording:
    taken = [*stimulus, *trial, *cell, time]
    if len(set(taken)) < len(taken):
        raise InputError(f"One column of {table.name} is given two roles. Name a different column for each.")
    onset = _optional(
        table, "onset", job.options.onset_column, ("onset", "start"), taken, "a time to subtract"
    )
    count = _optional(
        table, "count", job.options.count_column, ("count",), taken, "the row's number of spikes"
    )
    spare = _spare_columns(job, table, cell, taken + onset + count)
    factors = [] if job.options.trial_column else possible_factors(table, taken + onset + count)
    table.load(list(dict.fromkeys(stimulus + trial + cell + spare + factors)), [time, *onset, *count])
    values = table.numbers(time)
    labels = _row_labels(job, table, stimulus, trial, cell, spare, ~np.isnan(values))
    refuse_overlaid_trials(table, labels, trial[0], factors)
    times = read_times(job, values, table.unit_of(time), _what(table, time))
    stamp = table.stamp
    times_ms = times.ms() if stamp else times.rounded_ms()
    if onset:
        zero = read_times(job, table.numbers(onset[0]), table.unit_of(onset[0]), "the onsets", "onset_unit")
        if (unaligned := np.isnan(zero.values) & ~np.isnan(values)).any():
            raise InputError(f"{table.where(int(unaligned.argmax()))} has no {onset[0]}. Fill it in.")
        times_ms = np.round(times.ms() - zero.ms(), min(times.decimals, zero.decimals))
    if count:
        (rows,) = spikes_of(job, _counts(table, count[0]))
        return build(job, labels, times_ms[rows], rows)
    _note_lost_times(job, table, labels, np.isnan(times_ms))
    if stamp is None:
        return build(job, labels, times_ms)
    if stamp.n_spikes not in (None, found := np.count_nonzero(~np.isnan(times_ms))):
        job.note(
            f"{table.name} was written with {stamp.n_spikes} spikes and has {found}: it was cut or edited."
        )
    recording = build(job, labels, times_ms, span_ms=stamp.span_ms, sort_labels=False)
    return replace(recording, simulated=stamp.simulated)


def _what(table: Table, time: str) -> str:
    return f"the spike times ({time} in {table.name})"


def _optional(
    table: Table, role: str, given: str | None, roles: tuple[str, ...], taken: list[str], meaning: str
) -> list[str]:
    """A column that would change what the times mean is neither used nor ignored without asking."""
    if given is None and (found := [name for name in table.named(*roles) if name not in taken]):
        question = f"Is {found[0]!r} in {table.name} {meaning}? Answer none to ignore it."
        raise ChoiceNeeded(question, f"{role}_column", [*found, NONE])
    return table.find(role, given)[:1] if given else []


def _spare_columns(job: Job, table: Table, cell: list[str], taken: list[str]) -> list[str]:
    """The other columns that might tell cells or trials apart."""
    if cell or job.options.cell_column:
        found = [name for name in table.named("site", "block", "session") if name not in taken]
    else:
        found = sorted(set(table.names) - set(taken), key=table.names.index)
        found = [name for name in found if not any(map(_is_fraction, table.sample(name)))]
    return found[:50]


def _is_fraction(text: str) -> bool:
    return is_numeral(text) and re.search(r"[.,]\d{2}\d*[1-9]", text) is not None


def _row_labels(
    job: Job,
    table: Table,
    stimulus: list[str],
    trial: list[str],
    cell: list[str],
    spare: list[str],
    has_spike: NDArray[np.bool_],
) -> tuple[Labels, Labels, Labels]:
    stimuli = table.checked_labels("stimulus", stimulus)
    cells = _cells(job, table, cell, spare, has_spike)
    if not trial:
        return stimuli, numbered_within(stimuli, cells), cells
    trials = table.checked_labels("trial", trial)
    if not job.options.trial_column:
        _check_unique(table, "trial", trial[0], stimuli.codes * len(trials.names) + trials.codes, spare)
    return stimuli, trials, cells


def _cells(job: Job, table: Table, cell: list[str], spare: list[str], has_spike: NDArray[np.bool_]) -> Labels:
    n_rows = len(has_spike)
    if cell:
        cells = table.checked_labels("cell", cell, has_spike)
        if not job.options.cell_column:
            _check_unique(table, "cell", cell[0], cells.codes, spare)
        return cells
    if not job.options.cell_column:
        unrelated = table.named("block", "stop", "duration")
        found = [
            name for name in spare if name not in unrelated and 1 < len(table.labels([name]).names) < n_rows
        ]
        if found:
            question = (
                f"{table.name} has no cell column. Does another tell cells apart, or is it one cell (none)?"
            )
            raise ChoiceNeeded(question, "cell_column", [*found, NONE])
    return one_cell(n_rows)


def _check_unique(table: Table, role: str, name: str, codes: NDArray[np.int64], spare: list[str]) -> None:
    for outer in (column for column in table.named(*_OUTER_ROLES[role]) if column in spare):
        groups = table.labels([outer])
        known = (codes >= 0) & (groups.codes >= 0)
        if len(pd.unique((codes * len(groups.names) + groups.codes)[known])) > len(pd.unique(codes[known])):
            question = (
                f"In {table.name} the same {name} occurs with more than one {outer}. What identifies a "
                f"{role}?"
            )
            raise ChoiceNeeded(question, f"{role}_column", [f"{outer}+{name}", name])


def _note_lost_times(
    job: Job, table: Table, labels: tuple[Labels, Labels, Labels], empty: NDArray[np.bool_]
) -> None:
    if not empty.any():
        return
    train = train_codes(*labels)
    rows = np.flatnonzero(empty)
    if (lost := rows[pd.Series(train[rows]).isin(pd.unique(train[~empty])).to_numpy()]).size:
        job.note(
            f"{table.where(int(lost[0]))} has no time although that cell fired in that trial, so a value may "
            f"have been lost. Such rows were skipped: {len(lost)}."
        )


def _counts(table: Table, name: str) -> NDArray[np.float64]:
    counts = table.numbers(name)
    if (bad := not_counts(counts)).any():
        row = int(bad.argmax())
        found = "nothing" if np.isnan(counts[row]) else f"{counts[row]:g}"
        raise InputError(
            f"{table.where(row)} has {found} in {name}, where a count belongs. Write 0 for no spike."
        )
    return counts


def bin_columns(table: Table) -> dict[str, re.Match[str]]:
    """The run of numbered columns that makes a table wide: "0, 1, 2", "5 ms, 10 ms" or "bin1, bin2"."""
    if table.named("time"):
        return {}
    matches = {name: match for name in table.names if (match := _NUMBERED.fullmatch(name))}
    forms = Counter((match[1], match[3]) for match in matches.values())
    form, n_columns = forms.most_common(1)[0] if forms else (None, 0)
    bins = {name: match for name, match in matches.items() if (match[1], match[3]) == form}
    if form == ("column ", ""):
        # Without a row of names, only the values can tell a raster from a table of spikes.
        bins = {name: match for name, match in bins.items() if set(table.sample(name)) <= {"0", "1"}}
        return matches if len(bins) > 4 else {}
    return bins if n_columns > 1 else {}


def _read_wide(job: Job, table: Table, bins: dict[str, re.Match[str]]) -> Recording:
    options = job.options
    trial, cell = table.find("trial", options.trial_column), table.find("cell", options.cell_column)
    nameless = len(bins) == len(table.names)
    stimulus = table.need("stimulus", options.stimulus_column, [*trial, *cell, *([] if nameless else bins)])
    bins = {name: match for name, match in bins.items() if name not in (*stimulus, *trial, *cell)}
    spare = _spare_columns(job, table, cell, [*stimulus, *trial, *cell, *bins])
    table.load(stimulus + trial + cell + spare, list(bins))
    columns = [table.numbers(name) for name in bins]
    labels = _row_labels(job, table, stimulus, trial, cell, spare, np.ones(len(columns[0]), bool))
    if (row := first_repeat(*labels)) is not None:
        raise InputError(
            f"{table.where(row)} repeats an earlier row's stimulus, trial and cell. Tell them apart."
        )
    binary = all(is_binary(column[~np.isnan(column)]) for column in columns)
    question = (
        f"The numbered columns of {table.name} hold more than 0 and 1. Are they counts in bins (raster), "
        "or spike times? If they are neither, name the time_column."
    )
    first = next(iter(bins.values()))
    unit = table.unit or unit_of(first[3]) or unit_of(first[1])
    if (
        pick(["raster", "times"], options.matrix or ("raster" if binary else None), "matrix", question)
        == "times"
    ):
        refuse_zero_padding(job, np.column_stack(columns[-2:]))
        values, position = joined(columns)
        times = read_times(job, values, unit, f"the spike times in {table.name}")
        return build(job, labels, times.rounded_ms(), np.arange(len(position)) % len(columns[0]))
    if options.raster_bin_ms or not (unit or set(words_of(first[1] + first[3])) <= {"t", "time"}):
        starts = stated_bins(job, len(bins))
    else:
        headings = Table(f"The column names of {table.name}", [("time", [m[2] for m in bins.values()])])
        headings.decimal = options.decimal
        what = (
            f"the times that head the columns of {table.name} (for bin numbers, give raster_bin_ms instead)"
        )
        starts = read_times(job, headings.numbers("time"), unit, what).rounded_ms()
    rows, position = joined([spikes_of(job, _counts(table, name))[0] for name in bins])
    return build(job, labels, starts[position], rows.astype(np.int64), span_ms=span_of_bins(job, starts))
