"""The expert of independent cells whose Fano factors, like their means, may depend on the stimulus."""

import numpy as np

from engine._jit import Floats1, Floats2, Floats3, Ints1, helper, kernel
from engine.estimators.decoding._experts import deviations
from engine.estimators.decoding._shrinkage import excess_variances, shrunk

_LEAST_FANO = 0.05
# No count is less likely than this, so a product over `_CELLS_PER_LOG` cells stays within a float's range.
_RARE, _CELLS_PER_LOG = 1e-4, 64


@helper
def _usual_fanos(trials: Floats1, sums: Floats2, squares: Floats2) -> Floats1:
    """Each cell's variance within stimuli over its mean. Two spikes' worth of doubt draws it to 1."""
    n_stimuli, n_cells = sums.shape
    variance, mean = np.full(n_cells, 2.0), np.full(n_cells, 2.0)
    for s in range(n_stimuli):
        share = 1 / max(trials[s], 1.0)
        for c in range(n_cells):
            variance[c] += squares[s, c] - share * sums[s, c] ** 2
            mean[c] += (1 - share) * sums[s, c]
    for c in range(n_cells):
        variance[c] = max(variance[c] / mean[c], _LEAST_FANO)
    return variance


@helper
def _fanos(trials: Floats1, sums: Floats2, squares: Floats2, mean: Floats1, usual: Floats1) -> Floats2:
    """[stimulus, cell]. What the cells do alike is known far better than the rest, so it is shrunk apart."""
    n_stimuli, n_cells = sums.shape
    freedom, precision, total = np.empty(n_stimuli), np.empty(n_cells), 0.0
    for c in range(n_cells):  # Of one trial's estimate of the ratio. Rare bursts make it poor.
        precision[c] = 1 / np.sqrt(2 + 3 * max(usual[c] - 1, 0.0) / mean[c])
        total += precision[c] ** 2
    z, alike, power = np.zeros((n_stimuli, n_cells)), np.zeros(n_stimuli), 0.0
    for s in range(n_stimuli):
        freedom[s] = max(trials[s] - 1, 0.0)
        for c in range(n_cells if freedom[s] else 0):
            if sums[s, c]:
                fano = (trials[s] * squares[s, c] / sums[s, c] - sums[s, c]) / freedom[s]
                z[s, c] = (fano / usual[c] - 1) * np.sqrt(freedom[s]) * precision[c]
            alike[s] += z[s, c] * precision[c] / total
        for c in range(n_cells):
            z[s, c] -= alike[s] * precision[c]
        power += total * alike[s] ** 2
    n_free = max(np.count_nonzero(freedom) - 1.0, 1.0)
    signal = excess_variances(np.full(1, power / n_free), n_free)[0]
    found = shrunk(z, trials, n_cells)
    for s in range(n_stimuli):
        shared, scale = alike[s] * signal / (1 + signal), 1 / np.sqrt(max(freedom[s], 1.0))
        for c in range(n_cells):
            ratio = 1 + (shared + found[s, c] / precision[c]) * scale
            found[s, c] = max(usual[c] * max(ratio, 0.2), _LEAST_FANO)
    return found


@helper
def _chances(means: Floats2, fanos: Floats2, firsts: Ints1) -> Floats2:
    """[firsts[cell] + count, stimulus]: negative binomial, Poisson or binomial, by their one recurrence."""
    n_stimuli, n_cells = means.shape
    table = np.empty((firsts[-1], n_stimuli))
    start, slope, total = np.empty(n_stimuli), np.empty(n_stimuli), np.empty(n_stimuli)
    for c in range(n_cells):
        first, size = firsts[c], firsts[c + 1] - firsts[c]
        for s in range(n_stimuli):
            start[s], slope[s] = means[s, c] / fanos[s, c], 1 - 1 / fanos[s, c]
            table[first, s] = total[s] = 1.0
        for count in range(1, size):
            row, share = np.uint64(first + count), 1 / count
            for s in range(n_stimuli):
                table[row, s] = (
                    table[row - np.uint64(1), s] * max(start[s] + slope[s] * (count - 1), 0.0) * share
                )
                total[s] += table[row, s]
        for s in range(n_stimuli):
            total[s] = 1 / total[s]
        for count in range(size):
            row = np.uint64(first + count)
            for s in range(n_stimuli):
                table[row, s] = table[row, s] * total[s] + _RARE
    return table


@kernel
def dispersion_scores(
    starts: Ints1,
    cells: Ints1,
    counts: Ints1,
    highest: Ints1,
    labels: Ints1,
    n_stimuli: int,
    fit_starts: Ints1,
    held: Ints1,
    slots: Ints1,
) -> Floats3:
    """Rows and fits are as in `_experts`. No count of a cell is above its `highest`."""
    n_cells, scores = len(highest), np.zeros((slots.max() + 1, len(labels), n_stimuli))
    trials, sums, squares = (
        np.zeros(n_stimuli),
        np.zeros((n_stimuli, n_cells)),
        np.zeros((n_stimuli, n_cells)),
    )
    firsts = np.zeros(n_cells + 1, np.int64)
    for c in range(n_cells):
        firsts[c + 1] = firsts[c] + highest[c] + 2  # One more row stands for the counts never seen.

    def count(t: int, sign: float) -> None:
        trials[labels[t]] += sign
        for entry in range(starts[t], starts[t + 1]):
            sums[labels[t], np.uint64(cells[entry])] += sign * counts[entry]
            squares[labels[t], np.uint64(cells[entry])] += sign * counts[entry] ** 2

    for t in range(len(labels)):
        count(t, 1.0)
    product, rows = np.empty(n_stimuli), np.empty(n_cells, np.uint64)
    for fit in range(len(fit_starts) - 1):
        for place in range(fit_starts[fit], fit_starts[fit + 1]):
            count(held[place], -1.0)
        n_used = trials.sum()
        if n_used:
            usual, mean, spread = _usual_fanos(trials, sums, squares), np.empty(n_cells), np.empty(n_cells)
            for c in range(n_cells):
                mean[c] = (sums[:, c].sum() + 0.01) / n_used
                spread[c] = np.sqrt(usual[c] * (mean[c] + 0.5 / n_used))
            means = deviations(sums, trials, mean, spread, n_cells, np.empty((0, 0)))
            for s in range(n_stimuli):
                for c in range(n_cells):
                    rate, least = mean[c] + means[s, c], min(0.5 / max(trials[s], 1.0), 0.3 * mean[c])
                    means[s, c] = (rate + np.sqrt(rate**2 + 4 * least**2)) / 2
            table = _chances(means, _fanos(trials, sums, squares, mean, usual), firsts)
            for place in range(fit_starts[fit], fit_starts[fit + 1]):
                if slots[place] < 0:
                    continue
                t, out = held[place], scores[slots[place], held[place]]
                for c in range(n_cells):
                    rows[c] = firsts[c]
                for entry in range(starts[t], starts[t + 1]):
                    rows[cells[entry]] = firsts[cells[entry]] + counts[entry]
                for first in range(0, n_cells, _CELLS_PER_LOG):
                    product[:] = 1
                    for c in range(first, min(first + _CELLS_PER_LOG, n_cells)):
                        for s in range(n_stimuli):
                            product[s] *= table[rows[c], s]
                    for s in range(n_stimuli):
                        out[s] += np.log(product[s])
        for place in range(fit_starts[fit], fit_starts[fit + 1]):
            count(held[place], 1.0)
    return scores
