"""Kernels on response words. Only the words seen are ever held, so the response space may be of any size.

`symbols[column, trial]` holds the code, and a row of `groups` lists the columns of one word. A labelling
gives each trial's stimulus, or -1 to leave it out. Results are in nats, as each stimulus's share.
"""

import math

import numpy as np

from engine._jit import Floats1, Floats2, Floats3, Ints1, Ints2, helper, kernel
from engine.estimators._random import draw, stream
from engine.estimators._sampling import (
    COMMON,
    SINGLE_EXCESS,
    SINGLE_REACH,
    relevant,
    tally_count,
    unseen_share,
)

# What `word_information` gives after the share of each stimulus.
NOISE_ENTROPY, WORDS, STIMULUS_WORDS = -3, -2, -1
_LOG_ZERO = -1e4


@helper
def _sorted_words(symbols: Ints2, sizes: Ints1, columns: Ints1) -> tuple[Ints1, Ints1]:
    """The trials in the order of their words, by radix sort, and where each word starts in that order."""
    n = symbols.shape[1]
    order, spare, starts = np.arange(n), np.empty(n, np.int64), np.zeros(n + 1, np.int64)
    for column in columns:
        if sizes[column] > 1:
            places = np.zeros(sizes[column] + 1, np.int64)
            for trial in range(n):
                places[symbols[column, trial] + 1] += 1
            for symbol in range(sizes[column]):
                places[symbol + 1] += places[symbol]
            for trial in order:
                spare[places[symbols[column, trial]]] = trial
                places[symbols[column, trial]] += 1
            order, spare = spare, order
    n_words = 1
    for place in range(1, n):
        for column in columns:
            if symbols[column, order[place]] != symbols[column, order[place - 1]]:
                starts[n_words] = place
                n_words += 1
                break
    starts[n_words] = n
    return order, starts[: n_words + 1]


@helper
def _trials_by_stimulus(labels: Ints1, n_stimuli: int) -> tuple[Ints1, int]:
    trials, total = np.zeros(n_stimuli, np.int64), 0
    for label in labels:
        if label >= 0:
            trials[label] += 1
            total += 1
    return trials, total


@helper
def _count_word(order: Ints1, start: int, stop: int, labels: Ints1, counts: Ints1) -> int:
    total = 0
    for s in range(len(counts)):
        counts[s] = 0
    for place in range(start, stop):
        s = labels[order[place]]
        if s >= 0:
            counts[s] += 1
            total += 1
    return total


@kernel
def word_symbols(symbols: Ints2, sizes: Ints1, groups: Ints2) -> Ints2:
    """[group, trial]: the words of each group, numbered from 0."""
    words = np.empty((len(groups), symbols.shape[1]), np.int64)
    for group in range(len(groups)):
        order, starts = _sorted_words(symbols, sizes, groups[group])
        for word in range(len(starts) - 1):
            for place in range(starts[word], starts[word + 1]):
                words[group, order[place]] = word
    return words


@kernel
def word_information(
    symbols: Ints2,
    sizes: Ints1,
    groups: Ints2,
    labellings: Ints2,
    n_stimuli: int,
    logs: Floats1,
    analytic: bool,
) -> Floats3:
    """[labelling, group]: the plug-in shares, then H(R | S), the words seen, and their sum over stimuli.

    `analytic` subtracts the bias of Panzeri & Treves (1996). `logs[k]` is ln k.
    """
    found = np.zeros((len(labellings), len(groups), n_stimuli + 3))
    counts, tallies = np.zeros(n_stimuli, np.int64), np.zeros((n_stimuli + 1, COMMON + 1), np.int64)
    for group in range(len(groups)):
        order, starts = _sorted_words(symbols, sizes, groups[group])
        possible = 1.0
        for column in groups[group]:
            possible *= sizes[column]
        for labelling in range(len(labellings)):
            labels, out = labellings[labelling], found[labelling, group]
            trials, total = _trials_by_stimulus(labels, n_stimuli)
            for word in range(len(starts) - 1):
                seen = _count_word(order, starts[word], starts[word + 1], labels, counts)
                out[WORDS] += seen > 0
                for s in range(n_stimuli):
                    k = counts[s]
                    if k:
                        surprise = logs[trials[s]] - logs[k]
                        out[s] += k * (logs[total] - logs[seen] - surprise) / total
                        out[NOISE_ENTROPY] += k * surprise / total
                        out[STIMULUS_WORDS] += 1
                        if analytic:
                            tally_count(tallies[s], k)
                if analytic:
                    tally_count(tallies[n_stimuli], seen)
            if analytic:
                pooled = (relevant(tallies[n_stimuli], possible) - 1) / (2 * total)
                for s in range(n_stimuli):
                    bias = (relevant(tallies[s], possible) - 1) / (2 * total)
                    out[s] -= bias - pooled * trials[s] / total
                    out[NOISE_ENTROPY] += bias
                tallies[:] = 0
    return found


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
def _score_columns(
    symbols: Ints2,
    columns: Ints1,
    firsts: Ints1,
    labels: Ints1,
    trials: Ints1,
    logs: Floats1,
    scores: Floats3,
) -> None:
    """scores[column's symbol]: ln P(symbol | s), and its excess for a trial that helped to estimate it."""
    for row in range(firsts[len(columns)]):
        for s in range(len(trials)):
            scores[row, 0, s] = 0.0
    for place in range(len(columns)):
        column, first = columns[place], firsts[place]
        for trial in range(len(labels)):
            if labels[trial] >= 0:
                scores[first + symbols[column, trial], 0, labels[trial]] += 1
    for row in range(firsts[len(columns)]):
        for s in range(len(trials)):
            k, n = int(scores[row, 0, s]), trials[s]
            scores[row, 0, s] = logs[k] - logs[n] if k else _LOG_ZERO
            scores[row, 1, s] = SINGLE_EXCESS[min(k, COMMON)] * (n - k) / (n * max(k, 1))


@kernel
def debiased_information(
    symbols: Ints2, sizes: Ints1, groups: Ints2, labellings: Ints2, n_stimuli: int, logs: Floats1
) -> Floats2:
    """[group]: the shares under the default correction. The first labelling is true and the rest shuffle it."""
    found = np.zeros((len(groups), n_stimuli))
    trials, total = _trials_by_stimulus(labellings[0], n_stimuli)
    counts, firsts = np.zeros(n_stimuli, np.int64), np.zeros(groups.shape[1] + 1, np.int64)
    work = np.zeros((6, n_stimuli))
    q, log_q, p, log_p, excess, tilt = work[0], work[1], work[2], work[3], work[4], work[5]
    for s in range(n_stimuli):
        q[s], log_q[s] = trials[s] / total, logs[trials[s]] - logs[total]
    for group in range(len(groups)):
        columns = groups[group]
        order, starts = _sorted_words(symbols, sizes, columns)
        for place in range(len(columns)):
            firsts[place + 1] = firsts[place] + sizes[columns[place]]
        scores = np.empty((firsts[len(columns)], 2, n_stimuli))
        for labelling in range(len(labellings)):
            labels = labellings[labelling]
            weight = (-1 / (len(labellings) - 1) if labelling else 1.0) / total
            _score_columns(symbols, columns, firsts, labels, trials, logs, scores)
            for word in range(len(starts) - 1):
                seen = _count_word(order, starts[word], starts[word + 1], labels, counts)
                if seen == 0:
                    continue
                # The posterior over stimuli if the columns were independent.
                for s in range(n_stimuli):
                    log_p[s], excess[s] = log_q[s], 0.0
                for place in range(len(columns)):
                    row = firsts[place] + symbols[columns[place], order[starts[word]]]
                    for s in range(n_stimuli):
                        log_p[s] += scores[row, 0, s]
                        excess[s] += scores[row, 1, s]
                top, norm = log_p[0], 0.0
                for s in range(n_stimuli):
                    top = max(top, log_p[s])
                for s in range(n_stimuli):
                    p[s] = np.exp(log_p[s] - top) if log_p[s] > top - 40 else 0.0
                    norm += p[s]
                top += np.log(norm)
                for s in range(n_stimuli):
                    p[s], log_p[s] = p[s] / norm, log_p[s] - top
                unseen = unseen_share(float(seen), SINGLE_REACH, p, log_p, q, log_q, tilt)
                chance = 0.0
                for s in range(n_stimuli):
                    k, n = counts[s], trials[s]
                    own = unseen * k * (log_p[s] - log_q[s] - excess[s])
                    if labelling == 0:
                        if s == 0 or n != trials[s - 1]:
                            chance = _by_chance(n, seen, total, logs)
                        own += _debiased_count(k, n, seen, logs) - chance
                        own -= (k - seen * q[s]) * (log_q[s] + logs[seen] + tilt[s])
                    found[group, s] += weight * own
    return found


@kernel
def permutations_reaching(
    words: Ints2, labels: Ints1, n_stimuli: int, logs: Floats1, seed: int, first: int, stop: int
) -> Ints1:
    """For each row of numbered words, how many label permutations give at least its plug-in information.

    Only the sum of k ln k over (stimulus, word) can change. The commonest word takes the labels that are
    left, so only the trials of the other words draw one.
    """
    n = len(labels)
    reached = np.zeros(len(words), np.int64)
    trials, _ = _trials_by_stimulus(labels, n_stimuli)
    steps, pool = np.empty(n), np.empty(n, np.int64)
    counts, left = np.zeros(n_stimuli, np.int64), np.zeros(n_stimuli, np.int64)
    for k in range(n):
        steps[k] = (k + 1) * logs[k + 1] - k * logs[k]
    sizes, row = np.full(len(words), n), np.zeros(1, np.int64)
    for group in range(len(words)):
        row[0] = group
        order, starts = _sorted_words(words, sizes, row)
        observed, commonest = 0.0, 0
        for word in range(len(starts) - 1):
            seen = _count_word(order, starts[word], starts[word + 1], labels, counts)
            if seen > starts[commonest + 1] - starts[commonest]:
                commonest = word
            for k in counts:
                observed += k * logs[k]
        counts[:] = 0
        for number in range(first, stop):
            source, here, value = stream(seed, number, 0), 0, 0.0
            for trial in range(n):
                pool[trial] = labels[trial]
            for s in range(n_stimuli):
                left[s] = trials[s]
            for word in range(len(starts) - 1):
                if word == commonest:
                    continue
                start = here
                for _ in range(starts[word + 1] - starts[word]):
                    there = np.uint64(here + draw(source, here, n - here))
                    s = pool[there]
                    pool[there], pool[here] = pool[here], s
                    value += steps[np.uint64(counts[np.uint64(s)])]
                    counts[np.uint64(s)] += 1
                    here += 1
                for place in range(start, here):
                    left[np.uint64(pool[place])] -= 1
                    counts[np.uint64(pool[place])] = 0
            for k in left:
                value += k * logs[k]
            reached[group] += value >= observed - 1e-11 * (1 + observed)
    return reached
