"""One recording from several files: on one clock, or recorded apart."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.errors import InputError, quoted
from engine.readers.alignment.cells import curated_cells
from engine.readers.alignment.precut import extents_and_gaps
from engine.readers.alignment.to_recording import to_recording
from engine.readers.clock import read_times
from engine.readers.experiment import Experiment, Running
from engine.readers.options import ALL, NONE
from engine.readers.read_context import ReadContext
from engine.recording import Recording, assemble
from engine.recording.columns import Column, Columns, as_column, labels_of, same
from engine.recording.coverage import EVERY_CELL, Coverage, Gaps, common_span, complement
from engine.recording.labels import Labels
from engine.recording.rearranging import extents_of
from engine.recording.summary import doubts_of_reading
from engine.recording.trial_table import ORDER, Trials
from engine.recording.units import Floats, Ints, Times

_MOST_LEVELS = 24


def combine(ctx: ReadContext, parts: Mapping[str, Experiment]) -> Recording:
    """`parts` are by the name that their cells take."""
    name = f"{len(parts)} files ({quoted(parts, 3)})"
    if all(
        isinstance(part.trials, Running) and (ctx.onsets in ctx.tables or not part.trials.tables)
        for part in parts.values()
    ):
        return to_recording(ctx, _on_one_clock(ctx, name, parts))
    # The cells are described and curated once they have their final names.
    uncurated = ctx.with_options(cell_table=NONE, curation=(ALL,))
    recordings, tables = {}, set()
    for label, part in parts.items():
        own = uncurated.branch()
        recording = to_recording(own, part)
        recordings[label] = replace(recording, notes=(*own.notes, *recording.notes))
        tables.add(own.used_table)
    ctx.used.discard("curation")
    _check_stimuli(ctx, recordings)
    # Files that take their trials from one table were recorded together.
    shares_table = len(tables) == 1 and None not in tables
    rec = _trial_by_trial(ctx, recordings, shares_table)
    asks = any(part.asks_curation for part in parts.values())
    columns, chosen, curation = curated_cells(ctx, list(rec.cells), rec.cell_columns, asks=asks)
    selection = replace(rec.selection, kept=curation.kept + rec.selection.kept)
    # Of the files' doubts of one kind, the first speaks for all.
    doubts = {
        doubt.kind: doubt.after(f"{label}: ")
        for label, own in reversed(recordings.items())
        for doubt in own.doubts
        if doubt.kind != "time_unit"  # One cell may well be slow.
    }
    doubts |= {doubt.kind: doubt for doubt in doubts_of_reading(rec) if doubt.kind == "time_unit"}
    rec = replace(rec, source=name, cell_columns=columns, selection=selection, doubts=tuple(doubts.values()))
    return rec.take(np.arange(rec.n_trials), chosen) if curation.kept else rec


def _check_stimuli(ctx: ReadContext, parts: Mapping[str, Recording]) -> None:
    if all(len(rec.stimuli) == 1 for rec in parts.values()):
        raise InputError(
            f"The files {quoted(parts)} hold one stimulus each, so they cannot be a cell each. Join their "
            "rows in one table."
        )
    n_files = Counter(stimulus for rec in parts.values() for stimulus in rec.stimuli)
    if alone := [label for label, rec in parts.items() if all(n_files[own] == 1 for own in rec.stimuli)]:
        ctx.note(f"No other file has any of the stimuli of {quoted(alone)}. Check that they are spelt alike.")


def _all_cells(parts: Mapping[str, tuple[Sequence[str], Columns]]) -> tuple[list[str], Columns]:
    """The names and the columns of each file's cells, end to end. Names that repeat get their file's."""
    cells = [(label, cell) for label, (names, _) in parts.items() for cell in names]
    stacked = {"file": np.array([label for label, _ in cells], object)}
    for title in dict.fromkeys(title for _, columns in parts.values() for title in columns):
        pieces = (columns.get(title, np.full(len(names), None)) for names, columns in parts.values())
        stacked[title] = as_column([value for piece in pieces for value in piece.tolist()])
    if len({cell for _, cell in cells}) == len(cells):
        return [cell for _, cell in cells], stacked
    return [label if len(parts[label][0]) == 1 else f"{label} / {cell}" for label, cell in cells], stacked


def _on_one_clock(ctx: ReadContext, name: str, parts: Mapping[str, Experiment]) -> Experiment:
    times = [read_times(ctx, part.times) for part in parts.values()]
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
    cells, columns = _all_cells(
        {label: (part.cell.names, part.cell_columns) for label, part in parts.items()}
    )
    return Experiment(
        name=name,
        times=Times(np.concatenate(values), scale),
        cell=Labels(cells, np.concatenate(codes)),
        trials=running,
        cell_columns=columns,
        asks_curation=any(part.asks_curation for part in parts.values()),
    )


def _trial_by_trial(ctx: ReadContext, parts: Mapping[str, Recording], shares_table: bool) -> Recording:
    """The n-th trial of a condition in each file becomes one trial. A cell without one was not observed."""
    recordings, first = list(parts.values()), next(iter(parts.values()))
    of_cells, of_trials, conditions = _shared_columns(recordings)
    stimulus, places = _paired_trials(recordings, conditions)
    n_trials = len(stimulus.codes)
    agreed = {name: _agreed(name, recordings, places, n_trials) for name in of_trials}
    columns = {name: column for name, column in agreed.items() if column is not None}
    kept = {*columns, *of_cells, ORDER, "trial"}
    if lost := {name for rec in recordings for name in rec.trial_columns} - kept:
        ctx.note(
            f"The trials' {quoted(sorted(lost))} differ from file to file, and were left out. Open one file "
            "to use them."
        )
    simultaneous = _are_simultaneous(ctx, recordings, places, shares_table)
    firsts = np.cumsum([0, *(len(rec.cells) for rec in recordings)])
    gaps, extents = _coverage(recordings, places, firsts, n_trials)
    spikes = [rec.spike_owners() for rec in recordings]
    _pass_notes_on(ctx, parts)
    cells, cell_columns = _all_cells({label: _about_cells(rec, of_cells) for label, rec in parts.items()})
    return assemble(
        stimulus.names,
        cells,
        stimulus.codes,
        np.concatenate([place[trial] for (_, trial), place in zip(spikes, places, strict=True)]),
        np.concatenate([cell + start for (cell, _), start in zip(spikes, firsts, strict=False)]),
        np.concatenate([rec.times_ms for rec in recordings]),
        trial_labels=first.trial_labels if n_trials == first.n_trials else None,
        sort_labels=True,
        trials=_trial_table(first.trials, columns, n_trials),
        cell_columns=cell_columns,
        coverage=Coverage.of(gaps, extents),
        span_ms=None if extents is None else common_span(extents, "these files"),
        simulated=any(rec.simulated for rec in recordings),
        simultaneous=simultaneous,
        selection=first.selection,
    )


def _shared_columns(recordings: list[Recording]) -> tuple[list[str], list[str], list[str]]:
    """Of the trials' columns in every file: those about its cell, the rest, and the conditions in these."""
    of_cells, of_trials, conditions = [], [], []
    for name, column in recordings[0].trial_columns.items():
        if not all(name in rec.trial_columns for rec in recordings):
            continue
        labels = [labels_of(rec.trial_columns[name]) for rec in recordings]
        # What is constant within each file, such as its date, describes the cell.
        if all(len(own.names) <= 1 for own in labels) and len({tuple(own.names) for own in labels}) > 1:
            of_cells.append(name)
            continue
        of_trials.append(name)
        if _is_condition(column, labels):
            conditions.append(name)
    return of_cells, of_trials, conditions


def _paired_trials(recordings: list[Recording], conditions: list[str]) -> tuple[Labels, list[Ints]]:
    """The stimulus of each joint trial, and each file's trials as places among those."""
    trials: dict[tuple[object, ...], int] = {}
    places = []
    for rec in recordings:
        values = (labels_of(rec.trial_columns[name]).texts() for name in conditions)
        seen: Counter[tuple[object, ...]] = Counter()
        place = []
        for key in zip((rec.stimuli[s] for s in rec.trial_stimulus), *values, strict=True):
            seen[key] += 1
            place.append(trials.setdefault((*key, seen[key]), len(trials)))
        places.append(np.array(place))
    return Labels.of([str(key[0]) for key in trials]), places


def _are_simultaneous(
    ctx: ReadContext, recordings: list[Recording], places: list[Ints], shares_table: bool
) -> bool:
    is_alike = all(
        np.array_equal(rec.trials.rows, recordings[0].trials.rows) and np.array_equal(place, places[0])
        for rec, place in zip(recordings, places, strict=True)
    )
    is_claimed = ctx.use("simultaneous") == "yes"
    if is_claimed and not is_alike:
        raise InputError(
            "The files list different trials, so they were not recorded together. Leave out simultaneous."
        )
    return is_alike and (is_claimed or shares_table)


def _trial_table(first: Trials, columns: Columns, n_trials: int) -> Trials:
    """Rows are those of the first file, if it has every trial."""
    return replace(
        Trials(first.rows, first.n_rows) if len(first.rows) == n_trials else Trials.bare(n_trials),
        columns=columns or None,
        ms_per_unit={name: scale for name, scale in first.ms_per_unit.items() if name in columns},
        onset=first.onset if first.onset in columns else "",
    )


def _about_cells(rec: Recording, constant: list[str]) -> tuple[Sequence[str], Columns]:
    repeated = {name: rec.trial_columns[name][:1].repeat(len(rec.cells)) for name in constant}
    return rec.cells, {**rec.cell_columns, **repeated}


def _pass_notes_on(ctx: ReadContext, parts: Mapping[str, Recording]) -> None:
    n_files = Counter(note for rec in parts.values() for note in set(rec.other_notes))
    for label, rec in parts.items():
        for note in rec.other_notes:
            ctx.note(note if n_files[note] == len(parts) else f"{label}: {note}")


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
) -> tuple[Gaps, Floats | None]:
    ends, parts = np.full((firsts[-1], n_trials, 2), np.nan), []
    for rec, place, start, stop in zip(recordings, places, firsts, firsts[1:], strict=False):
        ends[start:stop, place] = extents_of(rec)
        if rec.coverage:
            gaps = rec.coverage.gaps
            own, common = gaps.take(gaps.cell != EVERY_CELL), gaps.take(gaps.cell == EVERY_CELL)
            cells = np.arange(start, stop)
            parts.append(own.renumbered(cells, place))
            parts.append(Gaps.of(cells[:, None], place[common.trial], common.start_ms, common.stop_ms))
    if not all(rec.span_ms for rec in recordings):
        return Gaps.joined([*parts, Gaps.of(*np.nonzero(np.isnan(ends[..., 0])))]), None
    extents, missed = extents_and_gaps(ends)
    return Gaps.joined([*parts, missed]), extents
