"""Warnings for the assumptions of the series expansion (Panzeri & Schultz 2001, section 5)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.caveats import Caveat, out_of_range
from engine.estimators.series._parts import series_parts
from engine.estimators.words.measures import SHUFFLES, debiased_total
from engine.inference import resampling
from engine.inference.checks import TRIALS_PER_RESPONSE, Checks, chance_scatter
from engine.inference.corrections import DEFAULT
from engine.inference.recurrence import words_recur
from engine.inference.request import Request
from engine.recording.binned import Binned
from engine.recording.responses import SparseCounts, Spikes, nonzero_counts
from engine.recording.window import EDGE_TOLERANCE_MS
from engine.results.types import Floats
from engine.theory.terms import LN2

MOST_SPIKES = 1.1
GAP_SCATTERS, GAP_BITS, GAP_SHARE = 1.75, 0.02, 0.04
_MOST_COMPARED = 5_000_000
FINEST_MS = 0.1
# The lags beside zero that it is compared with, on each side, in units of its own width.
_FLANK = 4


def series_warnings(request: Request, counts: SparseCounts, code: Binned, total: float) -> tuple[Caveat, ...]:
    checks, spikes, elements = Checks(request), request.spikes, len(counts.element_bin)

    def plug_in_bias() -> float:
        """Panzeri & Schultz B.1 on the bins seen, which is cheap and errs on the low side."""
        given = 0 * counts.element_bin, 1, request.rec.trial_stimulus[None], len(request.rec.stimuli)
        seen = series_parts(*counts[:4], *given, False, False)[2][:, :, 1:].sum(axis=(0, 2))
        return float(seen[:-1].sum() - seen[-1]) / (2 * request.rec.n_trials * LN2)

    return (
        *checks.of_data(range(len(spikes.cells))),
        *_range(spikes, total, request.correction),
        *agreement(request, code, total if request.correction == DEFAULT else None).warnings(),
        *precise_synchrony(spikes),
        *_sampling(checks, elements),
        *checks.of_value(total, elements * (elements + 3) // 2, plug_in_bias),
    )


def precise_synchrony(spikes: Spikes) -> Iterator[Caveat]:
    """Warn if far more pairs of spikes coincide than lie at the lags beside zero.

    The width of zero is `FINEST_MS` or the tick of the clock, on which chance coincidences pile up.
    """
    ticks = np.diff(np.sort(spikes.time_ms))
    ticks = ticks[ticks > EDGE_TOLERANCE_MS]
    if not len(ticks) or ticks.min() > 2 or spikes.rec.counted_bins:
        return
    width = ticks.min() * math.ceil(FINEST_MS / ticks.min() - 1e-3)
    gap = spikes.window.duration_ms + (_FLANK + 1) * width
    line = np.sort(spikes.trial * gap + spikes.time_ms)
    at_zero, nearby = (_pairs_within(line, (lags + 0.5) * width) for lags in (0, _FLANK))
    # Coinciding pairs are binomial among the near ones; ask for three times their share, beyond doubt.
    share = 3 / (2 * _FLANK + 3)
    if at_zero > max(0.02 * len(line), share * nearby + 3 * math.sqrt(nearby * share * (1 - share)), 4):
        yield Caveat(
            f"The conditional firing rate diverges as bins shrink: {at_zero} pairs of spikes coincide to "
            f"within {width / 2:.2g} ms, against {(nearby - at_zero) / (2 * _FLANK):.1f} at a nearby lag. "
            "The series assumes synchrony of finite precision. Look for spikes that are listed twice or "
            "sorted into two cells, or use the exact breakdown.",
            "precise_synchrony",
        )


def _pairs_within(line: Floats, lag_ms: float) -> int:
    return int((np.searchsorted(line, line + lag_ms) - np.arange(1, len(line) + 1)).sum())


def _range(spikes: Spikes, total: float, correction: str) -> Iterator[Caveat]:
    if spikes.per_trial > MOST_SPIKES:
        yield out_of_range(
            "too_many_spikes",
            f"Too many spikes for the series: a trial holds {spikes.per_trial:.1f} on average, and the "
            "expansion needs about one or fewer.",
            "shorten the window, or choose fewer cells",
        )
    elif total < -1e-9 and correction == "none":
        yield out_of_range(
            "negative_series",
            f"The series is negative ({total:.2g} bit): its second order outweighs its first, so it has not "
            "converged.",
            "shorten the window",
        )


class Agreement(NamedTuple):
    """The series and the direct information of one code on the same trials, in bits.

    `scatter` is the scale on which sampling alone sets them apart. Where words are too rare to count, the
    code is the `pooled` count of all the cells.
    """

    series: float
    direct: float
    scatter: float
    pooled: bool

    @property
    def higher_orders(self) -> float:
        """What the series may lack. The direct value errs towards it where it errs, so the gap is widened."""
        gap = self.direct - self.series
        return 1.5 * gap if abs(gap) > self.scatter / 2 else 0.0

    def warnings(self) -> Iterator[Caveat]:
        allowed = max(GAP_SCATTERS * self.scatter, GAP_BITS) + GAP_SHARE * abs(self.direct)
        # Two values below zero both say that there is nothing.
        if abs(max(self.series, 0) - max(self.direct, 0)) > allowed:
            yield out_of_range(
                "series_disagrees",
                "The series and the direct method disagree on "
                f"{'the total spike count' if self.pooled else 'this code'} ({self.series:.3f} against "
                f"{self.direct:.3f} bit), so the expansion has not converged: some stimulus has too high a "
                "rate, or spikes come in bursts or too regularly.",
                "shorten the window",
            )


def agreement(request: Request, code: Binned, total: float | None) -> Agreement:
    """`total` is the series of the code under the default correction, if that is known."""
    rec, n_stimuli = request.rec, len(request.rec.stimuli)
    pooled = np.prod(code.shape) > _MOST_COMPARED or not words_recur(code, rec.trials_per_stimulus)
    if pooled:
        code = code._replace(cell=0 * code.cell, bin=0 * code.bin, shape=(rec.n_trials, 1, 1))
    symbols, labellings = code.symbols(), resampling.with_shuffles(rec.trial_stimulus, request.seed, SHUFFLES)
    if total is None or pooled:
        parts = series_parts(*nonzero_counts(symbols), 1, labellings, n_stimuli, True, True)[0].sum(
            axis=(1, 2)
        )
        total = float(parts[0] - parts[1:].mean()) / LN2
    direct = debiased_total(symbols, labellings, n_stimuli)
    # The two agree on trials of one spike or none, so only the other words scatter.
    n_words = len(np.unique(code.words()[symbols.sum(axis=0) > 1]))
    return Agreement(total, direct, chance_scatter(rec, n_words), bool(pooled))


def _sampling(checks: Checks, elements: int) -> Iterator[Caveat]:
    needed = TRIALS_PER_RESPONSE * elements
    if checks.request.correction != DEFAULT:
        # The other corrections need to see the pairs too (Panzeri & Schultz, appendix B).
        needed = max(needed, elements * (elements - 1) // 2)
    if checks.fewest < needed:
        yield Caveat(
            f"Too few trials per response class: spikes fall in {elements} (cell, bin) elements, and "
            f"stimulus {checks.rarest!r} has {checks.fewest} trials where at least {needed} are needed. "
            "Use wider bins, fewer cells, a shorter window or more trials.",
            "rare_responses",
            holds=False,
        )
    else:
        yield from checks.of_trials()
