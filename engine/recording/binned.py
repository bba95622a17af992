"""Spikes reduced to their trial, cell and bin, from which surrogates and subsets are cheap to make."""

from typing import NamedTuple

import numpy as np

from engine.recording.coverage import places
from engine.recording.responses import Ints, Spikes


class Binned(NamedTuple):
    """The trial, the cell and the bin of each spike; `shape` is trials, cells and bins."""

    trial: Ints
    cell: Ints
    bin: Ints
    shape: tuple[int, int, int]

    @classmethod
    def of(cls, spikes: Spikes) -> "Binned":
        shape = spikes.rec.n_trials, len(spikes.cells), spikes.window.n_bins
        return cls(spikes.trial, spikes.cell, spikes.bin, shape)

    def counted(self) -> "Binned":
        return self._replace(bin=0 * self.bin, shape=(*self.shape[:2], 1))

    def of_cells(self, cells: Ints) -> "Binned":
        place = places(cells, self.shape[1])
        kept = place[self.cell] >= 0
        shape = self.shape[0], len(cells), self.shape[2]
        return Binned(self.trial[kept], place[self.cell[kept]], self.bin[kept], shape)

    def of_trials(self, trials: Ints) -> "Binned":
        place = places(trials, self.shape[0])
        kept = place[self.trial] >= 0
        shape = len(trials), *self.shape[1:]
        return Binned(place[self.trial[kept]], self.cell[kept], self.bin[kept], shape)

    def exchanged(self, groups: Ints, rng: np.random.Generator) -> "Binned":
        """Each cell's trains, shuffled among the trials that share its `groups[cell, trial]`."""
        groups = np.broadcast_to(groups, self.shape[1::-1])
        moved = np.empty_like(groups, order="C")
        shuffled = np.argsort(groups + rng.random(groups.shape), axis=1)
        np.put_along_axis(moved, np.argsort(groups, axis=1, kind="stable"), shuffled, axis=1)
        return self._replace(trial=moved[self.cell, self.trial])

    def symbols(self) -> Ints:
        """[element, trial]: the counts of each cell's bins, but for those in which it never fires."""
        elements, place = np.unique(self._elements(), return_inverse=True)
        n_trials, n_rows = self.shape[0], max(len(elements), 1)
        return np.bincount(place * n_trials + self.trial, minlength=n_rows * n_trials).reshape(-1, n_trials)

    def words(self) -> Ints:
        """A number for each trial, the same for equal responses, in memory that grows only with spikes."""
        keys = (self._elements().astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):  # SplitMix64
            keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
        sums = np.zeros(self.shape[0], np.uint64)
        np.add.at(sums, self.trial, keys)
        return np.asarray(np.unique(sums, return_inverse=True)[1], np.int64)

    def n_varying(self) -> int:
        """How many of the cells' bins differ between trials."""
        n_trials = self.shape[0]
        keys, counts = np.unique(self._elements() * n_trials + self.trial, return_counts=True)
        _, element, trials = np.unique(keys // n_trials, return_inverse=True, return_counts=True)
        uneven = np.bincount(element, counts != counts[trials.cumsum() - trials][element], len(trials))
        return int(np.count_nonzero((trials < n_trials) | (uneven > 0)))

    def _elements(self) -> Ints:
        return self.cell * self.shape[2] + self.bin
