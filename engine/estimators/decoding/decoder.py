"""The decoder: experts and their weights, nested so that no trial's label helps to score it."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.errors import LimitError
from engine.estimators.decoding import _experts as experts
from engine.estimators.decoding._pooling import pooled_posteriors
from engine.estimators.decoding.features import Axes, Rows, cosine_waves, nearness
from engine.recording.binned import Binned
from engine.recording.responses import Ints
from engine.results.types import Floats

# The weights are fitted in FOLDS folds, and a trial is scored by experts that lack only one of PARTS parts.
FOLDS, PARTS = 5, 20
MAX_STIMULI = 500
MAX_TRIALS_BY_STIMULI = 2_000_000
MAX_MEANS = 5_000_000
MAX_ELEMENTS = 200_000

DIGITS = 10

_NO_WAVES = np.empty((0, 0))


class _Expert(NamedTuple):
    scores: Callable[..., Floats]
    usual_weight: float


class Decoder:
    """One set of responses, ready to be decoded under any labels.

    An `independent` decoder knows only each cell's own responses, and so ignores correlation.
    """

    def __init__(self, spikes: Binned, n_stimuli: int, seed: int, *, independent: bool = False) -> None:
        spikes = spikes.of_cells(np.flatnonzero(np.bincount(spikes.cell, minlength=spikes.shape[1])))
        check_size(spikes.shape, n_stimuli)
        self.n_stimuli, rng = n_stimuli, np.random.default_rng(seed)
        self._sequence = rng.permutation(spikes.shape[0])
        self._experts = (
            _experts_for(spikes, rng, independent) if spikes.shape[1] and spikes.shape[0] > 1 else []
        )

    def posteriors(self, labels: Ints) -> Floats:
        """[trial, stimulus]: what the decoder believes of each trial, without having seen its label."""
        trials = np.bincount(labels, minlength=self.n_stimuli)
        prior = trials / len(labels)
        if not self._experts:
            return np.tile(prior, (len(labels), 1))
        # Dealing out the trials stimulus by stimulus gives each part its share of each.
        dealt = self._sequence[np.argsort(labels[self._sequence], kind="stable")]
        fit_starts, places, slots = _fits(tuple(trials.tolist()))
        fold = np.empty_like(labels)
        fold[dealt] = np.arange(len(labels)) % FOLDS
        given = labels, self.n_stimuli, fit_starts, dealt[places], slots
        scores = np.array([expert.scores(*given) for expert in self._experts])
        usual = np.array([*(expert.usual_weight for expert in self._experts), 0.0])
        return pooled_posteriors(scores, usual, labels, fold, prior)

    def bits(self, labels: Ints, posteriors: Floats | None = None) -> Floats:
        """Each trial's log2 q(s | r) / P(s), whose mean is the bound."""
        posteriors = self.posteriors(labels) if posteriors is None else posteriors
        prior = np.bincount(labels)[labels] / len(labels)
        return np.log2(posteriors[np.arange(len(labels)), labels] / prior)

    def statistic(self, labellings: Ints) -> Floats:
        """The bound under each labelling, without the last digits, which vary with the machine's threads."""
        return np.array([self.bits(labels).mean() for labels in labellings]).round(DIGITS) + 0.0


@lru_cache(maxsize=8)
def _fits(trials: tuple[int, ...]) -> tuple[Ints, Ints, Ints]:
    """For each fit, the places in the deal that it leaves out, and the slot for the score of each, or -1."""
    labels = np.repeat(np.arange(len(trials)), trials)
    place, n_parts = np.arange(len(labels)), min(PARTS, max(trials))
    fold, pairs = place % FOLDS, list(combinations(range(FOLDS), 2))
    inner = np.array([np.where((fold == j) | (fold == k), j + k - fold, -1) for j, k in pairs])
    outer = np.array([np.where(place % n_parts == part, fold, -1) for part in range(n_parts)])
    fit, held = np.nonzero(np.vstack([_evened(inner >= 0, labels, spare=1), _evened(outer >= 0, labels)]))
    return (
        np.searchsorted(fit, np.arange(len(pairs) + n_parts + 1)),
        held.copy(),
        np.vstack([inner, outer])[fit, held],
    )


def _evened(held: NDArray[np.bool_], labels: Ints, spare: int = 0) -> NDArray[np.bool_]:
    """Leave out more trials, until each stimulus lacks as many in every fit, if it can keep a `spare` one.

    Otherwise the stimulus that is a trial short would give away the label of the trial being scored.
    """
    firsts = np.searchsorted(labels, labels)
    counts = np.array([np.bincount(labels, row) for row in held])
    short = np.minimum(counts.max(axis=0), np.bincount(labels) - spare) - counts
    kept_before = (~held).cumsum(axis=1) - ~held
    return np.asarray(held | (kept_before - kept_before[:, firsts] < short[:, labels]))


def _experts_for(spikes: Binned, rng: np.random.Generator, independent: bool) -> list[_Expert]:
    n_trials, n_cells, n_bins = spikes.shape

    def linear(
        kind: int, rows: Rows, weight: float, waves: Floats = _NO_WAVES, axes: Axes | None = None
    ) -> _Expert:
        return _Expert(partial(experts.linear_scores, kind, *rows, waves, *(axes or Axes.none(rows))), weight)

    counts = Rows.of(spikes.trial, spikes.cell, 0, (n_trials, n_cells, 1))
    codes = [(counts, _NO_WAVES)]
    if independent:
        found = [linear(experts.POISSON, counts, 1)]
    else:
        found = [linear(experts.TOTAL, Rows.of(spikes.trial, 0 * spikes.cell, 0, (n_trials, 1, 1)), 1)]
        found += [linear(experts.CELL_SHARES, counts, 1)] * (n_cells > 1)
    if n_bins > 1:
        timing, waves = Rows.of(*spikes), cosine_waves(n_bins)
        found += [linear(experts.BIN_SHARES, timing, 0.5, own) for own in (_NO_WAVES, waves)]
        codes.append((timing, waves))
    for rows, waves in codes:
        roots = rows.roots()
        axes = Axes.none(roots) if independent else Axes.of(roots, rng)
        found.append(linear(experts.GAUSSIAN, roots, 0, waves, axes))
        if not independent:
            found.append(_Expert(partial(experts.prototype_scores, nearness(roots, axes, rng)), 0))
    return found


def check_size(shape: tuple[int, int, int], n_stimuli: int) -> None:
    n_trials, n_elements = shape[0], shape[1] * shape[2]
    if n_stimuli > MAX_STIMULI or n_stimuli * n_trials > MAX_TRIALS_BY_STIMULI:
        raise LimitError(
            f"There are {n_stimuli:,} stimuli and {n_trials:,} trials, and the decoder's limit is "
            f"{MAX_STIMULI} stimuli and {MAX_TRIALS_BY_STIMULI:,} for their product. Pool stimuli with "
            "regroup, or keep fewer."
        )
    if n_elements > (limit := min(MAX_ELEMENTS, MAX_MEANS // n_stimuli)):
        raise LimitError(
            f"Cells x bins come to {n_elements:,}, and with {n_stimuli} stimuli the decoder's limit is "
            f"{limit:,}. Choose fewer cells, wider bins or a shorter window."
        )
