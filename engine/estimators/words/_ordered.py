"""The statistics of one cell's test, for many labellings at once. See `_counting` first.

A cell is each trial's numbered word, and `features[word, feature]`. The three statistics are the sum of
squares between stimuli of the first feature, the same of all the others together, and the plug-in information
in nats, times the number of trials.
"""

import numpy as np

from engine._jit import Floats1, Floats2, Ints1, Ints2, helper, kernel
from engine.estimators.words._counting import count_words, trials_by_stimulus
from engine.inference._random import draw, stream


@helper
def _margins(words: Ints1, features: Floats2, trials: Ints1, logs: Floats1) -> tuple[Ints1, Floats1, float]:
    """What no labelling changes: how often each word is seen, the mean features, and the rest of the bits."""
    seen, means = np.zeros(len(features), np.int64), np.zeros(features.shape[1])
    for word in words:
        seen[word] += 1
    rest = len(words) * logs[len(words)]
    for word in range(len(features)):
        rest -= seen[word] * logs[seen[word]]
        for feature in range(len(means)):
            means[feature] += seen[word] * features[word, feature] / len(words)
    for count in trials:
        rest -= count * logs[count]
    return seen, means, rest


@helper
def _add_statistics(
    table: Ints1,
    features: Floats2,
    means: Floats1,
    trials: Ints1,
    logs: Floats1,
    sums: Floats1,
    found: Floats1,
) -> None:
    """From the table of `count_words`. Most words have few spikes, so most features are zero."""
    n_stimuli, nats = len(trials), 0.0
    for k in table:
        nats += k * logs[np.uint64(k)]
    found[2] += nats
    for feature in range(len(means)):
        for s in range(n_stimuli):
            sums[s] = -trials[s] * means[feature]
        for word in range(len(features)):
            value = features[word, feature]
            if value != 0:
                for s in range(n_stimuli):
                    sums[s] += value * table[np.uint64(word * n_stimuli + s)]
        for s in range(n_stimuli):
            found[min(feature, 1)] += sums[s] ** 2 / max(trials[s], 1)


@kernel
def ordered_statistics(
    words: Ints1, features: Floats2, labellings: Ints2, n_stimuli: int, logs: Floats1
) -> Floats2:
    """[labelling, statistic]."""
    found, table = np.zeros((len(labellings), 3)), np.empty(len(features) * n_stimuli, np.int64)
    trials, sums = trials_by_stimulus(labellings[0], n_stimuli)[0], np.empty(n_stimuli)
    _, means, rest = _margins(words, features, trials, logs)
    for row in range(len(labellings)):
        count_words(words, len(features), labellings[row], n_stimuli, table)
        found[row, 2] = rest
        _add_statistics(table, features, means, trials, logs, sums, found[row])
    return found


@kernel
def shuffled_statistics(
    words: Ints1, features: Floats2, labels: Ints1, n_stimuli: int, logs: Floats1, seed: int, numbers: Ints1
) -> Floats2:
    """[shuffle, statistic]. The commonest word takes the labels that are left, so only the others draw."""
    found, table = np.zeros((len(numbers), 3)), np.empty(len(features) * n_stimuli, np.int64)
    trials, sums = trials_by_stimulus(labels, n_stimuli)[0], np.empty(n_stimuli)
    seen, means, rest = _margins(words, features, trials, logs)
    n, commonest = len(labels), seen.argmax()
    places = (words[words != commonest] * n_stimuli).astype(np.uint64)
    pool, unshuffled, left = np.empty(n, np.uint32), labels.astype(np.uint32), np.empty(n_stimuli, np.int64)
    for row in range(len(numbers)):
        source = stream(seed, numbers[row], 0)
        for trial in range(n):
            pool[trial] = unshuffled[trial]
        for place in range(len(table)):
            table[place] = 0
        for s in range(n_stimuli):
            left[s] = trials[s]
        for here in range(len(places)):
            there = np.uint64(here + draw(source, here, n - here))
            label = pool[there]
            pool[there] = pool[here]
            table[places[here] + label] += 1
            left[label] -= 1
        for s in range(n_stimuli):
            table[commonest * n_stimuli + s] = left[s]
        found[row, 2] = rest
        _add_statistics(table, features, means, trials, logs, sums, found[row])
    return found
