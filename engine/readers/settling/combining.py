"""One recording from several files: on one clock, or recorded apart."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, quoted
from engine.readers.clock import read_times
from engine.readers.experiment import Experiment, Running
from engine.readers.job import Job
from engine.readers.settling.precut import extents_and_gaps
from engine.readers.settling.settle import settle
from engine.recording import Recording, assemble
from engine.recording.columns import Column, Columns, as_column, labels_of, same
from engine.recording.coverage import EVERY_CELL, Coverage, Gaps, common_span, complement
from engine.recording.labels import Labels
from engine.recording.rearranging import extents_of
from engine.recording.trial_table import ORDER, Trials
from engine.recording.units import Times

Ints = NDArray[np.int64]

_MOST_LEVELS = 24


def combine(job: Job, parts: Mapping[str, Experiment]) -> Recording:
    """`parts` are by the name that their cells take."""
    name = f"{len(parts)} files ({quoted(parts, 3)})"
    if all(
        isinstance(part.trials, Running) and (job.onsets in job.tables or not part.trials.tables)
        for part in parts.values()
    ):
        return settle(job, _on_one_clock(job, name, parts))
    recordings, tables = {}, set()
    for label, part in parts.items():
        own = job.branch()
        recording = settle(own, part)
        recordings[label] = replace(recording, notes=(*own.notes, *recording.notes))
        tables.add(own.used_table)
    # Files that take their trials from one table were recorded together.
    shares_table = len(tables) == 1 and None not in tables
    return replace(_trial_by_trial(job, recordings, shares_table), source=name)


def _cell_names(cells: Mapping[str, Sequence[str]]) -> list[str]:
    own = [cell for names in cells.values() for cell in names]
    if len(set(own)) == len(own):
        return own
    return [
        label if len(names) == 1 else f"{label} / {cell}" for label, names in cells.items() for cell in names
    ]


def _cell_columns(parts: Mapping[str, tuple[int, Columns]]) -> dict[str, Column]:
    stacked = {"file": np.repeat(np.array(list(parts), object), [size for size, _ in parts.values()])}
    for name in dict.fromkeys(name for _, columns in parts.values() for name in columns):
        pieces = (
            columns[name].tolist() if name in columns else [None] * size for size, columns in parts.values()
        )
        stacked[name] = as_column([value for piece in pieces for value in piece])
    return stacked


def _on_one_clock(job: Job, name: str, parts: Mapping[str, Experiment]) -> Experiment:
    times = [read_times(job, part.times) for part in parts.values()]
    scale, running, values, codes, first = times[0].ms_per_unit, Running(), [], [], 0
    for own, part in zip(times, parts.values(), strict=True):
        assert isinstance(part.trials, Running)
        if part.trials.segment and len(part.trials.segment.names) > 1:
            raise InputError(
                f"{part.name} has several segments, and cannot be joined with others. Read it alone."
            )
        factor, stated = own.ms_per_unit / scale, part.trials
        values.append(own.values * factor)
        codes.append(np.where(part.cell.codes < 0, -1, part.cell.codes + first))
        for cell in range(len(part.cell.names)):
            observed = stated.observed.get((0, cell))
            if stated.invalid is not None:
                missed = [stated.invalid, *([] if observed is None else [complement(observed)])]
                observed = complement(np.vstack(missed))
            if observed is not None:
                running.observed[0, first + cell] = observed * factor
        first += len(part.cell.names)
    return Experiment(
        name=name,
        times=Times(np.concatenate(values), scale),
        cell=Labels(
            _cell_names({label: part.cell.names for label, part in parts.items()}), np.concatenate(codes)
        ),
        trials=running,
        cell_columns=_cell_columns(
            {label: (len(part.cell.names), part.cell_columns) for label, part in parts.items()}
        ),
        asks_curation=any(part.asks_curation for part in parts.values()),
    )


def _trial_by_trial(job: Job, parts: Mapping[str, Recording], shares_table: bool) -> Recording:
    """The n-th trial of a condition in each file becomes one trial. A cell without one was not observed."""
    recordings, first = list(parts.values()), next(iter(parts.values()))
    shared = [name for name in first.trial_columns if all(name in rec.trial_columns for rec in recordings)]
    labels = {name: [labels_of(rec.trial_columns[name]) for rec in recordings] for name in shared}
    # What is constant within each file, such as its date, describes the cell.
    constant = [
        name
        for name in shared
        if all(len(own.names) <= 1 for own in labels[name])
        and len({tuple(own.names) for own in labels[name]}) > 1
    ]
    conditions = [
        name
        for name in shared
        if name not in constant and _is_condition(first.trial_columns[name], labels[name])
    ]
    trials: dict[tuple[object, ...], int] = {}
    places = []
    for k, rec in enumerate(recordings):
        seen: Counter[tuple[object, ...]] = Counter()
        keys = zip(
            (rec.stimuli[s] for s in rec.trial_stimulus),
            *(labels[name][k].texts() for name in conditions),
            strict=True,
        )
        place = []
        for key in keys:
            seen[key] += 1
            place.append(trials.setdefault((*key, seen[key]), len(trials)))
        places.append(np.array(place))

    columns = {
        name: column
        for name in shared
        if name not in constant and (column := _agreed(name, recordings, places, len(trials))) is not None
    }
    lost = {name for rec in recordings for name in rec.trial_columns} - {*columns, *constant, ORDER, "trial"}
    if lost:
        job.note(
            f"The trials' {quoted(sorted(lost))} differ from file to file, and were left out. Open one file "
            "to use them."
        )
    is_alike = all(
        np.array_equal(rec.trials.rows, first.trials.rows) and np.array_equal(place, places[0])
        for rec, place in zip(recordings, places, strict=True)
    )
    asked = job.use("simultaneous")
    if asked == "yes" and not is_alike:
        raise InputError(
            "The files list different trials, so they were not recorded together. Leave out simultaneous."
        )
    whole = len(trials) == first.n_trials
    onset = first.trials.onset if first.trials.onset in columns else ""
    table = Trials(
        *((first.trials.rows, first.trials.n_rows) if whole else (np.arange(len(trials)), len(trials))),
        columns or None,
        {name: scale for name, scale in first.trials.ms_per_unit.items() if name in columns},
        onset,
    )
    about = {
        label: (
            len(rec.cells),
            {
                **rec.cell_columns,
                **{name: rec.trial_columns[name][:1].repeat(len(rec.cells)) for name in constant},
            },
        )
        for label, rec in parts.items()
    }
    firsts = np.cumsum([0, *(len(rec.cells) for rec in recordings)])
    gaps, extents = _coverage(recordings, places, firsts, len(trials))
    spikes = [rec.spike_owners() for rec in recordings]
    stimulus = Labels.of([str(key[0]) for key in trials])
    notes = Counter(note for rec in recordings for note in set(rec.other_notes))
    for label, rec in parts.items():
        for note in rec.other_notes:
            job.note(note if notes[note] == len(parts) else f"{label}: {note}")
    return assemble(
        stimulus.names,
        _cell_names({label: rec.cells for label, rec in parts.items()}),
        stimulus.codes,
        np.concatenate([place[trial] for (_, trial), place in zip(spikes, places, strict=True)]),
        np.concatenate([cell + start for (cell, _), start in zip(spikes, firsts, strict=False)]),
        np.concatenate([rec.times_ms for rec in recordings]),
        trial_labels=first.trial_labels if whole else None,
        sort_labels=True,
        trials=table,
        cell_columns=_cell_columns(about),
        coverage=Coverage.of(gaps, extents),
        span_ms=None if extents is None else common_span(extents, "these files"),
        simulated=any(rec.simulated for rec in recordings),
        simultaneous=asked == "yes" or (shares_table and is_alike),
        selection=first.selection,
    )


def _is_condition(column: Column, labels: list[Labels]) -> bool:
    most = _MOST_LEVELS if column.dtype.kind == "f" else np.inf
    return all(len(own.names) <= min(most, len(own.codes) / 2) for own in labels)


def _agreed(name: str, recordings: list[Recording], places: list[Ints], n_trials: int) -> Column | None:
    values = np.full(n_trials, None, object)
    for rec, place in zip(recordings, places, strict=True):
        values[place] = rec.trial_columns[name]
    column = as_column(values)
    agree = (
        same(as_column(column[place].tolist()), as_column(rec.trial_columns[name].tolist()))
        for rec, place in zip(recordings, places, strict=True)
    )
    return column if all(agree) else None


def _coverage(
    recordings: list[Recording], places: list[Ints], firsts: Ints, n_trials: int
) -> tuple[Gaps, NDArray[np.float64] | None]:
    ends, parts = np.full((firsts[-1], n_trials, 2), np.nan), []
    for rec, place, start, stop in zip(recordings, places, firsts, firsts[1:], strict=False):
        ends[start:stop, place] = extents_of(rec)
        if rec.coverage:
            gaps = rec.coverage.gaps
            own, common = gaps.take(gaps.cell != EVERY_CELL), gaps.take(gaps.cell == EVERY_CELL)
            parts.append(own.renumbered(np.arange(start, stop), place))
            parts.append(
                Gaps.of(np.arange(start, stop)[:, None], place[common.trial], common.start_ms, common.stop_ms)
            )
    if not all(rec.span_ms for rec in recordings):
        return Gaps.joined([*parts, Gaps.of(*np.nonzero(np.isnan(ends[..., 0])))]), None
    extents, missed = extents_and_gaps(ends)
    return Gaps.joined([*parts, missed]), extents
