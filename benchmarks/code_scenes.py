"""Codes that mean responses hardly show, with their exact likelihoods, built on ../shared/reference."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logsumexp
from scipy.stats import nbinom

from benchmarks.hard_scenes import shared_scenes

awkward = shared_scenes("awkward_scenes")
Hidden, synchrony, relative_latency = awkward.Hidden, awkward.synchrony, awkward.relative_latency


class Clumped(Hidden):
    """Independent negative binomial counts, of a mean and a Fano factor for each [stimulus, cell, bin]."""

    def __init__(self, means: Any, fanos: Any, trials: int) -> None:
        means, fanos = np.broadcast_arrays(means, fanos)
        super().__init__(means[:, None], trials, 5.0)
        self.shape, self.p = means / (fanos - 1), 1 / fanos

    def respond(self, rng: np.random.Generator, s: np.ndarray) -> np.ndarray:
        return rng.negative_binomial(self.shape[s], self.p[s])

    def loglik(self, x: np.ndarray) -> np.ndarray:
        each = zip(self.shape, self.p, strict=True)
        return np.transpose([nbinom.logpmf(x, *own).sum(axis=(1, 2)) for own in each])


class Volleys(Hidden):
    """In any bin each assembly may fire, with that `chance`. `members[stimulus, cell]` names a cell's one."""

    def __init__(self, members: Any, spikes: float, chance: float, bins: int, trials: int) -> None:
        states = np.array(list(itertools.product([0, 1], repeat=np.max(members) + 1)))
        super().__init__(0.05 + spikes * states[:, members].swapaxes(0, 1), trials, 5.0)
        self.chances, self.bins = np.where(states, chance, 1 - chance).prod(axis=1), bins

    def respond(self, rng: np.random.Generator, s: np.ndarray) -> np.ndarray:
        states = rng.choice(len(self.chances), (len(s), self.bins), p=self.chances)
        return rng.poisson(self.mean[s[:, None], states]).swapaxes(1, 2)

    def loglik(self, x: np.ndarray) -> np.ndarray:
        by_state = (x.swapaxes(1, 2) @ np.log(own).T - own.sum(axis=1) for own in self.mean)
        return np.transpose([logsumexp(own + np.log(self.chances), axis=2).sum(axis=1) for own in by_state])


def _normal(seed: int, *shape: int) -> np.ndarray:
    return np.random.default_rng(seed).normal(size=shape)


# The decoder was designed with these in view.
DESIGN: dict[str, Callable[[], Any]] = awkward.CODES | {
    "synchrony, 40 trials": lambda: synchrony(trials=40),
    "synchrony, 4 cells, 4 lags": lambda: synchrony(4, 30, 2.0, 0.05, (0, 2, 5, 9), 60),
    "synchrony, 8 cells, high background": lambda: synchrony(8, 16, 1.0, 0.3, (0, 4, 8), 100),
    "synchrony, 60 weak cells": lambda: synchrony(60, 20, 0.2, 0.05, (2, -2), 100),
    "synchrony, 6 spikes among 80": lambda: synchrony(40, 40, 0.15, 0.05, (0, 10, 20, 30), 60),
    "synchrony, many volleys of a pair": lambda: Volleys([[0, 1], [0, 0]], 1.5, 0.1, 60, 150),
    "synchrony, assemblies of 16 cells": lambda: Volleys(
        np.arange(16) // [[1], [4], [8]] % 2, 0.4, 0.06, 40, 80
    ),
    "relative latency, 20 trials": lambda: relative_latency(trials=20, seed=5),
    "relative latency, a pair": lambda: relative_latency(2, 2, 12, 6, 150, 4),
    "relative latency, 30 cells, 8 stimuli": lambda: relative_latency(30, 8, 10, 2, 30, 3),
    "variance, 5 cells": lambda: awkward.Dispersed(5, 15.0, (1.1, 4), 100),
    "variance, 0.3 spikes a cell": lambda: awkward.Dispersed(40, 0.3, (1.05, 2), 150),
    "variance, up in some cells and down in others": lambda: Clumped(
        np.exp(2 + 0.6 * _normal(0, 20, 1)), np.where(_normal(1, 3, 20, 1) > 0, 3, 1.05), 120
    ),
}


def _order() -> Any:
    """Three cells fire in turn, from any onset and at any of three speeds."""
    orders = np.array(list(itertools.permutations(range(3))))
    times = [onset + gap * orders for onset in range(2, 14) for gap in (2, 3, 4)]
    peaks = np.swapaxes(times, 0, 1)[..., None]
    return Hidden(0.02 + 0.8 * np.exp(-0.5 * (np.arange(24) - peaks) ** 2), 60, 5.0)


def _waves(periods: Any, phases: Any, spikes: float, trials: int) -> Any:
    """Rhythms that start anywhere: `periods[stimulus]` in bins, and `phases[stimulus, cell]` in turns."""
    turns = np.arange(40) / np.reshape(periods, (-1, 1, 1, 1)) + np.array(phases)[:, None, :, None]
    return Hidden(
        spikes * np.exp(1.5 * np.cos(2 * np.pi * (turns + np.arange(16)[:, None, None] / 16))), trials, 5.0
    )


def _xor(untuned: int) -> Any:
    pair = np.array([[(2, 2), (9, 9)], [(2, 9), (9, 2)]])
    return Hidden(np.pad(pair, [(0, 0), (0, 0), (0, untuned)], constant_values=5)[..., None], 150, 100.0)


def _shared_gain() -> Any:
    """The stimulus sets which cells rise together."""
    loadings = 0.25 * np.sign(_normal(2, 3, 1, 20, 1))
    return Hidden(5 * np.exp(loadings * awkward.quantiles(15)[:, None, None]), 100, 100.0)


# These were written after the experts were chosen, and nothing was tuned on them.
HELD_OUT: dict[str, Callable[[], Any]] = {
    "order of 3 cells, at any speed": _order,
    "phase of 3 cells against 3 others": lambda: _waves(
        8, np.outer(range(4), [0, 0, 0, 1, 1, 1]) / 4, 0.08, 80
    ),
    "frequency of one cell's rhythm": lambda: _waves([5, 8, 13], np.zeros((3, 1)), 0.25, 100),
    "bursts against single spikes, 3 cells": lambda: Clumped(
        np.full((3, 20), 0.25), np.reshape([1.01, 2], (2, 1, 1)), 150
    ),
    "XOR of a pair": lambda: _xor(0),
    "XOR of 2 cells among 12": lambda: _xor(10),
    "which of 20 cells share a gain": _shared_gain,
    "4 patterns of 30 cells for each stimulus": lambda: Hidden(
        2 * np.exp(0.4 * _normal(3, 4, 4, 30, 1)), 100, 100.0
    ),
}
SCENES = DESIGN | HELD_OUT
