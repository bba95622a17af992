"""What the decoder reads off the responses alone. No stimulus label enters, so permutations can share it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from engine.recording.responses import Ints
from engine.results.types import Floats

_NOISE_AXES = 12
_MOST_WAVES = 32
_MOST_PROTOTYPES, _TRIALS_PER_PROTOTYPE, _PROTOTYPE_AXES = 32, 10, 4
_DENSE, _BLOCK = 2_000_000, 100_000
_EXACT_AXES = 64
_MOST_STEPS, _LEVELS = 40, 10
# Anscombe's constant: the root of a Poisson count plus this has a steady variance.
_ROOT_OFFSET = 0.375


class Rows(NamedTuple):
    """Trial t has `values[starts[t]:starts[t + 1]]` at those `elements`, each a cell's bin."""

    starts: Ints
    elements: Ints
    values: Floats
    n_cells: int
    n_bins: int

    @classmethod
    def of(cls, trial: Ints, cell: Ints, bins: Ints | int, shape: tuple[int, int, int]) -> "Rows":
        """Counts of spikes; `shape` is trials, cells and bins."""
        n_trials, n_cells, n_bins = shape
        size = n_cells * n_bins
        keys = trial * size + cell * n_bins + bins
        if n_trials * size <= 4 * len(keys):
            counts = np.bincount(keys, minlength=n_trials * size)
            keys = np.flatnonzero(counts)
            counts = counts[keys]
        else:
            keys, counts = np.unique(keys, return_counts=True)
        starts = np.searchsorted(keys, size * np.arange(n_trials + 1))
        return cls(starts, keys % size, counts.astype(np.float64), n_cells, n_bins)

    @classmethod
    def dense(cls, values: Floats) -> "Rows":
        """From `values[trial, cell, bin]`."""
        n_trials, n_cells, n_bins = values.shape
        size = n_cells * n_bins
        return cls(
            size * np.arange(n_trials + 1),
            np.tile(np.arange(size), n_trials),
            values.ravel(),
            n_cells,
            n_bins,
        )

    @property
    def trials(self) -> Ints:
        """The trial of each value."""
        return np.repeat(np.arange(self.shape[0]), np.diff(self.starts))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.starts) - 1, self.n_cells * self.n_bins

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.elements, values, self.shape[1]).astype(np.float64)

    def roots(self) -> "Rows":
        """Square roots, scaled to a variance of about 1; rare spikes are not blown up to that."""
        roots, n_trials = np.sqrt(self.values + _ROOT_OFFSET) - np.sqrt(_ROOT_OFFSET), self.shape[0]
        variance = self.sums(roots**2) / n_trials - (self.sums(roots) / n_trials) ** 2
        return self._replace(values=roots / np.sqrt(variance + 0.05)[self.elements])

    def coarse(self) -> tuple[Ints, Ints]:
        """The counts, in steps so wide that no element has over a few dozen; and each element's highest."""
        highest = np.zeros(self.shape[1])
        np.maximum.at(highest, self.elements, self.values)
        step = np.maximum(np.ceil(highest / _MOST_STEPS), 1)
        return (self.values / step[self.elements]).astype(np.int64), (highest / step).astype(np.int64)

    def psth(self) -> Floats:
        """[cell, bin], summed over trials."""
        return self.sums(self.values).reshape(self.n_cells, self.n_bins)

    def residuals(self) -> Iterator[Floats]:
        """[trial, cell, bin], some trials at a time: counts, less what the cell's PSTH makes of its total."""
        (n_trials, size), trials, psth = self.shape, self.trials, self.psth()
        shapes, step = psth / psth.sum(axis=1, keepdims=True), max(_BLOCK // size, 1)
        for first in range(0, n_trials, step):
            last = min(first + step, n_trials)
            own, flat = slice(self.starts[first], self.starts[last]), np.zeros((last - first, size))
            flat[trials[own] - first, self.elements[own]] = self.values[own]
            block = flat.reshape(-1, *shapes.shape)
            block -= (block @ np.ones((self.n_bins, 1))) * shapes
            yield block

    def matrix(self) -> Any:
        if np.prod(self.shape) > _DENSE:
            from scipy.sparse import csr_array

            return csr_array((self.values, self.elements, self.starts), self.shape)
        dense = np.zeros(self.shape)
        dense[self.trials, self.elements] = self.values
        return dense


class Axes(NamedTuple):
    """The directions in which responses vary most, the largest first, and each trial's place along them."""

    directions: Floats
    places: Floats

    @classmethod
    def none(cls, rows: Rows) -> "Axes":
        return cls(np.empty((0, rows.shape[1])), np.empty((rows.shape[0], 0)))

    @classmethod
    def of(cls, rows: Rows, rng: np.random.Generator) -> "Axes":
        """By subspace iteration, in time linear in the trials."""
        (n_trials, size), matrix = rows.shape, rows.matrix()
        mean = rows.sums(rows.values) / n_trials
        basis = np.eye(size) if size <= _EXACT_AXES else rng.normal(size=(size, 2 * _NOISE_AXES))
        for _ in range(0 if size <= _EXACT_AXES else 4):
            basis = np.linalg.qr(matrix.T @ (matrix @ basis - mean @ basis))[0]
        places = matrix @ basis - mean @ basis
        turn = np.linalg.eigh(places.T @ places)[1][:, ::-1][:, :_NOISE_AXES]
        return cls(np.ascontiguousarray((basis @ turn).T), np.ascontiguousarray(places @ turn))


def cosine_waves(n_bins: int) -> Floats:
    """[frequency, bin]: the slowest orthonormal cosines."""
    waves = np.cos(np.pi / n_bins * np.outer(np.arange(min(n_bins, _MOST_WAVES)), np.arange(n_bins) + 0.5))
    return np.asarray(waves / np.linalg.norm(waves, axis=1, keepdims=True))


def nearness(rows: Rows, axes: Axes, rng: np.random.Generator) -> Floats:
    """[trial, prototype]: each trial shared out among typical responses, found along the strongest axes."""
    (n_trials, size), variances = rows.shape, axes.places.var(axis=0)
    total = rows.values @ rows.values / n_trials - np.sum((rows.sums(rows.values) / n_trials) ** 2)
    noise_edge = total / size * (1 + np.sqrt(size / n_trials)) ** 2
    n_axes = (
        size if size <= 3 else np.clip(np.count_nonzero(variances > 0.8 * noise_edge), 2, _PROTOTYPE_AXES)
    )
    places = axes.places[:, :n_axes]
    n_prototypes = np.clip(n_trials // _TRIALS_PER_PROTOTYPE, 1, _MOST_PROTOTYPES)
    centres, squares = (
        places[rng.choice(n_trials, n_prototypes, replace=False)],
        (places**2).sum(axis=1, keepdims=True),
    )

    def distances() -> Floats:
        return np.asarray(squares - 2 * places @ centres.T + (centres**2).sum(axis=1))

    for _ in range(5):  # k-means. Rounding keeps the last digits of a product from settling a tie.
        members = np.eye(n_prototypes)[distances().round(8).argmin(axis=1)]
        sizes = members.sum(axis=0)[:, None]
        centres = np.where(sizes > 0, members.T @ places / np.maximum(sizes, 1), centres)
    least = (found := distances()).min(axis=1, keepdims=True)
    near = np.exp((least - found) / (3 * (abs(least.mean()) / places.shape[1] + 1e-6)))
    near[near < 1e-6] = 0
    return np.asarray(near / near.sum(axis=1, keepdims=True))


def own_nearness(roots: Rows) -> list[Floats]:
    """For each cell, [trial, level]: each trial shared out among even steps of that cell's count alone."""
    values = np.zeros(roots.shape[::-1])
    values[roots.elements, roots.trials] = roots.values
    values -= values.min(axis=1, keepdims=True)
    levels = values * (_LEVELS - 1) / (values.max(axis=1, keepdims=True) + 1e-9)
    near = np.maximum(1.5 - abs(levels[..., None] - np.arange(_LEVELS)), 0)
    return list(near / near.sum(axis=2, keepdims=True))
