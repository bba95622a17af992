"""Empirical Bayes for a table of mean responses: keep what stands out of the noise, and shrink the rest."""

import numpy as np

from engine._jit import Floats1, Floats2, helper

# A little signal is always allowed for, so that the pooling, and not a threshold, decides on weak effects.
_LEAST_SIGNAL = 0.01
_N_LEVELS, _ROUNDS = 14, 8


@helper
def excess_variances(power: Floats1, freedom: float) -> Floats1:
    """The signal variance of each group, from its mean square over noise of variance 1.

    The groups share a prior over a grid of variances, which is fitted to them. A few tuned cells among many
    then keep their tuning, and a population of weak ones is shrunk evenly.
    """
    n, usual = len(power), max(power.mean() - 1, _LEAST_SIGNAL)
    found = np.full(n, usual)
    if n < 2:
        return found
    gains, log_scales, vague = np.zeros(_N_LEVELS), np.zeros(_N_LEVELS), np.empty(_N_LEVELS)
    for level in range(_N_LEVELS):
        variance = usual * 2.0 ** (level - 5) if level else 0.0
        gains[level], log_scales[level] = variance / (1 + variance), np.log1p(variance)
        vague[level] = np.exp(-0.06 * (level - 5) ** 2)
    # Groups are the last axis, so that the inner loops are long and simple.
    likelihood, best = np.empty((_N_LEVELS, n)), np.full(n, -np.inf)
    for level in range(_N_LEVELS):
        for group in range(n):
            own = -0.5 * freedom * (power[group] * (1 - gains[level]) + log_scales[level])
            likelihood[level, group], best[group] = own, max(best[group], own)
    for level in range(_N_LEVELS):
        for group in range(n):
            likelihood[level, group] = np.exp(likelihood[level, group] - best[group])
    vague /= vague.sum()
    prior, total, tally = vague.copy(), best, np.empty(_N_LEVELS)
    for _ in range(_ROUNDS - 1):
        np.dot(prior, likelihood, total)
        for group in range(n):
            total[group] = 1 / total[group]
        np.dot(likelihood, total, tally)
        for level in range(_N_LEVELS):
            prior[level] = (tally[level] * prior[level] + vague[level]) / (n + 1)
    total, gain = prior @ likelihood, (prior * gains) @ likelihood
    for group in range(n):
        found[group] = gain[group] / max(total[group] - gain[group], 1e-12 * total[group]) + 1e-9
    return found


@helper
def spike_strength(eigenvalue: float, ratio: float) -> float:
    """The variance that truly lies along a sample eigenvector, beyond noise of variance 1.

    `ratio` is dimensions over samples. Within the spread that noise alone gives, it is zero.
    """
    if eigenvalue <= (1 + np.sqrt(ratio)) ** 2:
        return 0.0
    shifted = eigenvalue - 1 - ratio
    strength = (shifted + np.sqrt(max(shifted**2 - 4 * ratio, 0.0))) / 2
    return float(max(strength * (1 - ratio / strength**2) / (1 + ratio / strength), 0.0))


@helper
def _signal_variances(z: Floats2, n_cells: int, freedom: int) -> Floats1:
    """For each (cell, bin), a strength of the cell times one of the bin."""
    n_bins = z.shape[1] // n_cells
    power = np.zeros(z.shape[1])
    for s in range(len(z)):
        for element in range(len(power)):
            power[element] += z[s, element] ** 2 / freedom
    by_bin, by_cell = np.zeros(n_bins), np.zeros(n_cells)
    for c in range(n_cells):
        for b in range(n_bins):
            by_bin[b] += power[c * n_bins + b] / n_cells
    of_bins = excess_variances(by_bin, float(freedom * n_cells))
    total = squares = usual = 0.0
    for b in range(n_bins):
        by_bin[b] = weight = of_bins[b] / (1 + of_bins[b])
        total, squares, usual = total + weight, squares + weight**2, usual + weight * of_bins[b]
    for c in range(n_cells):
        for b in range(n_bins):
            by_cell[c] += power[c * n_bins + b] * by_bin[b] / total
    of_cells = excess_variances(by_cell, freedom * total**2 / squares)
    for c in range(n_cells):
        for b in range(n_bins):
            power[c * n_bins + b] = of_bins[b] * (of_cells[c] * total / usual if n_cells > 1 else 1.0)
    return power


@helper
def shrunk(z: Floats2, trials: Floats1, n_cells: int) -> Floats2:
    """The Wiener estimate of `z[stimulus, element]`, deviations from the mean in units of their noise.

    Where many elements are tuned, the stimuli are found to vary along a few patterns, as orientations do
    round a circle, and the other patterns are shrunk harder.
    """
    n_stimuli, n_elements = z.shape
    n_seen = int(np.count_nonzero(trials))
    freedom = max(n_seen - 1, 1)
    variance = _signal_variances(z, n_cells, freedom)
    total = squares = 0.0
    for element in range(n_elements):
        gain = variance[element] / (1 + variance[element])
        total, squares = total + gain, squares + gain**2
    n_tuned, strength = total**2 / squares, np.ones(n_stimuli)
    has_patterns = freedom > 1 and n_tuned > max(2, freedom / 4)
    found, patterns = np.empty((n_stimuli, n_elements)), np.empty((0, 0))
    if has_patterns:
        for s in range(n_stimuli):
            for element in range(n_elements):
                found[s, element] = z[s, element] * variance[element] / ((1 + variance[element]) * total)
        eigenvalues, vectors = np.linalg.eigh(found @ z.T)
        patterns = np.ascontiguousarray(vectors)
        for k in range(n_stimuli):
            strength[k] = spike_strength(eigenvalues[k], freedom / n_tuned)
        even = max(eigenvalues.sum() - freedom - strength.sum(), 0.0) / freedom + 1e-9
        usual, doubt = strength.sum() / freedom + even, 0.5 * freedom / (freedom + n_tuned)
        for k in range(n_stimuli):
            strength[k] = (1 - doubt) * (strength[k] + even) / usual + doubt
        z = patterns.T @ z
    for k in range(n_stimuli):
        for element in range(n_elements):
            own = strength[k] * variance[element]
            found[k, element] = z[k, element] * own / (1 + own)
    if has_patterns:
        found = patterns @ found
    # A stimulus with fewer trials than the others has less signal for the same noise.
    for s in range(n_stimuli):
        share = trials[s] * n_seen / trials.sum()
        for element in range(n_elements if share < 0.8 else 0):
            found[s, element] *= share * (1 + variance[element]) / (1 + share * variance[element])
    return found
