"""Small recordings built from counts, in bins of 5 ms."""

import numpy as np
from hypothesis import strategies as st

from benchmarks.bias_scenes import as_recording


def recorded(*by_stimulus):
    """A recording and its window, from counts[trial, cell, bin] for each stimulus."""
    counts = np.concatenate(by_stimulus).astype(np.int64)
    stimulus = np.repeat(np.arange(len(by_stimulus)), [len(block) for block in by_stimulus])
    return as_recording(counts, stimulus), {"window_ms": (0, 5 * counts.shape[2]), "bin_ms": 5}


def poisson_counts(means, trials, seed=0):
    """Counts for `recorded`, from means[stimulus, cell, bin]."""
    rng, means = np.random.default_rng(seed), np.asarray(means, float)
    sizes = np.broadcast_to(trials, len(means))
    return [rng.poisson(mean, (n, *mean.shape)) for mean, n in zip(means, sizes, strict=True)]


def varied_counts(cells=2, bins=3, trials=(30, 41, 24), seed=0):
    means = np.random.default_rng(seed).uniform(0.02, 0.5, (len(trials), cells, bins))
    return poisson_counts(means, trials, seed)


@st.composite
def experiments(draw, fewest_trials=1):
    """Counts with unequal trials, from silent to several spikes a bin."""
    trials = draw(st.lists(st.integers(fewest_trials, 12), min_size=2, max_size=4))
    shape = len(trials), draw(st.integers(1, 3)), draw(st.integers(1, 3))
    seed, rate = draw(st.integers(0, 10_000)), draw(st.sampled_from([0.4, 1.0, 3.0, 0.1, 0.0]))
    return poisson_counts(rate * np.random.default_rng(seed).random(shape), trials, seed)
