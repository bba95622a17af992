"""The errors of the estimators for recordings without trials, on simulated scenes with a known truth.

python -m benchmarks.running [--experiments 5] [--only traces repeats]
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import engine
from benchmarks.bias import print_chosen_tables
from benchmarks.hard_scenes import shared_scenes

scenes = shared_scenes("running_scenes")


def _of_rates(
    seed: int, rate_at: Callable[[Any, Any], Any], mean_hz: float, axes: int = 2, minutes: int = 15
) -> Any:
    rng = np.random.default_rng(seed)
    path = scenes.foraging(rng, minutes)[:, :axes]
    rates = [rate_at(path, rng) for _ in range(20)]
    trains = [scenes.fire(rng, rate * mean_hz / rate.mean()) for rate in rates]
    return (
        trains,
        (np.arange(len(path)) + 0.5) * scenes.FRAME_MS,
        path,
        np.array([*map(scenes.per_spike, rates)]),
    )


def _grid(path: Any, rng: Any) -> Any:
    angles = rng.uniform(0, np.pi) + np.arange(3) * np.pi / 3
    waves = (
        (path - rng.uniform(0, 50, 2))
        @ np.array([np.cos(angles), np.sin(angles)])
        * 4
        * np.pi
        / (3**0.5 * 50)
    )
    return np.exp(0.7 * np.cos(waves).sum(axis=1))


def _border(path: Any, rng: Any) -> Any:
    return 0.05 + np.exp(-path[:, rng.integers(2)] / 10)


def _track_field(path: Any, rng: Any) -> Any:
    return 0.03 + np.exp(-0.5 * ((path[:, 0] - rng.uniform(15, 85)) / 5) ** 2)


# Written after the estimator's settings were fixed on the shared scenes.
OTHER_TRACES: dict[str, Callable[[int], Any]] = {
    "narrow fields of 6 cm, 2 Hz": lambda seed: scenes.place_cells(seed, mean_hz=2, width_cm=6, depth=40),
    "place, 5 minutes": lambda seed: scenes.place_cells(seed, minutes=5),
    "place, 0.05 Hz": lambda seed: scenes.place_cells(seed, mean_hz=0.05),
    "grid cells, 2 Hz": lambda seed: _of_rates(seed, _grid, 2),
    "border cells, 1 Hz": lambda seed: _of_rates(seed, _border, 1),
    "a track, 0.5 Hz": lambda seed: _of_rates(seed, _track_field, 0.5, axes=1, minutes=10),
    "sharp head direction, 0.5 Hz": lambda seed: scenes.head_direction_cells(seed, mean_hz=0.5, sharpness=10),
    "null, 0.3 Hz in bursts of 4": lambda seed: scenes.place_cells(seed, mean_hz=0.3, depth=0, burst=4),
    "null, 8 Hz, wandering": lambda seed: scenes.place_cells(seed, mean_hz=8, depth=0, wander=1),
}
OTHER_REPEATS: dict[str, Callable[[int], Any]] = {
    "8 repeats": lambda seed: scenes.frozen_noise(seed, repeats=8),
    "2 s of 200 repeats": lambda seed: scenes.frozen_noise(seed, repeats=200, seconds=2),
    "precise": lambda seed: scenes.frozen_noise(seed, repeats=30, mean_hz=15, contrast=2.5),
    "weak, 80 Hz": lambda seed: scenes.frozen_noise(seed, repeats=30, mean_hz=80, contrast=0.5),
    "dead for 3 bins": lambda seed: scenes.frozen_noise(seed, mean_hz=60, dead_bins=3),
    "null, 80 Hz, refractory": lambda seed: scenes.frozen_noise(
        seed, repeats=20, mean_hz=80, contrast=0, dead_bins=1
    ),
}


def run_of(
    trains: Any, times_ms: Any, values: Any, period: float | None = None
) -> engine.ContinuousRecording:
    cell = np.repeat(np.arange(len(trains)), [*map(len, trains)])
    run = engine.ContinuousRecording.from_arrays(
        cell, np.concatenate(trains), span_ms=(0, times_ms[-1] + times_ms[0])
    )
    return run.with_trace("trace", times_ms, values, period=period)


def repeats_of(trial: Any, times_ms: Any, repeats: int) -> engine.Recording:
    trial, times_ms = np.r_[trial, range(repeats)], np.r_[times_ms, np.full(repeats, np.nan)]
    return engine.Recording.from_arrays(np.zeros(len(trial), int), trial, None, times_ms)


def _anova(train: Any, times_ms: Any, values: Any) -> float:
    """Of the counts in each frame, between 5 bins along each axis."""
    counts = np.bincount((train / scenes.FRAME_MS).astype(int), minlength=len(times_ms))[: len(times_ms)]
    place = np.minimum(5 * values / values.max(axis=0), 4).astype(int) @ 5 ** np.arange(values.shape[1])
    return float(stats.f_oneway(*(counts[place == each] for each in np.unique(place))).pvalue)


def traces(experiments: int) -> Iterator[list[str]]:
    """`trace_information`: bits per spike"""
    yield [
        "scene",
        "truth",
        "error of the plug-in",
        "our error",
        "95% interval covers",
        "p at most 0.05",
        "ANOVA's",
    ]
    for name, draw in (scenes.TRACES | OTHER_TRACES).items():
        cells = []
        for seed in range(experiments):
            trains, times_ms, values, truth = draw(seed)
            run = run_of(trains, times_ms, values, 2 * np.pi if "direction" in name else None)
            found = engine.trace_information(run, permutations=199, interval=0.95, seed=seed)
            low, high = found.intervals["bits_per_spike"]
            errors = found.plug_in_bits_per_spike - truth, found.bits_per_spike - truth
            plain = np.array([_anova(train, times_ms, values) for train in trains])
            cells.append(
                [truth, *errors, (low <= truth) & (truth <= high), found.p_value <= 0.05, plain <= 0.05]
            )
        true, raw, ours, *shares = np.nanmean(cells, axis=(0, 2))
        yield [name, f"{true:.2f}", f"{raw:+.2f}", f"{ours:+z.3f}", *(f"{share:.0%}" for share in shares)]


def repeats(experiments: int) -> Iterator[list[str]]:
    """`information_rate`: bits per second"""
    yield [
        "scene",
        "truth, 4 bins",
        "plug-in",
        "ours",
        "95% interval covers",
        "truth, 8 bins",
        "extrapolated",
        "p at most 0.05",
    ]
    for name, draw in (scenes.REPEATS | OTHER_REPEATS).items():
        found = []
        for seed in range(2 * experiments):
            trial, times_ms, n_repeats, duration_ms, truth = draw(seed)
            rec, true = repeats_of(trial, times_ms, n_repeats), truth["bits_per_second"]
            how = {"window_ms": (0, duration_ms), "bin_ms": 4, "seed": seed}
            raw = engine.information_rate(rec, **how, word_bins=4, correction="none")
            ours = engine.information_rate(rec, **how, word_bins=4, interval=0.95, permutations=99)
            low, high = ours.intervals["bits_per_second"]
            long = engine.information_rate(rec, **how).bits_per_second
            found.append(
                [
                    raw.bits_per_second,
                    ours.bits_per_second,
                    low <= true[4] <= high,
                    long,
                    ours.p_value <= 0.05,
                ]
            )
        raw, ours, covered, long, passed = np.mean(found, axis=0)
        numbers = (f"{each:z.1f}" for each in (true[4], raw, ours))
        yield [name, *numbers, f"{covered:.0%}", f"{true[8]:z.1f}", f"{long:z.1f}", f"{passed:.0%}"]


def main() -> None:
    groups = (traces, repeats)
    print_chosen_tables(groups, __doc__, experiments=10, help="of 20 cells; twice as many of repeats")


if __name__ == "__main__":
    main()
