"""Response codes: what of a trial's spikes an estimator is allowed to see.

An element is a (cell, bin). The series reads the counts of the elements that fire; the other estimators
read `symbols[column, trial]`, small whole numbers whose combination in a trial is its response word.
"""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.errors import LimitError
from engine.recording.recording import Recording
from engine.recording.units import Floats, Ints
from engine.recording.window import Window

MAX_SYMBOLS = 50_000_000


class SparseCounts(NamedTuple):
    """Element k has `counts[starts[k]:starts[k + 1]]` spikes in the `trials` at the same positions."""

    starts: Ints
    trials: Ints
    counts: Ints
    element_cell: Ints
    element_bin: Ints


@dataclass(frozen=True, eq=False)
class Spikes:
    """The spikes of some cells in a window, ordered by cell, trial and time.

    `cell` is a position in `cells`, which are indices into the recording's cells.
    """

    rec: Recording
    window: Window
    cells: Ints
    cell: Ints
    trial: Ints
    bin: Ints
    time_ms: Floats

    @classmethod
    def of(cls, rec: Recording, window: Window, cells: Iterable[object] | None) -> "Spikes":
        chosen, n = rec.cell_indices(cells), rec.n_trials
        trains = (chosen[:, None] * n + np.arange(n)).ravel()
        lengths = rec.offsets[trains + 1] - rec.offsets[trains]
        times = np.concatenate([rec.times_ms[rec.offsets[c * n] : rec.offsets[(c + 1) * n]] for c in chosen])
        bins = window.bin_of(times)
        inside = (bins >= 0) & (bins < window.n_bins)
        cell, trial = np.divmod(np.repeat(np.arange(len(trains)), lengths)[inside], n)
        return cls(rec, window, chosen, cell, trial, bins[inside], times[inside])

    @property
    def per_trial(self) -> float:
        return len(self.trial) / self.rec.n_trials

    @functools.cached_property
    def totals(self) -> Ints:
        """The spike count code, [cell, trial]."""
        return self._tally(self.cell, len(self.cells))

    def counts(self) -> Ints:
        """The timing code, [element, trial], with the bins of each cell together."""
        n_bins = self.window.n_bins
        if (size := len(self.cells) * n_bins * self.rec.n_trials) > MAX_SYMBOLS:
            raise LimitError(
                f"Cells x bins x trials come to {size:,} counts, and the limit is {MAX_SYMBOLS:,}. "
                "Choose fewer cells, wider bins or a shorter window."
            )
        if n_bins == 1:
            return self.totals
        return self._tally(self.cell * n_bins + self.bin, size // self.rec.n_trials)

    def nth_spike(self, nth: int) -> Ints:
        """[cell, trial]: 0 where there is no nth spike, else 1 + the bin that holds it."""
        totals = self.totals.ravel()
        enough = totals >= nth
        symbols = np.zeros_like(totals)
        if enough.any():
            symbols[enough] = 1 + self.bin[(totals.cumsum() - totals)[enough] + nth - 1]
        return symbols.reshape(self.totals.shape)

    def first_bins(self, n_bins: int) -> "Spikes":
        start, kept = self.window.start_ms, self.bin < n_bins
        window = Window(start, start + n_bins * self.window.bin_ms, n_bins)
        return Spikes(
            self.rec,
            window,
            self.cells,
            self.cell[kept],
            self.trial[kept],
            self.bin[kept],
            self.time_ms[kept],
        )

    def sparse(self, *, timing: bool = True) -> SparseCounts:
        """The timing or the count code without its zeros, in memory that grows with the spikes alone."""
        if not timing:
            return nonzero_counts(self.totals)
        n_trials, n_bins = self.rec.n_trials, self.window.n_bins
        keys, counts = np.unique((self.cell * n_bins + self.bin) * n_trials + self.trial, return_counts=True)
        elements, trials = np.divmod(keys, n_trials)
        firsts = np.flatnonzero(np.diff(elements, prepend=-1))
        cell, bins = np.divmod(elements[firsts], n_bins)
        return SparseCounts(np.append(firsts, len(keys)), trials, counts, cell, bins)

    def _tally(self, column: Ints, n_columns: int) -> Ints:
        n = self.rec.n_trials
        return np.bincount(column * n + self.trial, minlength=n_columns * n).reshape(n_columns, n)


def nonzero_counts(totals: Ints) -> SparseCounts:
    """The count code `totals[cell, trial]` without its zeros."""
    cell, trials = np.divmod(np.flatnonzero(totals), totals.shape[1])
    firsts = np.flatnonzero(np.diff(cell, prepend=-1))
    return SparseCounts(np.append(firsts, len(cell)), trials, totals[cell, trials], cell[firsts], 0 * firsts)


def equipopulated(counts: Ints, classes: int) -> Ints:
    """Each row's counts in classes of about equal size. Equal counts stay together."""
    n_rows, n_trials = counts.shape
    widths = counts.max(axis=1) + 1
    slots = counts + (widths.cumsum() - widths)[:, None]
    equal = np.bincount(slots.ravel())
    below = equal.cumsum() - equal - n_trials * np.repeat(np.arange(n_rows), widths)
    # With a class for every trial all counts already stand apart, and more would only widen the tables.
    return (min(classes, n_trials) * (2 * below + equal) // (2 * n_trials))[slots]
