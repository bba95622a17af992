"""What correlation between successive bins costs a binary spike train (Pregowska et al. 2019).

A train has a spike in a share p of its bins. Its jumping parameter is s = P(spike | none before) +
P(none | spike before): below 1 it bursts, at 1 it is Bernoulli, above 1 it alternates. Rates are in bits
per bin. The functions take numbers or arrays.

| function | gives |
|---|---|
| `feasible_p`, `transition_probabilities` | which sources exist |
| `bernoulli_rate`, `markov_rate`, `word_rate` | entropy rates |
| `markov_quotient`, `quotient_bounds`, `word_bounds` | the Markov rate over the Bernoulli rate |
| `s_for_dead_time` | the s that a firing rate and a bin width imply |

Examples
--------
>>> from engine import markov
>>> float(markov.markov_quotient(s=1, p=0.25))  # A Bernoulli train loses nothing.
1.0
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine._docs import documented
from engine.errors import InputError

__all__ = [
    "bernoulli_rate",
    "feasible_p",
    "markov_quotient",
    "markov_rate",
    "quotient_bounds",
    "s_for_dead_time",
    "transition_probabilities",
    "word_bounds",
    "word_rate",
]

_TOLERANCE = 1e-9


class Bounds(NamedTuple):
    """Limits over every feasible p.

    Attributes
    ----------
    linear : float or ndarray
        The looser lower limit, min(s, 2 - s), or its word form.
    lower : float or ndarray
        The least value.
    upper : float or ndarray
        The greatest value.

    Examples
    --------
    >>> from engine import markov
    >>> [round(float(limit), 3) for limit in markov.quotient_bounds(1.5)]
    [0.5, 0.726, 0.811]
    """

    linear: Any
    lower: Any
    upper: Any


@documented
def feasible_p(s: ArrayLike) -> tuple[Any, Any]:
    """The lowest and highest p that a source with this s can have (equations 18, 19).

    Parameters
    ----------
    {s}

    Returns
    -------
    lowest, highest : float or ndarray
        0 and 1 for s up to 1, and 1 - 1/s and 1/s above.

    Examples
    --------
    >>> from engine import markov
    >>> [round(float(p), 2) for p in markov.feasible_p(1.25)]
    [0.2, 0.8]
    """
    highest = 1 / np.maximum(_within("s", s, 2), 1)
    return 1 - highest, highest


@documented
def transition_probabilities(s: ArrayLike, p: ArrayLike) -> tuple[Any, Any]:
    """P(spike | none before) and P(none | spike before).

    Parameters
    ----------
    {s p}

    Returns
    -------
    turn_on, turn_off : float or ndarray
        s p and s (1 - p). A p that is not feasible raises `InputError`.

    Examples
    --------
    >>> from engine import markov
    >>> [float(jump) for jump in markov.transition_probabilities(s=0.5, p=0.2)]
    [0.1, 0.4]
    """
    s, p = np.broadcast_arrays(_within("s", s, 2), _within("p", p, 1))
    lowest, highest = feasible_p(s)
    if (outside := (p < lowest - _TOLERANCE) | (p > highest + _TOLERANCE)).any():
        bad_s, bad_p = s[outside].flat[0], p[outside].flat[0]
        raise InputError(
            f"No source has s = {bad_s:g} and p = {bad_p:g}: a jump would need a probability above 1. "
            f"Keep p between {1 - 1 / bad_s:.3g} and {1 / bad_s:.3g}, or lower s."
        )
    return np.minimum(s * p, 1), np.minimum(s * (1 - p), 1)


@documented
def bernoulli_rate(p: ArrayLike) -> Any:
    """H2(p), the entropy of one bin (equation 7).

    Parameters
    ----------
    {p}

    Returns
    -------
    float or ndarray
        Bits per bin.

    Examples
    --------
    >>> from engine import markov
    >>> markov.bernoulli_rate([0, 0.25, 0.5]).round(3).tolist()
    [0.0, 0.811, 1.0]
    """
    chance = _within("p", p, 1)
    return 0.0 - sum(share * np.log2(np.where(share > 0, share, 1)) for share in (chance, 1 - chance))


@documented
def markov_rate(s: ArrayLike, p: ArrayLike) -> Any:
    """(1 - p) H2(p s) + p H2((1 - p) s), the entropy of a bin given the one before (equation 12).

    Parameters
    ----------
    {s p}

    Returns
    -------
    float or ndarray
        Bits per bin.

    Examples
    --------
    >>> from engine import markov
    >>> markov.markov_rate([0.5, 1, 2], p=0.5).round(3).tolist()
    [0.811, 1.0, 0.0]
    """
    on, off = transition_probabilities(s, p)
    return (1 - np.asarray(p)) * bernoulli_rate(on) + np.asarray(p) * bernoulli_rate(off)


@documented
def markov_quotient(s: ArrayLike, p: ArrayLike) -> Any:
    """The Markov rate over the Bernoulli rate at the same p (equation 17). At p = 0 or 1, its limit s.

    Parameters
    ----------
    {s p}

    Returns
    -------
    float or ndarray
        The share of the Bernoulli entropy that is kept, from 0 to 1.

    Examples
    --------
    >>> print(round(markov_quotient(s=1.2, p=0.25), 4))
    0.9592
    """
    markov, bernoulli = markov_rate(s, p), bernoulli_rate(p)
    return np.where(bernoulli > 0, markov / np.where(bernoulli > 0, bernoulli, 1), s)[()]


@documented
def word_rate(s: ArrayLike, p: ArrayLike, length: ArrayLike) -> Any:
    """The entropy per bin of words of `length` bins: [H2(p) + (length - 1) markov_rate] / length.

    Parameters
    ----------
    {s p length}

    Returns
    -------
    float or ndarray
        Bits per bin, which fall from the Bernoulli rate to the Markov rate as words grow.

    Examples
    --------
    >>> from engine import markov
    >>> markov.word_rate(0.5, 0.5, length=[1, 2, 100]).round(3).tolist()
    [1.0, 0.906, 0.813]
    """
    return _per_bin(bernoulli_rate(p), markov_rate(s, p), length)


@documented
def quotient_bounds(s: ArrayLike) -> Bounds:
    """The range of the quotient over p (equations 23 to 26; the lower bound has the 1/s that 25 lacks).

    Parameters
    ----------
    {s}

    Returns
    -------
    Bounds
        The `linear`, `lower` and `upper` limits.

    Examples
    --------
    >>> from engine import markov
    >>> bounds = markov.quotient_bounds(0.5)
    >>> float(bounds.lower), round(float(bounds.upper), 3)
    (0.5, 0.811)
    """
    jumping = _within("s", s, 2)
    return Bounds(
        np.minimum(jumping, 2 - jumping),
        markov_quotient(jumping, feasible_p(jumping)[0]),
        bernoulli_rate(jumping / 2),
    )


@documented
def word_bounds(s: ArrayLike, length: ArrayLike) -> Bounds:
    """The range of `word_rate` over `bernoulli_rate` (equations 31 to 38).

    Parameters
    ----------
    {s length}

    Returns
    -------
    Bounds
        The `linear`, `lower` and `upper` limits.

    Examples
    --------
    >>> from engine import markov
    >>> float(markov.word_bounds(0.5, length=2).lower)
    0.75
    """
    return Bounds(*(_per_bin(1, bound, length) for bound in quotient_bounds(s)))


def s_for_dead_time(rate_hz: ArrayLike, bin_ms: float, dead_ms: float = 0) -> Any:
    """The s of a steady cell that is Poisson but for a dead time, a bin being 1 if it holds any spike.

    With V(t) the chance of no spike in a time t, P(spike | none before) = 1 - V(2 bin) / V(bin).

    Parameters
    ----------
    rate_hz : array_like
        The mean firing rate, which must be below 1000 / `dead_ms`.
    bin_ms : float
        The bin width.
    dead_ms : float, default 0
        The time after each spike in which the cell cannot fire.

    Returns
    -------
    float or ndarray
        The jumping parameter, which is 1 without a dead time.

    Examples
    --------
    >>> from engine import markov
    >>> round(float(markov.s_for_dead_time(50, bin_ms=3, dead_ms=3)), 2)
    1.08
    """
    rate = np.asarray(rate_hz, dtype=np.float64) / 1000
    if not (np.all(rate > 0) and bin_ms > 0 and dead_ms >= 0):
        raise InputError("The rate and the bin must be above 0, and the dead time 0 or more.")
    if rate.max() * dead_ms >= 1:
        raise InputError(
            f"A cell with a dead time of {dead_ms:g} ms fires below {1000 / dead_ms:.0f} Hz. "
            "Lower the rate or shorten the dead time."
        )

    def log_silence(time_ms: float) -> Any:
        free = 1 - rate * min(time_ms, dead_ms)
        return np.log(free) - rate / free * max(time_ms - dead_ms, 0)

    return np.expm1(log_silence(2 * bin_ms) - log_silence(bin_ms)) / np.expm1(log_silence(bin_ms))


def _per_bin(first: Any, later: Any, length: ArrayLike) -> Any:
    bins = np.asarray(length)
    if not np.all((bins >= 1) & (bins % 1 == 0)):
        raise InputError("A word's length must be a whole number of bins, 1 or more.")
    return (first + (bins - 1) * later) / bins


def _within(name: str, values: ArrayLike, highest: float) -> Any:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number between 0 and {highest}, not {values!r}.") from None
    if (outside := ~((numbers >= -_TOLERANCE) & (numbers <= highest + _TOLERANCE))).any():
        raise InputError(f"{name} must lie between 0 and {highest}, not at {numbers[outside].flat[0]:g}.")
    return np.clip(numbers, 0, highest)
