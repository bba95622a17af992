"""What `analyze_population` returns, and its tidy table."""

import html
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from engine._docs import documented
from engine._viewable import Viewable
from engine.population.plan import Measure, Plan
from engine.recording.selection import selection_columns
from engine.results.long_form import how_known, number_row, rows_of, with_settings
from engine.results.spreadsheet import csv_header, csv_lines
from engine.results.types import Frozen

Q_COLUMNS = ("q_value", "cor_dep_q_value")
_TERM_ORDER = ("total", "first_order", "linear", "signal_similarity", "cor_ind", "cor_dep")


@documented
class Row(NamedTuple):
    """One measure of one cell, pair or recording.

    Attributes
    ----------
    file : str
        The name of the source.
    {cells}
    measure : Measure
        The `estimator`, with its `bin_ms`, `correction`, `classes` and `nth`.
    terms : mapping
        The bits of each term, by name. The property `total` reads that term.
    {intervals spikes_per_trial p_value cor_dep_p_value warnings}
    error : str or None
        Why the row could not be computed. It then has no terms.
    q_value : float or None
        `p_value` adjusted for false discoveries, over all the rows of this measure.
    cor_dep_q_value : float or None
        The same for `cor_dep_p_value`.
    {selection method}

    Examples
    --------
    {pair}
    >>> row = engine.analyze_population(rec, window_ms=(0, 60)).rows[0]
    >>> row.cells, row.measure.estimator, round(row.total, 2)
    (('1',), 'direct', 0.05)
    """

    file: str
    cells: tuple[str, ...]
    measure: Measure
    terms: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    spikes_per_trial: float = math.nan
    p_value: float | None = None
    cor_dep_p_value: float | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None
    q_value: float | None = None
    cor_dep_q_value: float | None = None
    selection: Mapping[str, Any] = Frozen()
    method: str | None = None

    @property
    def lower_bound(self) -> bool:
        return not self.error and (self.method == "decoded" or bool(self.measure.classes))

    @property
    def total(self) -> float:
        return self.terms.get("total", math.nan)

    @property
    def interval(self) -> tuple[float, float] | None:
        return self.intervals.get("total")


def shared(warnings: Iterable[str]) -> tuple[str, ...]:
    """Thousands of rows hold the same few sentences, and need only one copy of each."""
    return tuple(map(sys.intern, warnings))


class Layout:
    """The columns of a plan's table, which are known before its first row.

    Tables of release 0.1.0 have no `lower_bound` column for classes.
    """

    def __init__(self, plan: Plan, *, marks_classes: bool = True) -> None:
        self._cells = {"cell": ("cell",), "pair": ("cell_a", "cell_b"), "recording": ("cells",)}[plan.each]
        terms = [name for name in _TERM_ORDER if any(name in measure.terms for measure in plan.measures)]
        self._ends = {name: (f"{name}_low", f"{name}_high") for name in terms if plan.interval}
        tests = ["p_value", "q_value", *["cor_dep_p_value", "cor_dep_q_value"] * ("cor_dep" in terms)]
        self._tests = tests if plan.permutations else []
        classed = marks_classes and any(measure.classes for measure in plan.measures)
        may_decode = any(measure.may_decode for measure in plan.measures)
        self._marks = ["lower_bound"] * (may_decode or classed) + ["method"] * may_decode
        self._constant = {
            "window_start_ms": plan.window_ms[0],
            "window_stop_ms": plan.window_ms[1],
            "permutations": plan.permutations,
            "interval": plan.interval,
            "seed": plan.seed,
        }
        self.columns = (
            *("file", *self._cells, "estimator", "code", *terms, *self._marks, *self._tests),
            *(end for ends in self._ends.values() for end in ends),
            *("spikes_per_trial", "bin_ms", "classes", "nth", "correction", *self._constant),
            *(("aligned_on", "stimulus_from", "kept") if plan.shows_selection else ()),
            *("warnings", "error"),
        )

    def record(self, row: Row) -> dict[str, Any]:
        cells = (", ".join(row.cells),) if self._cells == ("cells",) else row.cells
        record = dict.fromkeys(self.columns) | self._constant | vars(row.measure) | dict(row.terms)
        record.update(zip(self._cells, cells, strict=True))
        record.update((name, getattr(row, name)) for name in (*self._marks, *self._tests))
        for name in row.intervals.keys() & self._ends.keys():
            record.update(zip(self._ends[name], row.intervals[name], strict=True))
        if "kept" in record:
            record.update(selection_columns(row.selection))
        record.update(
            file=row.file,
            code=row.measure.code,
            spikes_per_trial=None if row.error else row.spikes_per_trial,
            warnings=" | ".join(row.warnings),
            error=row.error,
        )
        return record


@documented
@dataclass(frozen=True, repr=False)
class Population(Viewable):
    """The results of `analyze_population`.

    Attributes
    ----------
    rows : tuple of Row
        Ordered by file, measure and cells.
    failures : mapping
        Why each unusable file has no rows, by its name.
    warnings : tuple of str
        About the files and the run as a whole. Each row has its own.
    plan : Plan
        The checked options. `settings` has them as a dictionary.
    fdr : float
        The false-discovery rate at which `summary` counts q-values.
    resumed : int
        The number of rows that an earlier run had finished.

    Examples
    --------
    {pair}
    >>> [record["cell"] for record in engine.analyze_population(rec, window_ms=(0, 60)).records()]
    ['1', '2']
    """

    rows: tuple[Row, ...]
    failures: Mapping[str, str]
    warnings: tuple[str, ...]
    plan: Plan
    fdr: float
    resumed: int = 0

    @property
    def settings(self) -> dict[str, Any]:
        return self.plan.settings() | {"fdr": self.fdr}

    def records(self) -> list[dict[str, Any]]:
        """The tidy table, for `pandas.DataFrame`. A file that failed has one record, with its error."""
        return list(self._records(Layout(self.plan)))

    def to_csv(self) -> str:
        layout = Layout(self.plan)
        return csv_header(layout.columns) + csv_lines(self._records(layout), layout.columns)

    def _records(self, layout: Layout) -> Iterator[dict[str, Any]]:
        yield from map(layout.record, self.rows)
        for file, error in self.failures.items():
            yield dict.fromkeys(layout.columns) | {"file": file, "error": error}

    def summary(self) -> list[str]:
        """A sentence for each measure: how many results, how many have warnings, and how many pass."""
        lines = []
        for measure in self.plan.measures:
            rows = [row for row in self.rows if row.measure == measure]
            good = [row for row in rows if not row.error]
            parts = [f"{len(good):,} {self.plan.each}{'s' * (len(good) != 1)}"]
            parts += [f"{len(rows) - len(good):,} failed"] * (len(good) < len(rows))
            parts.append(f"{sum(bool(row.warnings) for row in good):,} with warnings")
            bounds = sum(row.lower_bound for row in good)
            parts += [f"{bounds:,} as {'lower bounds' if bounds > 1 else 'a lower bound'}"] * bool(bounds)
            for column, term in zip(Q_COLUMNS, ("total", "cor_dep"), strict=True):
                if self.plan.permutations and term in measure.terms:
                    passed = sum(getattr(row, column) <= self.fdr for row in good)
                    parts.append(f"{passed:,} with q <= {self.fdr:g} for {term}")
            how = f" (correction {measure.correction})" if measure.correction else ""
            lines.append(f"{measure}{how}: {', '.join(parts)}")
        return lines

    def __repr__(self) -> str:
        failures = (f"Failed: {file}: {error}" for file, error in self.failures.items())
        return "\n".join([*self.summary(), *failures, *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        lines = "<br>".join(map(html.escape, repr(self).splitlines()))
        return f'<div class="tex2jax_ignore mathjax_ignore">{lines}</div>'


@rows_of.register
def _long_form(population: Population) -> Iterator[dict[str, Any]]:
    for row in population.rows:
        tests = {"total": (row.p_value, row.q_value), "cor_dep": (row.cor_dep_p_value, row.cor_dep_q_value)}
        numbers = (
            number_row(term, value, "bit", row.intervals.get(term))
            | dict(zip(("p_value", "q_value"), tests.get(term, ()), strict=False))
            | how_known(row.method, row.lower_bound and term == "total")
            for term, value in ({"total": row.total} | dict(row.terms)).items()
        )
        own = {
            "estimator": row.measure.estimator,
            "bin_ms": row.measure.bin_ms,
            "correction": row.measure.correction,
            "cells": row.cells,
        }
        yield from with_settings(
            numbers,
            {**population.settings, **own},
            (*row.warnings, *filter(None, [row.error])),
            row.selection,
        )
