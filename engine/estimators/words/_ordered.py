"""The statistics of one cell's test, for many labellings at once. See `_counting` first."""

import numpy as np

from engine._jit import Floats1, Floats2, Ints1, Ints2, kernel
from engine.estimators.words._counting import count_words, trials_by_stimulus


@kernel
def ordered_statistics(
    words: Ints1, features: Floats2, labellings: Ints2, n_stimuli: int, logs: Floats1
) -> Floats2:
    """[labelling, statistic], from each trial's numbered word and the centred `features[word, feature]`.

    The statistics are the sum of squares between stimuli of the first feature, the same of all the others
    together, and the plug-in information in nats, times the number of trials.
    """
    n_words, n_features = features.shape
    found, table = np.zeros((len(labellings), 3)), np.empty(n_words * n_stimuli, np.int64)
    trials, total = trials_by_stimulus(labellings[0], n_stimuli)
    sums, seen = np.empty(n_features), np.zeros(n_words, np.int64)
    for word in words:
        seen[word] += 1
    for labelling in range(len(labellings)):
        count_words(words, n_words, labellings[labelling], n_stimuli, table)
        for s in range(n_stimuli):
            sums[:] = 0
            for word in range(n_words):
                k = table[word * n_stimuli + s]
                if k > 0:
                    found[labelling, 2] += k * (logs[k] - logs[seen[word]] - logs[trials[s]] + logs[total])
                    for feature in range(n_features):
                        sums[feature] += k * features[word, feature]
            for feature in range(n_features):
                found[labelling, min(feature, 1)] += sums[feature] ** 2 / max(trials[s], 1)
    return found
