"""The default correction of direct information, derived in docs/methods.md. See `_counting` first."""

import math

import numpy as np

from engine._jit import Floats1, Floats2, Ints1, Ints2, helper, kernel
from engine.estimators.words._counting import count_words, number_words, trials_by_stimulus
from engine.inference._sampling import (
    COMMON,
    N_RARITY,
    OFFSET,
    SINGLE_EXCESS,
    SINGLE_REACH,
    describe_rarity,
    unseen_share,
)

# The scores of a symbol's count: P(symbol | s), its logarithm, and by how much that is too high
# for a trial that helped to estimate it.
_P, _LOG_P, _EXCESS = range(3)
_LOG_ZERO = -1e4
# Beyond this many columns a product of probabilities might underflow.
_SAFE_PRODUCT = 16


@helper
def _debiased_count(k: int, n: int, seen: int, logs: Floats1) -> float:
    """k ln k less its bias and that of the pooled count, for a word seen k times in a stimulus's n trials."""
    spread = (n - k) / max(n - 1, 1)
    return k * logs[k] - spread * (SINGLE_EXCESS[min(k, COMMON)] - 0.5 * k / seen)


@helper
def _by_chance(n: int, seen: int, total: int, logs: Floats1) -> float:
    """The mean of `_debiased_count` over all shuffles of the labels, where k is hypergeometric."""
    mean = n * seen / total
    reach = 8 * math.sqrt(mean) + 12
    low, high = max(0, n + seen - total, int(mean - reach)), min(n, seen, int(mean + reach))
    weight, weights, value = 1.0, 0.0, 0.0
    for k in range(low, high + 1):
        weights, value = weights + weight, value + weight * _debiased_count(k, n, seen, logs)
        weight *= (n - k) / (k + 1) * (seen - k) / (total - n - seen + k + 1)
        if weight > 1e200:
            weight, weights, value = weight / 1e200, weights / 1e200, value / 1e200
    return value / weights


@helper
def _count_scores(trials: Ints1, logs: Floats1) -> tuple[Floats2, Ints1]:
    """The three scores of every count that a stimulus can give, and where each stimulus's counts start."""
    firsts = np.zeros(len(trials) + 1, np.int64)
    for s in range(len(trials)):
        firsts[s + 1] = firsts[s] + trials[s] + 1
    scores = np.zeros((firsts[-1], 3))
    for s in range(len(trials)):
        n = trials[s]
        scores[firsts[s], _LOG_P] = _LOG_ZERO
        for k in range(1, n + 1):
            scores[firsts[s] + k, _P], scores[firsts[s] + k, _LOG_P] = k / n, logs[k] - logs[n]
            scores[firsts[s] + k, _EXCESS] = SINGLE_EXCESS[min(k, COMMON)] * (n - k) / (n * k)
    return scores, firsts


@kernel
def debiased_information(
    symbols: Ints2, sizes: Ints1, groups: Ints2, labellings: Ints2, n_stimuli: int, logs: Floats1
) -> Floats2:
    """[group]: each stimulus's share. The first labelling is the true one, and the rest shuffle it."""
    n_trials, columns = symbols.shape[1], np.empty(groups.shape[1], np.int64)
    found = np.zeros((len(groups), n_stimuli))
    trials, total = trials_by_stimulus(labellings[0], n_stimuli)
    scores, first_score = _count_scores(trials, logs)
    words, examples = np.empty(n_trials, np.int64), np.empty(n_trials, np.int64)
    table, firsts = np.empty(n_trials * n_stimuli, np.int64), np.zeros(len(columns) + 1, np.int64)
    # Tables by the number of times that a word was seen, whose rows are filled when first needed.
    rarity, chance = np.empty((total + 1, n_stimuli + N_RARITY)), np.empty((total + 1, n_stimuli))
    known = np.zeros(total + 1, np.bool_)
    q, log_q, p, log_p, own = (
        np.empty(n_stimuli),
        np.empty(n_stimuli),
        np.empty(n_stimuli),
        np.empty(n_stimuli),
        np.empty(n_stimuli),
    )
    # What the decoder adds to each stimulus's share, under the true labels and under shuffled ones.
    added, entropy = np.zeros((2, n_stimuli)), 0.0
    for s in range(n_stimuli):
        q[s], log_q[s] = trials[s] / total, logs[trials[s]] - logs[total]
        entropy -= q[s] * log_q[s]
    for group in range(len(groups)):
        n_words, width = number_words(symbols, sizes, groups[group], words, examples), 0
        for column in groups[group]:
            if sizes[column] > 1:
                columns[width], firsts[width + 1] = column, firsts[width] + sizes[column] * n_stimuli
                width += 1
        # places[column's symbol, stimulus]: the row of `scores` for its count.
        places = np.empty(firsts[width], np.int64)
        for labelling in range(len(labellings)):
            weight = (1 / (len(labellings) - 1) if labelling else 1.0) / total
            kind = min(labelling, 1)
            count_words(words, n_words, labellings[labelling], n_stimuli, table)
            for row in range(0, firsts[width], n_stimuli):
                for s in range(n_stimuli):
                    places[np.uint64(row + s)] = first_score[s]
            for c in range(width):
                for word in range(n_words):
                    row = firsts[c] + symbols[columns[c], examples[word]] * n_stimuli
                    for s in range(n_stimuli):
                        places[np.uint64(row + s)] += table[np.uint64(word * n_stimuli + s)]
            for word in range(n_words):
                seen = 0
                for s in range(n_stimuli):
                    seen += table[np.uint64(word * n_stimuli + s)]
                    p[s], log_p[s], own[s] = q[s], log_q[s], 0.0
                if seen == 0:
                    continue
                if not known[seen]:
                    known[seen] = True
                    describe_rarity(rarity, seen, SINGLE_REACH, q, log_q)
                    for s in range(n_stimuli):
                        same = s > 0 and trials[s] == trials[s - 1]
                        chance[seen, s] = (
                            chance[seen, s - 1] if same else _by_chance(trials[s], seen, total, logs)
                        )
                # The posterior over stimuli if the columns were independent.
                for c in range(width):
                    row = firsts[c] + symbols[columns[c], examples[word]] * n_stimuli
                    for s in range(n_stimuli):
                        score = np.uint64(places[np.uint64(row + s)])
                        p[s] *= scores[score, _P]
                        log_p[s] += scores[score, _LOG_P]
                        own[s] += scores[score, _EXCESS]
                top = norm = 0.0
                if width > _SAFE_PRODUCT:
                    top = log_p.max()
                    for s in range(n_stimuli):
                        p[s] = np.exp(log_p[s] - top)
                for s in range(n_stimuli):
                    norm += p[s]
                top, norm = top + np.log(norm), 1 / norm
                for s in range(n_stimuli):
                    p[s], log_p[s] = p[s] * norm, log_p[s] - top
                unseen = weight * unseen_share(rarity, seen, p, log_p, log_q)
                for s in range(n_stimuli):
                    decoded = log_p[s] - log_q[s] - (1 - p[s]) * own[s]
                    added[kind, s] += unseen * table[np.uint64(word * n_stimuli + s)] * decoded
                for s in range(0 if labelling else n_stimuli):
                    k, rare = table[word * n_stimuli + s], rarity[seen, s] + rarity[seen, OFFSET]
                    counted = _debiased_count(k, trials[s], seen, logs) - chance[seen, s]
                    found[group, s] += weight * (counted - (k - seen * q[s]) * (log_q[s] + logs[seen] + rare))
        # Correlated columns make the decoder overconfident, and its shuffled score negative. That loss is
        # not there to give back once it stops erring, so the scale keeps a perfect code at the entropy.
        scale = entropy / (entropy - min(added[1].sum(), 0.0))
        for s in range(n_stimuli):
            found[group, s] = scale * (found[group, s] + added[0, s] - added[1, s])
            added[0, s] = added[1, s] = 0.0
    return found
