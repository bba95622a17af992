"""The numbers of a word estimator for each group of cells, from which whole results are built on demand."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from engine.caveats import Caveat
from engine.estimators.words._counting import word_symbols
from engine.estimators.words.measures import WordBreakdown, Words, check_breakdown_cells
from engine.estimators.words.ordered import ORDERED_COUNTS, OrderedCounts
from engine.inference import resampling
from engine.inference.checks import Checks
from engine.inference.corrections import DEFAULT
from engine.inference.observation import require_simultaneous
from engine.inference.recurrence import fano, most_unmatched, recurrence
from engine.inference.request import Request, whole_number
from engine.recording.responses import Ints, equipopulated
from engine.results.procedures import CLASSES_BOUND
from engine.results.types import Breakdown, Floats, Information

MAX_CLASSES = 1_000_000
MAX_NTH = 1_000_000

# A response code: from a request and its own options to its symbols, and the settings that say so.
Code = Callable[..., tuple[Ints, dict[str, Any]]]


def counts_code(request: Request, classes: int | None = None) -> tuple[Ints, dict[str, Any]]:
    """The count of each element, or its class."""
    if classes is None:
        return request.spikes.counts(), {"classes": None}
    classes = whole_number(classes, "classes", 2, MAX_CLASSES)
    return equipopulated(request.spikes.counts(), classes), {"classes": classes}


def is_ordered(code: Code, words: Words) -> bool:
    """Whether the groups are single cells, read by their counts, which have a test of their own."""
    return getattr(code, "func", code) is counts_code and words.groups.shape[1] == 1


def statistic_for(code: Code, request: Request) -> resampling.Statistic:
    """What the test of all the request's cells together ranks labellings by."""
    words = Words(request, code(request)[0])
    statistic = _ordered(words) if is_ordered(code, words) else words.statistic
    return lambda labellings: statistic(labellings)[:, 0]


def _ordered(words: Words) -> OrderedCounts:
    return OrderedCounts(words.request, words.symbols[words.columns])


def tested(code: Code, words: Words) -> tuple[Floats, str]:
    """The p-value of each group, and the name of the test."""
    if is_ordered(code, words):
        return _ordered(words).p_values(), ORDERED_COUNTS
    return words.p_values(), resampling.LABELS


class WordAnalysis:
    """The `batch` of an estimator that counts words, which is split between cells if it is a breakdown.

    `columns` holds each number of the results as an array over `groups` (all the cells, if None), and
    `made_by` the fields that all the results share.
    """

    def __init__(
        self,
        request: Request,
        groups: Ints | None = None,
        code: Code = counts_code,
        split: bool = False,
        **own: Any,
    ) -> None:
        if split:
            n_cells = len(request.spikes.cells) if groups is None else groups.shape[1]
            require_simultaneous(request.rec, n_cells, "The breakdown")
            check_breakdown_cells(n_cells)
        code = functools.partial(code, **own)
        symbols, self._settings = code(request)
        self._request, self._code, self._kind = request, code, Breakdown if split else Information
        self._words = Words(request, symbols, groups)
        measure = WordBreakdown(self._words) if split else self._words
        resampling.expect_steps(request, tests=2 if split else 1)
        values = resampling.estimate(measure)
        request.report(1)
        self.columns = measure.terms(values)
        spikes = request.spikes.totals.sum(axis=1)
        self.columns["spikes_per_trial"] = spikes[self._words.groups].sum(axis=1) / request.rec.n_trials
        self.made_by = resampling.counted_by(request)
        self.made_by["bound"] = CLASSES_BOUND if self._settings.get("classes") else None
        if request.permutations:
            self.columns["p_value"], self.made_by["test"] = tested(code, self._words)
            if isinstance(measure, WordBreakdown):
                self.columns["cor_dep_p_value"] = measure.cor_dep_p_values(pairing := request.pairing)
                self.made_by["pairing"] = pairing.name
        self.bounds = resampling.within_entropy(
            resampling.confidence_bounds(measure, values, measure.terms), request
        )

    def result(self, warnings: tuple[Caveat, ...] | None = None) -> Any:
        """That of the first group. A caller that has checked the sampling itself gives its own `warnings`."""
        numbers: dict[str, Any] = {name: float(column[0]) for name, column in self.columns.items()}
        return self._kind(
            intervals=resampling.bounds_at(self.bounds, 0),
            warnings=self.checks.warnings(0, numbers["total"]) if warnings is None else warnings,
            relabellings=resampling.for_sweep(self._request, functools.partial(statistic_for, self._code)),
            **self._request.record(self._words.groups[0].tolist(), **self._settings),
            **self.made_by,
            **numbers,
        )

    @functools.cached_property
    def checks(self) -> "WordChecks":
        return WordChecks(self._words)


class WordChecks:
    """The warnings of each group of a `Words` measure."""

    def __init__(self, words: Words) -> None:
        self.words, self.checks = words, Checks(words.request)
        trials, varying = words.request.rec.trials_per_stimulus, np.ptp(words.symbols, axis=1) > 0
        seen = words.spread(lambda part: recurrence(word_symbols(words.symbols, words.sizes, part), trials))
        self.n_words, self.unmatched = seen[:, 0].astype(np.int64).tolist(), seen[:, 1].tolist()
        self.n_varying = varying[words.columns].sum(axis=1).tolist()

    def warnings(self, group: int, total: float) -> tuple[Caveat, ...]:
        words, cells = self.words, self.words.groups[group].tolist()
        most = most_unmatched(
            self.n_varying[group], fano(words.symbols[words.columns[group]]) if words.width > 1 else 0
        )
        return (
            *self.checks.of_data(cells),
            *self.checks.of_words(self.n_words[group], self.unmatched[group], most, len(cells)),
            *self.checks.of_value(total, self.n_words[group], lambda: total - self._corrected[group]),
        )

    @functools.cached_property
    def _corrected(self) -> Floats:
        words = self.words
        return words.terms(words.corrected(DEFAULT, words.request.rec.trial_stimulus, 0))["total"]
