"""What limited sampling does to a term k ln k, for the series and for words alike. See docs/methods.md."""

import math

import numpy as np

from engine._jit import Floats1, Floats2, Ints1, Ints2, helper, kernel

# The reach c of Schürmann's estimators of k ln k, whose bias for a Poisson count of mean x is x E1(c x).
# A longer reach sees into rarer events at the price of variance, and pairs are too many to afford it.
SINGLE_REACH, PAIR_REACH = 1.5, 1.0
# Counts from here up need no table: their bias has reached its limit, and their bins are sure to be seen.
COMMON = 48

_LOW, _HIGH, _PER_UNIT = -14.0, 3.0, 256
_GRID = np.linspace(_LOW, _HIGH, int((_HIGH - _LOW) * _PER_UNIT) + 1)
_DECAY = np.exp(-np.exp(_GRID))
_E1 = (_DECAY[::-1].cumsum()[::-1] - _DECAY / 2) / _PER_UNIT
_E1_STEP = np.diff(_E1, append=0)
# A row of a rarity table has an entry for each stimulus, then these.
N_RARITY = 3
_LOG_RATE, _BASE, OFFSET = -3, -2, -1
_NEAR = 1e-3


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
    inside = min(max(log_x, _LOW), _HIGH)
    position = (inside - _LOW) * _PER_UNIT
    below = np.uint64(np.int64(position))
    return _E1[below] + (position - np.int64(below)) * _E1_STEP[below] + max(inside - log_x, 0.0)


@helper
def describe_rarity(rarity: Floats2, events: int, reach: float, q: Floats1, log_q: Floats1) -> None:
    """Fill `rarity[events]` with what `unseen_share` needs to know of that many draws from q.

    Entry s plus entry `OFFSET` is what a draw of stimulus s adds to an estimate merely by being rare.
    """
    rate = reach * max(events - 1, 1e-4)
    log_rate = np.log(rate)
    weak = mean_decay = at_q = decay = 0.0
    for s in range(len(q)):
        if s == 0 or q[s] != q[s - 1]:
            at_q, decay = _e1(log_rate + log_q[s]), np.exp(-rate * q[s])
        rarity[events, s] = at_q - decay
        mean_decay += q[s] * decay
        weak += q[s] * decay * (1 - rate * q[s])
    rarity[events, _LOG_RATE] = log_rate
    # As p nears q the share becomes 0 / 0, and `weak` is its limit.
    rarity[events, _BASE] = mean_decay + _NEAR * weak
    rarity[events, OFFSET] = mean_decay + np.log(rate / (reach * events)) + 1 / max(events, 2)


@helper
def unseen_share(rarity: Floats2, events: int, p: Floats1, log_p: Floats1, log_q: Floats1) -> float:
    """The share of KL(p, q) that `events` draws from p are too few to show."""
    missed, divergence, log_rate = rarity[events, _BASE], _NEAR, rarity[events, _LOG_RATE]
    for s in range(len(p)):
        missed += p[s] * (rarity[events, s] - _e1(log_rate + log_p[s]))
        divergence += p[s] * (log_p[s] - log_q[s])
    return min(max(missed / divergence, -1.0), 1.0)


@helper
def tally_count(tallies: Ints2, row: int, count: int) -> None:
    """Add a bin to a tally: entry k is how many bins were seen k times, and entry 0 is the sum of counts."""
    tallies[row, 0] += count
    tallies[row, min(count, COMMON)] += count > 0


@helper
def _power(base: float, exponent: int) -> float:
    result = 1.0
    while exponent:
        result *= base if exponent & 1 else 1.0
        base, exponent = base * base, exponent >> 1
    return result


@helper
def relevant(tallies: Ints2, row: int, n: int, possible: float) -> int:
    """The Bayesian count of bins that can occur (Panzeri & Treves 1996), from frequencies in n draws."""
    whole, seen, largest, mismatch = tallies[row, 0], 0, 0, 0.0
    for count in range(1, min(whole, COMMON) + 1):
        if tallies[row, count]:
            seen, largest = seen + tallies[row, count], count
            mismatch += tallies[row, count] * _power(1 - count / whole, n)
    unseen = 0
    if 0 < seen < possible:
        q, scale = 1 - (n / (n + seen)) ** (1 / n), n / whole
        while seen + unseen < possible and (unseen + 1) * q < 1:
            distance, kept = (unseen + 1) * seen / (n + seen), (1 - (unseen + 1) * q) / (n + seen)
            for count in range(1, largest + 1):
                if tallies[row, count]:
                    distance -= tallies[row, count] * _power(1 - kept * (count * scale + 1), n)
            if abs(distance) >= mismatch:
                break
            mismatch, unseen = abs(distance), unseen + 1
    return seen + unseen


@kernel
def relevant_bins(tallies: Ints2, draws: Ints1, possible: float) -> Ints1:
    bins = np.empty(len(tallies), np.int64)
    for row in range(len(tallies)):
        bins[row] = relevant(tallies, row, draws[row], possible)
    return bins
