"""Estimators that count how often each response occurs. Their shared options are those of the series."""

from functools import partial
from typing import Any

import numpy as np

from engine._docs import documented
from engine.estimators.words.batch import MAX_NTH, WordAnalysis
from engine.inference.contract import estimator
from engine.inference.corrections import FOR_WORDS, GENERAL
from engine.inference.request import Request, whole_number
from engine.recording.responses import Ints
from engine.results.procedures import PANZERI_2001, POLA
from engine.results.types import Breakdown, Information


@estimator(
    "direct",
    describe="the direct estimate from response frequencies",
    corrections=FOR_WORDS,
    batch=WordAnalysis,
)
@documented
def direct_information(request: Request, *, classes: int | None = None) -> Information:
    """I = <sum over r of P(r | s) log2(P(r | s) / P(r))>, where r is the count in every bin of every cell.

    Parameters
    ----------
    {rec window_ms bin_ms cells classes correction permutations interval seed progress null within}

    Returns
    -------
    Information
        Its `total` is in bits per trial. A corrected value can be negative.

    Examples
    --------
    >>> import engine
    >>> rec = engine.Recording.from_arrays(list("aabb"), [1, 2, 1, 2], None, [2.0, 3.0, 7.0, 8.0])
    >>> round(engine.direct_information(rec, window_ms=(0, 10), bin_ms=5, correction="none").total, 9)
    1.0
    """
    return WordAnalysis(request, classes=classes).result()


@estimator(
    "breakdown",
    describe="the exact breakdown into linear, signal-similarity and correlational terms (Pola et al. 2003)",
    cites=[POLA],
    corrections=FOR_WORDS,
    menu="",
    batch=partial(WordAnalysis, split=True),
)
@documented
def information_breakdown(request: Request, *, classes: int | None = None) -> Breakdown:
    """`direct_information` as linear + signal_similarity + cor_ind + cor_dep (Pola et al. 2003, 27 to 30).

    `linear` is the sum of what each cell carries alone. The other terms are between cells: the redundancy of
    similar tuning, the effect of correlation that is the same for all stimuli, and what correlation tells by
    changing with the stimulus. `permutations` also adds `cor_dep_p_value`.

    Parameters
    ----------
    {rec window_ms bin_ms cells classes correction permutations interval seed progress null within}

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
    return WordAnalysis(request, split=True, classes=classes).result()


def _time_code(request: Request, nth: int) -> tuple[Ints, dict[str, Any]]:
    nth = whole_number(nth, "nth", 1, MAX_NTH)
    return request.spikes.nth_spike(nth), {"nth": nth}


@estimator(
    "spike_time",
    describe="the information in the time of one spike (Panzeri et al. 2001)",
    cites=[PANZERI_2001],
    corrections=GENERAL,
    bins="preferred",
    menu="time of the first spike",
    batch=partial(WordAnalysis, code=_time_code),
)
@documented
def spike_time_information(request: Request, *, nth: int = 1) -> Information:
    """Direct information in the bin of each cell's `nth` spike of the window (Panzeri et al. 2001).

    Having no such spike is one more response, and with `bin_ms=None` it is all that the code tells.

    Parameters
    ----------
    {rec window_ms bin_ms cells}
    nth : int, default 1
        Which spike of the window to time, counted from 1.
    {correction permutations interval seed progress null within}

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
    return WordAnalysis(request, code=_time_code, nth=nth).result()


def _presence_code(request: Request) -> tuple[Ints, dict[str, Any]]:
    return np.minimum(request.spikes.totals, 1), {"bin_ms": None}


@estimator(
    "spike_presence",
    describe="the information in the presence of a spike (Panzeri et al. 2001)",
    cites=[PANZERI_2001],
    corrections=GENERAL,
    bins="never",
    menu="",
    batch=partial(WordAnalysis, code=_presence_code),
)
@documented
def spike_presence_information(request: Request) -> Information:
    """Direct information in whether each cell fires at all in the window.

    Parameters
    ----------
    {rec window_ms}
    bin_ms : float, optional
        Accepted so that the same options serve every estimator. It changes nothing.
    {cells correction permutations interval seed progress null within}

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
    return WordAnalysis(request, code=_presence_code).result()
