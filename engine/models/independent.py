"""Cells whose spikes are independent of each other, given the stimulus."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine._docs import documented
from engine.errors import InputError
from engine.models import truth
from engine.models._spikes import Spikes, poisson_spikes
from engine.models.common import model_window, simulated_recording, start_simulation
from engine.models.rates import Rates
from engine.models.refractory import RefractoryCells
from engine.recording import Recording
from engine.theory.moments import Moments


@documented
@dataclass(frozen=True)
class PoissonCells:
    """Inhomogeneous Poisson cells.

    Parameters
    ----------
    {rates}

    Examples
    --------
    >>> from engine.models import flat_and_sinusoid
    >>> round(PoissonCells(flat_and_sinusoid(500, 100)).true_information(1).total, 3)
    0.216
    """

    rates: Rates

    def moments(self, bin_ms: float | None = None, window_ms: Sequence[float] | None = None) -> Moments:
        window = model_window(self.rates.duration_ms, bin_ms, window_ms)
        return Moments(window, self.rates.binned(window))

    def simulate(self, trials: int, *, seed: int = 0) -> Recording:
        rates = self.rates
        rng = start_simulation(trials, seed, (1 + rates.cumulative[:, :, -1]).sum())
        spikes = draw_poisson(rates, trials, rng)
        return simulated_recording(
            "Poisson cells", rates.stimuli, rates.n_cells, trials, rates.duration_ms, *spikes
        )

    def simulate_paired(self, trials: int, *, seed: int = 0) -> Recording:
        """Trials whose random numbers are the same for every stimulus, to compare by eye or by ear.

        Each stimulus's trials are distributed as in `simulate`. Wherever two stimuli have the same mean count
        since time 0, their n-th trials have the same count. Estimators need the independent trials of
        `simulate`.
        """
        rates, cumulative = self.rates, self.rates.cumulative
        rng = start_simulation(trials, seed, (1 + cumulative[:, :, -1]).sum())
        most = cumulative[:, :, -1].max(0)
        train, share = poisson_spikes(np.column_stack([0 * most, most]), 1.0, trials, rng)
        edges_ms = rates.step_ms * np.arange(cumulative.shape[2])
        trains, times_ms = [], []
        for s, c in np.ndindex(cumulative.shape[:2]):
            own = train // trials == c
            trains.append(train[own] + s * rates.n_cells * trials)
            times_ms.append(np.interp(share[own] * most[c], cumulative[s, c], edges_ms, right=np.inf))
        spikes = np.concatenate(trains), np.concatenate(times_ms)
        return simulated_recording(
            "Poisson cells, paired trials", rates.stimuli, rates.n_cells, trials, rates.duration_ms, *spikes
        )

    def true_information(
        self, bin_ms: float | None = None, *, code: str = "timing", trials: int = 2000, seed: int = 0
    ) -> truth.TrueInformation:
        """Bits in windows that grow bin by bin: exact for two stimuli, else Monte Carlo over `trials`."""
        moments, count = self.moments(bin_ms), truth.is_count_code(code)
        stop_ms = moments.window.edges_ms[1:]
        mean = moments.mean.cumsum(2) if count else moments.mean
        if len(mean) == 2:
            z = truth.EXPONENTS
            exponent = truth.overlap(mean[0], mean[1]) - (1 - z) * mean[0, ..., None] - z * mean[1, ..., None]
            per_bin = exponent.sum(0)
            bits = truth.from_chernoff(np.exp(per_bin if count else per_bin.cumsum(0)))
            return truth.TrueInformation.exact(stop_ms, bits)
        start_simulation(trials, seed, len(mean) * (mean[0].size + len(mean) * len(stop_ms)))
        counts = self.simulate(trials, seed=seed).counts((0, self.rates.duration_ms), bin_ms)
        log_mean = np.log(np.maximum(mean, 1e-300))
        terms = np.einsum("tcb,scb->tbs", counts.cumsum(2) if count else counts, log_mean) - mean.sum(1).T
        return truth.from_likelihoods(stop_ms, terms if count else terms.cumsum(1))


@documented
@dataclass(frozen=True)
class BinaryCells:
    """Cells that fire at most once in each step of their rates, as in Panzeri & Schultz 2001, Fig. 1.

    Parameters
    ----------
    {rates}

    Examples
    --------
    >>> from engine import models
    >>> rates = models.Rates(("silent", "firing"), [[[0.0]], [[1000.0]]], step_ms=1)
    >>> round(models.BinaryCells(rates).true_information().total, 3)
    1.0
    """

    rates: Rates

    def __post_init__(self) -> None:
        if self.rates.per_step.max() > 1:
            raise InputError(
                f"{self.rates.hz.max():.0f} Hz is over one spike in a step of {self.rates.step_ms:g} ms. "
                "Lower the rate or shorten the step."
            )

    def moments(self, bin_ms: float | None = None, window_ms: Sequence[float] | None = None) -> Moments:
        return RefractoryCells(self.rates, absolute_ms=0).moments(bin_ms, window_ms)

    def simulate(self, trials: int, *, seed: int = 0) -> Recording:
        return RefractoryCells(self.rates, absolute_ms=0).simulate(trials, seed=seed)

    def true_information(self) -> truth.TrueInformation:
        """Exact bits in binary words that grow step by step, for two stimuli."""
        if len(self.rates.stimuli) != 2:
            raise InputError(
                "The exact information of binary cells needs two stimuli. Use PoissonCells for more."
            )
        first, second = self.rates.per_step
        per_step = (truth.overlap(first, second) + truth.overlap(1 - first, 1 - second)).prod(0)
        stop_ms = self.rates.times_ms + self.rates.step_ms / 2
        return truth.TrueInformation.exact(stop_ms, truth.from_chernoff(per_step.cumprod(0)))


def draw_poisson(rates: Rates, trials: int, rng: np.random.Generator) -> Spikes:
    rows: NDArray[np.float64] = rates.cumulative.reshape(-1, rates.cumulative.shape[2])
    return poisson_spikes(rows, rates.step_ms, trials, rng)
