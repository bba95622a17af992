"""The experts: models that are fitted without some trials, and give those a log-likelihood for each stimulus.

Responses are sparse rows: trial t has `values[starts[t]:starts[t + 1]]` at those `elements`. Fit f leaves out
`held[fit_starts[f]:fit_starts[f + 1]]`, and the score of each goes to `scores[slot, trial, stimulus]`.
"""

import numpy as np

from engine._jit import Floats1, Floats2, Floats3, Ints1, Ints2, helper, kernel
from engine.estimators.decoding._shrinkage import shrunk, spike_strength

# A negative binomial for one count; a Poisson count for each cell; the shares of the cells in their total, or
# of the bins in each cell's; a Gaussian with a few directions of shared noise.
TOTAL, POISSON, CELL_SHARES, BIN_SHARES, GAUSSIAN = range(5)
# A stimulus never seen near a prototype keeps this much of a trial.
_UNSEEN = 0.03


@helper
def deviations(
    sums: Floats2, trials: Floats1, mean: Floats1, spread: Floats1, n_cells: int, waves: Floats2
) -> Floats2:
    """Each stimulus's shrunken departure from the mean. With `waves`, it is shrunk by frequency in time."""
    n_stimuli, n_elements = sums.shape
    z = np.zeros((n_stimuli, n_elements))
    for s in range(n_stimuli):
        root = np.sqrt(trials[s])
        for element in range(n_elements if root else 0):
            z[s, element] = (sums[s, element] / root - root * mean[element]) / spread[element]
    if len(waves):
        spectra = z.reshape(n_stimuli * n_cells, -1) @ waves.T
        kept = np.ascontiguousarray(shrunk(spectra.reshape(n_stimuli, -1), trials, n_cells))
        z = (kept.reshape(n_stimuli * n_cells, -1) @ waves).reshape(n_stimuli, n_elements)
    else:
        z = shrunk(z, trials, n_cells)
    for s in range(n_stimuli):
        scale = 1 / np.sqrt(trials[s]) if trials[s] else 0.0
        for element in range(n_elements):
            z[s, element] *= spread[element] * scale
    return z


@helper
def _rate_spread(mean: Floats1, noise: Floats1, n_cells: int, n_trials: float) -> Floats1:
    """The scatter of a count: Poisson, times its cell's Fano factor. It adds half a spike to the mean."""
    n_bins, spread = len(mean) // n_cells, np.empty(len(mean))
    for first in range(0, len(mean), n_bins):
        variance = rate = 2 / n_trials
        for element in range(first, first + n_bins):
            variance, rate = variance + noise[element], rate + mean[element]
        for element in range(first, first + n_bins):
            spread[element] = np.sqrt(variance / rate * (mean[element] + 0.5 / n_trials))
    return spread


@helper
def _rate_weights(
    kind: int, away: Floats2, mean: Floats1, noise: Floats1, trials: Floats1, n_cells: int, offsets: Floats1
) -> None:
    """Turn `away` into the weights of the counts, and fill the `offsets`."""
    n_stimuli, n_elements = away.shape
    n_trials, squares = trials.sum(), 1e-9
    for s in range(n_stimuli):
        for element in range(n_elements):
            usual = mean[element] + 0.5 / n_trials
            rate, least = usual + away[s, element], min(0.5 / max(trials[s], 1.0), 0.3 * usual)
            away[s, element] = (rate + np.sqrt(rate**2 + 4 * least**2)) / 2
        squares += trials[s] / n_trials * away[s, 0] ** 2
    size = n_elements // n_cells if kind == BIN_SHARES else n_elements
    shape = 1 / max((noise[0] - mean[0]) / squares, 1e-6)
    for s in range(n_stimuli):
        for first in range(0, n_elements, size):
            total = away[s, first : first + size].sum()
            scale = 1 / (1 + total / shape) if kind == TOTAL else 1.0 if kind == POISSON else 1 / total
            offsets[s] = shape * np.log(scale) if kind == TOTAL else -total if kind == POISSON else 0.0
            for element in range(first, first + size):
                away[s, element] = np.log(away[s, element] * scale)


@helper
def _gaussian_weights(
    away: Floats2, noise: Floats1, axes: Floats2, covariance: Floats2, n_trials: float
) -> Floats2:
    """The inverse covariance times each departure. The noise is correlated only along the `axes`."""
    n_axes, n_elements = axes.shape
    own, weights = noise.copy(), away.copy()
    if n_axes:
        rest = max((noise.sum() - np.trace(covariance)) / max(n_elements - n_axes, 1), 1e-3)
        eigenvalues, turn = np.linalg.eigh(covariance)
        loadings = turn.T @ axes
        doubt = n_axes / (n_axes + n_trials) + 0.01
        for k in range(n_axes):
            if n_axes == n_elements:
                strength = (1 - doubt) * max(eigenvalues[k], 0.0)
            else:
                strength = rest * spike_strength(eigenvalues[k] / rest, n_elements / n_trials)
            for element in range(n_elements):
                loadings[k, element] *= np.sqrt(strength)
                own[element] -= loadings[k, element] ** 2
        for element in range(n_elements):
            own[element] = max(own[element], (doubt if n_axes == n_elements else 0.3) * noise[element])
    for s in range(len(weights)):
        for element in range(n_elements):
            weights[s, element] /= own[element]
    if n_axes:  # Woodbury's identity.
        scaled = loadings.copy()
        for k in range(n_axes):
            for element in range(n_elements):
                scaled[k, element] /= own[element]
        eigenvalues, turn = np.linalg.eigh(scaled @ loadings.T)
        scaled = turn.T @ scaled
        along = away @ scaled.T
        for s in range(len(weights)):
            for k in range(n_axes):
                along[s, k] /= 1 + eigenvalues[k]
        shared = along @ scaled
        for s in range(len(weights)):
            for element in range(n_elements):
                weights[s, element] -= shared[s, element]
    return weights


@helper
def _over_shifts(
    elements: Ints1, bins: Ints1, values: Floats1, n_bins: int, weights: Floats2, shifts: Ints1, odds: Floats1
) -> Floats1:
    """One trial's likelihood for each stimulus, summed over `shifts` in time that have these log `odds`."""
    n_stimuli, shifts = weights.shape[1], shifts[: np.count_nonzero(odds > -np.inf)]
    each, found = np.zeros((len(shifts), n_stimuli)), np.empty(n_stimuli)
    for k, shift in enumerate(shifts):
        for entry in range(len(elements)):
            row = np.uint64(elements[entry] + (shift if bins[entry] + shift < n_bins else shift - n_bins))
            for s in range(n_stimuli):
                each[k, s] += values[entry] * weights[row, s]
    for s in range(n_stimuli):
        best, total = -np.inf, 0.0
        for k in range(len(shifts)):
            best = max(best, each[k, s] + odds[k])
        for k in range(len(shifts)):
            total += np.exp(each[k, s] + odds[k] - best)
        found[s] = best + np.log(total)
    return found


@kernel
def linear_scores(
    kind: int,
    starts: Ints1,
    elements: Ints1,
    values: Floats1,
    n_cells: int,
    n_bins: int,
    waves: Floats2,
    axes: Floats2,
    places: Floats2,
    shifts: Ints2,
    odds: Floats2,
    labels: Ints1,
    n_stimuli: int,
    fit_starts: Ints1,
    held: Ints1,
    slots: Ints1,
) -> Floats3:
    """`waves[frequency, bin]` smooth in time, if there are any. `places[trial]` are along the `axes`.

    With `shifts[trial]`, which suit only BIN_SHARES, a trial may have come later by any of them.
    """
    n_trials, n_elements, n_axes = len(labels), n_cells * n_bins, len(axes)
    scores = np.zeros((slots.max() + 1, n_trials, n_stimuli))
    # Sums over all trials, from which each fit takes those that it leaves out, and then puts them back.
    trials, sums, squares = np.zeros(n_stimuli), np.zeros((n_stimuli, n_elements)), np.zeros(n_elements)
    centres, scatter = np.zeros((n_stimuli, n_axes)), np.zeros((n_axes, n_axes))

    def count(t: int, sign: float) -> None:
        trials[labels[t]] += sign
        for entry in range(starts[t], starts[t + 1]):
            sums[labels[t], np.uint64(elements[entry])] += sign * values[entry]
            squares[np.uint64(elements[entry])] += sign * values[entry] ** 2
        for j in range(n_axes):
            centres[labels[t], j] += sign * places[t, j]
            for k in range(n_axes):
                scatter[j, k] += sign * places[t, j] * places[t, k]

    for t in range(n_trials):
        count(t, 1.0)
    offsets, bins = np.zeros(n_stimuli), elements[: len(elements) if len(shifts) else 0] % n_bins
    for fit in range(len(fit_starts) - 1):
        for place in range(fit_starts[fit], fit_starts[fit + 1]):
            count(held[place], -1.0)
        n_used = trials.sum()
        freedom = max(n_used - np.count_nonzero(trials), 1.0)
        mean, noise, covariance = np.zeros(n_elements), squares / freedom, scatter / freedom
        for s in range(n_stimuli):
            weight = 1 / (trials[s] * freedom) if trials[s] else 0.0
            for element in range(n_elements):
                mean[element] += sums[s, element] / max(n_used, 1.0)
                noise[element] -= weight * sums[s, element] ** 2
            for j in range(n_axes):
                for k in range(n_axes):
                    covariance[j, k] -= weight * centres[s, j] * centres[s, k]
        if n_used:
            least = 0.02 * max(noise.mean(), 0.0) + 1e-3 if kind == GAUSSIAN else 0.0
            for element in range(n_elements):
                noise[element] = max(noise[element], 0.0) + least
            spread = np.sqrt(noise) if kind == GAUSSIAN else _rate_spread(mean, noise, n_cells, n_used)
            weights = away = deviations(sums, trials, mean, spread, n_cells, waves)
            if kind == GAUSSIAN:
                weights = _gaussian_weights(away, noise, axes, covariance, freedom)
                for s in range(n_stimuli):
                    offsets[s] = 0.0
                    for element in range(n_elements):
                        offsets[s] -= weights[s, element] * (mean[element] + away[s, element] / 2)
            else:
                _rate_weights(kind, away, mean, noise, trials, n_cells, offsets)
            by_element = np.ascontiguousarray(weights.T)
            for place in range(fit_starts[fit], fit_starts[fit + 1]):
                if slots[place] < 0:
                    continue
                t, out = held[place], scores[slots[place], held[place]]
                if len(shifts):
                    own = slice(starts[t], starts[t + 1])
                    found = _over_shifts(
                        elements[own], bins[own], values[own], n_bins, by_element, shifts[t], odds[t]
                    )
                    for s in range(n_stimuli):
                        out[s] = found[s]
                    continue
                for s in range(n_stimuli):
                    out[s] = offsets[s]
                for entry in range(starts[t], starts[t + 1]):
                    row, value = np.uint64(elements[entry]), values[entry]
                    for s in range(n_stimuli):
                        out[s] += value * by_element[row, s]
        for place in range(fit_starts[fit], fit_starts[fit + 1]):
            count(held[place], 1.0)
    return scores


@kernel
def prototype_scores(
    nearness: Floats2, labels: Ints1, n_stimuli: int, fit_starts: Ints1, held: Ints1, slots: Ints1
) -> Floats3:
    """Which stimuli occurred near the prototypes that a trial is near. No shape of response is assumed."""
    n_trials, n_prototypes = nearness.shape
    scores, every = np.zeros((slots.max() + 1, n_trials, n_stimuli)), np.zeros((n_prototypes, n_stimuli))
    for t in range(n_trials):
        for k in range(n_prototypes):
            every[k, labels[t]] += nearness[t, k]
    for fit in range(len(fit_starts) - 1):
        table, shares = every.copy(), np.zeros(n_stimuli)
        for t in held[fit_starts[fit] : fit_starts[fit + 1]]:
            for k in range(n_prototypes):
                table[k, labels[t]] -= nearness[t, k]
        for k in range(n_prototypes):
            for s in range(n_stimuli):
                table[k, s] = max(table[k, s], 0.0)
                shares[s] += table[k, s] + 1e-6
        shares /= shares.sum()
        for k in range(n_prototypes):
            total = table[k].sum() + _UNSEEN
            for s in range(n_stimuli):
                table[k, s] = (table[k, s] / shares[s] + _UNSEEN) / total
        for place in range(fit_starts[fit], fit_starts[fit + 1]):
            if slots[place] < 0:
                continue
            t, out = held[place], scores[slots[place], held[place]]
            for k in range(n_prototypes):
                for s in range(n_stimuli if nearness[t, k] else 0):
                    out[s] += nearness[t, k] * table[k, s]
            for s in range(n_stimuli):
                out[s] = np.log(out[s])
    return scores
