"""The series expansion of a recording, from its sparse counts.

Time goes with the spike pairs seen plus the pairs of elements that fire, and memory with stimuli x elements:
one row of the pair table exists at a time. Sums are over trials, not means, until the end. Notation as in
docs/methods.md: a and b are the spikes of two elements, k their pairs and u the pairs that chance predicts.
"""

import numpy as np

from engine._jit import Floats1, Floats2, Floats3, Ints1, Ints2, Ints3, helper, kernel
from engine.estimators._moments import BETWEEN, COR_DEP, COR_IND, FIRST, N_PARTS, SIMILARITY
from engine.estimators._sampling import (
    COMMON,
    PAIR_EXCESS,
    PAIR_REACH,
    SINGLE_EXCESS,
    SINGLE_REACH,
    tally_count,
    unseen_share,
)

# singles[element, field, stimulus]; the last stimulus stands for all of them.
_SUM, _VARIANCE, _MEAN, _LOG_RATIO, _EXCESS, _SMOOTH, _LOG_SMOOTH = range(7)
# row[element, stimulus, field]: sums over trials of y, y y, y x_i, y x_j and 1, with y the pairs of a trial.
_PAIRS, _SQUARES, _WITH_I, _WITH_J, _TRIALS = range(5)
# design[field, stimulus]: its trials, their share, and scratch space for one pair.
_N, _INVERSE, _BESSEL, _SHARE, _LOG_SHARE, _P, _LOG_P, _TILT = range(8)
ELEMENTS, PAIRS_WITHIN, PAIRS_BETWEEN = range(3)


@helper
def _by_trial(starts: Ints1, trials: Ints1, n_trials: int) -> tuple[Ints1, Ints1, Ints1]:
    """The entries regrouped by trial: where each trial starts, and the element and entry of each place."""
    firsts = np.zeros(n_trials + 2, np.int64)
    for trial in trials:
        firsts[trial + 2] += 1
    for trial in range(n_trials):
        firsts[trial + 2] += firsts[trial + 1]
    elements, entries = np.empty_like(trials), np.empty_like(trials)
    for element in range(len(starts) - 1):
        for entry in range(starts[element], starts[element + 1]):
            place = firsts[trials[entry] + 1]
            elements[place], entries[place] = element, entry
            firsts[trials[entry] + 1] += 1
    return firsts, elements, entries


@helper
def _describe(labels: Ints1, design: Floats2) -> float:
    total = 0.0
    design[_N] = 0.0
    for label in labels:
        if label >= 0:
            design[_N, label] += 1
            total += 1
    for s in range(design.shape[1]):
        n = design[_N, s]
        design[_INVERSE, s], design[_BESSEL, s] = 1 / n, n / max(n - 1, 1.0)
        design[_SHARE, s], design[_LOG_SHARE, s] = n / total, np.log(n / total)
    return total


@helper
def _unseen(events: float, count: float, reach: float, design: Floats2) -> float:
    """`unseen_share` for a count that came in `events` trials.

    A negative share is due to the stimuli with few events, which come singly and not in the mean clump.
    """
    share = unseen_share(
        events, reach, design[_P], design[_LOG_P], design[_SHARE], design[_LOG_SHARE], design[_TILT]
    )
    return share * events / count if share < 0 else share


@helper
def _first_order(single: Floats2, design: Floats2, debias: bool, specific: Floats1, tally: Ints2) -> float:
    """Turn one element's sums of x, x x and trials into its fields, and return its first-order term."""
    every, term, events = design.shape[1], 0.0, 0.0
    for s in range(every):
        a, active = single[_SUM, s], int(single[_EXCESS, s])
        events += active
        if a > 0:
            single[_MEAN, s] = a * design[_INVERSE, s]
            single[_VARIANCE, s] = (single[_VARIANCE, s] - a * single[_MEAN, s]) * design[_BESSEL, s]
            single[_VARIANCE, every] += single[_VARIANCE, s]
            single[_LOG_RATIO, s] = np.log(a / (design[_SHARE, s] * single[_SUM, every]))
            single[_EXCESS, s] = SINGLE_EXCESS[min(active, COMMON)] / a
            own = a * single[_LOG_RATIO, s]
            if debias:
                own -= single[_VARIANCE, s] * (single[_EXCESS, s] - 0.5 / single[_SUM, every])
            specific[s] += own
            term += own
            tally_count(tally[s], int(a))
    spikes = single[_SUM, every]
    tally_count(tally[every], int(spikes))
    if debias:
        for s in range(every):
            # Half a spike more for each stimulus: one that has shown none may still have a rate.
            design[_P, s] = (single[_SUM, s] + 0.5 * every * design[_SHARE, s]) / (spikes + 0.5 * every)
            design[_LOG_P, s] = np.log(design[_P, s])
            single[_SMOOTH, s] = design[_P, s] / design[_SHARE, s]
            single[_LOG_SMOOTH, s] = design[_LOG_P, s] - design[_LOG_SHARE, s]
        unseen = spikes * _unseen(events, spikes, SINGLE_REACH, design)
        for s in range(every):
            own = unseen * (design[_P, s] * (single[_LOG_SMOOTH, s] - 1) + design[_SHARE, s])
            specific[s] += own
            term += own
    return term


@helper
def _plain_pair(
    i: int, j: int, singles: Floats3, row: Floats3, design: Floats2, total: float, specific: Floats1
) -> tuple[float, float, float]:
    """The plug-in second-order terms of two elements, for both orders of the pair."""
    every, weight = design.shape[1], 0.5 if i == j else 1.0
    pairs, chance, tagged = row[j, every, _PAIRS], 0.0, 0.0
    for s in range(every):
        chance += singles[i, _SUM, s] * singles[j, _MEAN, s]
    product = singles[i, _SUM, every] * singles[j, _SUM, every] / total
    similarity = np.log(chance / product) if chance > 0 else 0.0
    if pairs > 0:
        for s in range(every):
            k = row[j, s, _PAIRS]
            if k > 0:
                ratio = np.log(k / (design[_SHARE, s] * pairs))
                own = k * (ratio - singles[i, _LOG_RATIO, s] - singles[j, _LOG_RATIO, s])
                specific[s] += weight * own
                tagged += own
    return chance - product - chance * similarity, (chance - pairs) * similarity, tagged + pairs * similarity


@helper
def _debiased_pair(
    i: int, j: int, singles: Floats3, row: Floats3, design: Floats2, total: float, specific: Floats1
) -> tuple[float, float, float]:
    """`_plain_pair` less its bias to second order, with the PSTHs standing in for pairs too rare to count."""
    every, weight = design.shape[1], 0.5 if i == j else 1.0
    all_a, all_b, pairs = singles[i, _SUM, every], singles[j, _SUM, every], row[j, every, _PAIRS]
    chance = shift = cov_ab = cov_ua = cov_ub = var_u = 0.0
    for s in range(every):
        a, mean_a, mean_b = singles[i, _SUM, s], singles[i, _MEAN, s], singles[j, _MEAN, s]
        cov = (row[j, s, _PAIRS] + (a if i == j else 0.0) - a * mean_b) * design[_BESSEL, s]
        with_a = mean_b * singles[i, _VARIANCE, s] + mean_a * cov
        with_b = mean_a * singles[j, _VARIANCE, s] + mean_b * cov
        chance, shift, cov_ab = chance + a * mean_b, shift + cov * design[_INVERSE, s], cov_ab + cov
        cov_ua, cov_ub, var_u = cov_ua + with_a, cov_ub + with_b, var_u + mean_b * with_a + mean_a * with_b
    covariance = chance - shift - (all_a * all_b - cov_ab) / total
    if chance == 0:
        return covariance, 0.0, 0.0
    similarity = np.log(chance * total / (all_a * all_b))
    curvature = 0.5 * (singles[i, _VARIANCE, every] / all_a**2 + singles[j, _VARIANCE, every] / all_b**2)
    by_chance = chance * (similarity - curvature) - shift * (similarity + 1) - 0.5 * var_u / chance
    by_chance += cov_ua / all_a + cov_ub / all_b
    if pairs == 0:
        return covariance - by_chance, by_chance, 0.0

    events, unseen = row[j, every, _TRIALS], 1.0
    if events > 1:
        norm = 0.0
        for s in range(every):
            design[_P, s] = design[_SHARE, s] * singles[i, _SMOOTH, s] * singles[j, _SMOOTH, s]
            norm += design[_P, s]
        log_norm = np.log(norm)
        for s in range(every):
            design[_P, s] /= norm
            ratios = singles[i, _LOG_SMOOTH, s] + singles[j, _LOG_SMOOTH, s]
            design[_LOG_P, s] = design[_LOG_SHARE, s] + ratios - log_norm
        unseen = _unseen(events, weight * pairs, PAIR_REACH, design)
    log_bias = shift / chance - 0.5 * var_u / chance**2 + curvature
    by_pairs = tagged = 0.0
    for s in range(every):
        k, own = row[j, s, _PAIRS], 0.0
        if events > 1:
            own -= design[_TILT, s] * (k - pairs * design[_SHARE, s])
        if k > 0:
            mean_a, mean_b, bessel = singles[i, _MEAN, s], singles[j, _MEAN, s], design[_BESSEL, s]
            cov_ka = (row[j, s, _WITH_I] - k * mean_a) * bessel
            cov_kb = (row[j, s, _WITH_J] - k * mean_b) * bessel
            pooled = cov_ka / all_a + cov_kb / all_b
            shared = k * (similarity - log_bias) - (mean_b * cov_ka + mean_a * cov_kb) / chance + pooled
            if events > 1:
                rates = k * (singles[i, _LOG_RATIO, s] + singles[j, _LOG_RATIO, s] - curvature) + pooled
                rates -= singles[i, _EXCESS, s] * (
                    2 * cov_ka - k * singles[i, _VARIANCE, s] / singles[i, _SUM, s]
                )
                rates -= singles[j, _EXCESS, s] * (
                    2 * cov_kb - k * singles[j, _VARIANCE, s] / singles[j, _SUM, s]
                )
                var_k = (row[j, s, _SQUARES] - k * k * design[_INVERSE, s]) * bessel
                excess = PAIR_EXCESS[min(int(row[j, s, _TRIALS]), COMMON)]
                own += k * np.log(k / (design[_SHARE, s] * pairs)) - var_k * (excess / k - 0.5 / pairs)
                own -= (1 - unseen) * (rates - shared)
            specific[s] -= weight * shared
            by_pairs += shared
        specific[s] += weight * own
        tagged += own
    return covariance - by_chance, by_chance - by_pairs, tagged


@helper
def _add_count_variance(
    totals: Floats1, labels: Ints1, design: Floats2, total: float, debias: bool, specific: Floats1
) -> None:
    """Each stimulus's part of half the variance, over stimuli, of the mean count of all the elements."""
    sums, squares, overall = design[_P], design[_LOG_P], 0.0
    sums[:] = 0.0
    squares[:] = 0.0
    for trial in range(len(labels)):
        if labels[trial] >= 0:
            sums[labels[trial]] += totals[trial]
            squares[labels[trial]] += totals[trial] ** 2
            overall += totals[trial] / total
    for s in range(len(sums)):
        mean = sums[s] * design[_INVERSE, s]
        specific[s] += 0.5 * design[_N, s] * (mean - overall) ** 2
        if debias:
            variance = (squares[s] - sums[s] * mean) * design[_BESSEL, s]
            specific[s] -= 0.5 * variance * (design[_INVERSE, s] - 1 / total)


@kernel
def series_parts(
    starts: Ints1,
    trials: Ints1,
    counts: Ints1,
    element_cell: Ints1,
    element_bin: Ints1,
    n_bins: int,
    labellings: Ints2,
    n_stimuli: int,
    debias: bool,
    every_pair: bool,
) -> tuple[Floats3, Floats2, Ints3]:
    """parts[labelling, bin], each stimulus's share of their sum, and tallies of the last labelling.

    A labelling gives each trial's stimulus, or -1 to leave it out. Without `every_pair` only the pairs seen
    are visited, which is enough for the first order, cor_dep and the shares. Tallies are
    [elements or kind of pair, stimulus], and those of pairs are kept only without `debias`.
    """
    n_elements, n_trials, every = len(starts) - 1, labellings.shape[1], n_stimuli
    firsts, elements, entries = _by_trial(starts, trials, n_trials)
    totals = np.zeros(n_trials)
    for entry in range(len(trials)):
        totals[trials[entry]] += counts[entry]
    parts, specifics = np.zeros((len(labellings), n_bins, N_PARTS)), np.zeros((len(labellings), n_stimuli))
    tallies = np.zeros((3, n_stimuli + 1, COMMON + 1), np.int64)
    singles, row = np.zeros((n_elements, 7, n_stimuli + 1)), np.zeros((n_elements, n_stimuli + 1, 5))
    design, partners = np.zeros((8, n_stimuli)), np.empty(n_elements, np.int64)
    for labelling in range(len(labellings)):
        labels, specific = labellings[labelling], specifics[labelling]
        total = _describe(labels, design)
        singles[:] = 0.0
        tallies[:] = 0
        for i in range(n_elements):
            n_partners = 0
            for entry in range(starts[i], starts[i + 1]):
                s, x = labels[trials[entry]], counts[entry]
                if s < 0:
                    continue
                singles[i, _SUM, s] += x
                singles[i, _SUM, every] += x
                singles[i, _VARIANCE, s] += x * x
                singles[i, _EXCESS, s] += 1
                for place in range(firsts[trials[entry]], firsts[trials[entry] + 1]):
                    j, other = elements[place], counts[entries[place]]
                    y = float(x * (other - (j == i)))
                    if j > i or y == 0:
                        break
                    if row[j, every, _TRIALS] == 0:
                        partners[n_partners] = j
                        n_partners += 1
                    row[j, every, _PAIRS] += y
                    row[j, every, _TRIALS] += 1
                    row[j, s, _PAIRS] += y
                    if debias:
                        row[j, s, _SQUARES] += y * y
                        row[j, s, _WITH_I] += y * x
                        row[j, s, _WITH_J] += y * other
                        row[j, s, _TRIALS] += 1
            if singles[i, _SUM, every] == 0:
                continue
            first = _first_order(singles[i], design, debias, specific, tallies[ELEMENTS])
            parts[labelling, element_bin[i], FIRST] += first / total
            for visit in range(i + 1 if every_pair else n_partners):
                j = visit if every_pair else partners[visit]
                if singles[j, _SUM, every] == 0:
                    continue
                if debias:
                    similarity, cor_ind, cor_dep = _debiased_pair(i, j, singles, row, design, total, specific)
                else:
                    similarity, cor_ind, cor_dep = _plain_pair(i, j, singles, row, design, total, specific)
                weight, last = (0.5 if i == j else 1.0) / total, max(element_bin[i], element_bin[j])
                side = 0 if element_cell[i] == element_cell[j] else BETWEEN
                parts[labelling, last, SIMILARITY + side] += weight * similarity
                parts[labelling, last, COR_IND + side] += weight * cor_ind
                parts[labelling, last, COR_DEP + side] += weight * cor_dep
                if row[j, every, _PAIRS] > 0:
                    for s in range(n_stimuli + 1):
                        if row[j, s, _PAIRS] > 0:
                            if not debias and labelling == len(labellings) - 1:
                                seen = int(row[j, s, _PAIRS]) // (2 if i == j else 1)
                                tally_count(tallies[PAIRS_BETWEEN if side else PAIRS_WITHIN, s], seen)
                            for field in range(5):
                                row[j, s, field] = 0.0
        _add_count_variance(totals, labels, design, total, debias, specific)
        for s in range(n_stimuli):
            specific[s] /= total
    return parts, specifics, tallies
