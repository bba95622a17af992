"""Timing two ways of doing the same work, side by side."""

import itertools
import time
from collections.abc import Callable

import numpy as np

# work, target, measured, met
Row = tuple[str, str, str, bool]


def seconds(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """The best time of each, taken in turns so that a busy spell hits them all."""
    best = [np.inf] * len(works)
    for _, (k, work) in itertools.product(range(rounds), enumerate(works)):
        began = time.perf_counter()
        work()
        best[k] = min(best[k], time.perf_counter() - began)
    return best


def faster(work: str, times: float, other: str, ours: float, theirs: float) -> Row:
    measured = f"{theirs / ours:.1f}x ({ours * 1e3:.1f} ms against {theirs * 1e3:.0f} ms)"
    return work, f"{times:g}x {other}", measured, bool(theirs >= times * ours)
