"""One estimator's results along an axis: time, bin width or the number of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine._docs import documented
from engine.results.printing import Printout, at_least, percent
from engine.results.procedures import PROCEDURES
from engine.results.types import Cluster, Floats, Information, Record

_MOST_ROWS = 40


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep(Record):
    """One result for each value of `x`.

    Any number of the results reads as an array, `sweep.total` or `sweep["total"]`, and `x` also reads by its
    name.

    Attributes
    ----------
    x_name : {"stop_ms", "bin_ms", "n_cells"}
        What is varied.
    x : ndarray
        Its value at each point.
    results : tuple of Information
        The result at each point.
    {adjusted_p_value clusters}
    warnings : tuple of str
        Each kind of warning once. Each result keeps its own.
    holds : bool
        Whether every point holds. `sweep["holds"]` says it of each.
    {inherited}

    Examples
    --------
    {pair}
    >>> sweep = engine.time_course(engine.direct_information, rec, (0, 60), step_ms=20)
    >>> sweep.x_name, sweep.x.tolist(), sweep.total.round(2).tolist()
    ('stop_ms', [20.0, 40.0, 60.0], [0.17, 0.23, 0.2])
    """

    x_name: str
    x: Floats
    results: tuple[Information, ...]
    adjusted_p_value: Floats | None = None
    clusters: tuple[Cluster, ...] = ()

    def __getitem__(self, name: str) -> Any:
        if name in (self.x_name, "adjusted_p_value"):
            return self.x if name == self.x_name else self.adjusted_p_value
        values = [getattr(result, name) for result in self.results]
        is_number = name not in ("method", "lower_bound", "holds", "bound", "correction", "test", "null")
        return np.array(values, dtype=np.float64 if is_number else None)

    def parts(self) -> tuple[Information, ...]:
        return self.results

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "results" not in vars(self):
            raise AttributeError(name)
        return self[name]

    def _rows(self) -> list[tuple[str, ...]]:
        results = self.results
        columns = {
            self.x_name: [f"{value:g}" for value in self.x],
            "total, bit": [at_least(each.lower_bound, f"{each.total:.4f}") for each in results],
        }
        if all(each.interval for each in results):
            ends = (each.intervals["total"] for each in results)
            level = f"{percent(self.settings['interval'])} interval"
            columns[level] = [f"{low:.4f} to {high:.4f}" for low, high in ends]
        if self.adjusted_p_value is not None:
            columns["p"] = [f"{each.p_value:.3g}" for each in results]
            columns["adjusted p"] = [f"{value:.3g}" for value in self.adjusted_p_value]
        if not self.holds:
            columns["holds"] = ["yes" if each.holds else "no" for each in results]
        if self.warnings:
            columns["warnings"] = [str(len(each.warnings) or "") for each in results]
        rows = list(zip(*columns.values(), strict=True))
        if len(rows) > _MOST_ROWS:
            rows[_MOST_ROWS // 2 : -_MOST_ROWS // 2] = [("...",) * len(columns)]
        return [tuple(columns), *rows]

    def _printout(self) -> Printout:
        remarks = [
            f"Significant as a cluster: {self.x_name} {first:g} to {last:g}, p = {p_value:.3g}."
            for first, last, p_value in self.clusters
        ]
        if remarks and self.x_name == "stop_ms":
            remarks.append("A cluster's edges are not latencies.")
        if self.adjustment == "holm":
            remarks.append(f"The {PROCEDURES[self.adjustment].words}.")
        title = f"Sweep of {self.settings.get('estimator', 'results')}"
        return Printout(title, self.settings, self._rows(), remarks, self.selection, self.warnings)

    def __repr__(self) -> str:
        return self._printout().text()

    def _repr_html_(self) -> str:
        return self._printout().markup()


def joint_verdict(results: Sequence[Record]) -> dict[str, Any]:
    """The fields of a whole, from those of its parts. Where they differ, the first that has one gives it."""
    return {
        name: next(filter(None, (getattr(result, name) for result in results)), None)
        for name in ("bound", "correction", "test", "interval_method", "null", "pairing")
    }


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CellMap(Record):
    """The information of each cell over time.

    Attributes
    ----------
    {cells stop_ms}
    total : ndarray
        `total[i, k]` is the information of `cells[i]` in the window that ends at `stop_ms[k]`.
    {score}
    lower_bound : ndarray
        Whether each of those is a lower bound.
    {inherited}

    Examples
    --------
    {pair}
    >>> engine.information_map(rec, window_ms=(0, 60), step_ms=30).total.round(2).tolist()
    [[0.08, 0.05], [0.09, 0.09]]
    """

    cells: tuple[str, ...]
    stop_ms: Floats
    total: Floats
    score: Floats
    lower_bound: NDArray[np.bool_]
