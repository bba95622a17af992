"""Estimators that count how often each response occurs. Their shared options are those of the series."""

from collections.abc import Iterable, Sequence
from typing import cast

from engine.estimators.words.batch import WordAnalysis
from engine.inference.corrections import DEFAULT
from engine.inference.request import Progress, Request
from engine.recording import Recording
from engine.results.types import Breakdown, Information


def direct_information(
    rec: Recording,
    *,
    window_ms: Sequence[float],
    bin_ms: float | None = None,
    cells: Iterable[object] | None = None,
    classes: int | None = None,
    correction: str | None = DEFAULT,
    permutations: int = 0,
    interval: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Information:
    """I = <sum over r of P(r | s) log2(P(r | s) / P(r))>, where r is the count in every bin of every cell.

    `bin_ms=None` counts spikes and `cells=None` takes every cell. `classes` first groups the counts of each
    (cell, bin) into that many classes of about equal size. `correction` is a name in `CORRECTIONS`.
    `permutations` adds `p_value`, and a level such as `interval=0.95` adds `interval`.
    `progress(done, total)` is called during long work, and may raise to cancel it.

    >>> rec = Recording.from_arrays(list("aabb"), [1, 2, 1, 2], None, [2.0, 3.0, 7.0, 8.0])
    >>> round(direct_information(rec, window_ms=(0, 10), bin_ms=5, correction="none").total, 9)
    1.0
    """
    request = Request(
        "direct_information",
        rec,
        window_ms,
        bin_ms,
        cells,
        correction,
        permutations,
        interval,
        seed,
        progress,
    )
    return cast(Information, WordAnalysis(request, classes=classes).result(0))


def information_breakdown(
    rec: Recording,
    *,
    window_ms: Sequence[float],
    bin_ms: float | None = None,
    cells: Iterable[object] | None = None,
    classes: int | None = None,
    correction: str | None = DEFAULT,
    permutations: int = 0,
    interval: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Breakdown:
    """`direct_information` as linear + signal_similarity + cor_ind + cor_dep (Pola et al. 2003, 27 to 30).

    `linear` is the sum of what each cell carries alone. The other terms are between cells: the redundancy of
    similar tuning, the effect of correlation that is the same for all stimuli, and what correlation tells by
    changing with the stimulus. `permutations` also adds `cor_dep_p_value`.
    """
    request = Request(
        "information_breakdown",
        rec,
        window_ms,
        bin_ms,
        cells,
        correction,
        permutations,
        interval,
        seed,
        progress,
    )
    return cast(Breakdown, WordAnalysis(request, classes=classes).result(0))


def spike_time_information(
    rec: Recording,
    *,
    window_ms: Sequence[float],
    bin_ms: float | None = None,
    cells: Iterable[object] | None = None,
    nth: int = 1,
    correction: str | None = DEFAULT,
    permutations: int = 0,
    interval: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Information:
    """Direct information in the bin of each cell's `nth` spike of the window (Panzeri et al. 2001).

    Having no such spike is one more response, and with `bin_ms=None` it is all that the code tells.
    """
    request = Request(
        "spike_time_information",
        rec,
        window_ms,
        bin_ms,
        cells,
        correction,
        permutations,
        interval,
        seed,
        progress,
    )
    return cast(Information, WordAnalysis(request, nth=nth).result(0))


def spike_presence_information(
    rec: Recording,
    *,
    window_ms: Sequence[float],
    bin_ms: float | None = None,
    cells: Iterable[object] | None = None,
    correction: str | None = DEFAULT,
    permutations: int = 0,
    interval: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Information:
    """Direct information in whether each cell fires at all in the window.

    `bin_ms` is accepted, so that the same options serve every estimator, and changes nothing.
    """
    request = Request(
        "spike_presence_information",
        rec,
        window_ms,
        bin_ms,
        cells,
        correction,
        permutations,
        interval,
        seed,
        progress,
    )
    return cast(Information, WordAnalysis(request).result(0))
