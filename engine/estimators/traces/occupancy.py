"""A trace cut into places, and the time spent in each: only time that was kept, observed and tracked."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.errors import InputError, LimitError
from engine.recording.traces import Trace, elapsed, inside
from engine.recording.units import Floats, Ints

MAX_PLACES = 40_000
FOLDS, STRETCH_MS = 10, 10_000
_USUAL_BINS = {1: 40, 2: 20}
_FEWEST_STRETCHES = 3 * FOLDS


def edges_of(trace: Trace, bins: Any, period: float | None, epochs_ms: Floats) -> tuple[Floats, ...]:
    """Along each axis. `bins` is a number or edges, for all the axes or for each."""
    n_axes, values = trace.values.shape[1], trace.values[trace.is_known & inside(trace.time_ms, epochs_ms)]
    if not len(values) or not np.ptp(values, axis=0).all():
        raise InputError("The trace has no value, or never changes, in the time that is kept. Keep more.")
    bins = _USUAL_BINS[n_axes] if bins is None else bins
    is_for_each = isinstance(bins, list | tuple) and len(bins) == n_axes
    edges = tuple(
        _edges(own, axis, period)
        for own, axis in zip(bins if is_for_each else [bins] * n_axes, values.T, strict=True)
    )
    if (n_places := np.prod([len(own) - 1 for own in edges])) > MAX_PLACES:
        raise LimitError(f"Those bins make {n_places:,} places, and the limit is {MAX_PLACES:,}. Use fewer.")
    return edges


def _edges(bins: Any, values: Floats, period: float | None) -> Floats:
    if isinstance(bins, int | np.integer) and 2 <= bins <= MAX_PLACES:
        low, high = values.min(), values.max()
        if period:
            low = -period / 2 if low < 0 else 0
            high = low + period
        return np.linspace(low, high, bins + 1)
    edges = np.array(bins if _is_flat(bins) else [])
    if edges.ndim != 1 or edges.dtype.kind not in "iuf" or len(edges) < 3 or not (np.diff(edges) > 0).all():
        raise InputError(
            f"bins is a number from 2 to {MAX_PLACES:,}, or rising edges, not {bins!r:.60}.", about="bins"
        )
    return edges.astype(np.float64)


def _is_flat(bins: Any) -> bool:
    return not isinstance(bins, list | tuple) or all(map(np.isscalar, bins))


def places_of(trace: Trace, edges: tuple[Floats, ...], period: float | None) -> Ints:
    """The place of each sample, or -1. The last bin includes its upper edge."""
    places, is_placed = np.zeros(len(trace.values), np.int64), trace.is_known.copy()
    for own, values in zip(edges, trace.values.T, strict=True):
        values = own[0] + (values - own[0]) % period if period else values
        is_placed &= (values >= own[0]) & (values <= own[-1])
        places = places * (len(own) - 1) + np.searchsorted(own[1:-1], values, "right")
    return np.where(is_placed, places, -1)


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The `frames` that have a place, laid end to end without the time outside `epochs`, as one clock."""

    frames: Floats
    places: Ints
    epochs: Floats
    durations: Floats
    n_places: int

    @classmethod
    def of(cls, frames: Floats, places: Ints, epochs: Floats, n_places: int) -> "Occupancy":
        durations = np.diff(elapsed(frames, epochs))[:, 0]
        used = (places >= 0) & (durations > 0)
        return cls(frames[used], places[used], epochs, durations[used], n_places)

    @functools.cached_property
    def total_ms(self) -> float:
        return float(self.durations.sum())

    @functools.cached_property
    def _starts(self) -> Floats:
        return self.durations.cumsum() - self.durations

    @functools.cached_property
    def _classes(self) -> Ints:
        """Each frame's fold and place, as one number. The folds take the stretches in turn."""
        stretch_ms = min(STRETCH_MS, self.total_ms / _FEWEST_STRETCHES)
        return np.asarray((self._starts // stretch_ms).astype(np.int64) % FOLDS * self.n_places + self.places)

    @functools.cached_property
    def seconds(self) -> Floats:
        """[fold, place]"""
        seconds = np.bincount(self._classes, self.durations / 1000, FOLDS * self.n_places)
        return np.asarray(seconds, np.float64).reshape(FOLDS, -1)

    @functools.cached_property
    def place_at_tick(self) -> Ints:
        """The place at each of as many equal ticks of the clock as there are frames."""
        ticks = (np.arange(len(self.places)) + 0.5) * self.total_ms / len(self.places)
        return self.places[np.searchsorted(self._starts, ticks, "right") - 1]

    def spikes(self, times_ms: Floats) -> tuple[Ints, Ints]:
        """The counts [fold, place] of those spikes that have a place, and the tick of each."""
        if not len(self.frames):
            return np.zeros((FOLDS, self.n_places), np.int64), np.empty(0, np.int64)
        frame = np.searchsorted(self.frames[:, 0], times_ms, "right") - 1
        used = (frame >= 0) & (times_ms < self.frames[frame, 1]) & inside(times_ms, self.epochs)
        frame, times_ms = frame[used], times_ms[used]
        clock = (
            self._starts[frame] + elapsed(times_ms, self.epochs) - elapsed(self.frames[frame, 0], self.epochs)
        )
        ticks = np.minimum(clock * len(self.places) / self.total_ms, len(self.places) - 1).astype(np.int64)
        counts = np.bincount(self._classes[frame], minlength=FOLDS * self.n_places)
        return counts.reshape(FOLDS, -1), ticks
