"""Timing against count, many windows, two conditions and a second column. Levels are in the benchmarks."""

import functools

import numpy as np
import pytest

import engine
from engine.inference.multiple_comparisons import holm, joint_tests
from tests.engine.estimators.recordings import poisson_counts, recorded
from tests.engine.estimators.test_bound import count_information

EARLY_OR_LATE = np.array([[[1, 0]], [[0, 1]]])


def rejections(p_value_of, n=100):
    return sum(p_value_of(seed) <= 0.05 for seed in range(n))


def with_column(means, trials, seed=0):
    """From means[value, stimulus, cell, bin] and trials[value, stimulus]; the column is `c`."""
    trials = np.broadcast_to(trials, np.shape(means)[:2])
    sides = [poisson_counts(own, n, [seed, k]) for k, (own, n) in enumerate(zip(means, trials, strict=True))]
    rec, how = recorded(*map(np.concatenate, zip(*sides, strict=True)))
    return rec.annotate(trials={"c": np.concatenate([np.repeat(["hi", "lo"], n) for n in trials.T])}), how


def counts(*means):
    return np.array(means, float)[..., None, None]


@pytest.mark.parametrize(("spikes", "copies", "method"), [(0.7, 1, "direct"), (0.35, 8, "decoded")])
def test_a_pure_latency_code_is_all_gain(spikes, copies, method):
    rec, how = recorded(*poisson_counts(spikes * EARLY_OR_LATE.repeat(copies, axis=2), 150))
    found = engine.timing_gain(rec, **how, permutations=19, interval=0.99)
    assert (found.method, found.p_value) == (method, 0.05)
    assert found.interval[0] < 1 - np.exp(-spikes * copies) < found.interval[1]
    assert abs(found.count) < 0.03 and found.total == pytest.approx(found.timing - found.count)


@pytest.mark.parametrize(("shape", "rate"), [((1, 2), 0.4), ((1, 8), 0.6), ((3, 3), 0.6)])
def test_a_rate_code_gains_nothing(shape, rate):
    found = []
    for seed in range(30):
        rec, how = recorded(*poisson_counts(rate * counts(1, 3) * np.ones(shape), 30, seed))
        found.append(engine.timing_gain(rec, **how, permutations=19, seed=seed))
    assert sum(each.p_value <= 0.05 for each in found) <= 4
    assert abs(np.mean([each.total for each in found])) < 0.03 < np.mean([each.count for each in found])


def test_timing_needs_bins():
    rec, how = recorded(*poisson_counts(EARLY_OR_LATE, 20))
    with pytest.raises(engine.InputError, match="bin_ms"):
        engine.timing_gain(rec, window_ms=how["window_ms"])


def test_noise_rarely_has_an_adjusted_window_though_it_often_has_a_raw_one():
    @functools.cache
    def course(seed):
        rec, how = recorded(*poisson_counts(np.full((3, 1, 15), 0.5), 30, seed))
        return engine.time_course(engine.direct_information, rec, how["window_ms"], 5, 5, permutations=99)

    assert rejections(lambda seed: course(seed).p_value.min()) > 35
    assert 1 <= rejections(lambda seed: course(seed).adjusted_p_value.min()) <= 10
    assert sum(bool(course(seed).clusters) for seed in range(100)) <= 10


@pytest.mark.parametrize(
    "estimator",
    [
        engine.information,
        engine.decoded_information,
        engine.series_information,
        engine.spike_time_information,
        functools.partial(engine.direct_information, classes=3),
        functools.partial(engine.stimulus_specific_information, method="series"),
    ],
)
def test_a_response_is_found_where_it_is(estimator):
    means = np.full((2, 1, 8), 0.3)
    means[1, 0, 3:6] = 1.3
    rec, how = recorded(*poisson_counts(means, 80, 3))
    course = engine.time_course(estimator, rec, how["window_ms"], 5, 5, permutations=59, interval=0.9)
    assert course.stop_ms[course.adjusted_p_value <= 0.05].tolist() == [20, 25, 30]
    assert (course.adjusted_p_value >= course.p_value).all()
    (cluster,) = course.clusters
    assert cluster.first <= 20 and cluster.last >= 30 and cluster.last - cluster.first <= 15
    assert all(text in repr(course) for text in ("90% interval", "adjusted p", "cluster"))
    assert "adjusted_p_value" in engine.results_to_csv({"when": course})
    assert course.as_dict()["clusters"][0]["first"] == cluster.first


def test_the_series_course_and_bin_widths_are_adjusted_too():
    rec, how = recorded(*poisson_counts(0.4 * EARLY_OR_LATE.repeat(2, axis=2), 60))
    assert engine.series_time_course(rec, how["window_ms"], 5, permutations=39).clusters[0][:2] == (5, 20)
    widths = engine.information_by_bin_width(engine.information, rec, (0, 20), [20, 5, 10], permutations=39)
    assert (widths.adjusted_p_value <= 0.05).tolist() == [False, True, True]
    assert widths.clusters[0][:2] == (5, 10) and set(widths.method) <= {"direct", "decoded"}


def test_holms_adjustment():
    found = holm(np.array([0.01, 0.04, 0.03, 0.005]))
    assert found["adjusted_p_value"] == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_copies_of_one_window_cost_no_adjustment():
    column = np.append(2.0, np.random.default_rng(0).normal(size=199))
    raw = np.mean(column >= 2)
    found = joint_tests(lambda points: [column for _ in points], np.arange(6.0), np.full(6, raw), 1000)
    assert found["adjusted_p_value"] == pytest.approx([raw] * 6)


def test_a_printed_sweep_shows_each_kind_of_warning():
    rec, how = recorded(*poisson_counts(np.ones((2, 1, 8)), 12))
    text = repr(engine.time_course(engine.direct_information, rec, how["window_ms"], 5, bin_ms=5))
    assert text.count("Too few trials per response class") == 1


def test_a_cell_that_follows_the_choice_tells_nothing_more_of_the_stimulus():
    def found(seed):
        rec, how = with_column(counts((1, 1), (5, 5)), [[80, 20], [20, 80]], seed)
        assert engine.information(rec, **how).total > 0.07
        return engine.conditional_information(rec, given="c", **how, permutations=19, seed=seed)

    results = [found(seed) for seed in range(40)]
    assert abs(np.mean([each.total for each in results])) < 0.01
    assert sum(each.p_value <= 0.05 for each in results) <= 5


def test_tuning_that_a_second_column_reverses_shows_only_given_that_column():
    rec, how = with_column(counts((1, 4), (4, 1)), [[300, 300], [100, 100]])
    found = engine.conditional_information(rec, given="c", **how, permutations=19, interval=0.99)
    assert found.interval[0] < count_information([1, 4]) < found.interval[1]
    assert found.total == pytest.approx(0.75 * found.bits[0] + 0.25 * found.bits[1])
    assert found.bits[1] == pytest.approx(
        engine.information(rec.where(trials={"c": "lo"}), **how).total, abs=0.01
    )
    assert (found.values, found.p_value) == (("hi", "lo"), 0.05)


def test_the_difference_between_conditions_is_that_of_their_truths():
    rec, how = with_column(counts((1, 5), (1, 2)), [[150, 400], [200, 150]])
    found = engine.information_difference(rec, between="c", **how, permutations=39, interval=0.99)
    assert found.interval[0] < count_information([1, 5]) - count_information([1, 2]) < found.interval[1]
    assert (found.conditions, found.n_trials, found.p_value) == (("hi", "lo"), 300, 0.025)
    options = {name: value for name, value in found.settings.items() if name != "estimator"}
    assert engine.information_difference(rec, **options) == found
    assert (
        engine.information_difference(rec, between="c", conditions=["lo", "hi"], **how).total == -found.total
    )


def test_fewer_trials_do_not_pass_for_less_information():
    means = np.tile(np.random.default_rng(0).uniform(1, 2, (3, 20, 1)), (2, 1, 1, 1))
    pairs = (with_column(means, [[80], [12]], seed) for seed in range(30))
    found = [engine.information_difference(rec, between="c", **how).total for rec, how in pairs]
    assert abs(np.mean(found)) < 3 * np.std(found) / np.sqrt(30)


@pytest.mark.parametrize(
    ("function", "options", "said"),
    [
        (engine.conditional_information, {"given": "absent"}, "no column 'absent'"),
        (engine.conditional_information, {"given": "rt"}, "too many"),
        (engine.conditional_information, {"given": "same"}, "has one stimulus"),
        (engine.information_difference, {"between": "rt"}, "Name the two"),
        (engine.information_difference, {"between": "same"}, "fewer than two stimuli"),
        (engine.information_difference, {"between": "c", "conditions": ["hi", "mid"]}, "mid"),
        (engine.information_difference, {"between": "rt", "conditions": [{"max": 50}, {"min": 40}]}, "both"),
    ],
)
def test_a_column_that_cannot_serve_is_named(function, options, said):
    rec, how = with_column(counts((1, 2), (1, 2)), 20)
    rec = rec.annotate(trials={"rt": np.arange(80.0), "same": rec.trial_stimulus})
    with pytest.raises(engine.InputError, match=said):
        function(rec, **how, **options)


def test_cor_dep_is_not_fooled_by_correlation_that_tells_nothing():
    def p_value(seed):
        rng = np.random.default_rng(seed)
        rec, how = recorded(*rng.poisson(0.4 * rng.exponential(size=(4, 200, 1, 1)) * np.ones((2, 1))))
        return engine.information_breakdown(rec, **how, permutations=39, seed=seed).cor_dep_p_value

    assert rejections(p_value) <= 10
