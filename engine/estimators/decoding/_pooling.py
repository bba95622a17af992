"""The experts' scores, pooled with non-negative weights that never saw the trials that they score.

Trials are the last axis throughout, so that the inner loops are long and simple.
"""

import numpy as np

from engine._jit import Floats1, Floats2, Floats3, Floats4, Ints1, helper, kernel

# The weights are drawn to their usual values with this precision.
_RIDGE = 3.0
# The nats by which the pool must beat chance on its own trials to be half believed.
_DOUBT = 2.0
_MOST_STEPS, _TOLERANCE = 30, 0.05


@helper
def _gathered(scores: Floats4, slot: int, trials: Ints1, usual: Floats1) -> Floats3:
    """[expert, stimulus, trial], with one more expert, which lets the tails fall faster than the peak."""
    n_experts, n_stimuli = scores.shape[0], scores.shape[3]
    found, pooled = np.empty((n_experts + 1, n_stimuli, len(trials))), np.empty(n_stimuli)
    for place in range(len(trials)):
        best, mean = -np.inf, 0.0
        for s in range(n_stimuli):
            value = 0.0
            for m in range(n_experts):
                found[m, s, place] = own = (
                    scores[m, slot, trials[place], s] - scores[m, slot, trials[place], 0]
                )
                value += usual[m] * own
            pooled[s], best, mean = value, max(best, value), mean + value / n_stimuli
        for s in range(n_stimuli):
            found[n_experts, s, place] = -(((best - pooled[s]) / (best - mean + 1)) ** 2)
    return found


@helper
def _posteriors(scores: Floats3, weights: Floats1, prior: Floats1) -> Floats2:
    n_experts, n_stimuli, n_trials = scores.shape
    p, best, total = np.zeros((n_stimuli, n_trials)), np.full(n_trials, -np.inf), np.zeros(n_trials)
    for s in range(n_stimuli):
        for m in range(n_experts):
            weight = weights[m]
            for t in range(n_trials if weight else 0):
                p[s, t] += weight * scores[m, s, t]
        for t in range(n_trials if prior[s] else 0):
            best[t] = max(best[t], p[s, t])
    for s in range(n_stimuli):
        for t in range(n_trials):
            p[s, t] = prior[s] * np.exp(min(p[s, t] - best[t], 0.0))
            total[t] += p[s, t]
    for s in range(n_stimuli):
        for t in range(n_trials):
            p[s, t] /= total[t]
    return p


@helper
def _fit(
    scores: Floats3, labels: Ints1, weights: Floats1, usual: Floats1, prior: Floats1, floor: float
) -> tuple[float, Floats1, Floats2]:
    """The nats gained over chance, less the ridge; their slope; and a bound on their curvature."""
    n_experts, n_stimuli, n_trials = scores.shape
    p, belief, mean, gain = _posteriors(scores, weights, prior), np.empty(n_trials), np.empty(n_trials), 0.0
    for t in range(n_trials):
        ratio = (1 - floor) * p[labels[t], t] / prior[labels[t]] + floor
        gain, belief[t] = gain + np.log(ratio), 1 - floor / ratio
    roots, spread = np.empty((n_stimuli, n_trials)), np.empty((n_experts, n_stimuli * n_trials))
    for s in range(n_stimuli):
        for t in range(n_trials):
            roots[s, t] = np.sqrt(max(belief[t] * p[s, t], 1e-200))
    slope = np.empty(n_experts)
    for m in range(n_experts):
        mean[:] = 0
        for s in range(n_stimuli):
            for t in range(n_trials):
                mean[t] += p[s, t] * scores[m, s, t]
        for s in range(n_stimuli):
            out = spread[m, s * n_trials : (s + 1) * n_trials]
            for t in range(n_trials):
                out[t] = roots[s, t] * (scores[m, s, t] - mean[t])
        pull = _RIDGE * (usual[m] - weights[m])
        gain -= pull * (usual[m] - weights[m]) / 2
        for t in range(n_trials):
            pull += belief[t] * (scores[m, labels[t], t] - mean[t])
        slope[m] = pull
    curve = spread @ spread.T
    for m in range(n_experts):
        curve[m, m] += _RIDGE
    return gain, slope, curve


@helper
def _newton_step(weights: Floats1, slope: Floats1, curve: Floats2) -> Floats1:
    """The step to the top of the quadratic among non-negative weights, by coordinate ascent."""
    step = np.zeros(len(weights))
    for _ in range(60):
        for m in range(len(weights)):
            pull = slope[m]
            for other in range(len(weights)):
                pull -= curve[m, other] * step[other]
            step[m] = max(step[m] + pull / curve[m, m], -weights[m])
    return step


@helper
def _weights(scores: Floats3, labels: Ints1, usual: Floats1, prior: Floats1, floor: float) -> Floats1:
    n_experts = len(usual)
    weights, tried, step = np.zeros(n_experts), np.zeros(n_experts), np.zeros(n_experts)
    gain = chance = -np.inf
    hoped = 0.0
    for _ in range(_MOST_STEPS):
        reached, slope, curve = _fit(scores, labels, tried, usual, prior, floor)
        chance = reached if gain == -np.inf else chance
        shortening = 0.25
        if reached >= gain:
            gain, step, hoped, shortening = reached, _newton_step(tried, slope, curve), 0.0, 1.0
            for m in range(n_experts):
                weights[m], hoped = tried[m], hoped + step[m] * slope[m] / 2
        hoped *= shortening
        if not hoped > _TOLERANCE:
            break
        for m in range(n_experts):
            step[m] *= shortening
            tried[m] = max(weights[m] + step[m], 0.0)
    belief = 1 / (1 + np.exp(_DOUBT - (gain - chance)))
    for m in range(n_experts):
        # The trace of the usual weights settles ties, which would all go to the first stimulus.
        weights[m] = belief * weights[m] + 1e-9 * usual[m]
    return weights


@kernel
def pooled_posteriors(scores: Floats4, usual: Floats1, labels: Ints1, fold: Ints1, prior: Floats1) -> Floats2:
    """[trial, stimulus], from `scores[expert, slot, trial, stimulus]`.

    In slot k, the trials of fold k were scored by fits that left out a part of it, and the others by fits
    that left out all of it and their own. So the weights for fold k owe nothing to its labels. `usual` has a
    weight for each expert, and one for the tails.
    """
    found, floor = np.empty((len(labels), len(prior))), 1 / len(labels)
    for k in range(scores.shape[1]):
        others, own = np.flatnonzero(fold != k), np.flatnonzero(fold == k)
        weights = _weights(_gathered(scores, k, others, usual), labels[others], usual, prior, floor)
        p = _posteriors(_gathered(scores, k, own, usual), weights, prior)
        for place in range(len(own)):
            for s in range(len(prior)):
                found[own[place], s] = (1 - floor) * p[s, place] + floor * prior[s]
    return found
