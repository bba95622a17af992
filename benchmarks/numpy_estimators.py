"""The estimators in plain vectorised NumPy: baselines for speed, and a second opinion in tests."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, exp1, xlogy
from scipy.stats import hypergeom

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

LN2 = np.log(2)
_REACH = 1.5
_LOG_X = np.linspace(-30, 4, 20_000)
_E1 = exp1(np.exp(_LOG_X))


def permutation_p_value(words: Ints, stimulus: Ints, permutations: int) -> tuple[float, float]:
    """The plug-in information of numbered words and its p-value, by a `bincount` for each permutation."""
    rng, n_words = np.random.default_rng(0), words.max() + 1
    n_log_n, rows = xlogy(*[np.arange(len(words) + 1)] * 2), stimulus * n_words
    observed = n_log_n[np.bincount(rows + words)].sum()
    reached = 0
    for _ in range(permutations):
        rng.shuffle(rows)
        reached += n_log_n[np.bincount(rows + words)].sum() >= observed - 1e-9
    margins = n_log_n[np.bincount(words)].sum() + n_log_n[np.bincount(stimulus)].sum() - n_log_n[-1]
    return (observed - margins) / (len(words) * LN2), (1 + reached) / (1 + permutations)


def series_terms(counts: Floats) -> Floats:
    """The four plug-in terms of `counts[stimulus, trial, element]`."""
    m = counts.mean(axis=1)
    f = counts.transpose(0, 2, 1) @ counts / counts.shape[1]
    np.einsum("sii->si", f)[...] -= m
    overall, chance, seen = m.mean(axis=0), m.T @ m / len(m), f.mean(axis=0)
    product = np.outer(overall, overall)
    similarity = _log(chance) - _log(product)
    # The sum of F ln E over pairs needs only the sums of F's rows.
    tagged = (f * _log(f)).sum() / len(m) - 2 * (f.sum(axis=2) * _log(m)).sum() / len(m)
    terms = (
        (m * (_log(m) - _log(overall))).sum() / len(m),
        (chance - product - chance * similarity).sum() / 2,
        ((chance - seen) * similarity).sum() / 2,
        (tagged - (seen * (_log(seen) - _log(chance))).sum()) / 2,
    )
    return np.array(terms) / LN2


def analytic_pair(first: Ints, second: Ints, stimulus: Ints) -> Floats:
    """The four terms of a pair's breakdown under Pola 14, 16, 42 and 46. Stimuli have equal trials."""
    joint = _tables(first, second, stimulus[None])[0]
    singles = joint.sum(axis=2), joint.sum(axis=1)
    linear = _analytic_information(singles[0]) + _analytic_information(singles[1])
    return _split(joint, _analytic_information(joint.reshape(len(joint), -1)), linear, drawn=True)


class DebiasedPairs:
    """The default breakdown of pairs, vectorised over its label shuffles. What pairs share is done once."""

    def __init__(self, symbols: Ints, labellings: Ints) -> None:
        self.symbols, self.labellings = symbols, labellings
        self.n_stimuli, total = labellings.max() + 1, labellings.shape[1]
        self.n = n = total // self.n_stimuli
        k, seen = np.arange(n + 1), np.arange(1, total + 1)[:, None]
        # The integral of t^(k-1) / (1 + t) from 0 to c - 1, as its power series.
        powers = k[1:, None] + np.arange(80)
        integral = ((-1.0) ** np.arange(80) * (_REACH - 1) ** powers / powers).sum(axis=1)
        self.excess = np.append(0, k[1:] * (np.log(k[1:]) - digamma(k[1:]) - (-1.0) ** k[1:] * integral))
        value = xlogy(k, k) - (n - k) / (n - 1) * (self.excess - k / (2 * seen))
        self.centred = np.vstack(
            [0 * k, value - (hypergeom.pmf(k, total, n, seen) * value).sum(1, keepdims=True)]
        )
        tables = [_tables(row, 0 * row, labellings)[..., 0] for row in symbols]
        self.log_p = [np.where(table > 0, _log(table / n), -1e4) for table in tables]
        self.own = [self.excess[table] * (n - table) / (n * np.maximum(table, 1)) for table in tables]
        self.alone = [self._information(*each) for each in zip(tables, self.log_p, self.own, strict=True)]

    def terms(self, a: int, b: int) -> Floats:
        joint = _tables(self.symbols[a], self.symbols[b], self.labellings)
        shape = len(joint), self.n_stimuli, -1
        log_p, own = ((x[a][..., None] + x[b][..., None, :]).reshape(shape) for x in (self.log_p, self.own))
        total = self._information(joint.reshape(shape), log_p, own)
        return _split(joint[0], total, self.alone[a] + self.alone[b], drawn=False)

    def _information(self, table: Ints, log_p: Floats, own: Floats) -> float:
        seen, q = table[0].sum(axis=0), 1 / self.n_stimuli
        p = np.exp(log_p - log_p.max(axis=1, keepdims=True))
        p /= p.sum(axis=1, keepdims=True)
        rate, score = _REACH * np.maximum(seen - 1, 1e-4), _log(p / q)
        log_x = np.log(rate * q)
        missed = np.interp(log_x, _LOG_X, _E1) - (p * np.interp(log_x + score, _LOG_X, _E1)).sum(axis=1)
        weak = np.exp(-rate * q) * (1 - rate * q)
        unseen = np.clip((missed + 1e-3 * weak) / ((p * score).sum(axis=1) + 1e-3), -1, 1)
        added = (unseen * (table * (score - (1 - p) * own)).sum(axis=1)).sum(axis=1)
        chance = added[1:].mean() / seen.sum()
        centred = (self.centred[seen, table[0]].sum() + added[0]) / seen.sum() - chance
        return centred / (1 + min(chance, 0) / np.log(q))


def relevant_bins(counts: Ints, possible: int) -> Ints:
    """The Bayesian count for each row, with every number of unseen bins tried at once."""
    n, occupied = counts.sum(axis=1, keepdims=True), counts > 0
    seen = occupied.sum(axis=1, keepdims=True)
    q = 1 - (n / (n + seen)) ** (1 / n)
    unseen = np.arange(1, possible - seen.min() + 2)
    kept = np.maximum(1 - unseen * q, 0)[:, :, None] * ((counts + 1) / (n + seen))[:, None]
    distance = np.abs(unseen * seen / (n + seen) - ((1 - kept) ** n[:, None] * occupied[:, None]).sum(axis=2))
    start = ((1 - counts / n) ** n * occupied).sum(axis=1, keepdims=True)
    falling = (np.diff(np.hstack([start, distance])) < 0) & (unseen <= possible - seen) & (unseen * q < 1)
    return seen[:, 0] + falling.argmin(axis=1)


def _log(x: Floats) -> Floats:
    return np.log(x, out=np.zeros(x.shape), where=x > 0)


def _tables(first: Ints, second: Ints, labellings: Ints) -> Ints:
    shape = len(labellings), labellings[0].max() + 1, first.max() + 1, second.max() + 1
    rows = labellings + shape[1] * np.arange(shape[0])[:, None]
    flat = rows * (shape[2] * shape[3]) + (first * shape[3] + second)
    return np.bincount(flat.ravel(), minlength=shape[0] * shape[1] * shape[2] * shape[3]).reshape(shape)


def _analytic_information(table: Ints) -> float:
    pooled, total = table.sum(axis=0), table.sum()
    bins = relevant_bins(np.vstack([table, pooled]), table.shape[1]) - 1
    plug_in = xlogy(table, table).sum() - xlogy(pooled, pooled).sum() + total * np.log(len(table))
    return (plug_in - (bins[:-1].sum() - bins[-1]) / 2) / total


def _split(joint: Ints, total: float, linear: float, *, drawn: bool) -> Floats:
    """H_ind and chi less their biases. `drawn` takes the stimuli as drawn at random, as Pola et al. do."""
    trials = joint.sum()
    n = trials / len(joint)
    p, scale = joint / n, (1 if drawn else n / (n - 1)) / trials
    a, b = p.sum(axis=2, keepdims=True), p.sum(axis=1, keepdims=True)
    ind = a * b
    u, overall = ind.mean(axis=0), p.mean(axis=0)
    inverse, log_u = np.divide(1, u, out=np.zeros(u.shape), where=u > 0), _log(u)
    variance = scale * (ind * (a + b + 2 * p + (drawn - 4) * ind)).mean(axis=0) - drawn * u * u / trials
    shift = scale * (p - ind).sum(axis=0)
    covariance = scale * (p * (a + b + (drawn - 2) * ind)).mean(axis=0) - drawn * overall * u / trials
    h_ind = ((shift - u) * log_u + variance * inverse / 2).sum()
    chi = (inverse * (overall * (shift - variance * inverse / 2) + covariance) - overall * log_u).sum()
    singles = 0.0
    for cell in a, b:
        mean = cell.mean(axis=0)
        spread = scale * (cell * (1 + (drawn - 1) * cell)).mean(axis=0) - drawn * mean * mean / trials
        singles += (spread / np.maximum(2 * mean, 1e-300) - xlogy(mean, mean)).sum()
    return np.array([linear, h_ind - singles, chi - h_ind, total - linear - chi + singles]) / LN2
