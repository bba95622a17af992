"""False positives and power of each test, beside those of the plain test that a user would try instead.

python -m benchmarks.significance [--experiments 300] [--only totals timing sweeps difference given cor_dep
correlation blocks]
"""

import argparse
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import engine
from benchmarks import plain_tests
from benchmarks.bias import print_table
from benchmarks.bias_scenes import POLA
from benchmarks.hard_scenes import experiment, reference, scene

PERMUTATIONS = 99
Poisson, Gain, tuned, flat = reference.Poisson, reference.Gain, reference.tuned, reference.flat
# From a seed to a recording, and the options that measure its code.
Draw = Callable[[int], tuple[engine.Recording, dict[str, Any]]]


class Test(NamedTuple):
    """`ours` goes from a recording and options to a p-value, or to several by name."""

    name: str
    ours: Callable[..., Any]
    plain: Callable[..., float]


class Case(NamedTuple):
    test: Test
    scene: str
    has_effect: bool
    draw: Draw


def test_of(estimator: Any, plain: Callable[..., float], field: str = "p_value", **options: Any) -> Test:
    def ours(rec: engine.Recording, **how: Any) -> Any:
        return np.squeeze(getattr(estimator(rec, **how, **options), field))

    name = f"`{estimator.__name__}`"
    return Test(name if field == "p_value" else f"`{field}` of {name}", ours, plain)


def drawn(model: Any) -> Draw:
    return functools.partial(experiment, model)


def totals() -> Iterator[Case]:
    weak_latency = 0.75 * flat(0.6, 4, 1, 5) + 0.25 * reference.latency(0.6, 5, S=4)
    for estimator in engine.direct_information, engine.series_information, engine.spike_time_information:
        test = test_of(estimator, plain_tests.anova)
        yield Case(test, "5 bins, 0.6 spikes, 4x50", False, drawn(Poisson(flat(0.6, 4, 1, 5), 50, 50)))
        yield Case(test, "the same, 25% of spikes timed", True, drawn(Poisson(weak_latency, 50, 50)))
    for estimator, cells in (
        (engine.direct_information, 1),
        (engine.spike_presence_information, 1),
        (engine.information_breakdown, 2),
    ):
        test, rates = test_of(estimator, plain_tests.anova), tuned(100, S=4, cells=cells, hi=9)
        who = "a count" if cells == 1 else "a pair"
        yield Case(test, f"{who}, 4x50", False, drawn(Poisson(flat(0.7, 4, cells), 50, 100)))
        yield Case(test, f"{who}, 5 to 9 Hz, 4x50", True, drawn(Poisson(rates, 50, 100)))
    test = test_of(engine.decoded_information, plain_tests.anova)
    yield Case(test, "count, 8x20", False, drawn(scene("count null 8x20")))
    yield Case(test, "20 cells, shared gain, 4x25", False, drawn(Gain(flat(2.0, 4, 20), 25, 100, 0.1)))
    cells = Gain(tuned(100, S=4, cells=20, hi=8), 25, 100, 0.1)
    yield Case(test, "20 cells, 5 to 8 Hz, 4x25", True, drawn(cells))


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
        yield Case(test_of(engine.timing_gain, plain_tests.psth_shapes), name, effect, drawn(model))


def _sweep(kind: str, rec: engine.Recording, window_ms: Any, bin_ms: float, **how: Any) -> dict[str, float]:
    found: Any
    if kind == "series_time_course":
        found = engine.series_time_course(rec, window_ms, bin_ms, **how)
    elif kind == "information_by_bin_width":
        found = engine.information_by_bin_width("direct", rec, window_ms, [20, 50, 100, 200], **how)
    else:
        found = engine.time_course(engine.information, rec, window_ms, bin_ms, 2 * bin_ms, **how)
    cluster = min((each.p_value for each in found.clusters), default=1)
    return {"unadjusted": found.p_value.min(), "adjusted": found.adjusted_p_value.min(), "cluster": cluster}


def sweeps() -> Iterator[Case]:
    noise, late = flat(4.0, 4, 1, 20), flat(4.0, 4, 1, 20)
    late[0, 0, 8:14] *= 2.2
    cells = Gain(flat(3.0, 4, 8, 6), 15, 120, 0.1)
    for kind, name, effect, model in (
        ("time_course", "counted: 19 sliding windows, 4x50", False, Poisson(noise, 50, 200)),
        ("time_course", "decoded: 8 cells, 5 windows, 4x15", False, cells),
        ("time_course", "one stimulus 2.2x for 60 ms, 4x50", True, Poisson(late, 50, 200)),
        ("information_by_bin_width", "4 widths, 4x50", False, Poisson(noise / 4, 50, 200)),
        ("information_by_bin_width", "one stimulus 2.2x for 60 ms", True, Poisson(late / 4, 50, 200)),
        ("series_time_course", "20 growing windows, 4x50", False, Poisson(noise / 5, 50, 200)),
        ("series_time_course", "one stimulus 2.2x for 60 ms", True, Poisson(late / 5, 50, 200)),
    ):
        test = Test(f"`{kind}`", functools.partial(_sweep, kind), plain_tests.anova)
        yield Case(test, name, effect, drawn(model))


def _with_column(means: Any, trials: Any, seed: int) -> Any:
    """`means[value, stimulus, cell, bin]`, with `trials[value, stimulus]` of each."""
    rng, trials = np.random.default_rng([seed, 1]), np.broadcast_to(trials, np.shape(means)[:2])
    values = np.concatenate([rng.permutation(np.repeat([0, 1], own)) for own in trials.T])
    labels = np.repeat(np.arange(trials.shape[1]), trials.sum(axis=0))
    rec = reference.to_recording(rng.poisson(np.array(means)[values, labels]), labels, 100, seed)
    return rec.annotate(trials={"c": values}), {"window_ms": (0, 100), "seed": seed}


def difference() -> Iterator[Case]:
    test = test_of(engine.information_difference, plain_tests.interaction, between="c")
    one, cells = tuned(100, S=4, hi=30), tuned(100, S=4, cells=8, hi=20)
    for name, effect, means, trials in (
        ("counted: alike, 4x30 and 4x90", False, [one, one], [[30], [90]]),
        ("counted: as informative, tuned otherwise, 4x50", False, [one, np.roll(one, 2, axis=0)], 50),
        ("decoded: 8 cells alike, 4x20", False, [cells, cells], 20),
        ("decoded: as informative, tuned otherwise, 4x20", False, [cells, np.roll(cells, 2, axis=0)], 20),
        ("counted: peak of 30 Hz against 15, 4x50", True, [one, tuned(100, S=4, hi=15)], 50),
        ("decoded: 8 cells, 20 Hz against 12, 4x20", True, [cells, tuned(100, S=4, cells=8, hi=12)], 20),
    ):
        yield Case(test, name, effect, functools.partial(_with_column, means, trials))


def given() -> Iterator[Case]:
    test = test_of(engine.conditional_information, plain_tests.main_effect, given="c")
    trials, weak = [[60, 20], [20, 60]], np.array([1, 1.35])[:, None, None]
    for method, cells in ("counted: one cell", 1), ("decoded: 6 cells", 6):
        choice = np.array([flat(2.0, 2, cells), flat(4.0, 2, cells)])
        for name, effect, means in (
            ("follows the choice alone", False, choice),
            ("also the stimulus, by 35%", True, choice * weak),
        ):
            yield Case(test, f"{method}, {name}", effect, functools.partial(_with_column, means, trials))


def _pola(figure: Any, seed: int) -> Any:
    return figure.recording(np.random.default_rng([seed, 2])), figure.how | {"seed": seed}


def _gain_for_half(seed: int) -> Any:
    """A sparse pair that shares a gain under two stimuli of four."""
    rng, labels = np.random.default_rng([seed, 4]), np.repeat(np.arange(4), 200)
    gain = np.where(labels < 2, rng.gamma(1, 1, len(labels)), 1)
    counts = rng.poisson(0.4 * gain[:, None, None], (len(labels), 2, 1))
    return reference.to_recording(counts, labels, 30, seed), {"window_ms": (0, 30), "seed": seed}


def cor_dep() -> Iterator[Case]:
    independent = Poisson(reference.scaled(tuned(30, cells=2, S=4), 0.8), 200, 30)
    for estimator in engine.series_information, engine.information_breakdown:
        test = test_of(estimator, plain_tests.changing_correlation, "cor_dep_p_value")
        yield Case(test, "independent tuned cells", False, drawn(independent))
        yield Case(test, "sparse, steady gain, 4x200", False, drawn(scene("cor flat sparse var1.0 4x200")))
        yield Case(test, "sparse, a gain for two stimuli, 4x200", True, _gain_for_half)
    yield Case(test, "dense, steady gain, 4x200", False, drawn(scene("cor flat dense var1.0 4x200")))
    for figure, effect in (POLA[0], False), (POLA[2], True), (POLA[3], True):
        yield Case(test, figure.name, effect, functools.partial(_pola, figure))


def correlation() -> Iterator[Case]:
    rates = tuned(100, S=4, cells=2, hi=40)
    for estimator in engine.noise_correlation_effect, engine.cross_correlogram:
        test = test_of(estimator, plain_tests.correlation)
        yield Case(test, "an independent pair, 4x40", False, drawn(Poisson(rates, 40, 100)))
        yield Case(test, "a pair with a shared gain, 4x40", True, drawn(Gain(rates, 40, 100, 0.2)))


def _drifting(blocked: bool, seed: int) -> Any:
    rng, labels = np.random.default_rng([seed, 3]), np.repeat(np.arange(8), 50)
    order = (rng.permutation(8)[labels] * 50 + np.arange(400) % 50) if blocked else rng.permutation(400)
    counts = rng.poisson(4 * (0.75 + 0.5 * order / 400))[:, None, None]
    rec = reference.to_recording(counts, labels, 200, seed).annotate(trials={"presentation_order": order})
    return rec, {"window_ms": (0, 200), "seed": seed}


def blocks() -> Iterator[Case]:
    test = test_of(engine.information, plain_tests.anova)
    for name, blocked in ("one block each, 50% ramp, 8x50", True), ("interleaved, 50% ramp, 8x50", False):
        yield Case(test, name, False, functools.partial(_drifting, blocked))


def row(case: Case, experiments: int) -> list[str]:
    ours, plain = [], []
    for seed in range(experiments // 3 if case.has_effect else experiments):
        rec, how = case.draw(seed)
        found = case.test.ours(rec, **how, permutations=PERMUTATIONS)
        ours.append(found if isinstance(found, dict) else {"": found})
        column = [rec.trial_columns["c"]] if "c" in rec.trial_columns else []
        counts = rec.counts(how["window_ms"], how.get("bin_ms"))
        plain.append(case.test.plain(counts, rec.trial_stimulus, *column))
    shares = (f"{key} {np.mean([each[key] <= 0.05 for each in ours]):.0%}".strip() for key in ours[0])
    return [
        case.test.name,
        case.scene,
        "power" if case.has_effect else "false positives",
        ", ".join(shares),
        f"{np.mean(np.array(plain) <= 0.05):.0%}",
        case.test.plain.__doc__ or "",
    ]


def main() -> None:
    every = totals, timing, sweeps, difference, given, cor_dep, correlation, blocks
    groups = {group.__name__: group for group in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--experiments", type=int, default=300, help="for each null; a third as many for power"
    )
    parser.add_argument("--only", nargs="+", choices=groups, default=groups)
    options = parser.parse_args()
    rows = (row(case, options.experiments) for name in options.only for case in groups[name]())
    heads = ["test", "scene", "what is counted", "ours", "the plain test's", "the plain test"]
    print_table(f"{PERMUTATIONS} permutations", heads, rows)


if __name__ == "__main__":
    main()
