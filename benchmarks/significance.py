"""False positives and power of each test, as the share of simulated experiments with p at most 0.05.

python -m benchmarks.significance [--experiments 300] [--only bound timing sweeps difference given cor_dep
blocks]
"""

import argparse
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import engine
from benchmarks.bias import print_table
from benchmarks.bias_scenes import POLA
from benchmarks.hard_scenes import experiment, reference, scene

PERMUTATIONS = 99
Poisson, Gain, tuned, flat = reference.Poisson, reference.Gain, reference.tuned, reference.flat
# The test, the scene, whether there is an effect, and from a seed to the p-value (or several, by name).
Case = tuple[str, str, bool, Callable[[int], Any]]


def p_of(estimator: Callable[..., Any], model: Any, seed: int, name: str = "p_value", **options: Any) -> Any:
    rec, how = experiment(model, seed)
    return getattr(estimator(rec, **how | options, permutations=PERMUTATIONS), name)


def bound() -> Iterator[Case]:
    for name, effect, model in (
        ("count, 8x20", False, scene("count null 8x20")),
        ("20 cells, shared gain, 4x25", False, Gain(flat(2.0, 4, 20), 25, 100, 0.1)),
        ("20 cells, 5 to 8 Hz, 4x25", True, Gain(tuned(100, S=4, cells=20, hi=8), 25, 100, 0.1)),
    ):
        yield (
            "`decoded_information`",
            name,
            effect,
            functools.partial(p_of, engine.decoded_information, model),
        )


def timing() -> Iterator[Case]:
    latency = 0.6 * flat(5.0, 4, 1, 10) + 0.4 * reference.latency(5.0, 10, S=4)
    fading = np.exp(-np.linspace(0, 2, 10)) / np.exp(-np.linspace(0, 2, 10)).sum()
    fast = fading.reshape(5, 2).sum(axis=1)
    cells = tuned(100, S=4, cells=4, hi=25) * fast
    for name, effect, model in (
        ("counted: rate code, 5 bins, 8x50", False, Poisson(reference.scaled(tuned(50), 0.7) * fast, 50, 50)),
        ("decoded: rate code, 10 bins, 4x25", False, Poisson(tuned(200, S=4) * fading, 25, 200)),
        ("decoded: 4 cells, shared gain, 4x25", False, Gain(cells, 25, 100, 0.1)),
        ("counted: latency code, 8x50", True, scene("series latency 0.25")),
        ("decoded: 40% of spikes timed, 4x25", True, Poisson(latency, 25, 200)),
    ):
        yield "`timing_gain`", name, effect, functools.partial(p_of, engine.timing_gain, model)


def _sweep(kind: str, model: Any, seed: int) -> dict[str, float]:
    rec, how = experiment(model, seed)
    window, step, options = how["window_ms"], how["bin_ms"], {"seed": seed, "permutations": PERMUTATIONS}
    found: Any
    if kind == "series":
        found = engine.series_time_course(rec, window, step, **options)
    elif kind == "bins":
        found = engine.information_by_bin_width(
            engine.direct_information, rec, window, [20, 50, 100, 200], **options
        )
    else:
        found = engine.time_course(engine.information, rec, window, step, 2 * step, **options)
    cluster = min((each.p_value for each in found.clusters), default=1)
    return {"unadjusted": found.p_value.min(), "adjusted": found.adjusted_p_value.min(), "cluster": cluster}


def sweeps() -> Iterator[Case]:
    noise, late = flat(4.0, 4, 1, 20), flat(4.0, 4, 1, 20)
    late[0, 0, 8:14] *= 2.2
    cells = Gain(flat(3.0, 4, 8, 6), 15, 120, 0.1)
    for test, kind, name, effect, model in (
        ("`time_course`", "sliding", "counted: 19 sliding windows, 4x50", False, Poisson(noise, 50, 200)),
        ("`time_course`", "sliding", "decoded: 8 cells, 5 windows, 4x15", False, cells),
        ("`information_by_bin_width`", "bins", "4 widths, 4x50", False, Poisson(noise / 4, 50, 200)),
        ("`series_time_course`", "series", "20 growing windows, 4x50", False, Poisson(noise / 5, 50, 200)),
        ("`time_course`", "sliding", "one stimulus 2.2x for 60 ms, 4x50", True, Poisson(late, 50, 200)),
    ):
        yield test, name, effect, functools.partial(_sweep, kind, model)


def _with_column(estimator: Callable[..., Any], means: Any, trials: Any, seed: int, **options: Any) -> Any:
    """`means[value, stimulus, cell, bin]`, with `trials[value, stimulus]` of each."""
    rng, trials = np.random.default_rng([seed, 1]), np.broadcast_to(trials, np.shape(means)[:2])
    values = np.concatenate([rng.permutation(np.repeat([0, 1], own)) for own in trials.T])
    labels = np.repeat(np.arange(trials.shape[1]), trials.sum(axis=0))
    rec = reference.to_recording(rng.poisson(np.array(means)[values, labels]), labels, 100, seed)
    how = {"window_ms": (0, 100), "permutations": PERMUTATIONS, "seed": seed}
    return estimator(rec.annotate(trials={"c": values}), **how, **options).p_value


def difference() -> Iterator[Case]:
    one, cells = tuned(100, S=4, hi=30), tuned(100, S=4, cells=8, hi=20)
    for name, effect, means, trials in (
        ("counted: alike, 4x30 and 4x90", False, [one, one], [[30], [90]]),
        ("counted: as informative, tuned otherwise, 4x50", False, [one, np.roll(one, 2, axis=0)], 50),
        ("decoded: 8 cells alike, 4x20", False, [cells, cells], 20),
        ("decoded: as informative, tuned otherwise, 4x20", False, [cells, np.roll(cells, 2, axis=0)], 20),
        ("counted: peak of 30 Hz against 15, 4x50", True, [one, tuned(100, S=4, hi=15)], 50),
        ("decoded: 8 cells, 20 Hz against 12, 4x20", True, [cells, tuned(100, S=4, cells=8, hi=12)], 20),
    ):
        call = functools.partial(_with_column, engine.information_difference, means, trials, between="c")
        yield "`information_difference`", name, effect, call


def given() -> Iterator[Case]:
    trials, weak = [[60, 20], [20, 60]], np.array([1, 1.35])[:, None, None]
    for method, cells in ("counted: one cell", 1), ("decoded: 6 cells", 6):
        choice = np.array([flat(2.0, 2, cells), flat(4.0, 2, cells)])
        for name, effect, means in (
            ("follows the choice alone", False, choice),
            ("also the stimulus, by 35%", True, choice * weak),
        ):
            call = functools.partial(_with_column, engine.conditional_information, means, trials, given="c")
            yield "`conditional_information`", f"{method}, {name}", effect, call


def _pola(estimator: Callable[..., Any], figure: Any, seed: int) -> Any:
    rec = figure.recording(np.random.default_rng([seed, 2]))
    return estimator(rec, **figure.how, permutations=PERMUTATIONS, seed=seed).cor_dep_p_value


def cor_dep() -> Iterator[Case]:
    for estimator in engine.information_breakdown, engine.series_information:
        test, series = f"`cor_dep_p_value` of `{estimator.__name__}`", estimator is engine.series_information
        independent = Poisson(reference.scaled(tuned(30, cells=2, S=4), 0.8), 200, 30)
        models = {"independent tuned cells": independent} | {
            name: scene(name)
            for name in ["cor flat sparse var1.0 4x200"] + ["cor flat dense var1.0 4x200"] * (not series)
        }
        for name, model in models.items():
            yield test, name, False, functools.partial(p_of, estimator, model, name="cor_dep_p_value")
        for figure, effect in [] if series else [(POLA[0], False), (POLA[2], True), (POLA[3], True)]:
            yield test, figure.name, effect, functools.partial(_pola, estimator, figure)


def _drifting(blocked: bool, seed: int) -> dict[str, float]:
    rng, labels = np.random.default_rng([seed, 3]), np.repeat(np.arange(8), 50)
    order = (rng.permutation(8)[labels] * 50 + np.arange(400) % 50) if blocked else rng.permutation(400)
    counts = rng.poisson(4 * (0.75 + 0.5 * order / 400))[:, None, None]
    rec = reference.to_recording(counts, labels, 200, seed).annotate(trials={"presentation_order": order})
    found = engine.information(rec, window_ms=(0, 200), permutations=PERMUTATIONS, seed=seed)
    return {"in all": found.p_value or 1, "unwarned": 1 if found.warnings else found.p_value or 1}


def blocks() -> Iterator[Case]:
    for name, blocked in ("blocked, 50% ramp, 8x50", True), ("interleaved, 50% ramp, 8x50", False):
        yield "`information`", name, False, functools.partial(_drifting, blocked)


def row(case: Case, experiments: int) -> list[str]:
    test, name, effect, run = case
    found = [run(seed) for seed in range(experiments // 3 if effect else experiments)]
    named = [each if isinstance(each, dict) else {"": each} for each in found]
    shares = ", ".join(
        f"{key} {np.mean([each[key] <= 0.05 for each in named]):.1%}".strip() for key in named[0]
    )
    return [test, name, *(("", shares) if effect else (shares, ""))]


def main() -> None:
    groups = {group.__name__: group for group in (bound, timing, sweeps, difference, given, cor_dep, blocks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--experiments", type=int, default=300, help="for each null; a third as many for power"
    )
    parser.add_argument("--only", nargs="+", choices=groups, default=groups)
    options = parser.parse_args()
    rows = (row(case, options.experiments) for name in options.only for case in groups[name]())
    print_table(f"{PERMUTATIONS} permutations", ["test", "scene", "false positives", "power"], rows)


if __name__ == "__main__":
    main()
