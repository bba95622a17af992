"""Warnings for the assumptions of the series expansion (Panzeri & Schultz 2001, section 5)."""

import math
from collections.abc import Iterator

import numpy as np

from engine.estimators.series._parts import series_parts
from engine.estimators.words._debiased import debiased_information
from engine.estimators.words.measures import log_table
from engine.inference import resampling
from engine.inference.checks import TRIALS_PER_RESPONSE, Checks
from engine.inference.corrections import DEFAULT
from engine.inference.request import Request
from engine.recording.responses import SparseCounts, Spikes, nonzero_counts
from engine.recording.window import EDGE_TOLERANCE_MS
from engine.results.types import Floats
from engine.theory.terms import LN2

MOST_SPIKES = 1.1
COUNT_BITS, COUNT_SHARE = 0.02, 0.15
FINEST_MS = 0.1
# The lags beside zero that it is compared with, on each side, in units of its own width.
_FLANK = 4


def series_warnings(request: Request, counts: SparseCounts, total: float) -> tuple[str, ...]:
    checks, spikes = Checks(request, series=True), request.spikes

    def plug_in_bias() -> float:
        """Panzeri & Schultz B.1 on the bins seen, which is cheap and errs on the low side."""
        given = 0 * counts.element_bin, 1, request.rec.trial_stimulus[None], len(request.rec.stimuli)
        seen = series_parts(*counts[:4], *given, False, False)[2][:, :, 1:].sum(axis=(0, 2))
        return float(seen[:-1].sum() - seen[-1]) / (2 * request.rec.n_trials * LN2)

    return (
        *checks.of_data(range(len(spikes.cells))),
        *_range(spikes, total, request.correction),
        *_count_agreement(spikes),
        *precise_synchrony(spikes),
        *_sampling(checks, len(counts.element_bin)),
        *checks.of_value(total, plug_in_bias),
    )


def precise_synchrony(spikes: Spikes) -> Iterator[str]:
    """Warn if far more pairs of spikes coincide than lie at the lags beside zero.

    The width of zero is `FINEST_MS` or the tick of the clock, on which chance coincidences pile up.
    """
    ticks = np.diff(np.sort(spikes.time_ms))
    ticks = ticks[ticks > EDGE_TOLERANCE_MS]
    if not len(ticks) or ticks.min() > 2:
        return
    width = ticks.min() * math.ceil(FINEST_MS / ticks.min() - 1e-3)
    gap = spikes.window.duration_ms + (_FLANK + 1) * width
    line = np.sort(spikes.trial * gap + spikes.time_ms)
    at_zero, nearby = (_pairs_within(line, (lags + 0.5) * width) for lags in (0, _FLANK))
    # Coinciding pairs are binomial among the near ones; ask for three times their share, beyond doubt.
    share = 3 / (2 * _FLANK + 3)
    if at_zero > max(0.02 * len(line), share * nearby + 3 * math.sqrt(nearby * share * (1 - share)), 4):
        yield (
            f"The conditional firing rate diverges as bins shrink: {at_zero} pairs of spikes coincide to "
            f"within {width / 2:.2g} ms, against {(nearby - at_zero) / (2 * _FLANK):.1f} at a nearby lag. "
            "The series assumes synchrony of finite precision. Look for spikes that are listed twice or "
            "sorted into two cells, or use the exact breakdown."
        )


def _pairs_within(line: Floats, lag_ms: float) -> int:
    return int((np.searchsorted(line, line + lag_ms) - np.arange(1, len(line) + 1)).sum())


def _range(spikes: Spikes, total: float, correction: str) -> Iterator[str]:
    if spikes.per_trial > MOST_SPIKES:
        yield (
            f"Too many spikes for the series: a trial holds {spikes.per_trial:.1f} on average, and the "
            "expansion needs about one or fewer. Shorten the window, choose fewer cells, or use the direct "
            "information."
        )
    elif total < -1e-9 and correction == "none":
        yield (
            f"The series is negative ({total:.2g} bit): its second order outweighs its first, so it has not "
            "converged. Shorten the window, or use the direct information."
        )


def _count_agreement(spikes: Spikes) -> Iterator[str]:
    """Compare the series with the direct information on the count of all the cells, where both can be had."""
    rec, pooled = spikes.rec, spikes.totals.sum(axis=0, keepdims=True)
    n_stimuli, labellings = len(rec.stimuli), resampling.with_shuffles(rec.trial_stimulus, 0, 6)
    parts = series_parts(*nonzero_counts(pooled), 1, labellings, n_stimuli, True, True)[0].sum(axis=(1, 2))
    series = (parts[0] - parts[1:].mean()) / LN2
    word = np.zeros((1, 1), np.int64)
    shares = debiased_information(
        pooled, pooled.max(axis=1) + 1, word, labellings, n_stimuli, log_table(rec.n_trials)
    )
    direct = shares.sum() / LN2
    # The scatter of a chi-squared with a degree of freedom for each stimulus and count, in bits.
    noise = math.sqrt(2 * (n_stimuli - 1) * np.count_nonzero(np.bincount(pooled[0]))) / (
        2 * rec.n_trials * LN2
    )
    if abs(series - direct) > COUNT_BITS + COUNT_SHARE * abs(direct) + 2 * noise:
        yield (
            f"The series and the direct method disagree on the total spike count ({series:.3f} against "
            f"{direct:.3f} bit), so the expansion has not converged: some stimulus has too high a rate, or "
            "spikes come in bursts. Shorten the window, or use the direct information."
        )


def _sampling(checks: Checks, elements: int) -> Iterator[str]:
    needed = TRIALS_PER_RESPONSE * elements
    if checks.request.correction != DEFAULT:
        # The other corrections need to see the pairs too (Panzeri & Schultz, appendix B).
        needed = max(needed, elements * (elements - 1) // 2)
    if checks.fewest < needed:
        yield (
            f"Too few trials per response class: spikes fall in {elements} (cell, bin) elements, and "
            f"stimulus {checks.rarest!r} has {checks.fewest} trials where at least {needed} are needed. "
            "Use wider bins, fewer cells, a shorter window or more trials."
        )
    else:
        yield from checks.of_trials()
