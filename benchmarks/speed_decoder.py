"""The decoder's bound against scikit-learn, and at the largest size that it promises."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.hard_scenes import experiment, reference
from benchmarks.logistic import logistic_bound
from benchmarks.timing import Row, faster, seconds
from engine import decoded_information


def _population(cells: int, trials: int, bins: int = 1) -> Any:
    means = reference.tuned(100, bins, cells=cells, lo=5, hi=15, spread=2 * np.pi / cells)
    return reference.Gain(means, trials // 8, 100, 0.1)


def _decoding(model: Any) -> Callable[[], object]:
    rec, how = experiment(model, 0)
    return lambda: decoded_information(rec, **how, interval=0.95)


def rows() -> Iterator[Row]:
    usual = _population(60, 400)
    counts, labels = usual.simulate(0)
    times = seconds(_decoding(usual), lambda: logistic_bound(counts, labels), rounds=3)
    yield faster("60 cells x 400 trials", 30, "scikit-learn", *times)
    for bins in 1, 10:
        (large,) = seconds(_decoding(_population(500, 1000, bins)), rounds=3)
        yield f"500 cells x 1,000 trials, {bins} bin{'s' * (bins > 1)}", "2 s", f"{large:.2f} s", large <= 2
    few, many = seconds(*(_decoding(_population(60, trials)) for trials in (2000, 16000)), rounds=3)
    measured = f"{many / few:.1f}x ({few * 1e3:.0f} to {many * 1e3:.0f} ms)"
    yield "60 cells, from 2,000 trials to 16,000", "linear: at most 10x", measured, many <= 10 * few
