"""Spikes on a running clock, and the one place where they are cut into trials."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, LimitError
from engine.recording.columns import Columns, labels_of
from engine.recording.coverage import EVERY_CELL, Gaps, Span
from engine.recording.packing import runs
from engine.recording.units import Floats, Ints, Mask, Times
from engine.recording.window import EDGE_TOLERANCE_MS

MAX_CUT_SPIKES = 50_000_000
_REMEDY = "Check that both are on one clock, and their units (time_unit, onset_unit)."


@dataclass(frozen=True, eq=False)
class Segment:
    """One run of the clock: ascending times, the cell of each, and by cell the ms that went unobserved."""

    times: Times
    cell: NDArray[np.int32]
    unobserved: Mapping[int, Floats] = field(default_factory=dict)


class Cut(NamedTuple):
    trial: Ints
    cell: Ints
    times_ms: Floats
    gaps: Gaps
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Timeline:
    """All of a source's spikes, so that trials can be aligned again without a second reading.

    `segment_column` says which of several segments a trial is in. `span_ms` is None where each trial has its
    own start and stop, and `notes` are those of the latest cut.
    """

    name: str
    cells: tuple[str, ...]
    segments: Mapping[str, Segment]
    segment_column: str = ""
    span_ms: Span | None = None
    notes: tuple[str, ...] = ()

    def cut(self, onsets: Times, extents: Floats, columns: Columns) -> Cut:
        """`extents[trial]` is its (start, stop) in ms from its onset. Overlapping trials share spikes."""
        keys = labels_of(columns[self.segment_column]).texts() if self.segment_column else None
        cuts = []
        for key, segment in self.segments.items():
            trials = np.arange(len(extents)) if keys is None else np.flatnonzero(keys == key)
            if trials.size:
                cuts.append(self._cut(segment, trials, onsets[trials], extents[trials]))
        if len(cuts) == 1:
            return cuts[0]
        trial, cell, times, gaps, notes = zip(*cuts, strict=True)
        said = tuple(dict.fromkeys(note for own in notes for note in own))
        return Cut(
            np.concatenate(trial), np.concatenate(cell), np.concatenate(times), Gaps.joined(gaps), said
        )

    def _cut(self, segment: Segment, trials: Ints, onsets: Times, extents: Floats) -> Cut:
        origin = 1000 * np.floor(onsets.ms().min() / 1000)
        zero, clock = onsets.ms(origin), segment.times.ms(origin)
        starts, stops = zero + extents[:, 0], zero + extents[:, 1]
        # Only the times within trials have a say in the rounding.
        reach, scale = np.array([starts.min(), stops.max()]) + origin, segment.times.ms_per_unit
        decimals = min(Times(reach / scale, scale).decimals, onsets.decimals)
        slack = max(EDGE_TOLERANCE_MS, 0.5 * 10.0**-decimals)
        first = np.searchsorted(clock, starts - slack)
        counts = np.searchsorted(clock, stops - slack) - first
        if counts.sum() > MAX_CUT_SPIKES:
            raise LimitError(
                f"The trials of {self.name} come to {counts.sum():,} spikes, and the limit is "
                f"{MAX_CUT_SPIKES:,}. Keep fewer cells, or a shorter part of each trial."
            )
        gaps = []
        for cell, intervals in segment.unobserved.items():
            opens, closes = (intervals - origin).T
            earliest = np.searchsorted(closes, starts, "right")
            n_met = np.maximum(np.searchsorted(opens, stops) - earliest, 0)
            met, own = runs(earliest, n_met), np.repeat(np.arange(len(trials)), n_met)
            ends = (np.round(end[met] - zero[own], decimals) for end in (opens, closes))
            gaps.append(Gaps.of(cell, trials[own], *ends))
        missed = Gaps.joined(gaps)
        notes = tuple(self._notes(clock, starts, stops, origin, counts, self._is_seen(missed, trials)))
        own, spike = np.repeat(np.arange(len(trials)), counts), runs(first, counts)
        times = np.round(clock[spike] - zero[own], decimals) + 0.0
        return Cut(trials[own], segment.cell[spike].astype(np.int64), times, missed, notes)

    def _is_seen(self, missed: Gaps, trials: Ints) -> Mask:
        """Whether some cell is taken to have been observed throughout each trial."""
        size = trials.max() + 1
        is_own = missed.cell != EVERY_CELL
        pairs = np.unique(missed.cell[is_own] * size + missed.trial[is_own])
        n_absent = np.bincount(pairs % size, minlength=size)[trials]
        return (n_absent < len(self.cells)) & ~np.isin(trials, missed.trial[~is_own])

    def _notes(
        self, clock: Floats, starts: Floats, stops: Floats, origin: float, counts: Ints, is_seen: Mask
    ) -> Iterator[str]:
        if not clock.size:
            return
        spikes_s, trials_s = (
            " to ".join(f"{(end + origin) / 1000:.8g}" for end in ends)
            for ends in ((clock[0], clock[-1]), (starts.min(), stops.max()))
        )
        extents = f"the spikes run from {spikes_s} s and the trials from {trials_s} s"
        if not counts.any():
            fault = f"No spike of {self.name} falls in any trial: {extents}. {_REMEDY}"
            if len(self.segments) == 1:
                raise InputError(fault)
            yield f"In one segment: {fault}"
        # A sparse cell is silent for a while by chance; 20 mean intervals of silence is not chance.
        margin = 20 * (clock[-1] - clock[0]) / len(clock)
        early, late = (is_seen & own for own in (stops < clock[0] - margin, starts > clock[-1] + margin))
        if (outside := np.count_nonzero(early | late)) and len(clock) > 1:
            cause, column, end = (
                ("began late", "observed_from_s", clock[0])
                if early.any()
                else ("ended early", "observed_to_s", clock[-1])
            )
            yield (
                f"Trials outside the recorded spikes count as silent, and there are {outside}: {extents}. If "
                f"the sorting or the recording {cause}, remove those trials, or give the cell_table a column "
                f"{column} of {(end + origin) / 1000:.8g}. If not, spikes and onsets may differ in their "
                "clock or unit (time_unit, onset_unit)."
            )
        elif stops.max() - starts.min() < 0.01 * (clock[-1] - clock[0]):
            yield f"The trials cover under 1% of the recording: {extents}. {_REMEDY}"
        order = np.argsort(starts)
        if shared := np.count_nonzero(starts[order][1:] < np.maximum.accumulate(stops[order])[:-1] - 1e-3):
            yield (
                f"Trials overlap ({shared} of {len(starts)} start before an earlier one ends), so they share "
                "spikes and are not independent. Analyse a window shorter than the time between onsets."
            )
