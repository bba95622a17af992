"""Which cells carry information, and when."""

from collections.abc import Iterable, Sequence

import numpy as np

from engine._docs import documented
from engine.caveats import Caveat
from engine.errors import InputError, LimitError
from engine.estimators.choice import information
from engine.estimators.sweeps import time_course
from engine.inference.contract import analysis
from engine.progress import Progress
from engine.recording import Recording
from engine.recording.continuous import checked_recording
from engine.results.sweep import CellMap, joint_verdict

MAX_MAP = 200_000


@analysis(describe="the information of each cell")
@documented
def information_map(
    rec: Recording,
    *,
    window_ms: Sequence[float],
    step_ms: float,
    sliding_ms: float | None = None,
    cells: Iterable[object] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> CellMap:
    """The `time_course` of the `information` in the spike count of each cell.

    Parameters
    ----------
    {rec window_ms step_ms sliding_ms cells seed progress}

    Returns
    -------
    CellMap
        The bits of each cell in each window. A cell that cannot be measured is NaN, with a warning.

    Examples
    --------
    {pair}
    >>> found = engine.information_map(rec, window_ms=(0, 60), step_ms=20)
    >>> found.cells, found.stop_ms.tolist(), found.total.shape
    (('1', '2'), [20.0, 40.0, 60.0], (2, 3))
    """
    chosen = [rec.cells[i] for i in checked_recording(rec).cell_indices(cells)]
    courses, warnings, refusal = {}, {}, None
    for done, cell in enumerate(chosen, 1):
        try:
            course = courses[cell] = time_course(
                information, rec, window_ms, step_ms, sliding_ms, cells=[cell], seed=seed
            )
        except InputError as error:
            refusal = error
            warnings["blank_cells"] = Caveat(
                f"Some cells are left blank, such as {cell!r}: {error}", "blank_cells"
            )
            continue
        if len(chosen) * len(course.x) > MAX_MAP:
            raise LimitError(
                f"That map has more than {MAX_MAP:,} squares. Take fewer cells or a longer step."
            )
        # A silent stretch is an ordinary part of a map.
        said = (warning for result in course.results for warning in result.warnings)
        warnings |= {warning.topic: warning for warning in said if warning.kind != "no_spikes"}
        if progress:
            progress(done, len(chosen))
    if refusal and not courses:
        raise refusal
    blank = np.zeros(len(course.x))
    kept = ("window_ms", "step_ms", "sliding_ms", "bin_ms", "seed")
    return CellMap(
        cells=tuple(chosen),
        stop_ms=course.x,
        total=np.array([courses[cell].total if cell in courses else blank + np.nan for cell in chosen]),
        score=np.array([courses[cell].score if cell in courses else blank + np.nan for cell in chosen]),
        lower_bound=np.array(
            [courses[cell].lower_bound if cell in courses else blank > 0 for cell in chosen]
        ),
        warnings=tuple(warnings.values()),
        settings={"estimator": "information_map", "cells": tuple(chosen)}
        | {name: course.settings[name] for name in kept},
        selection=rec.selection.as_dict(),
        **joint_verdict(list(courses.values())),
    )
