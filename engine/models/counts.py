"""Models that are a table of spike-count probabilities."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from engine._docs import documented
from engine.errors import InputError
from engine.models.common import require_between, simulated_recording, start_simulation
from engine.recording import Recording
from engine.recording.window import Window
from engine.theory.moments import Moments


@documented
@dataclass(frozen=True, eq=False)
class CountTable:
    """A pair of cells, given by `probability[stimulus, count of cell 1, count of cell 2]` in a duration.

    Parameters
    ----------
    {stimuli}
    probability : ndarray
        P(both counts given the stimulus), which sums to 1 for each stimulus.
    duration_ms : float
        The time in which the spikes are counted.

    Examples
    --------
    >>> import numpy as np
    >>> import engine
    >>> from engine import models
    >>> table = models.CountTable(("alike", "unlike"), np.array([np.eye(2), 1 - np.eye(2)]) / 2, 100)
    >>> engine.breakdown_from_probabilities(table.probability).total
    1.0
    >>> engine.breakdown_from_probabilities(table.shuffled().probability).total
    0.0
    """

    stimuli: tuple[str, ...]
    probability: NDArray[np.float64]
    duration_ms: float

    def __post_init__(self) -> None:
        table = self.probability
        if table.ndim != 3 or len(table) != len(self.stimuli):
            raise InputError(
                f"The table must be indexed [stimulus, count, count], but its shape is {table.shape}."
            )
        if not (table.min() >= 0 and np.abs(table.sum((1, 2)) - 1).max() < 1e-6):
            raise InputError("Each stimulus's probabilities must be 0 or more, and sum to 1.")

    def moments(self) -> Moments:
        first, second = np.indices(self.probability.shape[1:])
        products = [first, second, first * (first - 1), first * second, first * second, second * (second - 1)]
        means = self.probability.reshape(len(self.stimuli), -1) @ np.reshape(products, (6, -1)).T
        window = Window.checked((0, self.duration_ms))
        return Moments(window, means[:, :2, None].copy(), means[:, 2:].reshape(-1, 2, 1, 2, 1).copy())

    def in_classes(self, classes: int) -> NDArray[np.float64]:
        """The probabilities with each cell's counts grouped into equipopulated classes."""
        require_between("The number of classes", classes, 2, 1000)
        groups = []
        for share in (self.probability.sum(2).mean(0), self.probability.sum(1).mean(0)):
            group = np.floor(classes * (share.cumsum() - share / 2)).astype(np.int64)
            groups.append(np.minimum(group, classes - 1)[:, None] == np.arange(classes))
        return groups[0].T @ self.probability @ groups[1]

    def shuffled(self) -> "CountTable":
        """The same two cells, made independent given the stimulus."""
        product = self.probability.sum(2, keepdims=True) * self.probability.sum(1, keepdims=True)
        return CountTable(self.stimuli, product, self.duration_ms)

    def posterior(self) -> NDArray[np.float64]:
        """P(stimulus | both counts), indexed as `probability` is; NaN for counts that never occur."""
        total = self.probability.sum(0)
        return self.probability / np.where(total > 0, total, np.nan)

    def simulate(self, trials: int, *, seed: int = 0) -> Recording:
        """Draw the counts, and spread their spikes evenly over the duration."""
        rng = start_simulation(trials, seed, (1 + self.moments().mean).sum())
        cumulative = self.probability.reshape(len(self.stimuli), -1).cumsum(1)
        drawn = [np.searchsorted(row, rng.random(trials) * row[-1], side="right") for row in cumulative]
        counts = np.stack(np.unravel_index(np.array(drawn), self.probability.shape[1:]), axis=1)
        train = np.repeat(np.arange(counts.size), counts.ravel())
        times = self.duration_ms * rng.random(len(train))
        return simulated_recording("spike counts", self.stimuli, 2, trials, self.duration_ms, train, times)


def response_clouds(signal_correlation: float, noise_correlation: float, *, spread: float = 3) -> CountTable:
    """Three Gaussian clouds of counts in 1 s, about a mean of 20 (Pola et al. 2003, Fig. 1).

    Parameters
    ----------
    signal_correlation : float
        Pearson's correlation of the two cells' mean counts across stimuli, from -1 to 1.
    noise_correlation : float
        Pearson's correlation of their counts across trials, from -0.99 to 0.99.
    spread : float, default 3
        Each cloud's standard deviation in spikes, from 0.5 to 5. The means of cell 1 lie 5 spikes apart.

    Returns
    -------
    CountTable
        The probabilities of 0 to 40 spikes of each cell.

    Examples
    --------
    >>> from engine import models
    >>> models.response_clouds(1, 0).moments().mean[:, 0, 0].round().tolist()
    [15.0, 20.0, 25.0]
    """
    require_between("The signal correlation", signal_correlation, -1, 1)
    require_between("The noise correlation", noise_correlation, -0.99, 0.99)
    require_between("The spread in spikes", spread, 0.5, 5)
    slope, bend = np.array([-1, 0, 1]), np.array([1, -2, 1]) / np.sqrt(3)
    offsets = 5 * np.array([slope, signal_correlation * slope + np.sqrt(1 - signal_correlation**2) * bend])
    first, second = (np.arange(41) - 20 - offsets[:, :, None]) / spread
    x, y = first[:, :, None], second[:, None, :]
    density = np.exp(-(x**2 + y**2 - 2 * noise_correlation * x * y) / (2 * (1 - noise_correlation**2)))
    return CountTable(("A", "B", "C"), density / density.sum((1, 2), keepdims=True), 1000)


def poisson_probabilities(mean: NDArray[np.float64], n_counts: int) -> NDArray[np.float64]:
    """P(0) to P(n_counts - 1) along a new last axis."""
    counts, mean = np.arange(n_counts), np.maximum(mean, 0)[..., None]
    return np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
