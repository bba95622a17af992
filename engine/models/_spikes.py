"""Kernels that draw spike trains. Each returns every spike's train number and time."""

import numpy as np
from numpy.typing import NDArray

from engine._jit import Floats1, Floats2, Floats3, helper, kernel

Spikes = tuple[NDArray[np.int64], NDArray[np.float64]]


@helper
def _poisson_train(cumulative: Floats1, step_ms: float, rng: np.random.Generator, times: list[float]) -> int:
    """Append a unit-rate Poisson process, mapped through the cumulative mean count; return its length."""
    before = len(times)
    reached = rng.standard_exponential()
    while reached < cumulative[-1]:
        step = np.searchsorted(cumulative, reached, side="right") - 1
        times.append(
            step_ms * (step + (reached - cumulative[step]) / (cumulative[step + 1] - cumulative[step]))
        )
        reached += rng.standard_exponential()
    return len(times) - before


@helper
def _as_arrays(lengths: NDArray[np.int64], times: list[float]) -> Spikes:
    train, stop = np.empty(len(times), np.int64), 0
    for number in range(len(lengths)):
        train[stop : stop + lengths[number]] = number
        stop += lengths[number]
    return train, np.array(times)


@kernel
def poisson_spikes(cumulative: Floats2, step_ms: float, trials: int, rng: np.random.Generator) -> Spikes:
    """`trials` trains for each row of cumulative mean counts."""
    lengths, times = np.zeros(len(cumulative) * trials, np.int64), [0.0][:0]
    for train in range(len(lengths)):
        lengths[train] = _poisson_train(cumulative[train // trials], step_ms, rng, times)
    return _as_arrays(lengths, times)


@kernel
def refractory_spikes(
    cumulative_hazard: Floats2,
    step_ms: float,
    dead_steps: int,
    recovery: float,
    trials: int,
    rng: np.random.Generator,
) -> Spikes:
    """After a spike a cell is dead for `dead_steps`, then recovers with probability `recovery` per step."""
    n_steps = cumulative_hazard.shape[1] - 1
    lengths, times = np.zeros(len(cumulative_hazard) * trials, np.int64), [0.0][:0]
    for train in range(len(lengths)):
        hazard, free_from = cumulative_hazard[train // trials], 0
        while free_from < n_steps:
            step = np.searchsorted(hazard, hazard[free_from] + rng.standard_exponential(), side="right") - 1
            if step >= n_steps:
                break
            times.append(step_ms * (step + rng.random()))
            lengths[train] += 1
            free_from = step + 1 + dead_steps
            if recovery < 1:
                free_from += int(min(rng.standard_exponential() / -np.log1p(-recovery), n_steps))
    return _as_arrays(lengths, times)


@kernel
def correlated_spikes(
    leader: Floats2, follower: Floats2, gamma: Floats3, step_ms: float, trials: int, rng: np.random.Generator
) -> Spikes:
    """A Poisson leader, each of whose spikes multiplies the follower's mean counts by 1 + gamma."""
    n_stimuli, n_steps = follower.shape
    lengths, times = np.zeros(2 * n_stimuli * trials, np.int64), [0.0][:0]
    mean, cumulative = np.empty(n_steps), np.zeros(n_steps + 1)
    for s in range(n_stimuli):
        spike = len(times)
        for trial in range(trials):
            lengths[2 * s * trials + trial] = _poisson_train(leader[s], step_ms, rng, times)
        for trial in range(trials):
            for step in range(n_steps):
                mean[step] = follower[s, step]
            for _ in range(lengths[2 * s * trials + trial]):
                factors = gamma[s, min(int(times[spike] / step_ms), n_steps - 1)]
                for step in range(n_steps):
                    mean[step] *= 1 + factors[step]
                spike += 1
            for step in range(n_steps):
                cumulative[step + 1] = cumulative[step] + mean[step]
            lengths[(2 * s + 1) * trials + trial] = _poisson_train(cumulative, step_ms, rng, times)
    return _as_arrays(lengths, times)


@kernel
def evoked_spikes(
    onset_cdf: Floats2,
    step_ms: float,
    later: float,
    pause_ms: float,
    decay_ms: float,
    trials: int,
    rng: np.random.Generator,
) -> Spikes:
    """At most one onset spike, and a Poisson number of later ones that follow it."""
    lengths, times = np.zeros(len(onset_cdf) * trials, np.int64), [0.0][:0]
    for train in range(len(lengths)):
        step = np.searchsorted(onset_cdf[train // trials], rng.random(), side="right")
        if step < onset_cdf.shape[1]:
            times.append(step_ms * (step + rng.random()))
            lengths[train] = 1
            reached = rng.standard_exponential()
            while reached < later:
                times.append(step_ms * (step + 0.5) + pause_ms + decay_ms * rng.standard_exponential())
                lengths[train] += 1
                reached += rng.standard_exponential()
    return _as_arrays(lengths, times)


@kernel
def markov_spikes(
    s: float, p: float, n_bins: int, bin_ms: float, trials: int, rng: np.random.Generator
) -> Spikes:
    """A stationary two-state chain, with each spike at the centre of its bin."""
    lengths, times = np.zeros(trials, np.int64), [0.0][:0]
    for train in range(trials):
        chance = p
        for step in range(n_bins):
            fires = rng.random() < chance
            if fires:
                times.append(bin_ms * (step + 0.5))
                lengths[train] += 1
            chance = 1 - s * (1 - p) if fires else s * p
    return _as_arrays(lengths, times)
