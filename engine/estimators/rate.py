"""Bits per second about one repeated stimulus, by the direct method (Strong et al. 1998).

Each moment of the stimulus counts as a stimulus of its own, and the word that starts there as its response.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine._docs import documented
from engine.caveats import Caveat
from engine.errors import InputError, LimitError, counted
from engine.estimators.words._counting import word_symbols
from engine.estimators.words._debiased import debiased_information
from engine.estimators.words.measures import SHUFFLES, log_table
from engine.inference import resampling
from engine.inference.checks import data_warnings
from engine.inference.contract import estimator
from engine.inference.corrections import FOR_RATES
from engine.inference.request import Request, whole_number
from engine.recording import Recording
from engine.recording.responses import MAX_SYMBOLS, Ints, Spikes
from engine.recording.summary import trial_extent
from engine.recording.units import Floats, Mask
from engine.recording.window import Window
from engine.results.procedures import procedure
from engine.results.running import FITTED_LENGTHS, InformationRate
from engine.theory.terms import LN2

USUAL_BIN_MS, WORD_BINS, MAX_WORD_BINS = 4, (1, 2, 3, 4, 6, 8), 64
FEWEST_REPEATS, MOST_UNMATCHED, MOST_STEP = 4, 0.3, 1 / 3
_BLOCKS, _REPLICATES = 40, 400
# The correction's tables grow with the square of the moments that it takes at once.
_MOST_TABLED = 8_000_000
_CHANGE_Z, _CHANGE_SHARE, _CHANGE_BINS, _MOST_COMPARED = 5, 0.05, 3, 400
_SHIFTED_REPEATS = procedure(
    "shifted_repeats",
    "for a rate, circular shifts of each repeat by itself, ranked by the variance of the PSTH",
)
_BLOCKS_OF_HALVES = procedure(
    "blocks_of_halves",
    "those of a rate from the differences between two halves of the repeats, in blocks of time",
)


class _Entropies(NamedTuple):
    """In bits per word. `blocks[0]` add up to the information, and `blocks[1]` to the total entropy."""

    blocks: Floats
    unmatched: float


@estimator(
    "rate",
    describe="the information rate by the direct method (Strong et al. 1998)",
    cites=[
        "Strong SP, Koberle R, de Ruyter van Steveninck RR, Bialek W (1998). Physical Review Letters 80:197."
    ],
    corrections=FOR_RATES,
    bins="required",
    menu="",
    takes_repeats=True,
)
@documented
def information_rate(request: Request, *, word_bins: int | Sequence[int] | None = None) -> InformationRate:
    """Bits per second about a repeated stimulus: the entropy of all words, less that between repeats.

    The chosen cells make one word together. For each cell alone, use `analyze_population` with
    `estimator="rate"`; for several widths, `information_by_bin_width`.

    Parameters
    ----------
    {rec window_ms}
    bin_ms : float, optional
        The bin width, which must divide the window. The default is the nearest to 4 ms that does.
    word_bins : int or sequence of int, optional
        The length of a word. Several are extrapolated to long words, from the four longest that recur often
        enough. The default is 1, 2, 3, 4, 6 and 8.
    {cells}
    correction : {"debiased", "none"}, default "debiased"
        The sampling correction.
    {permutations interval seed progress null within}

    Returns
    -------
    InformationRate
        `bits_per_second`, the two entropies, and their values for each length.

    Examples
    --------
    {repeats}
    >>> found = engine.information_rate(rec, window_ms=(0, 2000), bin_ms=4, word_bins=4)
    >>> round(found.bits_per_second), round(found.bits_per_spike, 1)
    (15, 0.7)
    """
    if request.bin_ms is None:
        window_ms = request.spikes.window.start_ms, request.spikes.window.stop_ms
        request.bin_ms = usual_bin(window_ms)
        window = Window.checked(window_ms, request.bin_ms)
        request.spikes = Spikes.of(request.rec, window, request.observation.cells)
    if (repeats := request.rec.trials_per_stimulus.min()) < FEWEST_REPEATS:
        raise InputError(
            f"The direct method needs {FEWEST_REPEATS} repeats of a stimulus at least, and has {repeats}. "
            "Add more."
        )
    lengths, bin_s = _checked_lengths(word_bins, request), request.spikes.window.bin_ms / 1000
    counts = request.spikes.counts().reshape(len(request.spikes.cells), -1, request.rec.n_trials)
    request.expect(len(lengths) + request.permutations)
    found = _by_length(request, counts, lengths)
    lengths = lengths[: len(found)]
    is_sampled = np.array([each.unmatched <= MOST_UNMATCHED for each in found])
    weights = _extrapolating(lengths, is_sampled) / (lengths * bin_s)
    sums = _sums(counts, found, weights).sum(axis=1)
    information, entropy = np.array([each.blocks.sum(axis=1) for each in found]).T / (lengths * bin_s)
    halves = _of_halves(request, counts, lengths, weights)
    asked = (
        None
        if word_bins is None
        else int(lengths[0])
        if np.ndim(word_bins) == 0
        else tuple(np.ravel(word_bins).tolist())
    )
    numbers: dict[str, Any] = {name: float(value) for name, value in _terms(request, sums).items()}
    del numbers["bits_per_spike"]  # Every result derives it from its total.
    made_by = request.made_by(_SHIFTED_REPEATS, _BLOCKS_OF_HALVES, request.correction)
    del made_by["null"]  # No label is moved.
    return InformationRate(
        **numbers,
        word_bins=lengths,
        by_length={
            "bits_per_second": information,
            "total_entropy": entropy,
            "noise_entropy": entropy - information,
        },
        is_sampled=is_sampled,
        method="extrapolated" if np.count_nonzero(weights) > 1 else "direct",
        spikes_per_trial=request.spikes.per_trial,
        p_value=_p_value(request) if request.permutations else None,
        intervals=_intervals(request, sums, halves) if request.interval else {},
        warnings=(
            *data_warnings(request),
            *_of_words(request, found, lengths),
            *_of_repeats(sums[0], halves[:, 0]),
            *_of_change(request, counts),
        ),
        **request.record(word_bins=asked),
        **made_by,
    )


def usual_bin(window_ms: Sequence[float]) -> float:
    duration_ms = Window.checked(window_ms).duration_ms
    return duration_ms / max(round(duration_ms / USUAL_BIN_MS), 1)


def whole_window(rec: Recording, bin_ms: float | None = None) -> tuple[float, float]:
    """What was recorded, cut to a whole number of bins."""
    (first, last), bin_ms = trial_extent(rec), bin_ms or USUAL_BIN_MS
    start = first if rec.span_ms or first < 0 else 0.0
    return float(start), round(float(start + max(int((last - start) / bin_ms + 1e-9), 1) * bin_ms), 9)


def _checked_lengths(word_bins: Any, request: Request) -> Ints:
    n_bins = request.spikes.window.n_bins
    if n_bins < 2:
        raise InputError(
            "A rate needs several moments of the stimulus. Lengthen the window, or use finer bins."
        )
    given = [n for n in WORD_BINS if 2 * n <= n_bins] if word_bins is None else np.ravel(word_bins).tolist()
    lengths = np.unique(
        [whole_number(n, "word_bins", 1, min(MAX_WORD_BINS, n_bins - 1)) for n in given or [0]]
    )
    sizes = len(request.spikes.cells) * lengths * n_bins * request.rec.n_trials
    if sizes[0] > MAX_SYMBOLS:
        raise LimitError(
            f"The words would hold {sizes[0]:,} counts, and the limit is {MAX_SYMBOLS:,}. Take one cell at a "
            "time, a shorter window or wider bins."
        )
    return np.asarray(lengths[sizes <= MAX_SYMBOLS])


def _by_length(request: Request, counts: Ints, lengths: Ints) -> list[_Entropies]:
    """As far as the first length whose words are too rare."""
    found = []
    for length in lengths:
        found.append(_entropies(request, counts, request.rec.trial_stimulus, length))
        request.report(1)
        if found[-1].unmatched > MOST_UNMATCHED:
            break
    return found


def _entropies(request: Request, counts: Ints, stimulus: Ints, length: int) -> _Entropies:
    """`counts` are [cell, bin, trial]."""
    n_trials, n_starts, n_stimuli = counts.shape[2], counts.shape[1] - length + 1, stimulus.max() + 1
    symbols = (
        sliding_window_view(counts, length, axis=1).transpose(0, 3, 1, 2).reshape(-1, n_starts * n_trials)
    )
    symbols = np.ascontiguousarray(symbols)
    sizes, whole = symbols.max(axis=1) + 1, np.arange(len(symbols))[None]
    words = word_symbols(symbols, sizes, whole)[0]
    moment = (np.arange(n_starts)[:, None] * n_stimuli + stimulus).ravel()
    seen, alike = np.bincount(words)[words], _times_seen(words, moment)
    entropy = np.bincount(moment, np.log2(len(words) / seen)) / len(words)
    if request.correction == "none":
        information = np.bincount(
            moment, np.log2(alike / np.bincount(moment)[moment] * len(words) / seen)
        ) / len(words)
    else:
        entropy += words.max() / (2 * len(words) * LN2) / len(entropy)
        information = _debiased(request, symbols, words, moment)
    block = np.arange(len(entropy)) * _BLOCKS // len(entropy)
    blocks = np.array([np.bincount(block, each, _BLOCKS) for each in (information, entropy)], np.float64)
    return _Entropies(blocks, float(np.mean(alike == 1)))


def _times_seen(words: Ints, groups: Ints) -> Ints:
    """How often each word occurs in its own group."""
    _, kind, times = np.unique(groups * (words.max() + 1) + words, return_inverse=True, return_counts=True)
    return np.asarray(times[kind])


def _debiased(request: Request, symbols: Ints, words: Ints, moment: Ints) -> Floats:
    """Each moment's share of the bits: by the chain rule, those within random groups and those between."""
    n_moments, rng = moment.max() + 1, np.random.default_rng([request.seed, resampling.CENTRING])
    n_groups = int(np.ceil(np.sqrt(len(words) * n_moments / _MOST_TABLED)))
    group_of, shares = rng.permutation(n_moments) % n_groups, np.zeros(n_moments)
    group, sizes, whole = group_of[moment], symbols.max(axis=1) + 1, np.arange(len(symbols))[None]
    for number in range(n_groups):
        own, moments = np.flatnonzero(group == number), np.flatnonzero(group_of == number)
        labellings = resampling.with_shuffles(
            np.searchsorted(moments, moment[own]), request.seed + number, SHUFFLES
        )
        code = np.ascontiguousarray(symbols[:, own]), sizes, whole
        found = debiased_information(*code, labellings, len(moments), log_table(len(words)))
        shares[moments] = found[0] / LN2 * len(own) / len(words)
        request.report()
    between = np.log2(_times_seen(words, group) / _times_seen(rng.permutation(words), group)).mean()
    return np.asarray(shares + between / n_moments)


def _extrapolating(lengths: Ints, is_sampled: Mask) -> Floats:
    """The weights that give a straight line's value at 1 / length = 0. Two lengths are too few for that."""
    weights, used = np.zeros(len(lengths)), np.flatnonzero(is_sampled)[-FITTED_LENGTHS:]
    if len(used) < 3:
        weights[used[-1] if len(used) else 0] = 1
    else:
        weights[used] = np.linalg.pinv(np.column_stack([np.ones(len(used)), 1 / lengths[used]]))[0]
    return weights


def _sums(counts: Ints, found: Sequence[_Entropies], weights: Floats) -> Floats:
    """[quantity, block]: bits and entropy per second, and spikes per trial."""
    block = np.arange(counts.shape[1]) * _BLOCKS // counts.shape[1]
    spikes = np.bincount(block, counts.sum(axis=0).mean(axis=1), _BLOCKS)
    return np.vstack([np.tensordot(weights, [each.blocks for each in found], 1), spikes])


def _terms(request: Request, sums: Floats) -> dict[str, Floats]:
    rate, entropy, spikes = sums
    total = rate * request.spikes.window.duration_ms / 1000
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = {"bits_per_spike": total / spikes, "efficiency": rate / entropy}
    entropies = {"total_entropy": entropy, "noise_entropy": entropy - rate}
    return {"bits_per_second": rate, "total": total, **entropies, **ratios}


def _of_halves(request: Request, counts: Ints, lengths: Ints, weights: Floats) -> Floats:
    """The `_sums` of each half of the repeats."""
    stimulus, used, halves = request.rec.trial_stimulus, np.flatnonzero(weights), []
    side = resampling.halved(stimulus, None, resampling.seed_for(request.seed, resampling.HALVING), 0)
    for half in side == 0, side == 1:
        found = [_entropies(request, counts[..., half], stimulus[half], n) for n in lengths[used]]
        halves.append(_sums(counts[..., half], found, weights[used]))
    return np.array(halves)


def _intervals(request: Request, sums: Floats, halves: Floats) -> dict[str, tuple[float, float]]:
    """Two halves of the repeats differ by twice the error in each block, and the blocks err independently.

    As for other estimators, the interval is extended by the step from the halves to the whole.
    """
    from scipy.special import stdtrit

    assert request.interval
    signs = np.random.default_rng(request.seed).choice([-1, 1], (_BLOCKS, _REPLICATES))
    replicates = _terms(request, sums[:, None] + (halves[0] - halves[1]) / 2 @ signs)
    of_halves = _terms(request, np.mean(halves, axis=0).sum(axis=1))
    quantile, ends = stdtrit(min(_BLOCKS, request.spikes.window.n_bins // 2), (1 + request.interval) / 2), {}
    for name, value in _terms(request, sums).items():
        with np.errstate(invalid="ignore"):  # A silent cell has no ratios.
            margin, step = quantile * replicates[name].std(), value - of_halves[name]
        ends[name] = float(value + np.minimum(step, 0) - margin), float(value + np.maximum(step, 0) + margin)
    return ends


def _p_value(request: Request) -> float:
    spikes, rec = request.spikes, request.rec
    n_bins, rng = spikes.window.n_bins, np.random.default_rng([request.seed, resampling.PERMUTING])
    row = (spikes.cell * len(rec.stimuli) + rec.trial_stimulus[spikes.trial]) * n_bins

    def squares(shifts: Ints) -> float:
        return float((np.bincount(row + (spikes.bin + shifts[spikes.trial]) % n_bins) ** 2).sum())

    statistics = [squares(np.zeros(rec.n_trials, np.int64))]
    for chunk in request.chunks(request.permutations):
        statistics += [squares(rng.integers(n_bins, size=rec.n_trials)) for _ in chunk]
    return float(resampling.own_p_value(np.array(statistics)))


def _of_words(request: Request, found: Sequence[_Entropies], lengths: Ints) -> Iterator[Caveat]:
    if found[0].unmatched > MOST_UNMATCHED:
        cells = "one cell at a time, " if len(request.spikes.cells) > 1 else ""
        yield Caveat(
            f"The words of {counted(lengths[0], 'bin')} are too rare to count: {found[0].unmatched:.0%} are "
            f"seen only once at their moment, and {MOST_UNMATCHED:.0%} is the most that can be corrected "
            f"for. Use {cells}shorter words or more repeats.",
            "rare_responses",
            holds=False,
        )
    if request.correction == "none":
        yield Caveat(
            "No correction was applied, so the rate is too high. Use the default.", "uncorrected_bias"
        )


def _of_repeats(rate: float, halves: Floats) -> Iterator[Caveat]:
    """`halves[half, block]`. An estimate that still rises from half the repeats to all has further to go."""
    step, error = rate - halves.sum() / 2, np.linalg.norm(halves[0] - halves[1]) / 2
    if rate > 0 and step > max(MOST_STEP * rate, 3 * error):
        yield Caveat(
            f"There are too few repeats for this cell: half of them give a rate that is {step / rate:.0%} "
            "lower, so this one may be low by nearly as much. Use wider bins, shorter words or more "
            "repeats.",
            "few_repeats",
        )


def _of_change(request: Request, counts: Ints) -> Iterator[Caveat]:
    """Whether repeats are less like those of the other half of the experiment than of their own."""
    order, commonest = request.rec.trials.order, request.rec.trials_per_stimulus.argmax()
    trials = np.flatnonzero(request.rec.trial_stimulus == commonest)
    trials = trials if order is None else trials[np.argsort(order[trials])]
    trials = trials[:: 1 + len(trials) // _MOST_COMPARED]
    if len(trials) < 8:
        return
    coarse = np.add.reduceat(counts[..., trials], np.arange(0, counts.shape[1], _CHANGE_BINS), axis=1)
    patterns = (coarse - coarse.mean(axis=1, keepdims=True)).reshape(-1, len(trials))
    alike = patterns.T @ patterns
    np.fill_diagonal(alike, 0)
    halves = np.where(np.arange(len(trials)) < len(trials) / 2, 1, -1)
    shuffled = np.random.default_rng(0).permuted(np.tile(halves, (_REPLICATES, 1)), axis=1)
    by_chance = ((shuffled @ alike) * shuffled).sum(axis=1)
    excess = halves @ alike @ halves - by_chance.mean()
    if excess > max(_CHANGE_Z * by_chance.std(), _CHANGE_SHARE * abs(alike.sum())):
        yield Caveat(
            "The response changes over the repeats: the earlier and the later ones follow different time "
            "courses. The change counts as noise, so the rate is too low. Keep a stable run of repeats.",
            "changing_response",
        )
