"""Kernels on response words. Only the words seen are ever held, so the response space may be of any size.

`symbols[column, trial]` holds the code, and a row of `groups` lists the columns of one word. A labelling
gives each trial's stimulus, or -1 to leave it out. Results are in nats, as each stimulus's share.
Unsigned indices spare the inner loops numba's test for negative ones.
"""

import numpy as np

from engine._jit import Floats1, Floats3, Ints1, Ints2, helper, kernel
from engine.inference._random import draw, stream
from engine.inference._sampling import COMMON, relevant, tally_count

# What `word_information` gives after the share of each stimulus.
NOISE_ENTROPY = -1


@helper
def number_words(symbols: Ints2, sizes: Ints1, columns: Ints1, words: Ints1, examples: Ints1) -> int:
    """Number each trial's word from 0, note a trial of each word, and return how many words there are."""
    n, span = len(words), 1
    for trial in range(n):
        words[trial] = 0
    for column in columns:
        size = sizes[column]
        if span * size > n:
            span = _renumber(words, symbols[column], span, size)
        elif size > 1:
            for trial in range(n):
                words[trial] = words[trial] * size + symbols[column, trial]
            span *= size
    numbers, n_words = np.full(span, -1), 0
    for trial in range(n):
        numbers[np.uint64(words[trial])] = trial
    for code in range(span):
        if numbers[code] >= 0:
            examples[n_words], numbers[code] = numbers[code], n_words
            n_words += 1
    for trial in range(n):
        words[trial] = numbers[np.uint64(words[trial])]
    return n_words


@helper
def _renumber(words: Ints1, symbols: Ints1, span: int, size: int) -> int:
    """Add a column to the words, numbering only the combinations that occur."""
    first, following = np.full(size, -1), np.empty(len(words), np.int64)
    for trial in range(len(words)):
        following[trial], first[symbols[trial]] = first[symbols[trial]], trial
    numbers, count = np.full(span, -1), 0
    for symbol in range(size):
        trial, oldest = first[symbol], count
        while trial >= 0:
            if numbers[words[trial]] < oldest:
                numbers[words[trial]] = count
                count += 1
            words[trial], trial = numbers[words[trial]], following[trial]
    return count


@helper
def trials_by_stimulus(labels: Ints1, n_stimuli: int) -> tuple[Ints1, int]:
    trials, total = np.zeros(n_stimuli, np.int64), 0
    for label in labels:
        if label >= 0:
            trials[label] += 1
            total += 1
    return trials, total


@helper
def count_words(words: Ints1, n_words: int, labels: Ints1, n_stimuli: int, table: Ints1) -> None:
    """table[word * n_stimuli + stimulus]: the trials of that stimulus that gave that word."""
    for place in range(n_words * n_stimuli):
        table[place] = 0
    for trial in range(len(labels)):
        if labels[trial] >= 0:
            table[np.uint64(words[trial] * n_stimuli + labels[trial])] += 1


@kernel
def word_symbols(symbols: Ints2, sizes: Ints1, groups: Ints2) -> Ints2:
    """[group, trial]: the words of each group, numbered from 0."""
    words, examples = (
        np.empty((len(groups), symbols.shape[1]), np.int64),
        np.empty(symbols.shape[1], np.int64),
    )
    for group in range(len(groups)):
        number_words(symbols, sizes, groups[group], words[group], examples)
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
    """[labelling, group]: the plug-in shares, then H(R | S).

    `analytic` subtracts the bias of Panzeri & Treves (1996). `logs[k]` is ln k.
    """
    n = symbols.shape[1]
    found = np.zeros((len(labellings), len(groups), n_stimuli + 1))
    words, examples, table = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n * n_stimuli, np.int64)
    trials, tallies = (
        np.zeros((len(labellings), n_stimuli + 1), np.int64),
        np.zeros((n_stimuli + 1, COMMON + 1), np.int64),
    )
    # The trials left out are counted in the last place.
    for labelling in range(len(labellings)):
        for label in labellings[labelling]:
            trials[labelling, label] += 1
    for group in range(len(groups)):
        n_words, possible = number_words(symbols, sizes, groups[group], words, examples), 1.0
        for column in groups[group]:
            possible *= sizes[column]
        for labelling in range(len(labellings)):
            count_words(words, n_words, labellings[labelling], n_stimuli, table)
            out, total = found[labelling, group], n - trials[labelling, -1]
            noise = 0.0
            for word in range(n_words):
                counts, seen = table[word * n_stimuli : (word + 1) * n_stimuli], 0
                for k in counts:
                    seen += k
                for s in range(n_stimuli):
                    k = counts[s]
                    surprise = logs[np.uint64(trials[labelling, s])] - logs[np.uint64(k)]
                    out[s] += k * (logs[total] - logs[seen] - surprise)
                    noise += k * surprise
                    if analytic:
                        tally_count(tallies, s, k)
                if analytic:
                    tally_count(tallies, n_stimuli, seen)
            pooled = (relevant(tallies, n_stimuli, total, possible) - 1) / 2 if analytic else 0.0
            for s in range(n_stimuli):
                bias = (relevant(tallies, s, trials[labelling, s], possible) - 1) / 2 if analytic else 0.0
                out[s] = (out[s] - bias + pooled * trials[labelling, s] / total) / total
                noise += bias
            out[NOISE_ENTROPY] = noise / total
            if analytic:
                tallies.fill(0)
    return found


@kernel
def permutations_reaching(
    words: Ints2, labels: Ints1, n_stimuli: int, logs: Floats1, seed: int, first: int, stop: int
) -> Ints1:
    """For each row of numbered words, how many label permutations give at least its plug-in information.

    Only the sum of k ln k over (stimulus, word) can change. Words seen once add nothing to it, and the
    commonest word takes the labels that are left, so only the trials of the other words draw one.
    """
    n = len(labels)
    reached, table = np.zeros(len(words), np.int64), np.empty(n * n_stimuli, np.int64)
    trials, _ = trials_by_stimulus(labels, n_stimuli)
    pool, unshuffled, rows = np.empty(n, np.uint32), labels.astype(np.uint32), np.empty(n, np.uint64)
    k_log_k = logs * np.arange(n + 1)
    for group in range(len(words)):
        seen, n_words = np.zeros(n, np.int64), 0
        for word in words[group]:
            seen[word] += 1
            n_words = max(n_words, word + 1)
        count_words(words[group], n_words, labels, n_stimuli, table)
        observed, commonest = 0.0, 0
        for place in range(n_words * n_stimuli):
            observed += k_log_k[table[place]]
        for word in range(n_words):
            commonest = word if seen[word] > seen[commonest] else commonest
        # Row 0 of the table pools the words seen once, and each other word that draws has its own.
        draws, n_rows = 0, 1
        for word in range(n_words):
            if word != commonest:
                rows[draws : draws + seen[word]] = n_rows * n_stimuli if seen[word] > 1 else 0
                draws, n_rows = draws + seen[word], n_rows + (seen[word] > 1)
        for number in range(first, stop):
            source, value = stream(seed, number, 0), 0.0
            for trial in range(n):
                pool[trial] = unshuffled[trial]
            for place in range(n_rows * n_stimuli):
                table[place] = 0
            for here in range(draws):
                there = np.uint64(here + draw(source, here, n - here))
                table[rows[here] + pool[there]] += 1
                pool[there] = pool[here]
            for s in range(n_stimuli):
                left, own = trials[s] - table[s], 0.0
                for row in range(1, n_rows):
                    k = table[np.uint64(row * n_stimuli + s)]
                    left, own = left - k, own + k_log_k[np.uint64(k)]
                value += own + k_log_k[left]
            reached[group] += value >= observed - 1e-11 * (1 + observed)
    return reached
