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
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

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
    """Limits over every feasible p. `linear` is the looser lower limit, min(s, 2 - s), and its word form."""

    linear: Any
    lower: Any
    upper: Any


def feasible_p(s: ArrayLike) -> tuple[Any, Any]:
    """The lowest and highest p that a source with this s can have (equations 18, 19)."""
    highest = 1 / np.maximum(_within("s", s, 2), 1)
    return 1 - highest, highest


def transition_probabilities(s: ArrayLike, p: ArrayLike) -> tuple[Any, Any]:
    """P(spike | none before) and P(none | spike before)."""
    s, p = np.broadcast_arrays(_within("s", s, 2), _within("p", p, 1))
    lowest, highest = feasible_p(s)
    if (outside := (p < lowest - _TOLERANCE) | (p > highest + _TOLERANCE)).any():
        bad_s, bad_p = s[outside].flat[0], p[outside].flat[0]
        raise InputError(
            f"No source has s = {bad_s:g} and p = {bad_p:g}: a jump would need a probability above 1. "
            f"Keep p between {1 - 1 / bad_s:.3g} and {1 / bad_s:.3g}, or lower s."
        )
    return np.minimum(s * p, 1), np.minimum(s * (1 - p), 1)


def bernoulli_rate(p: ArrayLike) -> Any:
    """H2(p), the entropy of one bin (equation 7)."""
    chance = _within("p", p, 1)
    return 0.0 - sum(share * np.log2(np.where(share > 0, share, 1)) for share in (chance, 1 - chance))


def markov_rate(s: ArrayLike, p: ArrayLike) -> Any:
    """(1 - p) H2(p s) + p H2((1 - p) s), the entropy of a bin given the one before (equation 12)."""
    on, off = transition_probabilities(s, p)
    return (1 - np.asarray(p)) * bernoulli_rate(on) + np.asarray(p) * bernoulli_rate(off)


def markov_quotient(s: ArrayLike, p: ArrayLike) -> Any:
    """The Markov rate over the Bernoulli rate at the same p (equation 17). At p = 0 or 1, its limit s.

    >>> print(round(markov_quotient(s=1.2, p=0.25), 4))
    0.9592
    """
    markov, bernoulli = markov_rate(s, p), bernoulli_rate(p)
    return np.where(bernoulli > 0, markov / np.where(bernoulli > 0, bernoulli, 1), s)[()]


def word_rate(s: ArrayLike, p: ArrayLike, length: ArrayLike) -> Any:
    """The entropy per bin of words of `length` bins: [H2(p) + (length - 1) markov_rate] / length."""
    return _per_bin(bernoulli_rate(p), markov_rate(s, p), length)


def quotient_bounds(s: ArrayLike) -> Bounds:
    """The range of the quotient over p (equations 23 to 26; the lower bound has the 1/s that 25 lacks)."""
    jumping = _within("s", s, 2)
    return Bounds(
        np.minimum(jumping, 2 - jumping),
        markov_quotient(jumping, feasible_p(jumping)[0]),
        bernoulli_rate(jumping / 2),
    )


def word_bounds(s: ArrayLike, length: ArrayLike) -> Bounds:
    """The range of `word_rate` over `bernoulli_rate` (equations 31 to 38)."""
    return Bounds(*(_per_bin(1, bound, length) for bound in quotient_bounds(s)))


def s_for_dead_time(rate_hz: ArrayLike, bin_ms: float, dead_ms: float = 0) -> Any:
    """The s of a steady cell that is Poisson but for a dead time, a bin being 1 if it holds any spike.

    With V(t) the chance of no spike in a time t, P(spike | none before) = 1 - V(2 bin) / V(bin).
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
