"""A model of the simplest reader of a population, which can be scored wrongly on purpose."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.errors import InputError
from engine.models import truth


class TemplateDecoder:
    """Names whichever of two stimuli had the nearer mean response in training.

    It will score the trials that it was trained on, to show why nobody should. To measure a recording, use
    `engine.decoded_information`.

    Parameters
    ----------
    training : array_like
        Spike counts indexed [stimulus, trial, cell], as `TwoPools.counts` gives them.

    Examples
    --------
    >>> from engine import models
    >>> noise = models.TwoPools(500, tuning=0).counts(1010)
    >>> decoder = models.TemplateDecoder(noise[:, :10])
    >>> round(decoder.bits(noise[:, :10]), 1), round(decoder.bits(noise[:, 10:]), 1)
    (1.0, 0.0)
    """

    def __init__(self, training: ArrayLike) -> None:
        counts = _checked(training)
        # Sums of counts are exact where means are not, so a tie stays a tie.
        self._sums, self._trials = counts.sum(1), counts.shape[1]

    def leaning(self, counts: ArrayLike) -> NDArray[np.float64]:
        """[stimulus, trial]: the distance in spikes from the boundary, positive on the first one's side."""
        scored, (first, second) = _checked(counts), self._sums
        if scored.shape[2] != len(first):
            raise InputError(
                f"The decoder was trained on {len(first)} cells, and these counts are of {scored.shape[2]}. "
                "Give it the same cells."
            )
        axis, twice = first - second, 2 * self._trials
        return (twice * (scored @ axis) - (first + second) @ axis) / (twice * (np.linalg.norm(axis) or 1))

    def accuracy(self, counts: ArrayLike) -> float:
        """The share of the trials that it names rightly. A tie counts as half."""
        return float(self._confusion(counts).trace() / 2)

    def bits(self, counts: ArrayLike) -> float:
        """The plug-in information between the stimulus and its guess."""
        return truth.from_table(self._confusion(counts))

    def _confusion(self, counts: ArrayLike) -> NDArray[np.float64]:
        """P(guess | stimulus), indexed [stimulus, guess]."""
        first = (1 + np.sign(self.leaning(counts)).mean(1)) / 2
        return np.column_stack([first, 1 - first])


def _checked(counts: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(counts, dtype=np.float64)
    if array.ndim != 3 or len(array) != 2 or not array.size:
        raise InputError(
            f"Counts must be indexed [stimulus, trial, cell] for 2 stimuli, but their shape is {array.shape}."
        )
    if not np.isfinite(array).all():
        raise InputError("Every count must be a finite number. Leave out the trials that lack one.")
    return array
