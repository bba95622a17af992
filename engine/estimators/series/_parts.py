"""The series expansion of a recording, from its sparse counts.

Time goes with the spike pairs seen plus the pairs of elements that fire, and memory with stimuli x elements:
one row of the pair table exists at a time. Sums are over trials, not means, until the end.
The terms themselves are in `_series_terms`.
"""

import numpy as np

from engine._jit import Floats1, Floats2, Floats3, Ints1, Ints2, Ints3, helper, kernel
from engine.estimators.series._terms import (
    BESSEL,
    EXCESS,
    INVERSE,
    LOG_P,
    LOG_SHARE,
    PAIRS,
    SHARE,
    SQUARES,
    SUM,
    TRIALS,
    VARIANCE,
    WITH_I,
    WITH_J,
    N,
    P,
    debiased_pair,
    first_order,
    plain_pair,
)
from engine.inference._sampling import COMMON, N_RARITY, OFFSET, tally_count
from engine.theory._moments import BETWEEN, COR_DEP, COR_IND, FIRST, N_PARTS, SIMILARITY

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
    design[N] = 0.0
    for label in labels:
        if label >= 0:
            design[N, label] += 1
            total += 1
    for s in range(design.shape[1]):
        n = design[N, s]
        design[INVERSE, s], design[BESSEL, s] = 1 / n, n / max(n - 1, 1.0)
        design[SHARE, s], design[LOG_SHARE, s] = n / total, np.log(n / total)
    return total


@helper
def _add_count_variance(
    totals: Floats1, labels: Ints1, design: Floats2, total: float, debias: bool, specific: Floats1
) -> None:
    """Each stimulus's part of half the variance, over stimuli, of the mean count of all the elements."""
    sums, squares, overall = design[P], design[LOG_P], 0.0
    sums[:] = 0.0
    squares[:] = 0.0
    for trial in range(len(labels)):
        if labels[trial] >= 0:
            sums[labels[trial]] += totals[trial]
            squares[labels[trial]] += totals[trial] ** 2
            overall += totals[trial] / total
    for s in range(len(sums)):
        mean = sums[s] * design[INVERSE, s]
        specific[s] += 0.5 * design[N, s] * (mean - overall) ** 2
        if debias:
            variance = (squares[s] - sums[s] * mean) * design[BESSEL, s]
            specific[s] -= 0.5 * variance * (design[INVERSE, s] - 1 / total)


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
    design, partners = np.zeros((7, n_stimuli)), np.empty(n_elements, np.int64)
    most_events = 0
    for i in range(n_elements if debias else 0):
        most_events = max(most_events, starts[i + 1] - starts[i])
    single_rarity = np.empty((most_events + 1, n_stimuli + N_RARITY))
    pair_rarity = np.empty((most_events + 1, n_stimuli + N_RARITY))
    for labelling in range(len(labellings)):
        # Rows of the rarity tables are filled when first needed.
        single_rarity[:, OFFSET] = pair_rarity[:, OFFSET] = np.inf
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
                singles[i, SUM, s] += x
                singles[i, SUM, every] += x
                singles[i, VARIANCE, s] += x * x
                singles[i, EXCESS, s] += 1
                for place in range(firsts[trials[entry]], firsts[trials[entry] + 1]):
                    j, other = elements[place], counts[entries[place]]
                    y = float(x * (other - (j == i)))
                    if j > i or y == 0:
                        break
                    if row[j, every, TRIALS] == 0:
                        partners[n_partners] = j
                        n_partners += 1
                    row[j, every, PAIRS] += y
                    row[j, every, TRIALS] += 1
                    row[j, s, PAIRS] += y
                    if debias:
                        row[j, s, SQUARES] += y * y
                        row[j, s, WITH_I] += y * x
                        row[j, s, WITH_J] += y * other
                        row[j, s, TRIALS] += 1
            if singles[i, SUM, every] == 0:
                continue
            first = first_order(singles[i], design, debias, specific, tallies[ELEMENTS], single_rarity)
            parts[labelling, element_bin[i], FIRST] += first / total
            for visit in range(i + 1 if every_pair else n_partners):
                j = visit if every_pair else partners[visit]
                if singles[j, SUM, every] == 0:
                    continue
                if debias:
                    similarity, cor_ind, cor_dep = debiased_pair(
                        i, j, singles, row, design, total, specific, pair_rarity
                    )
                else:
                    similarity, cor_ind, cor_dep = plain_pair(i, j, singles, row, design, total, specific)
                weight, last = (0.5 if i == j else 1.0) / total, max(element_bin[i], element_bin[j])
                side = 0 if element_cell[i] == element_cell[j] else BETWEEN
                parts[labelling, last, SIMILARITY + side] += weight * similarity
                parts[labelling, last, COR_IND + side] += weight * cor_ind
                parts[labelling, last, COR_DEP + side] += weight * cor_dep
                if row[j, every, PAIRS] > 0:
                    for s in range(n_stimuli + 1):
                        if row[j, s, PAIRS] > 0:
                            if not debias and labelling == len(labellings) - 1:
                                seen = int(row[j, s, PAIRS]) // (2 if i == j else 1)
                                tally_count(tallies[PAIRS_BETWEEN if side else PAIRS_WITHIN], s, seen)
                            for field in range(5):
                                row[j, s, field] = 0.0
        _add_count_variance(totals, labels, design, total, debias, specific)
        for s in range(n_stimuli):
            specific[s] /= total
    return parts, specifics, tallies
