"""The numbers of a word estimator for each group of cells, from which whole results are built on demand."""

import functools
from typing import Any

import numpy as np

from engine.estimators.words._counting import word_symbols
from engine.estimators.words.measures import WordBreakdown, Words, check_breakdown_cells
from engine.inference import resampling
from engine.inference.checks import Checks
from engine.inference.corrections import DEFAULT
from engine.inference.observation import require_simultaneous
from engine.inference.recurrence import recurrence
from engine.inference.request import Request, whole_number
from engine.recording.responses import Ints, equipopulated
from engine.results.types import Breakdown, Floats, Information

MAX_CLASSES = 1_000_000
MAX_NTH = 1_000_000


def coded(request: Request, **own: Any) -> tuple[Ints, dict[str, Any]]:
    """The symbols that the request's estimator reads, and its `own` options as checked."""
    spikes = request.spikes
    if request.estimator == "spike_presence_information":
        return np.minimum(spikes.totals, 1), {"bin_ms": None}
    if request.estimator == "spike_time_information":
        nth = whole_number(own.get("nth", 1), "nth", 1, MAX_NTH)
        return spikes.nth_spike(nth), {"nth": nth}
    if own.get("classes") is None:
        return spikes.counts(), {"classes": None}
    classes = whole_number(own["classes"], "classes", 2, MAX_CLASSES)
    return equipopulated(spikes.counts(), classes), {"classes": classes}


class WordAnalysis:
    """`columns` holds each number of the results as an array over `groups` (all the cells, if None)."""

    def __init__(
        self,
        request: Request,
        groups: Ints | None = None,
        **own: Any,
    ) -> None:
        n_cells = len(request.spikes.cells) if groups is None else groups.shape[1]
        self.splitting = request.estimator == "information_breakdown"
        if self.splitting:
            require_simultaneous(request.rec, n_cells, "The breakdown")
            check_breakdown_cells(n_cells)
        symbols, self.own = coded(request, **own)
        self.request, self.words = request, Words(request, symbols, groups)
        measure = WordBreakdown(self.words) if self.splitting else self.words
        resampling.expect_steps(request, tests=1 + self.splitting)
        values = resampling.estimate(measure)
        request.report(1)
        self.columns = measure.terms(values)
        spikes = request.spikes.totals.sum(axis=1)
        self.columns["spikes_per_trial"] = spikes[self.words.groups].sum(axis=1) / request.rec.n_trials
        if request.permutations:
            self.columns["p_value"] = self.words.p_values()
            if isinstance(measure, WordBreakdown):
                self.columns["cor_dep_p_value"] = measure.cor_dep_p_values()
        self.bounds = resampling.within_entropy(
            resampling.confidence_bounds(measure, values, measure.terms), request
        )
        request.finish()

    def result(self, group: int, warnings: tuple[str, ...] | None = None) -> Any:
        """A caller that has checked the sampling itself gives its own `warnings`."""
        numbers: dict[str, Any] = {name: float(column[group]) for name, column in self.columns.items()}
        return (Breakdown if self.splitting else Information)(
            lower_bound=bool(self.own.get("classes")),
            intervals=resampling.bounds_at(self.bounds, group),
            warnings=self._checks.warnings(group, numbers["total"]) if warnings is None else warnings,
            **self.request.record(self.words.groups[group].tolist(), **self.own),
            **numbers,
        )

    @functools.cached_property
    def _checks(self) -> "WordChecks":
        return WordChecks(self.words)


class WordChecks:
    """The warnings of each group of a `Words` measure."""

    def __init__(self, words: Words) -> None:
        self.words, self.checks = words, Checks(words.request)
        trials, varying = words.request.rec.trials_per_stimulus, np.ptp(words.symbols, axis=1) > 0
        seen = words.spread(lambda part: recurrence(word_symbols(words.symbols, words.sizes, part), trials))
        self.n_words, self.unmatched = seen[:, 0].astype(np.int64).tolist(), seen[:, 1].tolist()
        self.n_varying = varying[words.columns].sum(axis=1).tolist()

    def warnings(self, group: int, total: float) -> tuple[str, ...]:
        cells = self.words.groups[group].tolist()
        return (
            *self.checks.of_data(cells),
            *self.checks.of_words(
                self.n_words[group], self.unmatched[group], self.n_varying[group], len(cells)
            ),
            *self.checks.of_value(total, self.n_words[group], lambda: total - self._corrected[group]),
        )

    @functools.cached_property
    def _corrected(self) -> Floats:
        words = self.words
        return words.terms(words.corrected(DEFAULT, words.request.rec.trial_stimulus, 0))["total"]
