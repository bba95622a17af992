"""Kernels for the series expansion of given moments, and the layout that every series kernel fills."""

import numpy as np

from engine._jit import Floats1, Floats3, helper, kernel

# A row of parts, in nats: first order, then the three second-order terms within cells and between cells.
FIRST, SIMILARITY, COR_IND, COR_DEP = 0, 1, 2, 3
BETWEEN = 3
N_PARTS = 7


@helper
def pair_terms(product: float, expected: float, seen: float, surprise: float) -> tuple[float, float, float]:
    """The second-order terms of one ordered pair, from <m_i><m_j>, <E>, <F> and <F ln(F / E)>."""
    if expected <= 0:
        return -0.5 * product, 0.0, 0.0
    log_similarity = np.log(expected / product)
    return (
        0.5 * (expected - product - expected * log_similarity),
        0.5 * (expected - seen) * log_similarity,
        0.5 * (surprise - seen * np.log(seen / expected))
        if seen > 0 and seen != expected
        else 0.5 * surprise,
    )


@kernel
def moment_parts(mean: Floats3, pairs: Floats3, share: Floats1, n_bins: int) -> Floats3:
    """parts[model, bin]: what each bin adds to the bins before it.

    `mean` is [model, stimulus, element] and `pairs` is [model, stimulus, element * element], or empty for
    F = E. Elements run over the bins of one cell, then of the next.
    """
    n_models, n_stimuli, n = mean.shape
    parts = np.zeros((n_models, n_bins, N_PARTS))
    overall, expected, seen, surprise = np.empty(n), np.empty(n), np.empty(n), np.zeros(n)
    for model in range(n_models):
        m, out = mean[model], parts[model]
        for i in range(n):
            overall[i] = 0.0
            for s in range(n_stimuli):
                overall[i] += share[s] * m[s, i]
            for s in range(n_stimuli):
                if share[s] * m[s, i] > 0:
                    out[i % n_bins, FIRST] += share[s] * m[s, i] * np.log(m[s, i] / overall[i])
        for i in range(n):
            if overall[i] == 0:
                continue
            for j in range(i + 1):
                expected[j] = seen[j] = surprise[j] = 0.0
            for s in range(n_stimuli):
                for j in range(i + 1):
                    expected[j] += share[s] * (m[s, i] * m[s, j])
                if pairs.size:
                    for j in range(i + 1):
                        f, e = pairs[model, s, i * n + j], m[s, i] * m[s, j]
                        seen[j] += share[s] * f
                        if f > 0 and e > 0 and f != e:
                            surprise[j] += share[s] * f * np.log(f / e)
            own_bin, other_bin = i % n_bins, 0
            for j in range(i + 1):
                f = seen[j] if pairs.size else expected[j]
                a, b, c = pair_terms(overall[i] * overall[j], expected[j], f, surprise[j])
                orders = 1.0 if i == j else 2.0
                row, side = max(own_bin, other_bin), 0 if j >= i - own_bin else BETWEEN
                out[row, SIMILARITY + side] += orders * a
                out[row, COR_IND + side] += orders * b
                out[row, COR_DEP + side] += orders * c
                other_bin = other_bin + 1 if other_bin + 1 < n_bins else 0
    return parts
