"""Information of models, whose moments or probabilities are known exactly and need no correction."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine._docs import documented
from engine.errors import InputError
from engine.results.types import Breakdown, Floats, SeriesCourse, SeriesInformation
from engine.theory._moments import moment_parts
from engine.theory.moments import Moments
from engine.theory.terms import series_result, series_terms

NO_PAIRS = np.empty((0, 0, 0))


@documented
def series_from_moments(moments: Moments, *, code: str = "timing") -> SeriesInformation:
    """The series expansion of a model, for spike times in its bins or for each cell's count.

    Parameters
    ----------
    {moments code}

    Returns
    -------
    SeriesInformation
        The terms, which have no sampling error.

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> moments = models.PoissonCells(models.flat_and_sinusoid(100, 10)).moments(1)
    >>> [round(abs(engine.series_from_moments(moments, code=c).total), 3) for c in ("timing", "count")]
    [0.036, 0.0]
    """
    mean, pairs, share = checked_moments(moments)
    if checked_code(code) == "count":
        mean = mean.sum(axis=2, keepdims=True)
        pairs = None if pairs is None else pairs.sum(axis=(2, 4), keepdims=True)
    parts = _timing_parts(mean, pairs, share).sum(axis=0)
    spikes = float(share @ mean.sum(axis=(1, 2)))
    settings = _settings("series_from_moments", moments, code)
    return series_result(parts, spikes_per_trial=spikes, settings=settings)


@documented
def series_course_from_moments(moments: Moments, *, code: str = "timing") -> SeriesCourse:
    """The series expansion of a model over growing windows, one for each of its bins.

    Parameters
    ----------
    {moments code}

    Returns
    -------
    SeriesCourse
        Each term as an array, with an entry for each window.

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> moments = models.PoissonCells(models.flat_and_sinusoid(100, 10)).moments(5)
    >>> engine.series_course_from_moments(moments).total.round(3).tolist()
    [0.008, 0.025]
    """
    mean, pairs, share = checked_moments(moments)
    if checked_code(code) == "timing":
        parts = _timing_parts(mean, pairs, share).cumsum(axis=0)
    else:
        counts = np.ascontiguousarray(mean.cumsum(axis=2).transpose(2, 0, 1))
        parts = moment_parts(counts, NO_PAIRS if pairs is None else _growing_pairs(pairs), share, 1)[:, 0]
    terms: dict[str, Any] = series_terms(parts)
    return SeriesCourse(
        stop_ms=moments.window.edges_ms[1:],
        spikes_per_trial=(share @ mean.sum(axis=1)).cumsum(),
        settings=_settings("series_course_from_moments", moments, code),
        **terms,
    )


def breakdown_from_probabilities(p: ArrayLike, stimulus_probability: ArrayLike | None = None) -> Breakdown:
    """The exact breakdown (Pola et al. 2003, 27 to 30) of `p[s, r_1, ..., r_C]` = P(r_1, ..., r_C | s).

    Parameters
    ----------
    p : array_like
        An axis of stimuli, then one for each cell's responses. It sums to 1 for each stimulus.
    stimulus_probability : array_like, optional
        P(s). By default the stimuli are equally likely.

    Returns
    -------
    Breakdown
        The four terms and their `total`, which have no sampling error.

    Examples
    --------
    >>> alike, unlike = [[0.5, 0], [0, 0.5]], [[0, 0.5], [0.5, 0]]
    >>> breakdown_from_probabilities([alike, unlike]).cor_dep
    1.0
    """
    given = _numbers(p, "probabilities")
    if given.ndim < 2 or len(given) < 2:
        raise InputError("Give probabilities as p[stimulus, response of each cell], for two or more stimuli.")
    axes = tuple(range(1, given.ndim))
    sums = given.sum(axis=axes, keepdims=True)
    if (worst := np.abs(sums - 1)).max() > 1e-6:
        raise InputError(
            f"The probabilities of stimulus {worst.argmax()} sum to {sums.flat[worst.argmax()]:.8g}. "
            "Give P(response | stimulus), which sums to 1 for each stimulus."
        )
    given = given / sums
    share = _checked_share(stimulus_probability, len(given))
    marginals = [given.sum(axis=tuple(a for a in axes if a != axis), keepdims=True) for axis in axes]
    overall = np.tensordot(share, given, 1)
    independent = np.tensordot(share, functools.reduce(np.multiply, marginals), 1)

    def noise(table: Floats) -> float:
        return float(share @ [_cross_entropy(row, row) for row in table])

    singles = sum(_cross_entropy(q, q) for q in (np.tensordot(share, m, 1) for m in marginals))
    single_noise = sum(noise(m) for m in marginals)
    h_ind, chi = _cross_entropy(independent, independent), _cross_entropy(overall, independent)
    total = _cross_entropy(overall, overall) - noise(given)
    return Breakdown(
        linear=singles - single_noise,
        signal_similarity=h_ind - singles,
        cor_ind=chi - h_ind,
        cor_dep=total - chi + single_noise,
        total=total,
        settings={"estimator": "breakdown_from_probabilities", "correction": "none"},
    )


def checked_code(code: str) -> str:
    if code not in ("timing", "count"):
        raise InputError(f"There is no code {code!r}. Choose 'timing' or 'count'.")
    return code


def checked_moments(moments: Moments) -> tuple[Floats, Floats | None, Floats]:
    """The mean, the pairs and the stimulus probabilities of a model, as contiguous arrays."""
    if not isinstance(moments, Moments):
        raise InputError(f"Expected a model's Moments, not {type(moments).__name__}. Ask the model for them.")
    mean = _numbers(moments.mean, "mean counts")
    if mean.ndim != 3 or mean.shape[2] != moments.window.n_bins or not mean.size:
        raise InputError(
            f"The mean counts have shape {mean.shape}. "
            f"Give them as [stimulus, cell, bin], with the window's {moments.window.n_bins} bins."
        )
    pairs = None if moments.pairs is None else _numbers(moments.pairs, "pair counts")
    if pairs is not None and pairs.shape != mean.shape + mean.shape[1:]:
        raise InputError(f"The pair counts have shape {pairs.shape}. Give {mean.shape + mean.shape[1:]}.")
    return mean, pairs, _checked_share(moments.stimulus_probability, len(mean))


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.ascontiguousarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The {name} are not an array of numbers. Give a rectangular array.") from None
    # Rounding can leave a rate that touches zero just below it.
    if array.size and not (array.min() > -1e-12 and array.max() < np.inf):
        raise InputError(f"Some {name} are negative or not finite. Give finite values of 0 or more.")
    return array


def _checked_share(given: ArrayLike | None, n_stimuli: int) -> Floats:
    if given is None:
        return np.full(n_stimuli, 1 / n_stimuli)
    share = _numbers(given, "stimulus probabilities")
    if share.shape != (n_stimuli,) or abs(share.sum() - 1) > 1e-6:
        raise InputError(f"Give {n_stimuli} stimulus probabilities that sum to 1, not {share.tolist()}.")
    return share / share.sum()


def _timing_parts(mean: Floats, pairs: Floats | None, share: Floats) -> Floats:
    table = NO_PAIRS if pairs is None else pairs.reshape(1, len(mean), -1)
    return moment_parts(mean.reshape(1, len(mean), -1), table, share, mean.shape[2])[0]


def _growing_pairs(pairs: Floats) -> Floats:
    """F of the cells' counts as [window, stimulus, cell * cell]: each bin adds a row and a column."""
    below = np.einsum("saibj,ij->isab", pairs, np.tri(pairs.shape[2], k=-1))
    added = below + below.swapaxes(2, 3) + np.einsum("saibi->isab", pairs)
    return np.ascontiguousarray(added.cumsum(axis=0).reshape(len(added), len(pairs), -1))


def _cross_entropy(p: Floats, q: Floats) -> float:
    possible = (p > 0) & (q > 0)
    return float(-p[possible] @ np.log2(q[possible]))


def _settings(estimator: str, moments: Moments, code: str) -> dict[str, Any]:
    window = moments.window
    return {
        "estimator": estimator,
        "window_ms": (window.start_ms, window.stop_ms),
        "bin_ms": window.bin_ms,
        "code": code,
        "correction": "none",
    }
