"""Estimators that count how often each response occurs. Their shared options are those of the series."""

from collections.abc import Iterable, Sequence
from typing import cast

from engine._docs import documented
from engine.estimators.words.batch import WordAnalysis
from engine.inference.corrections import DEFAULT
from engine.inference.request import Progress, Request
from engine.recording import Recording
from engine.results.types import Breakdown, Information


@documented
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

    Parameters
    ----------
    {rec window_ms bin_ms cells classes correction permutations interval seed progress}

    Returns
    -------
    Information
        Its `total` is in bits per trial. A corrected value can be negative.

    Examples
    --------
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


@documented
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

    Parameters
    ----------
    {rec window_ms bin_ms cells classes correction permutations interval seed progress}

    Returns
    -------
    Breakdown
        The four terms, which sum to its `total`.

    Examples
    --------
    >>> import engine
    >>> rec = engine.models.response_clouds(1, 0).simulate(500)  # Cells of like tuning are redundant.
    >>> found = engine.information_breakdown(rec, window_ms=(0, 1000), classes=4)
    >>> round(found.linear, 1), round(found.signal_similarity, 1)
    (1.3, -0.4)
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


@documented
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

    Parameters
    ----------
    {rec window_ms bin_ms cells}
    nth : int, default 1
        Which spike of the window to time, counted from 1.
    {correction permutations interval seed progress}

    Returns
    -------
    Information
        Its `total` is in bits per trial.

    Examples
    --------
    {tiny}
    >>> round(engine.spike_time_information(rec, window_ms=(0, 10), bin_ms=5, correction="none").total, 2)
    1.0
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


@documented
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

    Parameters
    ----------
    {rec window_ms}
    bin_ms : float, optional
        Accepted so that the same options serve every estimator. It changes nothing.
    {cells correction permutations interval seed progress}

    Returns
    -------
    Information
        Its `total` is in bits per trial.

    Examples
    --------
    {tiny}
    >>> round(engine.spike_presence_information(rec, window_ms=(0, 5), correction="none").total, 2)
    1.0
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
