"""Simulated experiments with known information, on which the sampling corrections are measured."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from engine.estimators import breakdown_from_probabilities, direct_information, series_from_moments
from engine.recording import Recording, assemble
from engine.recording.window import Window
from engine.results.types import Breakdown, SeriesInformation
from engine.theory.moments import Moments

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
# (generator, stimulus, trials) -> counts[trial, cell, bin]
Draw = Callable[[np.random.Generator, int, int], Counts]

BIN_MS = 5.0
TRUTH_TRIALS = 2_000_000
AMPLITUDES = (1, 0.45, 0.4, 0.3, 0.25, 0.15, 0.12, 0.08, 0.06)
LATENCIES_MS = (6, 10, 10, 11, 11, 13, 13, 14, 14)


def as_recording(counts: Counts, stimulus: Counts) -> Recording:
    """Spikes spread at random through bins of `BIN_MS`, so that binning gives `counts` back."""
    trial, cell, bins = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    times = (bins + np.random.default_rng(len(bins)).uniform(0.001, 0.999, len(bins))) * BIN_MS
    stimuli, cells = ([str(i + 1) for i in range(n)] for n in (stimulus.max() + 1, counts.shape[1]))
    return assemble(stimuli, cells, stimulus, trial, cell, times, simulated=True)


@dataclass(frozen=True)
class Scene:
    name: str
    draw: Draw
    trials: tuple[int, ...] = (50,) * 9

    def counts(self, rng: np.random.Generator) -> tuple[Counts, Counts]:
        counts = np.concatenate([self.draw(rng, s, n) for s, n in enumerate(self.trials)]).astype(np.int64)
        return counts, np.repeat(np.arange(len(self.trials)), self.trials)

    def recording(self, rng: np.random.Generator) -> Recording:
        return as_recording(*self.counts(rng))

    @functools.cached_property
    def how(self) -> dict:
        n_bins = self.draw(np.random.default_rng(0), 0, 1).shape[2]
        return {"window_ms": (0, n_bins * BIN_MS), "bin_ms": BIN_MS}

    @functools.cached_property
    def series(self) -> SeriesInformation:
        """The series on the moments of `TRUTH_TRIALS` trials, which is within 0.002 bit of its limit."""
        rng, n = np.random.default_rng(99), TRUTH_TRIALS // len(self.trials)
        means, pairs = [], []
        for s in range(len(self.trials)):
            counts = self.draw(rng, s, n)
            flat = counts.reshape(n, -1).astype(float)
            means.append(counts.mean(axis=0))
            pairs.append(((flat.T @ flat - np.diag(flat.sum(axis=0))) / n).reshape(counts.shape[1:] * 2))
        share = np.array(self.trials) / sum(self.trials)
        return series_from_moments(
            Moments(Window.checked(**self.how), np.array(means), np.array(pairs), share)
        )

    @property
    def enlarged(self) -> "Scene":
        """The same experiment with half a million trials, where every correction gives much the same."""
        return Scene(self.name, self.draw, tuple(n * (500_000 // sum(self.trials)) for n in self.trials))

    @functools.cached_property
    def direct(self) -> float:
        return direct_information(
            self.enlarged.recording(np.random.default_rng(99)), **self.how, correction="analytic"
        ).total


@dataclass(frozen=True)
class PairScene:
    """Two cells that each add their own Poisson count to a shared one, with these means for each stimulus."""

    name: str
    own: tuple[float, ...]
    common: tuple[float, ...]
    trials: int = 64
    classes: int | None = 4

    def recording(self, rng: np.random.Generator) -> Recording:
        own, common = np.array(self.own).reshape(-1, 1, 1), np.array(self.common).reshape(-1, 1, 1)
        return Scene(self.name, shared(own.repeat(2, axis=1), common), (self.trials,) * len(own)).recording(
            rng
        )

    @property
    def how(self) -> dict:
        return {"window_ms": (0, BIN_MS), "classes": self.classes}

    @functools.cached_property
    def breakdown(self) -> Breakdown:
        """The exact breakdown, with the classes that unlimited trials would give."""
        counts = np.arange(80)
        own = stats.poisson.pmf(counts[:, None] - counts, np.array(self.own)[:, None, None])
        p = np.einsum("sak,sbk,sk->sab", own, own, stats.poisson.pmf(counts, np.array(self.common)[:, None]))
        if self.classes:
            single = p.sum(axis=2).mean(axis=0)
            classes = np.minimum(self.classes * (single.cumsum() - single / 2), self.classes - 1).astype(int)
            member = np.eye(self.classes)[classes]
            p = member.T @ p @ member
        return breakdown_from_probabilities(p)


def whisker_means(n_bins: int = 8) -> Floats:
    """A background of 2 Hz plus a gamma-shaped response, over 40 ms: [stimulus, 1 cell, bin]."""
    edges = np.linspace(0, 40, n_bins + 1)
    shape = np.diff(stats.gamma.cdf(edges - np.array(LATENCIES_MS)[:, None], 2, scale=3))
    return (0.08 / n_bins + np.array(AMPLITUDES)[:, None] * shape)[:, None]


def random_means(seed: int, shape: tuple[int, int, int], spikes: float, spread: float) -> Floats:
    """Log-normal means, unrelated from bin to bin, that give `spikes` in an average trial."""
    means = np.random.default_rng(seed).lognormal(0, spread, shape)
    return means * spikes * shape[0] / means.sum()


def binary(means: Floats) -> Draw:
    return lambda rng, s, n: (rng.random((n, *means[s].shape)) < means[s]).astype(np.int64)


def poisson(means: Floats) -> Draw:
    return lambda rng, s, n: rng.poisson(means[s], (n, *means[s].shape))


def refractory(means: Floats, dead_bins: int = 1) -> Draw:
    def draw(rng: np.random.Generator, s: int, n: int) -> Counts:
        counts = binary(means)(rng, s, n)
        for b in range(1, counts.shape[2]):
            counts[..., b] *= ~counts[..., max(b - dead_bins, 0) : b].any(axis=2)
        return counts

    return draw


def gain(means: Floats) -> Draw:
    return lambda rng, s, n: (
        rng.random((n, *means[s].shape)) < means[s] * rng.choice([0.3, 1.7], (n, 1, 1))
    ).astype(np.int64)


def tagged_pairs(rng: np.random.Generator, s: int, n: int) -> Counts:
    counts = rng.random((n, 1, 8)) < 0.07
    first, second = s % 8, (s + 2 + s // 8) % 8
    chance = rng.random(n)
    counts[:, 0, first] = chance < 0.19
    counts[:, 0, second] = (chance < 0.15) | (chance > 0.96)
    return counts.astype(np.int64)


def bursts(means: Floats, extra: float) -> Draw:
    """Each Poisson event brings a Poisson number of further spikes into its bin."""

    def draw(rng: np.random.Generator, s: int, n: int) -> Counts:
        events = poisson(means)(rng, s, n)
        return events + rng.poisson(extra * events)

    return draw


def regular(means: Floats) -> Draw:
    """The least variable counts that have these means: the whole part, and perhaps one spike more."""
    return lambda rng, s, n: np.floor(means[s] + rng.random((n, *means[s].shape))).astype(np.int64)


def shared(own: Floats, common: Floats) -> Draw:
    return lambda rng, s, n: poisson(own)(rng, s, n) + poisson(common)(rng, s, n)


def shifted(means: Floats) -> Draw:
    """The whole response comes a bin early, on time or a bin late."""

    def draw(rng: np.random.Generator, s: int, n: int) -> Counts:
        choices = np.array([np.roll(means[s], shift, axis=1) for shift in (-1, 0, 1)])
        return rng.poisson(choices[rng.integers(3, size=n)])

    return draw


def echoing(means: Floats, chances: Floats) -> Draw:
    """A spike is followed by one in the next bin, with a chance that depends on the stimulus."""

    def draw(rng: np.random.Generator, s: int, n: int) -> Counts:
        counts = binary(means)(rng, s, n)
        counts[..., 1:] |= counts[..., :-1] & (rng.random(counts[..., 1:].shape) < chances[s])
        return counts

    return draw


WHISKER = whisker_means()
STANDARD = (
    Scene("independent binary bins", binary(WHISKER)),
    Scene("Poisson counts", poisson(WHISKER)),
    Scene("no information", binary(np.repeat(WHISKER.mean(axis=0, keepdims=True), 9, axis=0))),
    Scene("refractory", refractory(WHISKER)),
    Scene("trial gain of 0.3 or 1.7", gain(WHISKER)),
    Scene("stimulus-specific spike pairs", tagged_pairs),
)
FURTHER = (
    Scene("bursts of 1.5 spikes", bursts(WHISKER, 0.5)),
    Scene("bursts of 3 spikes", bursts(WHISKER, 2)),
    Scene("regular, up to 3 spikes a bin", regular(6 * WHISKER)),
    Scene("regular, 2 spikes in every bin", regular(random_means(1, (9, 1, 8), 16, 0.1))),
    Scene("Poisson, 2.4 spikes a trial", poisson(6 * WHISKER)),
    Scene("one spike at most", refractory(2 * WHISKER, 8)),
    Scene("sparse, 0.1 spikes a trial", poisson(WHISKER / 4)),
    Scene("20 bins", binary(whisker_means(20))),
    Scene("20 trials", binary(WHISKER), (20,) * 9),
    Scene("200 trials", binary(WHISKER), (200,) * 9),
    Scene("15 to 120 trials", poisson(WHISKER), (15, 120, 30, 60, 20, 90, 45, 25, 45)),
    Scene("2 stimuli", poisson(random_means(2, (2, 1, 8), 0.8, 0.8)), (50, 50)),
    Scene("4 stimuli, strong signal", binary(random_means(3, (4, 1, 8), 0.8, 1.5)), (50,) * 4),
    Scene("9 stimuli, weak signal", poisson(random_means(4, (9, 1, 8), 0.8, 0.4))),
    Scene("9 stimuli, strong signal", binary(random_means(8, (9, 1, 8), 0.6, 1.2))),
    Scene("24 stimuli x 30 trials", poisson(random_means(5, (24, 1, 6), 0.6, 0.9)), (30,) * 24),
    Scene("3 cells x 4 bins, shared gain", gain(random_means(6, (6, 3, 4), 0.8, 0.8)), (60,) * 6),
    Scene(
        "2 cells with shared spikes", shared(random_means(7, (9, 2, 4), 0.4, 0.7), 0.4 * WHISKER[..., 1:5])
    ),
)
# These played no part in the design of the default correction.
HELD_OUT = (
    Scene("held out: latency varies by trial", shifted(1.5 * WHISKER)),
    Scene("held out: stimulus sets the chance of a doublet", echoing(WHISKER, np.linspace(0, 0.6, 9))),
    Scene(
        "held out: doublets, flat rates", echoing(np.full((5, 1, 8), 0.06), np.linspace(0, 0.8, 5)), (80,) * 5
    ),
    Scene(
        "held out: 2 refractory cells x 5 bins", refractory(random_means(21, (7, 2, 5), 0.9, 1), 2), (45,) * 7
    ),
    Scene(
        "held out: 12 stimuli x 40 trials x 10 bins", gain(random_means(22, (12, 1, 10), 0.5, 1)), (40,) * 12
    ),
)
COUNTS = (
    Scene("count of one cell", poisson(6 * WHISKER.sum(axis=2, keepdims=True))),
    Scene("count of 12, 6 stimuli x 30 trials", poisson(random_means(1, (6, 1, 1), 12, 0.5)), (30,) * 6),
    Scene("counts of two cells, 4 x 64 trials", poisson(random_means(1, (4, 2, 1), 12, 0.5)), (64,) * 4),
    Scene("4 bins", binary(whisker_means(4))),
)
POLA = (
    PairScene("Pola Fig. 2a, independent", (20, 16), (0, 0)),
    PairScene("Pola Fig. 2b, steady correlation", (10, 8), (10, 8)),
    PairScene("Pola Fig. 2c, changing correlation", (10, 1), (10, 15)),
    PairScene("Pola Fig. 2d, correlation alone", (9, 1), (9, 17)),
)
FURTHER_PAIRS = (
    PairScene("no information", (5, 5), (5, 5)),
    PairScene("6 stimuli x 30 trials", (1, 2, 3, 5, 8, 12), (1, 1, 2, 2, 3, 3), 30),
    PairScene("raw counts, 4 stimuli x 64 trials", (0.5, 1, 2, 4), (1, 0.5, 1, 0.5), 64, None),
    PairScene("raw counts, 6 stimuli x 30 trials", (1, 2, 3, 4, 5, 6), (0,) * 6, 30, None),
)
