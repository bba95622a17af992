"""Conclusions on experiments with slow labels, weak tuning, or codes that are not equally easy to learn.

python -m benchmarks.awkward [--experiments 200] [--only labels designs others cells learning bins]
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import engine
from benchmarks.bias import print_chosen_tables
from benchmarks.hard_scenes import shared_scenes
from benchmarks.plain_tests import anova, anova_of_each

scenes = shared_scenes("awkward_scenes")
wandering, Rows = scenes.wandering, Iterator[list[str]]
COUNTS = {"window_ms": (0, 100)}
TRIALS = np.arange(400)


def classes(values: Any, n: int) -> Any:
    return values.argsort().argsort() * n // len(values)


# Other designs of each kind.
DESIGNS: dict[str, Callable[[Any], Any]] = {
    "a choice that repeats 55%": lambda rng: np.cumsum(rng.random(400) > 0.55) % 2,
    "a choice that repeats 85%, 150 trials": lambda rng: np.cumsum(rng.random(150) > 0.85) % 2,
    "a choice with a slow bias": lambda rng: (wandering(rng, 400, 25) + 2 * rng.normal(size=400) > 0) * 1,
    "pupil size in 5 classes": lambda rng: classes(wandering(rng, 400, 20), 5),
    "4 stimuli, shuffled in each round": lambda rng: rng.permuted(
        np.tile(range(4), (100, 1)), axis=1
    ).ravel(),
    "alternating blocks of 20": lambda rng: TRIALS // 20 % 2,
    "4 stimuli in shuffled blocks of 10": lambda rng: rng.permutation(np.arange(40) % 4).repeat(10),
    "one block of each of 4": lambda rng: TRIALS // 100,
    "a steady trend in 3 classes": lambda rng: classes(TRIALS / 200 + rng.normal(size=400), 3),
}


def recording(counts: Any, labels: Any, **columns: Any) -> Any:
    rec = engine.Recording.from_counts(counts, labels, 100)
    order = rec.trial_table.presentation_order.to_numpy()
    return rec.annotate(trials={name: values[order] for name, values in columns.items()})


def share(flags: Any) -> str:
    return f"{np.mean(list(flags)):.1%}"


def rejected(results: Any, name: str = "p_value") -> str:
    return share(getattr(each, name) <= 0.05 for each in results)


def _slow(labels: Any, experiments: int, **scene: Any) -> list[Any]:
    draws = (scenes.slow_cells(seed, labels, **scene) for seed in range(experiments))
    return [
        engine.information(recording(*draw), **COUNTS, permutations=19, seed=k)
        for k, draw in enumerate(draws)
    ]


def _plain(labels: Any, experiments: int, **scene: Any) -> str:
    return share(anova(*scenes.slow_cells(seed, labels, **scene)) <= 0.05 for seed in range(experiments))


def _label_rows(designs: dict[str, Any], experiments: int, cells: int, effect: float) -> Rows:
    yield ["labels", "usual null", "no test", "false positives", "ANOVA's", "mean value", "power", "ANOVA's"]
    for name, labels in designs.items():
        null, real = (
            _slow(labels, experiments, cells=cells),
            _slow(labels, experiments // 4, cells=cells, effect=effect),
        )
        nulls = [each.null for each in null]
        yield [
            name,
            max(set(nulls), key=nulls.count),
            share(each == "no_test" for each in nulls),
            rejected(null),
            _plain(labels, experiments, cells=cells),
            f"{np.mean([each.total for each in null]):.3f}",
            rejected(real),
            _plain(labels, experiments // 4, cells=cells, effect=effect),
        ]


def labels(experiments: int) -> Rows:
    """40 cells whose rates wander, decoded; power at an effect of 0.12"""
    return _label_rows(scenes.LABELS, experiments, cells=40, effect=0.12)


def designs(experiments: int) -> Rows:
    """Other designs: 2 cells whose rates wander; power at an effect of 0.25"""
    return _label_rows(DESIGNS, experiments, cells=2, effect=0.25)


def other_tests(seed: int, null: str | None) -> dict[str, bool]:
    """Each null hypothesis is true, with rates and latencies that wander and labels that repeat 90%."""
    rng = np.random.default_rng([seed, 19])
    slow, other, random = (np.cumsum(rng.random(400) > repeats) % 2 for repeats in (0.9, 0.9, 0.5))
    drift = np.exp(0.5 * wandering(rng, 400, 30, 2, 2))
    untuned = recording(rng.poisson(0.5 * drift), slow, other=other)
    tuned = recording(rng.poisson(2 * drift[:, :, :1] * (1 + random)[:, None, None]), random, other=other)
    how = {"permutations": 19, "seed": seed, "null": null}
    one, both = {"window_ms": (0, 200), "cells": [1], **how}, {"window_ms": (0, 100), **how}
    counted = engine.direct_information(untuned, **one, interval=0.95)
    course = engine.time_course("direct", untuned, step_ms=100, sliding_ms=100, **one)
    return {
        "`direct_information`": counted.p_value <= 0.05,
        "its 95% interval misses zero": not counted.interval[0] <= 0 <= counted.interval[1],
        "`series_information`": engine.series_information(untuned, **one).p_value <= 0.05,
        "`time_course`, adjusted": course.adjusted_p_value is not None
        and course.adjusted_p_value.min() <= 0.05,
        "`timing_gain`": engine.timing_gain(untuned, **one, bin_ms=100).p_value <= 0.05,
        "`conditional_information`": engine.conditional_information(untuned, given="other", **one).p_value
        <= 0.05,
        "`information_difference`": engine.information_difference(
            tuned, between="other", cells=[1], **both
        ).p_value
        <= 0.05,
        "`cor_dep_p_value` of the breakdown": engine.information_breakdown(
            tuned, classes=3, **both
        ).cor_dep_p_value
        <= 0.05,
        "`noise_correlation_effect`": engine.noise_correlation_effect(tuned, **both).p_value <= 0.05,
        "`cross_correlogram`": engine.cross_correlogram(tuned, bin_ms=100, **both).p_value[0] <= 0.05,
    }


def others(experiments: int) -> Rows:
    """False positives of the other tests, where rates wander and labels repeat"""
    yield ["test", "by default", 'with `null="shuffle"`']
    found = [[other_tests(seed, null) for seed in range(experiments)] for null in (None, "shuffle")]
    for name in found[0][0]:
        yield [name, *(share(each[name] for each in runs) for runs in found)]


def _weak(scale: float = 1, **options: Any) -> Callable[[int], Any]:
    def draw(seed: int) -> Any:
        counts, labels = scenes.weakly_tuned(seed, **options)
        return np.random.default_rng(seed).binomial(counts, scale), labels

    return draw


def _no_change_of_mean(seed: int, timing: bool) -> Any:
    """The first 40 cells of 100 tell two stimuli apart by their spread, or by their timing in 4 bins."""
    rng, labels = np.random.default_rng(seed), np.random.default_rng([seed, 1]).permutation(200) % 2
    changed = labels[:, None, None] * (np.arange(100) < 40)[:, None]
    if timing:
        return rng.poisson(0.6 * (1 + 0.5 * changed * np.array([1, 1, -1, -1]))), labels
    return rng.poisson(6 * np.where(changed, rng.gamma(4, 1 / 4, changed.shape), 1)), labels


CELLS = {
    "2 stimuli x 100 trials, depth 0.25": _weak(),
    "2 x 100, depth 0.18": _weak(depth=0.18),
    "4 x 60, depth 0.33": _weak(stimuli=4, trials=60, depth=0.33),
    "4 x 60, depth 0.25": _weak(stimuli=4, trials=60),
    "8 x 20, depth 0.5": _weak(stimuli=8, trials=20, depth=0.5),
    "4 x 60, depth 0.7, a sixth of the rate": _weak(1 / 6, stimuli=4, trials=60, depth=0.7),
    "variance alone": lambda seed: _no_change_of_mean(seed, timing=False),
    "timing alone": lambda seed: _no_change_of_mean(seed, timing=True),
}


def cells(experiments: int) -> Rows:
    """Of 40 tuned cells among 100, those found at q <= 0.05 with 999 permutations"""
    yield ["scene", "`direct`", "`information`", "ANOVA", "false discoveries of `direct`"]
    for name, draw in CELLS.items():
        found = []
        for seed in range(experiments // 10):
            counts, labels = draw(seed)
            how = {"window_ms": (0, 100 * counts.shape[2]), "bin_ms": 100, "permutations": 999, "seed": seed}
            estimators = ["direct", "information" if counts.shape[2] == 1 else "direct"]
            rec = recording(counts, labels)
            tests = [
                [row.q_value for row in engine.analyze_population(rec, estimator=each, **how).rows]
                for each in estimators
            ]
            plain = stats.false_discovery_control(anova_of_each(counts.sum(axis=2), labels))
            passed = np.array([*tests, plain]) <= 0.05
            found.append([*passed[:, :40].sum(axis=1), passed[0, 40:].sum() / max(passed[0].sum(), 1)])
        ours, chosen, plain, false = np.mean(found, axis=0)
        yield [
            name,
            f"{ours:.1f}",
            f"{chosen:.1f}" if counts.shape[2] == 1 else "",
            f"{plain:.1f}",
            f"{false:.1%}",
        ]


def same_tuning(seed: int, cells: int, trials: int, depths: tuple[float, float]) -> Any:
    """The same cells and tuning in both conditions, at these two depths."""
    rng, tuning = np.random.default_rng(seed), np.random.default_rng(1).normal(size=(4, cells))
    condition, labels = np.divmod(rng.permutation(8 * trials) % 8, 4)
    return (
        rng.poisson(4 * np.exp(np.array(depths)[condition, None] * tuning[labels]))[:, :, None],
        labels,
        condition,
    )


def learning(experiments: int) -> Rows:
    """`information_difference`, decoded"""
    yield ["conditions", "p at most 0.05", "warned of unequal learning", "p at most 0.05 and no such warning"]
    for name, draw in {
        "equal: 5 strong cells or 100 weak, 40 trials": scenes.equally_informative,
        "the same, 80 trials": lambda seed: scenes.equally_informative(seed, 80),
        "alike: 30 cells, 40 trials": lambda seed: same_tuning(seed, 30, 40, (0.17, 0.17)),
        "different: 10 cells, 60 trials": lambda seed: same_tuning(seed, 10, 60, (0.35, 0.2)),
        "different: 30 cells, 40 trials": lambda seed: same_tuning(seed, 30, 40, (0.25, 0.12)),
    }.items():
        found = []
        for seed in range(experiments // 4):
            counts, labels, condition = draw(seed)
            rec = recording(counts, labels, condition=condition)
            result = engine.information_difference(
                rec, between="condition", **COUNTS, permutations=19, seed=seed
            )
            found.append(
                (result.p_value <= 0.05, any(each.kind == "unequal_learning" for each in result.warnings))
            )
        passed, warned = np.transpose(found)
        yield [name, share(passed), share(warned), share(passed & ~warned)]


def _rate_code(seed: int, means: Any, trials: int) -> Any:
    """Poisson counts, spread evenly over 8 bins, which therefore tell what the count does."""
    rng, labels = (
        np.random.default_rng(seed),
        np.random.default_rng([seed, 1]).permutation(len(means) * trials) % len(means),
    )
    table = stats.poisson.pmf(np.arange(99)[:, None], means)
    truth = stats.entropy(table.mean(axis=1), base=2) - stats.entropy(table, base=2).mean()
    return rng.poisson(np.array(means)[labels, None, None] / 8, (len(labels), 1, 8)), labels, truth


def bins(experiments: int) -> Rows:
    """Mean error of `information` in bits, at the width where a sweep of nested bins errs highest"""
    yield [
        "scene",
        "truth",
        "finest bins alone",
        "finest in the sweep",
        "highest in the sweep",
        "largest fall",
    ]
    for name, draw in {
        "no information, 6 x 30": lambda seed: _rate_code(seed, [2.0] * 6, 30),
        "a rate code, 6 x 30": lambda seed: _rate_code(seed, np.linspace(0.5, 6, 6), 30),
        "a rate code, 4 x 100": lambda seed: _rate_code(seed, [0.5, 1, 2, 3], 100),
        "one burst at a random time, 8 x 50": scenes.one_burst,
    }.items():
        errors, alone = [], []
        for seed in range(experiments // 2):
            counts, labels, truth = draw(seed)
            rec, length = recording(counts, labels), 100 * counts.shape[2]
            widths = [length / n for n in (1, 2, 4, counts.shape[2]) if counts.shape[2] % n == 0]
            errors.append(
                engine.information_by_bin_width("information", rec, (0, length), widths, seed=seed).total
                - truth
            )
            alone.append(engine.information(rec, window_ms=(0, length), bin_ms=100, seed=seed).total - truth)
        means, fall = np.mean(errors, axis=0), (np.maximum.accumulate(errors, axis=1) - errors).max()
        yield [
            name,
            f"{truth:.2f}",
            *(f"{each:+.3f}" for each in (np.mean(alone), means[-1], means.max())),
            f"{fall:.2f}",
        ]


def main() -> None:
    groups = (labels, designs, others, cells, learning, bins)
    print_chosen_tables(groups, __doc__, experiments=200, help="for each null; fewer for the rest")


if __name__ == "__main__":
    main()
