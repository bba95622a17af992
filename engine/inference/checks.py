"""Warnings that every estimator shares: about the data, the number of trials and the value found."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from statistics import NormalDist

import numpy as np

from engine.caveats import READING, Caveat, as_caveats, out_of_range
from engine.errors import quoted
from engine.inference.corrections import CORRECTIONS, DEFAULT
from engine.inference.recurrence import FEWEST_TRIALS
from engine.inference.request import Request
from engine.inference.resampling import swept_window
from engine.recording import Recording
from engine.recording.doubts import (
    flagged_trial_warnings,
    silent_stretch_warnings,
    silent_stretches,
    standing_doubts,
)
from engine.recording.summary import seconds_warnings, split_count_warnings
from engine.recording.window import EDGE_TOLERANCE_MS
from engine.results.types import Floats
from engine.theory.terms import LN2

TRIALS_PER_RESPONSE = 2
# A test warns of a sound recording this often, and only of an effect large enough to matter.
FALSE_ALARMS = 0.002
DRIFT_SHARE = 0.2
BIAS_BITS, BIAS_SHARE = 0.03, 0.1
# A corrected value scatters below zero by up to this many standard deviations of chance, and bits.
SCATTER, SCATTER_BITS = 4, 0.3


@functools.cache
def _drift_bar(n_cells: int) -> float:
    return NormalDist().inv_cdf(1 - FALSE_ALARMS / 2 / n_cells)


def chance_scatter(rec: Recording, n_responses: int) -> float:
    """In bits, the spread of a chi-squared with a degree of freedom for each stimulus and response."""
    return math.sqrt(2 * (len(rec.stimuli) - 1) * max(n_responses, 1)) / (2 * rec.n_trials * LN2)


def is_possible(request: Request, total: float, n_responses: int) -> bool:
    """Whether sampling alone could give that total, from that many different responses."""
    if request.correction == "none":
        return total <= request.entropy + 1e-9
    # A correction moves even a perfect code by a fraction of what one trial weighs.
    one_trial = 1 / (request.rec.n_trials * LN2)
    lowest = min(SCATTER * chance_scatter(request.rec, n_responses), SCATTER_BITS)
    return -lowest <= total <= request.entropy + one_trial


def data_warnings(request: Request) -> tuple[Caveat, ...]:
    return tuple(Checks(request).of_data(range(len(request.spikes.cells))))


class Checks:
    """The checks of one request, computed once for all its cells."""

    def __init__(self, request: Request) -> None:
        self.request, self.rec, self.totals = request, request.rec, request.spikes.totals
        trials = self.rec.trials_per_stimulus
        self.fewest, self.rarest = int(trials.min()), self.rec.stimuli[trials.argmin()]
        self.order = self.rec.trials.order
        # A sweep's first windows are short on purpose, so it is the whole that may be in seconds.
        in_seconds = seconds_warnings(self.rec, swept_window.get() or request.spikes.window)
        self.of_all_cells = [
            *as_caveats(self.rec.other_notes, READING),
            *standing_doubts(self.rec),
            *in_seconds,
        ]
        self.of_all_cells += flagged_trial_warnings(self.rec)
        self.of_all_cells += split_count_warnings(self.rec, request.spikes.window)
        # The estimators that offer no correction are this project's own, and allow for the labels' memory.
        self.of_design = list(
            request.null.warnings("stimuli", corrects_value=request.estimator not in CORRECTIONS)
        )
        # A trend within blocks says little of the whole experiment.
        self.order = None if request.null.is_blocked else self.order
        self.silent = silent_stretches(self.rec, request.spikes.cells, self.of_all_cells)
        self.fired = (self.totals.sum(axis=1) > 0).tolist()
        self.drift_score, self.drift = (values.tolist() for values in self._drift())

    def of_data(self, cells: Sequence[int]) -> Iterator[Caveat]:
        """What is wrong with the spikes of the cells at these positions, whatever is computed from them."""
        yield from self.of_all_cells
        yield from self.request.observation.warnings(cells)
        window, span = self.request.spikes.window, self.rec.span_ms
        if span and max(span[0] - window.start_ms, window.stop_ms - span[1]) > EDGE_TOLERANCE_MS:
            yield Caveat(
                f"The window reaches outside the recorded {span[0]:g} to {span[1]:g} ms, and the rest "
                "counts as silence. Move the window inside.",
                "outside_recording",
            )
        if not any(self.fired[cell] for cell in cells):
            yield Caveat(
                f"No spike falls between {window.start_ms:g} and {window.stop_ms:g} ms. Check the window and "
                "the cells, and that times are in ms from stimulus onset.",
                "no_spikes",
            )
        if self.silent:
            names = (self.rec.cells[self.request.spikes.cells[cell]] for cell in cells)
            yield from silent_stretch_warnings(
                {name: self.silent[name] for name in names if name in self.silent}
            )
        yield from self.of_design
        yield from self._of_drift(cells)

    def _of_drift(self, cells: Sequence[int]) -> Iterator[Caveat]:
        bar = _drift_bar(len(cells))
        drifting = [c for c in cells if self.drift_score[c] > bar and abs(self.drift[c]) > DRIFT_SHARE]
        if drifting:
            worst = max(drifting, key=lambda cell: self.drift_score[cell])
            first, *others = self.request.settings([worst, *(c for c in drifting if c != worst)])["cells"]
            also = f" (also drifting: {quoted(others, 4)})" if others else ""
            yield Caveat(
                f"Firing drifts across trials: from the first trial of "
                f"{'a stimulus' if self.order is None else 'the experiment'} to the last, the count of "
                f"cell {first!r} {'rises' if self.drift[worst] > 0 else 'falls'} by "
                f"{abs(self.drift[worst]):.0%} of its mean{also}. "
                "Drift passes for correlation, and for information if stimuli came in blocks. "
                "Keep a stable run of trials.",
                "drift",
            )

    def of_words(self, n_words: int, unmatched: float, most: float, n_cells: int) -> Iterator[Caveat]:
        """`unmatched` is the share of trials that `recurrence` gives, and `most` what it may be."""
        if self.request.correction == DEFAULT:
            too_few = unmatched > most
            lack = (
                f"about {unmatched:.0%} of trials have one that their stimulus never repeats, where "
                f"{most:.0%} is the most that can be corrected for"
            )
        else:
            too_few = self.fewest < TRIALS_PER_RESPONSE * n_words
            lack = (
                f"stimulus {self.rarest!r} has {self.fewest} trials where at least "
                f"{TRIALS_PER_RESPONSE * n_words} are needed"
            )
        if too_few:
            bins = "wider bins, " if self.request.spikes.window.n_bins > 1 else ""
            cells = "fewer cells, " if n_cells > 1 else ""
            yield out_of_range(
                "rare_responses",
                f"Too few trials per response class: {n_words} different responses occur, and {lack}, so the "
                "value may be far off.",
                f"use {bins}{cells}a shorter window or more trials",
            )
        else:
            yield from self.of_trials()

    def of_trials(self) -> Iterator[Caveat]:
        if self.fewest < FEWEST_TRIALS:
            yield Caveat(
                f"Too few trials: stimulus {self.rarest!r} has {self.fewest}, and no estimate is reliable "
                f"below {FEWEST_TRIALS}. Record more, or leave that stimulus out.",
                "few_trials",
            )

    def of_value(self, total: float, n_responses: int, plug_in_bias: Callable[[], float]) -> Iterator[Caveat]:
        """`plug_in_bias` estimates the bias in bits, and is called only if the total is uncorrected."""
        if not is_possible(self.request, total, n_responses):
            fault = (
                f"above the stimulus entropy of {self.request.entropy:.3f} bit, which no response can exceed"
                if total > 0
                else "far below zero, and information cannot be negative"
            )
            yield out_of_range(
                "impossible_value", f"The method has failed on these data: its {total:.3f} bit is {fault}."
            )
        if self.request.correction == "none":
            bias = plug_in_bias()
            if bias > max(BIAS_BITS, BIAS_SHARE * total):
                yield Caveat(
                    f"No sampling correction was applied, and about {bias:.2f} bit of this value may be "
                    "bias. Use the default correction, or more trials.",
                    "uncorrected_bias",
                )

    def _drift(self) -> tuple[Floats, Floats]:
        """For each cell, the size in standard errors of the trend within stimuli, and its change from first
        to last as a share of the mean count. With no known order, each stimulus's trials span the whole."""
        labels, trials = self.rec.trial_stimulus, self.rec.trials_per_stimulus
        firsts = trials.cumsum() - trials
        if self.order is None:
            place = (np.arange(len(labels)) - firsts[labels]) / trials[labels]
        else:
            place = np.argsort(np.argsort(self.order, kind="stable")) / len(labels)
        place -= (np.add.reduceat(place, firsts) / trials)[labels]
        residual = self.totals - (np.add.reduceat(self.totals, firsts, axis=1) / trials)[:, labels]
        trend = (residual * place).sum(axis=1)
        # The variance of the trend over all orders of each stimulus's trials.
        spread = np.add.reduceat(place**2, firsts) / np.maximum(trials - 1, 1)
        variance = (np.add.reduceat(residual**2, firsts, axis=1) * spread).sum(axis=1)
        scale = (place @ place) * self.totals.mean(axis=1)
        tiny = math.ulp(1.0)
        return np.abs(trend) / np.sqrt(variance + tiny), trend / (scale + tiny)
