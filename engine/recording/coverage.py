"""When each cell was observed. Time outside that is unknown, never silence."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.errors import InputError, quoted
from engine.recording.units import DECIMALS, Floats, Ints, Mask
from engine.recording.window import Window

Span = tuple[float, float]

EVERY_CELL = -1
SLACK_MS = 1e-3
# Trials meant to be equally long differ by a tick of the clock or the screen.
_JITTER = 0.01


class Gaps(NamedTuple):
    """Stretches of a trial, in ms from its onset, in which a cell (or `EVERY_CELL`) was not observed."""

    cell: Ints
    trial: Ints
    start_ms: Floats
    stop_ms: Floats

    @classmethod
    def of(
        cls, cell: ArrayLike, trial: ArrayLike, start_ms: ArrayLike = -np.inf, stop_ms: ArrayLike = np.inf
    ) -> "Gaps":
        """By default, whole trials. Empty stretches are dropped."""
        cell, trial, start, stop = map(np.ravel, np.broadcast_arrays(cell, trial, start_ms, stop_ms))
        gaps = cls(cell.astype(np.int64), trial.astype(np.int64), start.astype(float), stop.astype(float))
        return gaps.take(start + SLACK_MS < stop)

    @classmethod
    def joined(cls, parts: Iterable["Gaps"] = ()) -> "Gaps":
        return cls(*map(np.concatenate, zip(cls.of([], []), *parts, strict=True)))

    def take(self, rows: Mask) -> "Gaps":
        return Gaps(self.cell[rows], self.trial[rows], self.start_ms[rows], self.stop_ms[rows])

    def renumbered(self, cell: Ints, trial: Ints) -> "Gaps":
        """`cell` and `trial` give each old index its new one, or -1 to drop it."""
        moved = self._replace(cell=np.append(cell, EVERY_CELL)[self.cell], trial=trial[self.trial])
        return moved.take((moved.trial >= 0) & ((moved.cell >= 0) | (self.cell == EVERY_CELL)))


@dataclass(frozen=True, eq=False)
class Coverage:
    """`extents[trial]` is its (start, stop) in ms, where trials differ. `notes` are those of `described`."""

    gaps: Gaps = field(default_factory=Gaps.joined)
    extents: Floats | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, gaps: Gaps, extents: Floats | None = None) -> "Coverage | None":
        """None if every cell was observed throughout equal trials."""
        if extents is not None:
            start, stop = extents[gaps.trial].T
            start, stop = np.maximum(gaps.start_ms, start), np.minimum(gaps.stop_ms, stop)
            gaps = Gaps.of(gaps.cell, gaps.trial, start, stop)
            extents = extents if np.ptp(extents, axis=0).max() > SLACK_MS else None
        return cls(gaps, extents) if len(gaps.cell) or extents is not None else None

    def take(self, cells: Ints, trials: Ints, n_cells: int, n_trials: int) -> "Coverage | None":
        gaps = self.gaps.renumbered(places(cells, n_cells), places(trials, n_trials))
        if self.extents is None:
            return Coverage.of(gaps)
        return Coverage(gaps, self.extents[trials])

    def missed(self, window: Window, cells: Ints, n_cells: int, n_trials: int) -> Mask:
        """[trial, cell]: whether some of the window went unobserved."""
        gaps = self.gaps.renumbered(places(cells, n_cells), np.arange(n_trials))
        start, stop = window.start_ms + SLACK_MS, window.stop_ms - SLACK_MS
        gaps = gaps.take((gaps.start_ms < stop) & (gaps.stop_ms > start))
        missed = np.zeros((n_trials, len(cells) + 1), bool)
        missed[gaps.trial, gaps.cell] = True
        if self.extents is not None:
            # What no trial reaches is beyond the recording, which has a warning of its own.
            reached = np.clip(self.extents, window.start_ms, window.stop_ms)
            shortfall = np.ptp(reached) - np.ptp(reached, axis=1)
            missed[:, EVERY_CELL] |= shortfall > _JITTER * window.duration_ms
        return missed[:, :-1] | missed[:, -1:]

    def unobserved(self, cell: int) -> Gaps:
        """One cell's gaps, and the ends of the trials that are shorter than the longest."""
        own = self.gaps.take((self.gaps.cell == cell) | (self.gaps.cell == EVERY_CELL))
        if self.extents is None:
            return own
        trials, (start, stop) = np.arange(len(self.extents)), self.extents.T
        ends = Gaps.of(cell, trials, start.min(), start), Gaps.of(cell, trials, stop, stop.max())
        return Gaps.joined([own, *ends])

    def unobserved_trials(self, cell: int) -> Ints:
        """Those that have a gap for this cell."""
        return self.gaps.trial[(self.gaps.cell == cell) | (self.gaps.cell == EVERY_CELL)]

    def missed_bins(self, window: Window, cell: int, n_trials: int) -> Mask:
        """[trial, bin] for one cell."""
        gaps, slack = self.unobserved(cell), max(SLACK_MS, _JITTER * window.bin_ms)
        first = np.searchsorted(window.edges_ms[1:], gaps.start_ms + slack, "right")
        last = np.maximum(np.searchsorted(window.edges_ms[:-1], gaps.stop_ms - slack), first)
        changes = np.zeros((n_trials, window.n_bins + 1), np.int32)
        np.add.at(changes, (gaps.trial, first), 1)
        np.add.at(changes, (gaps.trial, last), -1)
        return changes.cumsum(axis=1)[:, :-1] > 0

    def described(self, cells: Sequence[str], n_trials: int) -> "Coverage":
        return replace(self, notes=tuple(self._sentences(cells, n_trials)))

    def _sentences(self, cells: Sequence[str], n_trials: int) -> Iterator[str]:
        everyone = self.gaps.cell == EVERY_CELL
        if everyone.any():
            yield (
                f"In some of the time of {len(np.unique(self.gaps.trial[everyone])):,} of {n_trials:,} "
                "trials, no cell was observed. Those trials stay out of a window that reaches into that time."
            )
        if not everyone.all():
            own = self.gaps.take(~everyone)
            yield (
                f"In {len(np.unique(own.trial)):,} of {n_trials:,} trials, cells "
                f"{quoted(cells[i] for i in np.unique(own.cell))} were not observed throughout. Such trials "
                "stay out of the numbers of the cell that missed them."
            )
        if self.extents is not None:
            start, stop = self.extents[:, 0].max(), self.extents[:, 1].min()
            if np.ptp(self.extents, axis=0).max() > _JITTER * (stop - start):
                yield (
                    f"The trials differ in extent; all of them cover {start:g} to {stop:g} ms. A trial stays "
                    "out of a window that it does not cover."
                )


def places(chosen: Ints, size: int) -> Ints:
    """For each of `size` indices, its place among the chosen, or -1."""
    found = np.full(size, -1)
    found[chosen] = np.arange(len(chosen))
    return found


def common_span(extents: Floats, name: str) -> Span:
    """The part that every trial covers."""
    start, stop = round(float(extents[:, 0].max()), DECIMALS), round(float(extents[:, 1].min()), DECIMALS)
    if not start < stop:
        raise InputError(
            f"The trials of {name} have no time in common: one starts at {start:g} ms from its onset and "
            f"one stops at {stop:g} ms. Align them on another time, or mend their ends."
        )
    return start + 0.0, stop + 0.0


def merged(intervals: Floats) -> Floats:
    """The union of (start, stop) rows, which may overlap, nest or touch."""
    intervals = intervals[intervals[:, 0] <= intervals[:, 1]]
    if not len(intervals):
        return intervals
    starts, stops = intervals[np.argsort(intervals[:, 0])].T
    stops = np.maximum.accumulate(stops)
    apart = starts[1:] > stops[:-1] + SLACK_MS
    return np.column_stack([starts[np.r_[True, apart]], stops[np.r_[apart, True]]])


def complement(intervals: Floats) -> Floats:
    between = np.concatenate([[-np.inf], merged(intervals).ravel(), [np.inf]]).reshape(-1, 2)
    return between[between[:, 0] < between[:, 1]]
