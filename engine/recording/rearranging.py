"""The same trials under other labels, or with another time zero."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from engine.recording.coverage import Coverage, Gaps, common_span, places
from engine.recording.events import Event
from engine.recording.labels import Labels, label_order, numbered_within, places_within
from engine.recording.packing import packed
from engine.recording.spike_trains import SpikeTrains, indices_of
from engine.recording.timeline import Cut
from engine.recording.units import DECIMALS, Floats
from engine.recording.window import EDGE_TOLERANCE_MS, Window

R = TypeVar("R", bound=SpikeTrains)


def relabelled(rec: R, stimulus: Labels, trial_labels: Sequence[str] | None = None) -> R:
    """Grouped by these labels, in the order that reading the source with them would give."""
    trials = replace(rec.trials, columns=rec.trial_columns)
    own = Labels.of(trial_labels or rec.trial_labels)
    if trials.order is not None:
        is_numbered = trial_labels is None and len(own.names) == rec.n_trials
        sequence = np.argsort(label_order(rec.trial_labels)) if is_numbered else trials.rows
    else:
        # With no known order, the former stimuli take turns, lest the steps between them look like drift.
        if trials.turns is None:
            share = (places_within(rec.trial_stimulus) + 0.5) / rec.trials_per_stimulus[rec.trial_stimulus]
            trials = replace(trials, turns=share)
        sequence = trials.turns  # type: ignore[assignment]
    order = np.lexsort((trials.rows, sequence, stimulus.codes))
    order = order[stimulus.codes[order] >= 0]
    stimulus, own = stimulus.take(order), own.take(order)
    if trial_labels is None and len(own.names) < len(order):
        own = numbered_within(stimulus)
    labels: dict[str, Any] = {"stimuli": tuple(stimulus.names), "trial_labels": tuple(own.texts())}
    return replace(rec, trials=trials).take(order, trial_stimulus=stimulus.codes, **labels)


def noting_lack(rec: R, name: str, n_known: int) -> R:
    if n_known == rec.n_trials:
        return rec
    note = f"{rec.n_trials - n_known:,} of {rec.n_trials:,} trials have no {name}, and are left out."
    selection = rec.selection.keeping(f"trials with a value of {name}", n_known, rec.n_trials)
    return replace(rec, notes=(*rec.notes, note), selection=selection)


def shifted(rec: R, event: Event, asked: Window | None) -> R:
    """With time zero later by the event's offsets."""
    timeline, shift = rec.timeline, event.offset_ms
    extents = np.round(extents_of(rec) - shift[:, None], DECIMALS)
    span = (asked.start_ms, asked.stop_ms) if asked else timeline.span_ms if timeline else None
    if timeline and event.on_clock:
        extents = np.tile(span, (rec.n_trials, 1)) if span else extents
        cut = timeline.cut(event.on_clock, extents, rec.trial_columns)
        own = places(indices_of("cell", timeline.cells, rec.cells), len(timeline.cells))
        cut = cut._replace(cell=own[cut.cell], gaps=cut.gaps.renumbered(own, np.arange(rec.n_trials)))
        inside = cut.cell >= 0
        notes = tuple(note for note in rec.notes if note not in timeline.notes) + cut.notes
        timeline = replace(timeline, span_ms=span, notes=cut.notes)
    else:
        extents = np.clip(extents, *span) if span else extents
        cell, trial = rec.spike_owners()
        gaps = rec.coverage.gaps if rec.coverage else Gaps.joined()
        moved_by = shift[gaps.trial]
        gaps = Gaps.of(gaps.cell, gaps.trial, gaps.start_ms - moved_by, gaps.stop_ms - moved_by)
        cut = Cut(trial, cell, np.round(rec.times_ms - shift[trial], DECIMALS) + 0.0, gaps, ())
        notes = rec.notes
        inside = asked.bin_of(cut.times_ms) == 0 if asked else np.ones(rec.n_spikes, bool)
    train = (cut.cell * rec.n_trials + cut.trial)[inside]
    times, offsets = packed(train, cut.times_ms[inside], len(rec.offsets) - 1)
    span = common_span(extents, rec.source or "the recording")
    moved = replace(rec, times_ms=times, offsets=offsets, span_ms=span, notes=notes, timeline=timeline)
    doubts = tuple(doubt for doubt in rec.doubts if doubt.kind not in ("running_clock", "time_unit"))
    return replace(moved, doubts=doubts).covering(Coverage.of(cut.gaps, extents))


def extents_of(rec: SpikeTrains) -> Floats:
    """Each trial's start and stop. With none stated, only as far as spikes show that it was recorded."""
    if rec.coverage and rec.coverage.extents is not None:
        return rec.coverage.extents
    seen = rec.times_ms.min(initial=0), rec.times_ms.max(initial=0) + 10 * EDGE_TOLERANCE_MS
    return np.tile(np.array(rec.span_ms or seen, np.float64), (rec.n_trials, 1))
