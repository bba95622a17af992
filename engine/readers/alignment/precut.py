"""Spikes that come in trials: their time zero, their extent, and their table."""

from dataclasses import replace

import numpy as np

from engine.errors import ChoiceNeeded
from engine.readers.alignment import cells, trial_list
from engine.readers.alignment.matching import Matched, matched
from engine.readers.alignment.time_zero import TimeZero
from engine.readers.clock import impossible
from engine.readers.experiment import Experiment, Precut, Stored
from engine.readers.read_context import ReadContext
from engine.recording import Recording, assemble
from engine.recording.columns import Columns, labels_of, same, taken, typed
from engine.recording.coverage import Coverage, Gaps, Span, common_span, places
from engine.recording.labels import Labels, numbered_within
from engine.recording.selection import Selection
from engine.recording.trial_table import Trials
from engine.recording.units import Floats, Ints, Mask, Times, words_of
from engine.recording.window import Window


def from_precut(ctx: ReadContext, found: Experiment, precut: Precut) -> Recording:
    listed, stored = matched(ctx, found.name, precut), precut.stored or Stored()
    stimulus, has_stimulus = listed.stimulus, listed.stimulus.codes >= 0
    if not precut.stored:
        stimulus, has_stimulus = trial_list.known_stimuli(ctx, stimulus, listed.stimulus_name, listed.where)
    label = listed.label or numbered_within(stimulus)
    found, chosen, curation = cells.with_curated_cells(ctx, found)
    precut = _without_filled_in_stops(ctx, found, precut)
    zero = TimeZero(ctx, found, precut, listed, listed.place[precut.trial] if listed.beside else precut.trial)
    needs = _needs(listed, precut, has_stimulus, zero)
    selection = stored.selection if precut.stored else Selection(zero.subtracted, listed.stimulus_name)
    selection = replace(selection, kept=selection.kept + curation.kept)
    kept, selection = trial_list.leaving_out(ctx, listed.where, needs, selection)

    trial_place = np.append(places(kept, len(has_stimulus)), -1)[listed.place]
    cell_place = places(chosen, len(found.cell.names))
    trial, cell = _renumbered(precut.trial, trial_place), _renumbered(found.cell.codes, cell_place)
    usable = ~np.isnan(zero.times_ms) & (trial >= 0) & (cell >= 0)
    if not precut.stored:
        usable &= ~impossible(ctx, Times(zero.times_ms, 1.0), f"the spike times of {found.name}, in ms", 300)
    asked = ctx.use("span_ms")
    if asked and not zero.event:
        usable[usable] = Window(*asked).bin_of(zero.times_ms[usable]) == 0
    if not precut.stored:
        reach = precut.span_ms or _reach(zero.times_ms, usable)
        missed = _outside_observed_intervals(ctx, found.cell_columns, listed, zero.onset, reach)
        precut = replace(precut, gaps=Gaps.joined([precut.gaps, missed]))
    span, coverage = _coverage(found, precut, zero, cell_place, trial_place, None if zero.event else asked)
    spikes = slice(None) if usable.all() else usable
    trials = stored.trials or _trials(listed, precut, stimulus, label, zero.onset)
    stimulus = stimulus.take(kept)
    recording = assemble(
        stimulus.names,
        [found.cell.names[i] for i in chosen],
        stimulus.codes,
        trial[spikes],
        cell[spikes],
        zero.times_ms[spikes],
        trial_labels=label.texts()[kept].tolist(),
        sort_labels=not precut.stored,
        trials=trials and trials.take(kept),
        cell_columns=taken(found.cell_columns, chosen),
        coverage=coverage,
        span_ms=span,
        simulated=stored.simulated,
        simultaneous=stored.simultaneous and not _pools_sessions(found.cell_columns, precut),
        selection=selection,
    )
    if not zero.event:
        return recording
    try:
        return recording.align(zero.event, asked, unit=ctx.use("onset_unit"))
    except ChoiceNeeded as need:
        raise ChoiceNeeded(need.question, "onset_unit", need.choices) from None


def _needs(listed: Matched, precut: Precut, has_stimulus: Mask, zero: TimeZero) -> dict[str, Mask]:
    """What a trial must have to be kept, and which trials have it."""
    needs, trials = {listed.stimulus_name: has_stimulus, **zero.needs}, np.arange(len(has_stimulus))
    if listed.beside and precut.is_complete:
        needs["spike train"] = np.isin(trials, listed.place)
    if precut.ends is not None:
        has_no_ends = np.isnan(precut.ends).any(axis=2).all(axis=0)
        needs["start and stop"] = ~np.isin(trials, listed.place[has_no_ends])
    return needs


def _without_filled_in_stops(ctx: ReadContext, found: Experiment, precut: Precut) -> Precut:
    """Where every train stops at its last spike, a script filled that in; the longest then speaks for all."""
    if precut.ends is None:
        return precut
    starts, stops = precut.ends.transpose(2, 0, 1)
    last = np.full(stops.shape, np.nan)
    np.fmax.at(last, (found.cell.codes, precut.trial), found.times.values)
    fired = ~np.isnan(last)
    if np.count_nonzero(fired) < 4 or not np.allclose(last[fired], stops[fired], rtol=1e-12, atol=0):
        return precut
    ctx.note(
        f"In {found.name} every train stops at its last spike, so the trials are taken to last as long as "
        "the longest."
    )
    return replace(precut, ends=np.stack([starts, starts + np.nanmax(stops - starts)], axis=2))


def _renumbered(codes: Ints, place: Ints) -> Ints:
    """Without a copy of millions of codes, if none changes."""
    return codes if np.array_equal(place, np.arange(len(place))) else np.append(place, -1)[codes]


def _coverage(
    found: Experiment, precut: Precut, zero: TimeZero, cell_place: Ints, trial_place: Ints, asked: Span | None
) -> tuple[Span | None, Coverage | None]:
    gaps = [precut.gaps, _other_sessions(found.cell_columns, precut)]
    span, extents = precut.span_ms, precut.stored.extents if precut.stored else None
    if zero.ends_ms is not None:
        extents, missed = extents_and_gaps(zero.ends_ms)
        gaps.append(missed)
    if extents is not None:
        extents = extents[np.argsort(trial_place)[np.count_nonzero(trial_place < 0) :]]
        span = common_span(extents, found.name)
    if asked:
        span = _overlap(found.name, span or asked, asked)
        extents = None if extents is None else np.clip(extents, *asked)
    if extents is None and span:
        extents = np.tile(span, (trial_place.max() + 1, 1))
    return span, Coverage.of(Gaps.joined(gaps).renumbered(cell_place, trial_place), extents)


def extents_and_gaps(ends_ms: Floats) -> tuple[Floats, Gaps]:
    """From `ends_ms[cell, trial]`: how far each trial reaches, and what each cell missed of it."""
    extents = np.column_stack([np.fmin.reduce(ends_ms[..., 0]), np.fmax.reduce(ends_ms[..., 1])])
    cell, trial = np.indices(ends_ms.shape[:2])
    starts, stops = np.where(np.isnan(ends_ms), np.inf, ends_ms).transpose(2, 0, 1)
    before, after = Gaps.of(cell, trial, extents[:, 0], starts), Gaps.of(cell, trial, stops, extents[:, 1])
    return extents, Gaps.joined([before, after])


def _overlap(name: str, recorded: Span, asked: Span) -> Span:
    start, stop = max(recorded[0], asked[0]), min(recorded[1], asked[1])
    if start >= stop:
        raise ChoiceNeeded(
            f"{name} covers {recorded[0]:g} to {recorded[1]:g} ms, so nothing lies in span_ms.", "span_ms"
        )
    return start, stop


def _reach(times_ms: Floats, usable: Mask) -> Span:
    return float(times_ms.min(where=usable, initial=0)), float(times_ms.max(where=usable, initial=0))


def _outside_observed_intervals(
    ctx: ReadContext, cell_columns: Columns, listed: Matched, onset: str, reach: Span
) -> Gaps:
    """The cells' intervals are on the session's clock, on which only onsets place the trials."""
    # Beside trials, t_start and t_stop are those of each trial.
    columns = {name: column for name, column in cell_columns.items() if words_of(name)[:1] != ["t"]}
    scale = listed.ms_per_unit.get(onset, 1.0)
    if (intervals := cells.observed_intervals(columns, scale)) is None:
        return Gaps.joined()
    if not onset:
        ctx.note(
            f"The cells' table says when each was observed, but {listed.where} does not say when each trial "
            "began, so all count as observed. Give the trials a column onset_s."
        )
        return Gaps.joined()
    onsets_ms = np.append(listed.columns[onset] * scale, np.nan)[listed.place]
    starts, stops = intervals.T[..., None] - onsets_ms
    cell, trial = np.indices(starts.shape)
    gaps = Gaps.joined([Gaps.of(cell, trial, stop_ms=starts), Gaps.of(cell, trial, start_ms=stops)])
    return gaps.take((gaps.start_ms < reach[1]) & (gaps.stop_ms > reach[0]))


def _other_sessions(cell_columns: Columns, precut: Precut) -> Gaps:
    """A cell was not observed in the trials of a session that is not its own."""
    parts = []
    for name, own in cells.sessions(cell_columns).items():
        if precut.table and name in precut.table.names and not precut.stored:
            theirs = labels_of(precut.table.column(name)).texts()
            parts.append(Gaps.of(*np.nonzero(own.texts()[:, None] != theirs)))
    return Gaps.joined(parts)


def _pools_sessions(cell_columns: Columns, precut: Precut) -> bool:
    """Whether one trial holds the spikes of cells from different sessions."""
    names = cells.sessions(cell_columns)
    trials_say_which = precut.table and names.keys() <= set(precut.table.names)
    return bool(names) and not precut.stored and not trials_say_which


def _trials(listed: Matched, precut: Precut, stimulus: Labels, label: Labels, onset: str) -> Trials | None:
    """None where the labels are all that there is."""
    n_trials, beside = len(stimulus.codes), listed.beside
    numbers = None if precut.stored else trial_list.sequence_of(listed.label)
    usual = {"stimulus": typed(stimulus), "trial": typed(label)}
    is_bare = all(name in usual and same(column, usual[name]) for name, column in listed.columns.items())
    has_rows = listed.label is None or beside is not None
    if is_bare and numbers is None and not has_rows:
        return None
    when = listed.columns[onset] if onset else numbers
    is_sorted_by_stimulus = np.count_nonzero(np.diff(stimulus.codes)) < len(np.unique(stimulus.codes))
    if when is None and has_rows and not is_sorted_by_stimulus:
        when = np.arange(n_trials)  # The rows are then in the order of presentation.
    rows = np.arange(n_trials) if numbers is None else numbers
    rows, n_rows = beside.source_rows() if beside else (rows, n_trials)
    columns = usual if is_bare else listed.columns
    trials = Trials(rows, n_rows, columns, listed.ms_per_unit, onset, beside.index if beside else "")
    return trial_list.ordered(trials, when)
