"""Warnings that every estimator shares: about the data, the number of trials and the value found."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from statistics import NormalDist

import numpy as np

from engine.errors import quoted
from engine.inference.request import Request
from engine.recording.window import EDGE_TOLERANCE_MS
from engine.results.types import Floats
from engine.theory.terms import LN2

FEWEST_TRIALS = 10
TRIALS_PER_RESPONSE = 2
# A test warns of a sound recording this often, and only of an effect large enough to matter.
FALSE_ALARMS = 0.002
DRIFT_SHARE = 0.2
BIAS_BITS, BIAS_SHARE = 0.03, 0.1


@functools.cache
def _drift_bar(n_cells: int) -> float:
    return NormalDist().inv_cdf(1 - FALSE_ALARMS / 2 / n_cells)


class Checks:
    """The checks of one request, computed once for all its cells."""

    def __init__(self, request: Request, *, series: bool = False) -> None:
        self.series = series
        self.request, self.rec, self.totals = request, request.rec, request.spikes.totals
        trials = self.rec.trials_per_stimulus
        self.fewest, self.rarest = int(trials.min()), self.rec.stimuli[trials.argmin()]
        shares = trials / self.rec.n_trials
        self.entropy = float(-shares @ np.log2(shares))
        self.fired = (self.totals.sum(axis=1) > 0).tolist()
        self.drift_score, self.drift = (values.tolist() for values in self._drift())

    def of_data(self, cells: Sequence[int]) -> Iterator[str]:
        """What is wrong with the spikes of the cells at these positions, whatever is computed from them."""
        yield from self.rec.other_notes
        yield from self.request.observation.warnings(cells)
        window, span = self.request.spikes.window, self.rec.span_ms
        if span and max(span[0] - window.start_ms, window.stop_ms - span[1]) > EDGE_TOLERANCE_MS:
            yield (
                f"The window reaches outside the recorded {span[0]:g} to {span[1]:g} ms, and the rest "
                "counts as silence. Move the window inside."
            )
        if not any(self.fired[cell] for cell in cells):
            yield (
                f"No spike falls between {window.start_ms:g} and {window.stop_ms:g} ms. Check the window and "
                "the cells, and that times are in ms from stimulus onset."
            )
        bar = _drift_bar(len(cells))
        drifting = [c for c in cells if self.drift_score[c] > bar and abs(self.drift[c]) > DRIFT_SHARE]
        if drifting:
            worst = max(drifting, key=lambda cell: self.drift_score[cell])
            first, *others = self.request.settings([worst, *(c for c in drifting if c != worst)])["cells"]
            also = f" (also drifting: {quoted(others, 4)})" if others else ""
            yield (
                f"Firing drifts across trials: from the first trial of a stimulus to the last, the count of "
                f"cell {first!r} {'rises' if self.drift[worst] > 0 else 'falls'} by "
                f"{abs(self.drift[worst]):.0%} of its mean{also}. "
                "Drift passes for correlation, and for information if stimuli came in blocks. "
                "Keep a stable run of trials."
            )

    def of_words(self, n_words: int, n_cells: int) -> Iterator[str]:
        if self.fewest < TRIALS_PER_RESPONSE * n_words:
            can_class = self.request.estimator in ("direct_information", "information_breakdown")
            remedies = ["wider bins"] * (self.request.spikes.window.n_bins > 1) + ["fewer cells"] * (
                n_cells > 1
            )
            remedies += ["a few response classes"] * can_class + ["a shorter window"]
            yield (
                f"Too few trials per response class: {n_words} different responses occur, and stimulus "
                f"{self.rarest!r} has {self.fewest} trials where at least {TRIALS_PER_RESPONSE * n_words} "
                f"are needed, so the value may be far off. Use {', '.join(remedies)} or more trials."
            )
        else:
            yield from self.of_trials()

    def of_trials(self) -> Iterator[str]:
        if self.fewest < FEWEST_TRIALS:
            yield (
                f"Too few trials: stimulus {self.rarest!r} has {self.fewest}, and no estimate is reliable "
                f"below {FEWEST_TRIALS}. Record more, or leave that stimulus out."
            )

    def of_value(self, total: float, plug_in_bias: Callable[[], float]) -> Iterator[str]:
        """`plug_in_bias` estimates the bias in bits, and is called only if the total is uncorrected."""
        corrected = self.request.correction != "none"
        one_trial = 1 / (self.rec.n_trials * LN2)
        # A correction moves even a perfect code by a fraction of what one trial weighs.
        if total > self.entropy + (one_trial if corrected else 1e-9):
            yield (
                f"The value of {total:.3f} bit is above the stimulus entropy of {self.entropy:.3f} bit, "
                "which no response can exceed. "
                + (
                    "Shorten the window, or use the direct information."
                    if self.series
                    else "The correction has overshot: read it as the entropy, or use more trials."
                )
            )
        if total < -1e-9 and corrected:
            yield (
                f"The corrected value is negative ({total:.2g} bit). Information cannot be, but an estimate "
                "scatters to both sides of a small one. Report it with an interval, or use more trials."
            )
        if not corrected:
            bias = plug_in_bias()
            if bias > max(BIAS_BITS, BIAS_SHARE * total):
                yield (
                    f"No sampling correction was applied, and about {bias:.2f} bit of this value may be "
                    "bias. Use the default correction, or more trials."
                )

    def _drift(self) -> tuple[Floats, Floats]:
        """For each cell, the size in standard errors of the trend along each stimulus's trials, and its
        change from first to last as a share of the mean count."""
        labels, trials = self.rec.trial_stimulus, self.rec.trials_per_stimulus
        firsts = trials.cumsum() - trials
        place = (np.arange(len(labels)) - firsts[labels] + 0.5) / trials[labels] - 0.5
        residual = self.totals - (np.add.reduceat(self.totals, firsts, axis=1) / trials)[:, labels]
        trend = (residual * place).sum(axis=1)
        # The variance of the trend over all orders of each stimulus's trials.
        spread = np.add.reduceat(place**2, firsts) / np.maximum(trials - 1, 1)
        variance = (np.add.reduceat(residual**2, firsts, axis=1) * spread).sum(axis=1)
        scale = (place @ place) * self.totals.mean(axis=1)
        tiny = math.ulp(1.0)
        return np.abs(trend) / np.sqrt(variance + tiny), trend / (scale + tiny)
