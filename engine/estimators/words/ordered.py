"""The test of a single cell, which knows that counts are ordered.

The plug-in information treats 5 and 6 spikes as no more alike than 5 and 50, and so misses a small shift of
the mean. The test takes the largest of three standardised statistics, of which it is the last.
"""

import numpy as np

from engine.estimators.words._counting import word_symbols
from engine.estimators.words._ordered import ordered_statistics, shuffled_statistics
from engine.estimators.words.measures import log_table
from engine.inference import resampling
from engine.inference.request import Request
from engine.recording.responses import Ints
from engine.results.procedures import procedure
from engine.results.types import Floats

ORDERED_COUNTS = procedure(
    "ordered_counts",
    "for single cells, of the stimulus labels, ranked by the largest of three standardised statistics (the "
    "mean count, its spread or its time course, and the plug-in information)",
)
_PILOT_SHUFFLES, _MOST_STRETCHES = 64, 16
# In standard deviations. Most codes of counts shift the mean, so the other two statistics yield to that one.
_COUNT_HANDICAPS = np.array([0, 1.0, 1.0])


class OrderedCounts:
    """The `Statistic` of some cells, each on its own: [labelling, cell]. `counts` are [cell, bin, trial]."""

    def __init__(self, request: Request, counts: Ints) -> None:
        self._request, self._rest = request, (len(request.rec.stimuli), log_table(request.rec.n_trials))
        self._cells = [_words_and_features(np.ascontiguousarray(own)) for own in counts]
        self._handicaps = _COUNT_HANDICAPS if counts.shape[1] == 1 else 0
        # Shuffles give each statistic its scale. They depend on no trial's label, so any null stays exact.
        seed = resampling.seed_for(request.seed, resampling.CENTRING)
        pilot = self._of_labellings(
            resampling.shuffled_labels(request.rec.trial_stimulus, seed, range(_PILOT_SHUFFLES))
        )
        self._centre, self._scale = pilot.mean(axis=0), pilot.std(axis=0) + 0.01

    def __call__(self, labellings: Ints) -> Floats:
        return self._largest(self._of_labellings(labellings))

    def p_values(self) -> Floats:
        request = self._request
        if not request.null.is_free:
            return resampling.permutation_test(request, self)
        observed = self(request.rec.trial_stimulus[None])[0]
        return resampling.surrogate_test(
            request, observed, lambda chunk: self._largest(self._of_shuffles(chunk))
        )

    def _largest(self, roots: Floats) -> Floats:
        return np.asarray(((roots - self._centre) / self._scale - self._handicaps).max(axis=2).round(8))

    def _of_labellings(self, labellings: Ints) -> Floats:
        return _roots([ordered_statistics(*cell, labellings, *self._rest) for cell in self._cells])

    def _of_shuffles(self, numbers: range) -> Floats:
        labels, parts = self._request.rec.trial_stimulus, np.arange(numbers.start, numbers.stop)
        seed = resampling.seed_for(self._request.seed, resampling.PERMUTING)
        return _roots([shuffled_statistics(*cell, labels, *self._rest, seed, parts) for cell in self._cells])


def _roots(of_cells: list[Floats]) -> Floats:
    """Cube roots, which make a sum of squares nearly normal."""
    return np.cbrt(np.stack(of_cells, axis=1).round(9))


def _words_and_features(counts: Ints) -> tuple[Ints, Floats]:
    """The features are the total count; then its distance from the mean, or the counts of runs of bins."""
    n_bins, total = len(counts), counts.sum(axis=0)
    if n_bins == 1:
        others = np.abs(total - total.mean())[None]
    else:
        others = np.add.reduceat(counts, np.unique(np.arange(_MOST_STRETCHES) * n_bins // _MOST_STRETCHES))
    features = np.vstack([total, others]).astype(np.float64)
    features /= features.std(axis=1, keepdims=True) + 1e-9
    words = word_symbols(counts, counts.max(axis=1) + 1, np.arange(n_bins)[None])[0]
    return words, np.ascontiguousarray(features[:, np.unique(words, return_index=True)[1]].T)
