"""The test of a trace against pynapple, and the time and memory of a long recording."""

import time
import tracemalloc
from collections.abc import Iterator

import numpy as np
import pynapple as nap

import engine
from benchmarks.running import run_of, scenes
from benchmarks.timing import Row, faster, seconds

SHIFTS, TIMED_SHIFTS = 1000, 10


def pynapple_bits(trains: list[np.ndarray], times_ms: np.ndarray, position: np.ndarray) -> np.ndarray:
    whole = nap.IntervalSet(0, (times_ms[-1] + times_ms[0]) / 1000)
    cells = nap.TsGroup([nap.Ts(train / 1000) for train in trains], time_support=whole)
    path = nap.TsdFrame(times_ms / 1000, position, time_support=whole)
    return nap.compute_mutual_information(nap.compute_tuning_curves(cells, path, bins=20))[
        "bits/spike"
    ].to_numpy()


def _measured(minutes: int) -> tuple[float, float]:
    """Seconds and peak bytes, for 500 cells of 5 Hz with intervals and 1,000 shifts."""
    rng, times_ms = np.random.default_rng(0), np.arange(0.5, minutes * 3000) * 20
    trains = [np.sort(rng.uniform(0, times_ms[-1], minutes * 300)) for _ in range(500)]
    tracemalloc.start()
    began = time.perf_counter()
    engine.trace_information(
        run_of(trains, times_ms, scenes.foraging(rng, minutes)), permutations=SHIFTS, interval=0.95
    )
    spent = time.perf_counter() - began, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return spent


def rows() -> Iterator[Row]:
    trains, times_ms, position, _ = scenes.place_cells(0, cells=50, minutes=24, mean_hz=1.35)
    run, duration_ms = run_of(trains, times_ms, position), times_ms[-1] + times_ms[0]
    plain = engine.trace_information(run, correction="none").bits_per_spike
    np.testing.assert_allclose(plain, pynapple_bits(trains, times_ms, position), rtol=1e-3)

    def shifted_by_pynapple() -> None:
        for shift in np.linspace(20_000, duration_ms - 20_000, TIMED_SHIFTS):
            pynapple_bits([np.sort((train + shift) % duration_ms) for train in trains], times_ms, position)

    ours, theirs = seconds(
        lambda: engine.trace_information(run, permutations=SHIFTS), shifted_by_pynapple, rounds=3
    )
    yield faster(
        "1,000 shifts of 50 cells, 24 minutes", 200, "pynapple", ours, theirs * SHIFTS / TIMED_SHIFTS
    )
    (short_s, short_bytes), (long_s, long_bytes) = _measured(15), _measured(60)
    measured = f"{long_s:.0f} s, {long_bytes / 1e9:.2f} GB"
    yield (
        "500 cells of 5 Hz for an hour, 1,000 shifts",
        "60 s and 2 GB",
        measured,
        long_s < 60 and long_bytes < 2e9,
    )
    ratios = long_s / short_s, long_bytes / short_bytes
    measured = "{:.1f} times the time, {:.1f} times the memory".format(*ratios)
    yield "The same, against 15 minutes", "linear: at most 5 times", measured, max(ratios) <= 5
