"""Speed of the estimators beside NumPy and infomeasure. Both sides must agree before they are timed.

python -m benchmarks estimators
"""

import functools
import itertools
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks import numpy_estimators as plain
from benchmarks.bias_scenes import BIN_MS, STANDARD, Scene, binary, poisson, random_means, whisker_means
from benchmarks.timing import Row, faster, seconds
from engine import Recording
from engine.estimators import (
    direct_information,
    series_course_from_moments,
    series_information,
    series_time_course,
)
from engine.recording.window import Window
from engine.theory.moments import Moments


def permutation_rows() -> Iterator[Row]:
    # The responses are weak, so that the p-values are far from their floor and can be compared.
    scene = Scene("", binary(0.04 + 0.1 * whisker_means(10)))
    rec = scene.recording(np.random.default_rng(0))
    code = np.unique(rec.counts(**scene.how)[:, 0], axis=0, return_inverse=True)[1].ravel()
    ours = functools.partial(direct_information, rec, **scene.how, permutations=1000)
    loop = functools.partial(plain.permutation_p_value, code, rec.trial_stimulus, 1000)
    # One cell is tested by two more statistics than the peers have. A cell for each bin gets theirs.
    alike = Recording.from_counts(rec.counts(**scene.how)[:, 0], rec.trial_stimulus, 1)
    found = direct_information(alike, window_ms=(0, 1), correction="none", permutations=1000, null="shuffle")
    total, p_value = loop()
    np.testing.assert_allclose(ours(correction="none").total, total, atol=1e-10)
    np.testing.assert_allclose(found.p_value, p_value, atol=0.07)
    work = "1000 permutations of direct information, 10-bin words, 9 x 50 trials"
    yield faster(work, 5, "a NumPy bincount loop", *seconds(ours, loop, rounds=20))
    try:
        import infomeasure
    except ImportError:
        yield work, "50x infomeasure", "not measured: infomeasure is not installed", False
        return
    peer = infomeasure.estimator(code, rec.trial_stimulus, measure="mi", approach="discrete", base=2)
    np.testing.assert_allclose(found.total, peer.result(), atol=1e-10)
    test = functools.partial(peer.statistical_test, n_tests=1000, method="permutation_test")
    np.testing.assert_allclose(found.p_value, test().p_value, atol=0.07)
    yield faster(work, 50, "infomeasure", *seconds(ours, test, rounds=3))


def course_rows() -> Iterator[Row]:
    scene = Scene("", poisson(random_means(0, (9, 2, 100), 4, 0.5)), (200,) * 9)
    rec = scene.recording(np.random.default_rng(0))
    counts = rec.counts(**scene.how).reshape(9, 200, 2, 100).astype(float)

    def each_window() -> np.ndarray:
        return np.array([plain.series_terms(counts[..., :n].reshape(9, 200, -1)) for n in range(1, 101)])

    course = functools.partial(series_time_course, rec, **scene.how)
    found = course(correction="none")
    terms = np.array([found.first_order, found.signal_similarity, found.cor_ind, found.cor_dep]).T
    np.testing.assert_allclose(terms, each_window(), atol=1e-9)
    work = "Series time course, 100 windows, 2 cells at 0.02 spikes a bin, 9 x 200 trials"
    plug_in = functools.partial(course, correction="none")
    yield faster(f"{work}, uncorrected", 30, "NumPy on each window", *seconds(plug_in, each_window))
    whole, last = seconds(course, functools.partial(series_information, rec, **scene.how))
    measured = f"{whole / last:.2f} times ({whole * 1e3:.1f} ms against {last * 1e3:.1f} ms)"
    yield f"{work}, default correction", "at most twice its last window", measured, bool(whole <= 2 * last)


def scaling_rows() -> Iterator[Row]:
    def scene(trials: int, spikes: float) -> Scene:
        return Scene("", poisson(random_means(0, (9, 2, 20), spikes, 0.5)), (trials,) * 9)

    growths = {"trials": (scene(500, 1), scene(5000, 1)), "spikes": (scene(500, 0.5), scene(500, 5))}
    for estimator, (what, scenes) in itertools.product(
        (series_information, direct_information), growths.items()
    ):
        calls = [functools.partial(estimator, s.recording(np.random.default_rng(0)), **s.how) for s in scenes]
        (small, large), (low, high) = seconds(*calls), map(_peak_bytes, calls)
        measured = f"{large / small:.1f} times the time, {high / low:.1f} times the memory"
        met = bool(large <= 12 * small and high <= 12 * low)
        yield (
            f"{estimator.__name__}, ten times the {what}",
            "at most 12 times the time and memory",
            measured,
            met,
        )


def slider_rows() -> Iterator[Row]:
    rec = STANDARD[0].recording(np.random.default_rng(0))
    mean = random_means(0, (2, 2, 200), 1, 0.5)
    moments = Moments(Window(0, 200 * BIN_MS, 200), mean, 1.1 * np.einsum("sai,sbj->saibj", mean, mean))
    works = {
        "Series with its default correction and warnings, 9 x 50 trials x 8 bins": functools.partial(
            series_information, rec, **STANDARD[0].how
        ),
        "Series course of a model, 2 correlated cells x 200 bins": functools.partial(
            series_course_from_moments, moments
        ),
    }
    for work, taken in zip(works, seconds(*works.values()), strict=True):
        yield work, "under 10 ms", f"{taken * 1e3:.1f} ms", bool(taken < 0.01)


def rows() -> list[Row]:
    """(work, target, measured, met) for each target."""
    return [*permutation_rows(), *course_rows(), *scaling_rows(), *slider_rows()]


def _peak_bytes(work: Callable[[], object]) -> int:
    """Numba allocates through Python's raw allocator, so its arrays are traced as well as NumPy's."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
