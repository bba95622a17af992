"""The terms of the series for one element and for one pair, from sums over trials.

Notation as in docs/methods.md: a and b are the spikes of two elements, k their pairs, and u the pairs that
chance predicts. Each function also adds its term to the `specific` share of each stimulus.
"""

import numpy as np

from engine._jit import Floats1, Floats2, Floats3, Ints2, helper
from engine.inference._sampling import (
    COMMON,
    OFFSET,
    PAIR_EXCESS,
    PAIR_REACH,
    SINGLE_EXCESS,
    SINGLE_REACH,
    describe_rarity,
    tally_count,
    unseen_share,
)

# singles[element, field, stimulus]; the last stimulus stands for all of them.
SUM, VARIANCE, MEAN, LOG_RATIO, EXCESS, SMOOTH, LOG_SMOOTH = range(7)
# row[element, stimulus, field]: sums over trials of y, y y, y x_i, y x_j and 1, with y the pairs of a trial.
PAIRS, SQUARES, WITH_I, WITH_J, TRIALS = range(5)
# design[field, stimulus]: its trials, their share, and scratch space for one pair.
N, INVERSE, BESSEL, SHARE, LOG_SHARE, P, LOG_P = range(7)


@helper
def _unseen(rarity: Floats2, events: int, count: float, reach: float, design: Floats2) -> float:
    """`unseen_share` for a count that came in `events` trials.

    A negative share is due to the stimuli with few events, which come singly and not in the mean clump.
    """
    if rarity[events, OFFSET] == np.inf:
        describe_rarity(rarity, events, reach, design[SHARE], design[LOG_SHARE])
    share = unseen_share(rarity, events, design[P], design[LOG_P], design[LOG_SHARE])
    return share * events / count if share < 0 else share


@helper
def first_order(
    single: Floats2, design: Floats2, debias: bool, specific: Floats1, tally: Ints2, rarity: Floats2
) -> float:
    """Turn one element's sums of x, x x and trials into its fields, and return its first-order term."""
    every, term, events = design.shape[1], 0.0, 0.0
    for s in range(every):
        a, active = single[SUM, s], int(single[EXCESS, s])
        events += active
        if a > 0:
            single[MEAN, s] = a * design[INVERSE, s]
            single[VARIANCE, s] = (single[VARIANCE, s] - a * single[MEAN, s]) * design[BESSEL, s]
            single[VARIANCE, every] += single[VARIANCE, s]
            single[LOG_RATIO, s] = np.log(a / (design[SHARE, s] * single[SUM, every]))
            single[EXCESS, s] = SINGLE_EXCESS[min(active, COMMON)] / a
            own = a * single[LOG_RATIO, s]
            if debias:
                own -= single[VARIANCE, s] * (single[EXCESS, s] - 0.5 / single[SUM, every])
            specific[s] += own
            term += own
            tally_count(tally, s, int(a))
    spikes = single[SUM, every]
    tally_count(tally, every, int(spikes))
    if debias:
        for s in range(every):
            # Half a spike more for each stimulus: one that has shown none may still have a rate.
            design[P, s] = (single[SUM, s] + 0.5 * every * design[SHARE, s]) / (spikes + 0.5 * every)
            design[LOG_P, s] = np.log(design[P, s])
            single[SMOOTH, s] = design[P, s] / design[SHARE, s]
            single[LOG_SMOOTH, s] = design[LOG_P, s] - design[LOG_SHARE, s]
        unseen, weak = spikes * _unseen(rarity, int(events), spikes, SINGLE_REACH, design), 0.0
        for s in range(every):
            own = unseen * (design[P, s] * (single[LOG_SMOOTH, s] - 1) + design[SHARE, s])
            term += own
            if unseen > 0:
                specific[s] += own
            else:
                weak += own
        # What is taken back came from the stimuli with few spikes, so it is spread by trials, not by spikes.
        for s in range(every):
            specific[s] += weak * design[SHARE, s]
    return term


@helper
def plain_pair(
    i: int, j: int, singles: Floats3, row: Floats3, design: Floats2, total: float, specific: Floats1
) -> tuple[float, float, float]:
    """The plug-in second-order terms of two elements, for both orders of the pair."""
    every, weight = design.shape[1], 0.5 if i == j else 1.0
    pairs, chance, tagged = row[j, every, PAIRS], 0.0, 0.0
    for s in range(every):
        chance += singles[i, SUM, s] * singles[j, MEAN, s]
    product = singles[i, SUM, every] * singles[j, SUM, every] / total
    similarity = np.log(chance / product) if chance > 0 else 0.0
    if pairs > 0:
        for s in range(every):
            k = row[j, s, PAIRS]
            if k > 0:
                ratio = np.log(k / (design[SHARE, s] * pairs))
                own = k * (ratio - singles[i, LOG_RATIO, s] - singles[j, LOG_RATIO, s])
                specific[s] += weight * own
                tagged += own
    return chance - product - chance * similarity, (chance - pairs) * similarity, tagged + pairs * similarity


@helper
def debiased_pair(
    i: int,
    j: int,
    singles: Floats3,
    row: Floats3,
    design: Floats2,
    total: float,
    specific: Floats1,
    rarity: Floats2,
) -> tuple[float, float, float]:
    """`plain_pair` less its bias to second order, with the PSTHs standing in for pairs too rare to count."""
    every, weight = design.shape[1], 0.5 if i == j else 1.0
    all_a, all_b, pairs = singles[i, SUM, every], singles[j, SUM, every], row[j, every, PAIRS]
    chance = shift = cov_ab = cov_ua = cov_ub = var_u = 0.0
    for s in range(every):
        a, mean_a, mean_b = singles[i, SUM, s], singles[i, MEAN, s], singles[j, MEAN, s]
        cov = (row[j, s, PAIRS] + (a if i == j else 0.0) - a * mean_b) * design[BESSEL, s]
        with_a = mean_b * singles[i, VARIANCE, s] + mean_a * cov
        with_b = mean_a * singles[j, VARIANCE, s] + mean_b * cov
        chance, shift, cov_ab = chance + a * mean_b, shift + cov * design[INVERSE, s], cov_ab + cov
        cov_ua, cov_ub, var_u = cov_ua + with_a, cov_ub + with_b, var_u + mean_b * with_a + mean_a * with_b
    covariance = chance - shift - (all_a * all_b - cov_ab) / total
    if chance == 0:
        return covariance, 0.0, 0.0
    similarity = np.log(chance * total / (all_a * all_b))
    curvature = 0.5 * (singles[i, VARIANCE, every] / all_a**2 + singles[j, VARIANCE, every] / all_b**2)
    by_chance = chance * (similarity - curvature) - shift * (similarity + 1) - 0.5 * var_u / chance
    by_chance += cov_ua / all_a + cov_ub / all_b
    if pairs == 0:
        return covariance - by_chance, by_chance, 0.0

    events, unseen = int(row[j, every, TRIALS]), 1.0
    if events > 1:
        norm = 0.0
        for s in range(every):
            design[P, s] = design[SHARE, s] * singles[i, SMOOTH, s] * singles[j, SMOOTH, s]
            norm += design[P, s]
        log_norm = np.log(norm)
        for s in range(every):
            design[P, s] /= norm
            ratios = singles[i, LOG_SMOOTH, s] + singles[j, LOG_SMOOTH, s]
            design[LOG_P, s] = design[LOG_SHARE, s] + ratios - log_norm
        unseen = _unseen(rarity, events, weight * pairs, PAIR_REACH, design)
    log_bias = shift / chance - 0.5 * var_u / chance**2 + curvature
    by_pairs = tagged = 0.0
    for s in range(every):
        k, own = row[j, s, PAIRS], 0.0
        if events > 1:
            own -= (rarity[events, s] + rarity[events, OFFSET]) * (k - pairs * design[SHARE, s])
        if k > 0:
            mean_a, mean_b, bessel = singles[i, MEAN, s], singles[j, MEAN, s], design[BESSEL, s]
            cov_ka = (row[j, s, WITH_I] - k * mean_a) * bessel
            cov_kb = (row[j, s, WITH_J] - k * mean_b) * bessel
            pooled = cov_ka / all_a + cov_kb / all_b
            shared = k * (similarity - log_bias) - (mean_b * cov_ka + mean_a * cov_kb) / chance + pooled
            if events > 1:
                rates = k * (singles[i, LOG_RATIO, s] + singles[j, LOG_RATIO, s] - curvature) + pooled
                rates -= singles[i, EXCESS, s] * (
                    2 * cov_ka - k * singles[i, VARIANCE, s] / singles[i, SUM, s]
                )
                rates -= singles[j, EXCESS, s] * (
                    2 * cov_kb - k * singles[j, VARIANCE, s] / singles[j, SUM, s]
                )
                var_k = (row[j, s, SQUARES] - k * k * design[INVERSE, s]) * bessel
                excess = PAIR_EXCESS[min(int(row[j, s, TRIALS]), COMMON)]
                own += k * np.log(k / (design[SHARE, s] * pairs)) - var_k * (excess / k - 0.5 / pairs)
                own -= (1 - unseen) * (rates - shared)
            specific[s] -= weight * shared
            by_pairs += shared
        specific[s] += weight * own
        tagged += own
    return covariance - by_chance, by_chance - by_pairs, tagged
