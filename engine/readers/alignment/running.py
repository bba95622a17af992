"""Spikes on a running clock, cut into trials by a table of onsets."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.alignment import cells, trial_list
from engine.readers.alignment.segments import Clocked
from engine.readers.clock import are_near, column_of_times, impossible, missing_codes, read_times
from engine.readers.counters import restarts, unwrapped
from engine.readers.experiment import Experiment, Running, Stated
from engine.readers.options import ALL
from engine.readers.read_context import ReadContext
from engine.readers.tabular.roles import could_be_event
from engine.readers.tabular.table import Table
from engine.recording import Recording, assemble
from engine.recording.columns import labels_of, taken
from engine.recording.coverage import Coverage, common_span
from engine.recording.labels import Labels, first_repeat, label_order, numbered_within, positions_in
from engine.recording.selection import Selection
from engine.recording.timeline import Timeline
from engine.recording.trial_table import Trials
from engine.recording.units import Floats, Ints, Mask, Times, strays, unit_of


def from_running(ctx: ReadContext, found: Experiment, running: Running) -> Recording:
    if isinstance(found.times, Stated):  # Onsets in samples need the rate too.
        ctx.rate_hz = found.times.rate_hz or ctx.rate_hz
        if found.times.unit == "samples":
            found = replace(found, times=read_times(ctx, found.times))
    table = trial_list.table_of_onsets(ctx, found.name, running)
    listed = _listed(ctx, table, found)
    found, chosen, curation = cells.with_curated_cells(ctx, found)
    times, reach_ms = read_times(ctx, found.times), float(np.abs(listed.extents).max())

    def is_in_a_trial(spikes: Ints) -> Mask:
        return are_near(times[spikes].ms(), listed.onsets.ms(), reach_ms)

    is_stray = impossible(ctx, times, f"the spike times of {found.name}", 10, is_in_a_trial)
    usable = ~np.isnan(times.values) & ~is_stray
    timeline = Clocked(found, running, times, usable, chosen).timeline(ctx, table)
    if not timeline.segment_column:
        _note_restart(ctx, table, listed.trials.onset)
    listed = _in_order(listed, timeline)
    cut = timeline.cut(listed.onsets, listed.extents, listed.trials.columns or {})
    return assemble(
        listed.stimulus.names,
        timeline.cells,
        listed.stimulus.codes,
        cut.trial,
        cut.cell,
        cut.times_ms,
        trial_labels=listed.label.texts().tolist(),
        sort_labels=True,
        trials=listed.trials,
        cell_columns=taken(found.cell_columns, chosen),
        coverage=Coverage.of(cut.gaps, listed.extents),
        span_ms=common_span(listed.extents, found.name),
        notes=cut.notes,
        simultaneous=not (ctx.options.segment == ALL and cells.sessions(found.cell_columns)),
        timeline=replace(timeline, notes=cut.notes),
        selection=replace(listed.selection, kept=curation.kept + listed.selection.kept),
    )


class _Listed(NamedTuple):
    """The trials that have a stimulus and an onset. `extents` are in ms from the onset."""

    stimulus: Labels
    label: Labels
    onsets: Times
    extents: Floats
    trials: Trials
    selection: Selection


def _listed(ctx: ReadContext, table: Table, found: Experiment) -> _Listed:
    ends = table.named("stop", "duration")
    events = [name for name in table.names if name not in ends and could_be_event(table.title(name))]
    stimulus_names = trial_list.stimulus_columns(ctx, table, events + ends)
    events, ends = ([name for name in names if name not in stimulus_names] for names in (events, ends))
    trial_names = table.find("trial", ctx.use("trial_column"))
    onset_name = _onset_column(ctx, table, events, stimulus_names + trial_names)
    stimulus_name, title = " + ".join(map(table.title, stimulus_names)), table.title(onset_name)

    stimulus = table.checked_labels("stimulus", stimulus_names, False, nan_is_missing=True)
    stimulus, has_stimulus = trial_list.known_stimuli(ctx, stimulus, stimulus_name, table.name)
    label = _trial_labels(table, trial_names, stimulus, has_stimulus)
    onsets = read_times(ctx, _counted_on(ctx, table, onset_name, "the onsets"), "onset_unit")
    if np.isnan(onsets.values).all():
        raise ChoiceNeeded(f"{table.name} has no value in {onset_name}.", "onset_column", table.names)

    def has_spikes(trials: Ints) -> Mask:
        return are_near(onsets[trials].ms(), read_times(ctx, found.times).ms())

    what = f"the onsets in {table.name}"
    has_onset = ~np.isnan(onsets.values) & ~impossible(ctx, onsets, what, 100, has_spikes)
    has_onset &= ~missing_codes(ctx, Times(np.where(has_onset, onsets.values, np.nan), 1.0), what)
    selection = Selection(aligned_on=title, stimulus=stimulus_name)
    needs = {stimulus_name: has_stimulus, title: has_onset}
    kept, selection = trial_list.leaving_out(ctx, table.name, needs, selection)

    columns, units = trial_list.columns_of(table)
    if columns[title].dtype.kind not in "if" or (columns[title] < onsets.values - 2**31).any():
        columns[title] = onsets.values
    if ctx.options.onset_unit:  # It overrides the format's unit for the other events too.
        units |= {name: onsets.ms_per_unit for name in units if not unit_of(name)}
    trials = Trials(*table.source_rows(), columns, units | {title: onsets.ms_per_unit}, title, table.index)
    extents = _extents(ctx, table, onsets, onset_name, ends, kept)
    return _Listed(stimulus.take(kept), label.take(kept), onsets[kept], extents, trials.take(kept), selection)


def _counted_on(ctx: ReadContext, table: Table, name: str, what: str) -> Stated:
    return unwrapped(ctx, column_of_times(table, name, what), np.zeros(table.n_rows, np.int64))


def _note_restart(ctx: ReadContext, table: Table, title: str) -> None:
    """Onsets also go back in a table that is sorted by a condition."""
    onset = next(name for name in table.columns if table.title(name) == title)
    onsets = _counted_on(ctx.branch(), table, onset, "the onsets")
    for row in restarts(onsets.values, np.zeros(table.n_rows, np.int64)).tolist():
        for name in table.names[:200]:
            codes = table.labels([name]).codes
            is_sorted_by = len(set(codes[:row].tolist())) == 1 and codes[row] != codes[0]
            if is_sorted_by and name not in table.named("session", "segment"):
                return
        ctx.note(
            f"{table.where(row)} goes back to an onset of {onsets.values[row]:.6g}, and the trials cover the "
            "same time again. If the clock started again, give spikes and trials a column segment."
        )


def _in_order(listed: _Listed, timeline: Timeline) -> _Listed:
    """With the order of presentation, and without the trials of segments that were not read."""
    trials, name, keys = listed.trials, timeline.segment_column, list(timeline.segments)
    if not name:
        return listed._replace(trials=trial_list.ordered(trials, listed.onsets.values))
    in_order = [keys[i] for i in label_order(keys)]
    segment = positions_in(in_order, labels_of((trials.columns or {})[name]).texts())
    trials = trial_list.ordered(trials, np.argsort(np.lexsort((listed.onsets.values, segment))))
    kept, selection = np.flatnonzero(segment >= 0), listed.selection
    if not len(kept):
        raise InputError(f"No trial is in {name} {quoted(keys)}. Choose another segment.")
    if len(kept) < len(segment):
        selection = selection.keeping(f"trials of {name} {quoted(keys)}", len(kept), len(segment))
    stimulus, label = listed.stimulus.take(kept), listed.label.take(kept)
    return _Listed(stimulus, label, listed.onsets[kept], listed.extents[kept], trials.take(kept), selection)


def _onset_column(ctx: ReadContext, table: Table, events: list[str], taken: list[str]) -> str:
    given = ctx.use("onset_column")
    distinct = {(table.unit_of(name), *table.sample(name)) for name in events}
    if given is None and len(distinct) > 1:
        known = {*events, *taken, "id", table.index}
        others = [name for name in table.names if name not in known and table.lists_moments(name)]
        raise ChoiceNeeded(
            f"Which time in {table.name} should the trials be aligned on?", "onset_column", events + others
        )
    return events[0] if given is None and events else table.need("onset", given, taken)[0]


def _trial_labels(table: Table, names: list[str], stimulus: Labels, needed: Mask) -> Labels:
    if not names:
        return numbered_within(stimulus)
    label = table.checked_labels("trial", names, needed)
    if (row := first_repeat(stimulus.take(needed), label.take(needed))) is not None:
        outer = [f"{name}+{names[0]}" for name in table.named("block", "session", "segment")]
        where = table.where(np.flatnonzero(needed)[row])
        question = f"{where} repeats a trial's number. Renumber it, or say what identifies a trial."
        raise ChoiceNeeded(question, "trial_column", [*outer, "none"])
    return label


def _extents(
    ctx: ReadContext, table: Table, onsets: Times, onset_name: str, ends: list[str], kept: Ints
) -> Floats:
    """Each kept trial's start and stop, in ms from its onset."""
    if span := ctx.use("span_ms"):
        return np.tile(np.array(span, np.float64), (len(kept), 1))
    ask = "from when to when, in ms from each onset, spikes should be kept"
    if not ends:
        gaps = np.diff(np.sort(onsets.ms()[kept]))
        hint = f" The closest onsets are {gaps.min():.6g} ms apart." if gaps.size else ""
        raise ChoiceNeeded(
            f"{table.name} does not say when trials end. Say {ask}, such as -100 500.{hint}", "span_ms"
        )

    def column_ms(name: str) -> Floats:
        stated = _counted_on(ctx.branch(), table, name, "the times")
        # onset_unit overrides the format's unit and the onsets' own, but not another that a name states.
        has_own = stated.unit not in (None, table.unit_of(onset_name))
        own_ctx = ctx.with_options(onset_unit=None) if has_own else ctx
        return read_times(own_ctx.branch(), stated, "onset_unit").ms()

    start_name = next(iter(table.named("start")), onset_name)
    start = column_ms(start_name)
    stop = column_ms(ends[0]) + (start if ends[0] in table.named("duration") else 0)
    faults = {
        "does not end after it starts": ~(stop > start)[kept],
        "lasts far longer than any other trial": strays((stop - start)[kept], 100, 30_000),
    }
    for fault, is_bad in faults.items():
        if is_bad.any():
            where = table.where(kept[is_bad.argmax()])
            raise ChoiceNeeded(f"{where} {fault}, by its {ends[0]}. Mend it, or say {ask}.", "span_ms")
    alike = table.named("stop" if ends[0] in table.named("stop") else "duration")
    rivals = [name for name in ends[1:] if name in alike and table.sample(name) != table.sample(ends[0])]
    if rivals and not table.is_exact:
        ctx.note(
            f"Trials end at their {ends[0]}, not at {quoted(rivals)}. Give span_ms to keep another part."
        )
    return np.round(np.column_stack([start, stop]) - onsets.ms()[:, None], onsets[kept].decimals)[kept]
