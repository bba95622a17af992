"""Pairs of cells with any given rates and any given cross-correlation gamma."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from engine._docs import documented
from engine.errors import InputError
from engine.models import truth
from engine.models._spikes import correlated_spikes
from engine.models.common import (
    independent_pairs,
    model_window,
    rebinned,
    require_between,
    require_pair_table,
    simulated_recording,
    start_simulation,
)
from engine.models.rates import Rates, flat_and_sinusoid
from engine.recording import Recording
from engine.recording.units import Floats
from engine.theory.moments import Moments

_MAX_LOG_VARIANCE = 12


@documented
class CorrelatedPair:
    """Two cells with cross-correlation `gamma[stimulus, step of cell 1, step of cell 2]`.

    Cell 1 is Poisson. Each of its spikes multiplies the rate of cell 2 by 1 + gamma, and that rate is first
    divided by the mean of the product. Both rates and gamma are then exact for any gamma of -1 or more.
    Cell 2 gains a slight autocorrelation, which `moments` includes unless it is `idealised`.

    Parameters
    ----------
    {rates}
    gamma : array_like
        The noise correlation, -1 or more, for each stimulus and each pair of steps of the two cells' rates.

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> rates = models.Rates(("a",), [[[20.0], [20.0]]], step_ms=10)
    >>> pair = models.CorrelatedPair(rates, gamma=[[[0.5]]])
    >>> engine.correlations(pair.moments()).gamma[0, 0, 0, 1, 0].round(2).item()
    0.5
    """

    def __init__(self, rates: Rates, gamma: ArrayLike) -> None:
        self.rates, self.gamma = rates, np.array(gamma, dtype=np.float64, order="C")
        n_stimuli, n_cells, n_steps = rates.hz.shape
        if n_cells != 2 or self.gamma.shape != (n_stimuli, n_steps, n_steps):
            raise InputError(
                f"A pair needs rates for two cells, and gamma of shape {(n_stimuli, n_steps, n_steps)}."
            )
        if not self.gamma.min() >= -1:
            raise InputError(
                f"Gamma falls to {self.gamma.min():.2f}, but it cannot go below −1, which already means that "
                "the two spikes never occur together. Weaken the correlation."
            )
        leader, follower = rates.per_step.transpose(1, 0, 2)
        if not np.einsum("si,sij->sj", leader, self.gamma**2).max() <= _MAX_LOG_VARIANCE:
            raise InputError(
                "So strong and lasting a correlation would put nearly all spikes of cell 2 into a few rare "
                "trials. Weaken or shorten the correlation, or lower the rate."
            )
        self._follower = np.ascontiguousarray(follower * np.exp(-np.einsum("si,sij->sj", leader, self.gamma)))

    def moments(
        self,
        bin_ms: float | None = None,
        window_ms: Sequence[float] | None = None,
        *,
        idealised: bool = False,
    ) -> Moments:
        """The moments of the simulated spikes, or with `idealised` those of two strictly Poisson cells."""
        mean = self.rates.per_step
        pairs = independent_pairs(mean)
        pairs[:, 0, :, 1] *= 1 + self.gamma
        pairs[:, 1, :, 0] *= 1 + self.gamma.mT
        if not idealised:
            pairs[:, 1, :, 1] *= np.exp(self.gamma.mT @ (mean[:, 0, :, None] * self.gamma))
        window = model_window(self.rates.duration_ms, bin_ms, window_ms)
        return rebinned(mean, pairs, self.rates.step_ms, window)

    def simulate(self, trials: int, *, seed: int = 0) -> Recording:
        rates = self.rates
        rng = start_simulation(trials, seed, (1 + rates.cumulative[:, :, -1]).sum())
        leader = np.ascontiguousarray(rates.cumulative[:, 0])
        spikes = correlated_spikes(leader, self._follower, self.gamma, rates.step_ms, trials, rng)
        return simulated_recording("correlated pair", rates.stimuli, 2, trials, rates.duration_ms, *spikes)

    def true_information(self, *, trials: int = 1000, seed: int = 0) -> truth.TrueInformation:
        """Bits in the words of the whole duration, one letter per step, by Monte Carlo over `trials` each."""
        rates = self.rates
        start_simulation(trials, seed, rates.hz.size * 2)
        simulated = self.simulate(trials, seed=seed)
        counts = simulated.counts((0, rates.duration_ms), rates.step_ms).astype(np.float64)
        log_likelihood = np.empty((len(counts), 1, len(rates.stimuli)))
        for s, leader in enumerate(rates.per_step[:, 0]):
            log_follower = _log(self._follower[s]) + counts[:, 0] @ _log(1 + self.gamma[s])
            of_follower = (counts[:, 1] * log_follower - np.exp(log_follower)).sum(1)
            log_likelihood[:, 0, s] = counts[:, 0] @ _log(leader) - leader.sum() + of_follower
        return truth.from_likelihoods(np.array([rates.duration_ms]), log_likelihood)


def correlation_code(
    duration_ms: float = 40,
    *,
    strength: float = 1,
    frequency_hz: float = 100,
    decay_ms: float = 25,
    rate_hz: float = 30,
    step_ms: float = 1,
) -> CorrelatedPair:
    """Slow rates, and a fast correlation whose sign tells the stimulus (Panzeri & Schultz 2001, Fig. 5).

    Parameters
    ----------
    duration_ms : float, default 40
        The length of a trial.
    strength : float, default 1
        The amplitude of gamma for the first stimulus. The second has the opposite sign.
    frequency_hz : float, default 100
        Gamma is the product of a sine of this frequency in each spike's time.
    decay_ms : float, default 25
        The time constant of its decay with the lag.
    rate_hz : float, default 30
        The mean rate of each cell.
    step_ms : float, default 1
        The time step of the model.

    Returns
    -------
    CorrelatedPair
        The pair, with two stimuli.

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> found = engine.series_from_moments(models.correlation_code().moments(1))
    >>> round(found.first_order, 2), round(found.cor_dep, 2)
    (0.01, 0.14)
    """
    rates = flat_and_sinusoid((1, 1), duration_ms, rate_hz=rate_hz, step_ms=step_ms)
    gamma = strength * _damped_oscillation(rates, (frequency_hz, frequency_hz), decay_ms)
    return CorrelatedPair(rates, [gamma, -gamma])


def signal_noise_pair(
    duration_ms: float = 50,
    *,
    gamma: float = -1,
    k: float = 1,
    decay_ms: float = 25,
    rate_hz: float = 30,
    step_ms: float = 1,
) -> CorrelatedPair:
    """Cells at 10 and 20 Hz whose noise correlation runs k times as fast (Panzeri & Schultz 2001, 8.2).

    Parameters
    ----------
    duration_ms : float, default 50
        The length of a trial.
    gamma : float, default -1
        The signed amplitude of the noise correlation, which is the same for both stimuli.
    k : float, default 1
        The frequency of the noise correlation over that of the rates.
    decay_ms : float, default 25
        The time constant of the correlation's decay with the lag.
    rate_hz : float, default 30
        The mean rate of each cell.
    step_ms : float, default 1
        The time step of the model.

    Returns
    -------
    CorrelatedPair
        The pair, with a flat and a sinusoidal stimulus.

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> moments = [models.signal_noise_pair(gamma=gamma).moments(1) for gamma in (-1, 1)]
    >>> [round(engine.series_from_moments(each).cor_ind, 2) for each in moments]
    [0.08, -0.16]
    """
    rates = flat_and_sinusoid((10, 20), duration_ms, rate_hz=rate_hz, step_ms=step_ms)
    return CorrelatedPair(rates, [gamma * _damped_oscillation(rates, (10 * k, 20 * k), decay_ms)] * 2)


def _damped_oscillation(rates: Rates, frequencies_hz: tuple[float, float], decay_ms: float) -> Floats:
    require_between("The correlation's decay time in ms", decay_ms, 1e-6)
    require_pair_table(len(rates.stimuli), rates.hz[0].size)
    times = rates.times_ms
    first, second = (np.sin(2 * np.pi * frequency * times / 1000) for frequency in frequencies_hz)
    return np.exp(-np.abs(np.subtract.outer(times, times)) / decay_ms) * np.outer(first, second)


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, 1e-300))
