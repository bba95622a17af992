"""Whether responses recur often enough to be counted. The rule never looks at which stimulus gave which."""

import numpy as np

from engine._jit import Floats1, Floats2, Ints1, Ints2, kernel
from engine.recording.binned import Binned

FEWEST_TRIALS = 10
# In words of several counts the default correction borrows from the rates, and so reaches further.
MOST_UNMATCHED_COUNTS, MOST_UNMATCHED_WORDS = 0.2, 0.4
# It borrows from rates as if the bins were independent, which they are far from being in bursts.
MOST_UNMATCHED_BURSTS, BURSTY_FANO = 0.15, 1.5


@kernel
def recurrence(words: Ints2, trials: Ints1) -> Floats2:
    """For each row of numbered words: how many there are, and the share of unmatched trials.

    A trial is unmatched if no other trial of its stimulus gives its word. The share is that expected when
    words fall on the stimuli by chance.
    """
    n = words.shape[1]
    found, seen = np.zeros((len(words), 2)), np.empty(n, np.int64)
    alone: Floats1 = np.full(n + 1, -1.0)
    for row in range(len(words)):
        seen[:] = 0
        for word in words[row]:
            seen[word] += 1
        for times in seen:
            if times:
                if alone[times] < 0:
                    alone[times] = (trials / n * np.exp(-(times - 1) * trials / n)).sum()
                found[row, 0] += 1
                found[row, 1] += times * alone[times] / n
    return found


def most_unmatched(n_varying: int, bin_fano: float = 0) -> float:
    """The share up to which the direct estimate holds, for words in which that many counts vary.

    `bin_fano` is the variance of the bins' counts over their mean, in a timing code.
    """
    if n_varying > 1 and bin_fano > BURSTY_FANO:
        return MOST_UNMATCHED_BURSTS
    return MOST_UNMATCHED_WORDS if n_varying > 1 else MOST_UNMATCHED_COUNTS


def words_recur(spikes: Binned, trials: Ints1, bin_fano: float = 0) -> bool:
    """`trials` counts those of each stimulus."""
    unmatched = recurrence(spikes.words()[None], trials)[0, 1]
    return bool(
        unmatched <= MOST_UNMATCHED_WORDS and unmatched <= most_unmatched(spikes.n_varying(), bin_fano)
    )


def can_count(spikes: Binned, trials: Ints1) -> bool:
    if trials.min() < FEWEST_TRIALS or not words_recur(spikes, trials):
        return False
    return spikes.shape[2] == 1 or words_recur(spikes, trials, fano(spikes.symbols()))


def fano(symbols: Ints2) -> float:
    return float(symbols.var(axis=1).sum() / max(symbols.mean(axis=1).sum(), 1e-12))
