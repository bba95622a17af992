"""The decoder: experts and their weights, nested so that no trial's label helps to score it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from engine.errors import LimitError
from engine.estimators.decoding import _experts as experts
from engine.estimators.decoding import folds
from engine.estimators.decoding._dispersion import dispersion_scores
from engine.estimators.decoding._pooling import pooled_posteriors
from engine.estimators.decoding.alignment import NO_SHIFTS, Shifts, aligned, principal_waves
from engine.estimators.decoding.features import Axes, Rows, cosine_waves, nearness, own_nearness
from engine.estimators.decoding.lags import busiest, correlograms, intervals
from engine.recording.binned import Binned
from engine.recording.responses import Ints
from engine.results.types import Floats

MAX_STIMULI = 500
MAX_TRIALS_BY_STIMULI = 2_000_000
MAX_MEANS = 5_000_000
MAX_ELEMENTS = 200_000

DIGITS = 10

_FEW_CELLS = 8
_NO_WAVES = np.empty((0, 0))


class _Expert(NamedTuple):
    scores: Callable[..., Floats]
    usual_weight: float = 0


class Decoder:
    """One set of responses, ready to be decoded under any labels.

    An `independent` decoder knows only each cell's own responses, and so ignores correlation. Given the
    `sequence` of the trials' indices as presented, it holds out whole stretches of it, so that rates that
    wander cannot pass for a label that changes slowly.
    """

    def __init__(
        self,
        spikes: Binned,
        n_stimuli: int,
        seed: int,
        *,
        independent: bool = False,
        sequence: Ints | None = None,
    ) -> None:
        spikes = spikes.of_cells(np.flatnonzero(np.bincount(spikes.cell, minlength=spikes.shape[1])))
        check_size(spikes.shape, n_stimuli)
        self.n_stimuli, rng = n_stimuli, np.random.default_rng(seed)
        self._shuffled = rng.permutation(spikes.shape[0])
        self._stretches = None if sequence is None else folds.stretches(sequence)
        self._experts = (
            _experts_for(spikes, rng, independent) if spikes.shape[1] and spikes.shape[0] > 1 else []
        )

    def posteriors(self, labels: Ints) -> Floats:
        """[trial, stimulus]: what the decoder believes of each trial, without having seen its label."""
        trials = np.bincount(labels, minlength=self.n_stimuli)
        prior = trials / len(labels)
        if not self._experts:
            return np.tile(prior, (len(labels), 1))
        fits = self._stretches or folds.scattered(labels, self._shuffled)
        given = labels, self.n_stimuli, fits.starts, fits.held, fits.slots
        scores = np.empty((len(self._experts), fits.slots.max() + 1, len(labels), self.n_stimuli))
        for own, expert in zip(scores, self._experts, strict=True):
            own[:] = expert.scores(*given)
        usual = np.array([*(expert.usual_weight for expert in self._experts), 0.0])
        found = pooled_posteriors(scores, usual, labels, fits.fold, prior)
        if self._stretches is None:
            return found
        # A stimulus that a fit hardly saw keeps its prior, or its absence would give the label away.
        learnt = fits.learnt(labels, self.n_stimuli)
        share = (learnt @ prior) / np.maximum(np.sum(found * learnt, axis=1), 1e-300)
        return np.where(learnt, found * share[:, None], prior)

    def bits(self, labels: Ints, posteriors: Floats | None = None) -> Floats:
        """Each trial's log2 q(s | r) / P(s), whose mean is the bound."""
        posteriors = self.posteriors(labels) if posteriors is None else posteriors
        prior = np.bincount(labels)[labels] / len(labels)
        return np.log2(posteriors[np.arange(len(labels)), labels] / prior)

    def statistic(self, labellings: Ints) -> Floats:
        """The bound under each labelling, without the last digits, which vary with the machine's threads."""
        return np.array([self.bits(labels).mean() for labels in labellings]).round(DIGITS) + 0.0


def _linear(
    kind: int,
    rows: Rows,
    weight: float = 0,
    waves: Floats = _NO_WAVES,
    axes: Axes | None = None,
    shifts: Shifts = NO_SHIFTS,
) -> _Expert:
    return _Expert(
        partial(experts.linear_scores, kind, *rows, waves, *(axes or Axes.none(rows)), *shifts), weight
    )


def _experts_for(spikes: Binned, rng: np.random.Generator, independent: bool) -> list[_Expert]:
    n_trials, n_cells, n_bins = spikes.shape
    counts = Rows.of(spikes.trial, spikes.cell, 0, (n_trials, n_cells, 1))
    if independent:
        found = [_linear(experts.POISSON, counts, 1)]
    else:
        found = [_linear(experts.TOTAL, Rows.of(spikes.trial, 0 * spikes.cell, 0, (n_trials, 1, 1)), 1)]
        if n_cells > 1:
            found.append(_linear(experts.CELL_SHARES, counts, 1))
    found.append(_Expert(partial(dispersion_scores, counts.starts, counts.elements, *counts.coarse())))
    roots = counts.roots()
    found += _of_roots(roots, _NO_WAVES, rng, independent)
    # Prototypes of a few cells together also learn the shape of each one's counts, which is no correlation.
    if n_cells <= _FEW_CELLS and (independent or n_cells > 1):
        found.append(_Expert(partial(_summed_prototypes, own_nearness(roots))))
    if n_bins > 1:
        timing, waves = Rows.of(*spikes), cosine_waves(n_bins)
        found += [_linear(experts.BIN_SHARES, timing, 0.5, own) for own in (_NO_WAVES, waves)]
        found += _of_roots(timing.roots(), waves, rng, independent)
        found += _of_unlocked_timing(spikes, timing, rng, independent)
    return found


def _summed_prototypes(by_cell: list[Floats], *given: Any) -> Floats:
    return np.asarray(sum(experts.prototype_scores(own, *given) for own in by_cell))


def _of_roots(roots: Rows, waves: Floats, rng: np.random.Generator, independent: bool) -> list[_Expert]:
    if independent:
        return [_linear(experts.GAUSSIAN, roots, 0, waves)]
    axes = Axes.of(roots, rng)
    prototypes = _Expert(partial(experts.prototype_scores, nearness(roots, axes, rng)))
    return [_linear(experts.GAUSSIAN, roots, 0, waves, axes), prototypes]


def _of_unlocked_timing(
    spikes: Binned, rows: Rows, rng: np.random.Generator, independent: bool
) -> list[_Expert]:
    """The experts of patterns that may come at any time in the window."""
    busy = busiest(spikes, rows)
    found = [_linear(experts.GAUSSIAN, intervals(busy))]
    if independent:
        return found
    if pairs := correlograms(busy):
        found.append(_linear(experts.GAUSSIAN, pairs))
    if alignment := aligned(spikes, rng):
        moved, shifts = alignment
        for waves in _NO_WAVES, principal_waves(moved):
            found.append(_linear(experts.BIN_SHARES, moved, 0, waves, shifts=shifts))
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
