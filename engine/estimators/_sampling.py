"""What limited sampling does to a term k ln k, for the series and for words alike. See docs/methods.md."""

import math

import numpy as np

from engine._jit import Floats1, Ints1, helper, kernel

# The reach c of Schürmann's estimators of k ln k, whose bias for a Poisson count of mean x is x E1(c x).
# A longer reach sees into rarer events at the price of variance, and pairs are too many to afford it.
SINGLE_REACH, PAIR_REACH = 1.5, 1.0
# Counts from here up need no table: their bias has reached its limit, and their bins are sure to be seen.
COMMON = 48

_LOW, _HIGH, _PER_UNIT = -14.0, 3.0, 256
_GRID = np.linspace(_LOW, _HIGH, int((_HIGH - _LOW) * _PER_UNIT) + 1)
_DECAY = np.exp(-np.exp(_GRID))
_E1 = (_DECAY[::-1].cumsum()[::-1] - _DECAY / 2) / _PER_UNIT


def _excess_table(reach: float) -> Floats1:
    """k (ln k - G(k)), where G(k) = digamma(k) + (-1)^k * integral of t^(k-1) / (1 + t) from 0 to c - 1."""
    table, digamma, integral = np.zeros(COMMON + 1), -np.euler_gamma, math.log(reach)
    for k in range(1, COMMON):
        table[k] = k * (math.log(k) - digamma - (-1) ** k * integral)
        digamma, integral = digamma + 1 / k, (reach - 1) ** k / k - integral
    table[COMMON] = 0.5
    return table


SINGLE_EXCESS, PAIR_EXCESS = _excess_table(SINGLE_REACH), _excess_table(PAIR_REACH)


@helper
def _e1(log_x: float) -> float:
    """The exponential integral E1(x)."""
    if log_x >= _HIGH:
        return 0.0
    if log_x <= _LOW:
        return _E1[0] + _LOW - log_x
    position = (log_x - _LOW) * _PER_UNIT
    below = np.uint64(position)
    return _E1[below] + (position - below) * (_E1[below + np.uint64(1)] - _E1[below])


@helper
def unseen_share(
    events: float, reach: float, p: Floats1, log_p: Floats1, q: Floats1, log_q: Floats1, tilt: Floats1
) -> float:
    """The share of KL(p, q) that `events` draws from p are too few to show.

    `tilt` is filled with what one draw of each stimulus adds to the estimate merely by being rare.
    """
    rate = reach * max(events - 1, 1e-4)
    log_rate = np.log(rate)
    level = log_rate - np.log(reach * events) + 1 / max(events, 2.0)
    missed = divergence = weak = mean_decay = at_q = decay = 0.0
    for s in range(len(q)):
        if s == 0 or q[s] != q[s - 1]:
            at_q, decay = _e1(log_rate + log_q[s]), np.exp(-rate * q[s])
        tilt[s] = at_q + level - decay
        mean_decay += q[s] * decay
        weak += q[s] * decay * (1 - rate * q[s])
        missed -= decay * (p[s] - q[s])
        if p[s] > 0:
            missed += p[s] * (at_q - _e1(log_rate + log_p[s]))
            divergence += p[s] * (log_p[s] - log_q[s])
    for s in range(len(q)):
        tilt[s] += mean_decay
    # As p nears q the ratio becomes 0 / 0, and `weak` is its limit.
    return min(max((missed + 1e-3 * weak) / (divergence + 1e-3), -1.0), 1.0)


@helper
def tally_count(tally: Ints1, count: int) -> None:
    """Add a bin to a tally: entry k is how many bins were seen k times, and entry 0 is the sum of counts."""
    if count:
        tally[0] += count
        tally[min(count, COMMON)] += 1


@helper
def relevant(tally: Ints1, possible: float) -> int:
    """The Bayesian count of bins that can occur (Panzeri & Treves 1996), from a tally of those seen."""
    n, seen, mismatch = tally[0], 0, 0.0
    for count in range(1, min(n, COMMON) + 1):
        if tally[count]:
            seen += tally[count]
            mismatch += tally[count] * (1 - count / n) ** n
    unseen = 0
    if seen:
        q = 1 - (n / (n + seen)) ** (1 / n)
        while seen + unseen < possible and (unseen + 1) * q < 1:
            distance = (unseen + 1) * seen / (n + seen)
            for count in range(1, min(n, COMMON) + 1):
                if tally[count]:
                    distance -= tally[count] * (1 - (1 - (unseen + 1) * q) * (count + 1) / (n + seen)) ** n
            if abs(distance) >= mismatch:
                break
            mismatch, unseen = abs(distance), unseen + 1
    return seen + unseen


@kernel
def relevant_bins(tally: Ints1, possible: float) -> int:
    return relevant(tally, possible)
