"""The two entropies of the exact breakdown that treat cells as independent, and their sampling biases."""

import numpy as np

from engine._jit import Floats3, Ints1, Ints2, helper, kernel
from engine.estimators.words._counting import trials_by_stimulus

# How the bias is taken: not at all, for a fixed number of trials of each stimulus, or for stimuli that are
# drawn at random, as in Pola et al. (2003) 42 and 46.
PLUG_IN, FIXED_DESIGN, RANDOM_DESIGN = range(3)


@helper
def _layout(sizes: Ints1, cells: Ints1, firsts: Ints1, tables: Ints2) -> tuple[int, int]:
    """Where each cell's responses and each pair's table start; the sizes of the product and of the tables."""
    product, pairs = 1, 0
    for c in range(len(cells)):
        firsts[c + 1] = firsts[c] + sizes[cells[c]]
        product *= sizes[cells[c]]
        for b in range(c):
            tables[c, b] = pairs
            pairs += sizes[cells[c]] * sizes[cells[b]]
    return product, pairs


@kernel
def independent_entropies(
    words: Ints2, sizes: Ints1, groups: Ints2, labellings: Ints2, n_stimuli: int, bias: int
) -> Floats3:
    """[labelling, group]: H_ind(R) and chi, in nats, for `words[cell, trial]` numbered below `sizes[cell]`.

    Both are smooth functions of u = P_ind(r), so their bias follows from the variance of u, the shift of its
    mean, and its covariance with P(r).
    """
    n_cells, n_trials = groups.shape[1], words.shape[1]
    found = np.zeros((len(labellings), len(groups), 2))
    firsts, tables = np.zeros(n_cells + 1, np.int64), np.zeros((n_cells, n_cells), np.int64)
    supports, digits, word = (
        np.zeros(n_cells, np.int64),
        np.zeros(n_cells, np.int64),
        np.zeros(n_cells, np.int64),
    )
    head, following = np.zeros(n_stimuli, np.int64), np.zeros(n_trials, np.int64)
    states, covariances, inverse = np.zeros(n_trials, np.int64), np.zeros(n_trials), np.zeros(n_cells)
    for labelling in range(len(labellings)):
        labels, total = labellings[labelling], 0
        head[:] = -1
        for trial in range(n_trials):
            if labels[trial] >= 0:
                following[trial], head[labels[trial]] = head[labels[trial]], trial
                total += 1
        for group in range(len(groups)):
            cells = groups[group]
            product, pairs = _layout(sizes, cells, firsts, tables)
            u, variance = np.zeros(product), np.zeros(product if bias else 0)
            shift, joint = np.zeros(product if bias else 0), np.zeros(pairs if bias else 0)
            single, support = np.zeros(firsts[n_cells]), np.zeros(firsts[n_cells], np.int64)
            for s in range(n_stimuli):
                n, trial = 0, head[s]
                for c in range(n_cells):
                    supports[c] = digits[c] = 0
                while trial >= 0:
                    for c in range(n_cells):
                        word[c] = words[cells[c], trial]
                        if single[firsts[c] + word[c]] == 0:
                            support[firsts[c] + supports[c]] = word[c]
                            supports[c] += 1
                        single[firsts[c] + word[c]] += 1
                        for b in range(c if bias else 0):
                            joint[tables[c, b] + word[b] * sizes[cells[c]] + word[c]] += 1
                    n, trial = n + 1, following[trial]
                share, drawn = n / total, 1.0 if bias == RANDOM_DESIGN else 0.0
                bessel = 1.0 if drawn else n / max(n - 1, 1)
                trial = head[s]
                while trial >= 0:
                    state, p, alpha = 0, 1.0, 0.0
                    for c in range(n_cells):
                        k = single[firsts[c] + words[cells[c], trial]]
                        state, p, alpha = (
                            state * sizes[cells[c]] + words[cells[c], trial],
                            p * k / n,
                            alpha + n / k,
                        )
                    states[trial], covariances[trial] = state, p * bessel * (alpha - n_cells + drawn) / total
                    trial = following[trial]
                # An odometer over the responses that each cell gave to this stimulus.
                turning = 0
                while turning < n_cells:
                    state, p, alpha, beta = 0, share, 0.0, 0.0
                    for c in range(n_cells):
                        word[c] = support[firsts[c] + digits[c]]
                        inverse[c] = n / single[firsts[c] + word[c]]
                        state, p, alpha = (
                            state * sizes[cells[c]] + word[c],
                            p / inverse[c],
                            alpha + inverse[c],
                        )
                        for b in range(c if bias else 0):
                            together = joint[tables[c, b] + word[b] * sizes[cells[c]] + word[c]]
                            beta += 2 * together * inverse[b] * inverse[c]
                    u[state] += p
                    if bias:
                        variance[state] += p * p * bessel * (alpha + beta / n - n_cells**2 + drawn) / n
                        shift[state] += p * bessel * (beta / n - n_cells * (n_cells - 1)) / (2 * n)
                    turning = 0
                    while turning < n_cells:
                        digits[turning] += 1
                        if digits[turning] < supports[turning]:
                            break
                        digits[turning] = 0
                        turning += 1
                trial = head[s]
                while trial >= 0:
                    for c in range(n_cells):
                        word[c] = words[cells[c], trial]
                        single[firsts[c] + word[c]] = 0
                        for b in range(c if bias else 0):
                            joint[tables[c, b] + word[b] * sizes[cells[c]] + word[c]] = 0
                    trial = following[trial]
            h_ind = chi = -0.5 / total if bias == RANDOM_DESIGN else 0.0
            for state in range(product):
                if u[state] > 0:
                    p, log_p = u[state], np.log(u[state])
                    h_ind -= p * log_p
                    if bias:
                        h_ind += shift[state] * log_p + 0.5 * variance[state] / p
                        # From here on u holds the estimate of its logarithm, and variance its inverse.
                        log_p -= (shift[state] - 0.5 * variance[state] / p) / p
                        variance[state] = 1 / p
                    u[state] = log_p
            for trial in range(n_trials):
                if labels[trial] >= 0:
                    chi -= u[states[trial]] / total
                    if bias:
                        chi += covariances[trial] * variance[states[trial]] / total
            found[labelling, group, 0], found[labelling, group, 1] = h_ind, chi
    return found


@kernel
def independent_pair_entropies(
    words: Ints2, sizes: Ints1, groups: Ints2, labellings: Ints2, n_stimuli: int, bias: int
) -> Floats3:
    """`independent_entropies` of pairs with few responses, from their whole table: several times as fast."""
    found = np.zeros((len(labellings), len(groups), 2))
    drawn = 1.0 if bias == RANDOM_DESIGN else 0.0
    for labelling in range(len(labellings)):
        labels = labellings[labelling]
        trials, total = trials_by_stimulus(labels, n_stimuli)
        for group in range(len(groups)):
            first, second = words[groups[group, 0]], words[groups[group, 1]]
            rows, columns = sizes[groups[group, 0]], sizes[groups[group, 1]]
            # The last row and column hold each cell's own probabilities.
            table = np.zeros((rows + 1, columns + 1, n_stimuli))
            for trial in range(len(labels)):
                if labels[trial] >= 0:
                    table[np.uint64(first[trial]), np.uint64(second[trial]), np.uint64(labels[trial])] += 1
            for i in range(rows):
                for j in range(columns):
                    for s in range(n_stimuli):
                        table[i, j, s] /= trials[s]
                        table[i, columns, s] += table[i, j, s]
                        table[rows, j, s] += table[i, j, s]
            for s in range(n_stimuli):
                table[rows, columns, s] = (
                    0.0 if not bias else 1.0 if drawn else trials[s] / max(trials[s] - 1, 1)
                )
            h_ind = chi = -0.5 * drawn
            for i in range(rows):
                for j in range(columns):
                    u = seen = variance = shift = covariance = 0.0
                    for s in range(n_stimuli):
                        p, a, b = table[i, j, s], table[i, columns, s], table[rows, j, s]
                        n, bessel = trials[s], table[rows, columns, s]
                        u, seen, shift = u + n * a * b, seen + n * p, shift + bessel * (p - a * b)
                        variance += n * bessel * a * b * (a + b + 2 * p + (drawn - 4) * a * b)
                        covariance += n * bessel * p * (a + b + (drawn - 2) * a * b)
                    if u > 0:
                        log_u, spread = np.log(u / total), 0.5 * variance / u
                        h_ind += (shift - u) * log_u + spread
                        chi += (seen * (shift - spread) + covariance) / u - seen * log_u
            found[labelling, group, 0], found[labelling, group, 1] = h_ind / total, chi / total
    return found
