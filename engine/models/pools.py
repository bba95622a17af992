"""A population of any size whose information is known exactly, with or without shared noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from engine.errors import InputError
from engine.models import truth
from engine.models._spikes import Spikes
from engine.models.common import require_between, simulated_recording, start_simulation
from engine.models.counts import poisson_probabilities
from engine.recording import Recording

STIMULI, DURATION_MS = ("A", "B"), 100
MAX_CELLS, MAX_SPIKES = 5000, 20
# Weaker shared noise than this would be lost in the rounding of the log-gamma function.
_LEAST_CORRELATION = 1e-6


@dataclass(frozen=True)
class TwoPools:
    """Poisson cells in 100 ms: the odd ones prefer stimulus A, and the even ones B.

    Shared noise changes the rates from trial to trial. As a "gain" it scales both pools together. As a
    "seesaw" it raises one and lowers the other, as the stimulus does, and so limits the information
    (Moreno-Bote et al. 2014).

    Parameters
    ----------
    n_cells : int
        The number of cells in both pools together: even, from 2 to 5000.
    tuning : float
        A cell's mean count is `spikes` (1 + tuning) for the stimulus that it prefers, and `spikes`
        (1 - tuning) for the other. From 0 to 0.9.
    spikes : float, default 1
        A cell's mean count over both stimuli, from 0.01 to 20.
    correlation : float, default 0
        The size of the noise correlation of any two cells, up to 0.5. It is exact at a tuning of 0.
    noise : {"seesaw", "gain"}, default "seesaw"
        The kind of shared noise. A seesaw makes the correlation negative between the pools.

    Examples
    --------
    >>> from engine import models
    >>> limited = models.TwoPools(1000, tuning=0.07, correlation=0.02)
    >>> round(limited.true_information().total, 2), round(limited.worth_in_cells())
    (0.15, 47)
    >>> limited.simulate(5).counts((0, 100)).shape
    (10, 1000, 1)
    """

    n_cells: int
    tuning: float
    spikes: float = 1
    correlation: float = 0
    noise: str = "seesaw"

    def __post_init__(self) -> None:
        if not isinstance(self.n_cells, int | np.integer) or self.n_cells % 2:
            raise InputError(f"Two equal pools need an even, whole number of cells, not {self.n_cells!r}.")
        require_between("The number of cells", self.n_cells, 2, MAX_CELLS)
        require_between("The tuning", self.tuning, 0, 0.9)
        require_between("The mean count", self.spikes, 0.01, MAX_SPIKES)
        require_between("The noise correlation", self.correlation, 0, 0.5)
        if self.noise not in ("seesaw", "gain"):
            raise InputError(f"The noise must be 'seesaw' or 'gain', not {self.noise!r}.")
        if self.noise == "seesaw" and self._variance >= 1 - self.tuning**2:
            raise InputError(
                f"A seesaw with a correlation of {self.correlation:g} would need rates below zero. "
                "Lower the correlation or the tuning, or raise the mean count."
            )

    @property
    def _variance(self) -> float:
        """Of a cell's rate from trial to trial, as a multiple of the mean rate squared."""
        if self.correlation < _LEAST_CORRELATION:
            return 0.0
        return self.correlation / (1 - self.correlation) / self.spikes

    @property
    def _shares(self) -> NDArray[np.float64]:
        """The mean share of the spikes that the odd cells fire, for each stimulus."""
        return (1 + self.tuning * np.array([1, -1])) / 2

    @property
    def _beta(self) -> NDArray[np.float64]:
        """The two parameters of that share's beta distribution under a seesaw, for A. B swaps them."""
        return self._shares * ((1 - self.tuning**2) / self._variance - 1)

    def counts(self, trials: int, *, seed: int = 0) -> NDArray[np.int64]:
        """The counts of `simulate` with the same seed, indexed [stimulus, trial, cell], without its cost.

        More trials leave the earlier ones as they were.
        """
        shared, own = start_simulation(trials, seed, 2 * self.n_cells).spawn(2)
        share, gain = np.tile(self._shares, (trials, 1)), np.ones((trials, 2))
        if self._variance and self.noise == "seesaw":
            share = shared.beta(self._beta, self._beta[::-1], (trials, 2))
        elif self._variance:
            gain = shared.gamma(1 / self._variance, self._variance, (trials, 2))
        mean = 2 * self.spikes * np.stack([gain * share, gain * (1 - share)], axis=2)
        return own.poisson(np.tile(mean, self.n_cells // 2)).swapaxes(0, 1)

    def first_trial(self, *, seed: int = 0) -> Spikes:
        """The cell, from 0, and the time of each spike in the first trial of A that `simulate` gives."""
        train, times = self._draw(1, seed)
        return train[train < self.n_cells], times[train < self.n_cells]

    def simulate(self, trials: int, *, seed: int = 0) -> Recording:
        """Draw the counts, and spread their spikes evenly over the 100 ms."""
        spikes = self._draw(trials, seed)
        return simulated_recording("two pools", STIMULI, self.n_cells, trials, DURATION_MS, *spikes)

    def _draw(self, trials: int, seed: int) -> Spikes:
        rng = start_simulation(trials, seed, 2 * self.n_cells * (1 + self.spikes))
        counts = self.counts(trials, seed=seed).swapaxes(0, 1)
        # Times are dealt out trial by trial, so that more trials leave the earlier spikes in place too.
        trains = np.arange(counts.size).reshape(2, self.n_cells, trials).transpose(2, 0, 1)
        train = np.repeat(trains.ravel(), counts.ravel())
        return train, DURATION_MS * rng.random(len(train))

    def true_information(self) -> truth.TrueInformation:
        """Exact bits in the counts of all the cells. Spike times add nothing.

        The number of spikes in all says nothing of the stimulus, and neither does which cell of a pool fired.
        That leaves how the spikes split between the pools.
        """
        mean = self.n_cells * self.spikes
        if self._variance and self.noise == "seesaw":
            bits = _bits_in_split(mean, *self._beta)
        else:
            bits = _bits_in_votes(mean, self._shares, self._variance)
        return truth.TrueInformation.exact(np.array([float(DURATION_MS)]), np.array([bits]))

    def worth_in_cells(self) -> float:
        """How many such cells would carry the same information with no shared noise. It need not be whole.

        Under a seesaw with a weak correlation c, this is close to N / (1 + N c / (1 - c)).
        """
        bits = self.true_information().total
        if not 1e-9 < bits < 1 - 1e-9:
            raise InputError(
                f"These cells carry {abs(bits):.0f} bit, as many other numbers of cells would. "
                f"{'Lower' if bits > 0.5 else 'Raise'} the tuning."
            )
        low, high = 1e-9, 1e9
        while high > low * (1 + 1e-7):
            cells = (low * high) ** 0.5
            too_few = _bits_in_votes(cells * self.spikes, self._shares) < bits
            low, high = (cells, high) if too_few else (low, cells)
        return high


def _bits_in_votes(mean: float, shares: NDArray[np.float64], gain_variance: float = 0) -> float:
    """Bits in spikes that each pick a pool independently. M is the generating function of their number."""
    lost = mean * (1 - truth.overlap(shares, shares[::-1]).sum(0))
    exponent = np.log1p(gain_variance * lost) / gain_variance if gain_variance else lost
    return float(truth.from_chernoff(np.exp(-exponent)))


def _bits_in_split(mean: float, a: float, b: float) -> float:
    """Bits in a Poisson number of spikes, split by a beta-binomial law: (a, b) for A, and (b, a) for B."""
    spread = np.sqrt(mean)
    # The terms vary so smoothly with the number of spikes that about one in each `spread` will do.
    stride = max(int(0.9 * spread - 0.7), 1)
    totals = np.arange(max(int(mean - 6 * spread), 0), mean + 6 * spread + 8, stride, dtype=int)
    k = np.arange(totals[-1] + 1)
    weights = poisson_probabilities(np.asarray(mean), len(k))[totals]
    first, second = (gammaln(k + shape) - gammaln(k + 1) for shape in (a, b))
    bits = np.empty(len(totals))
    for i, total in enumerate(totals):
        log_p = first[: total + 1] + second[total::-1]
        p = np.exp(log_p - log_p.max())
        bits[i] = truth.from_table(np.array([p, p[::-1]]) / p.sum())
    return float(weights @ bits / weights.sum())
