"""One estimator on many cells or pairs of a recording, with the same numbers as one call for each."""

import contextlib
import inspect
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from engine.errors import InputError, quoted
from engine.estimators import direct
from engine.estimators.analysis import WordAnalysis
from engine.estimators.request import Progress, Request, checked_recording, whole_number
from engine.labels import as_label
from engine.recording import Recording
from engine.results import Floats, Information

MAX_THREADS = 1024
_SINGLE = str, int, np.integer
_BATCHED = (
    direct.direct_information,
    direct.information_breakdown,
    direct.spike_time_information,
    direct.spike_presence_information,
)


class GroupResults:
    """A result for each group, in order. `column("total")` reads one number of them all at once."""

    def __init__(self, count: int, result: Callable[[int], Information], columns: dict[str, Floats]) -> None:
        self._count, self._result, self._columns = count, result, columns

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, group: int) -> Information:
        return self._result(range(self._count)[group])

    def __iter__(self) -> Iterator[Information]:
        return map(self._result, range(self._count))

    def column(self, name: str) -> Floats:
        known = self._columns.get(name)
        return np.array([getattr(result, name) for result in self] if known is None else known, np.float64)

    def __repr__(self) -> str:
        return f"<Results for {self._count} groups of cells>"


def information_by_group(
    estimator: Callable[..., Information],
    rec: Recording,
    groups: Iterable[Sequence[object]],
    *,
    threads: int = 1,
    progress: Progress | None = None,
    **options: Any,
) -> GroupResults:
    """`estimator(rec, cells=group, **options)` for each of `groups`, which all hold as many cells.

    The estimators on words bin each cell once and loop in compiled code. `threads` changes no result.
    """
    if "cells" in options:
        raise InputError("The cells are given by groups. Leave cells out.")
    try:
        inspect.signature(estimator).bind(rec, **options)
    except TypeError as error:
        raise InputError(f"The options do not fit this estimator: {error}. Check their names.") from None
    threads = whole_number(threads, "threads", 1, MAX_THREADS)
    cells, positions = _positions(checked_recording(rec), groups)
    with contextlib.ExitStack() as stack:
        pool = ThreadPoolExecutor(threads) if threads > 1 else None
        if pool:
            stack.callback(pool.shutdown, cancel_futures=True)
        if estimator in _BATCHED:
            own = {name: options.pop(name) for name in ("classes", "nth") if name in options}
            request = Request(estimator.__name__, rec, cells=cells, progress=progress, **options)
            analysis = WordAnalysis(request, positions, pool=pool, **own)
            return GroupResults(len(positions), analysis.result, analysis.columns)
        results = []
        for result in (pool.map if pool else map)(
            lambda group: estimator(rec, cells=[cells[i] for i in group], **options), positions
        ):
            results.append(result)
            if progress:
                progress(len(results), len(positions))
        return GroupResults(len(results), results.__getitem__, {})


def _positions(rec: Recording, groups: Iterable[Sequence[object]]) -> tuple[list[str], Any]:
    """The cells that the groups name, and each group as positions among them."""
    rows = [(group,) if isinstance(group, _SINGLE) else group for group in groups]
    if len(sizes := set(map(len, rows))) != 1 or 0 in sizes:
        raise InputError("Give one or more groups of the same size, such as [['1', '2'], ['1', '3']].")
    listed = list(itertools.chain.from_iterable(rows))
    position = {cell: k for k, cell in enumerate(dict.fromkeys(listed))}
    named = np.fromiter(map(position.__getitem__, listed), np.int64, len(listed))
    cells, distinct = np.unique([as_label(cell) for cell in position], return_inverse=True)
    rec.cell_indices(cells.tolist())
    positions = distinct[named].reshape(len(rows), -1)
    if (twice := (np.diff(np.sort(positions, axis=1)) == 0).any(axis=1)).any():
        raise InputError(f"A cell is named twice in {quoted(rows[twice.argmax()])}. Name each once.")
    return cells.tolist(), positions
