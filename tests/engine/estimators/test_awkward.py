"""Slow labels, weak tuning and differences of bounds, against the truth of each simulated experiment."""

import numpy as np
import pytest
from scipy import stats

import engine
from engine.errors import InputError
from engine.inference.nulls import Null
from engine.views.methods import methods_paragraph
from tests.engine.estimators.recordings import poisson_counts, recorded

COUNTS = {"window_ms": (0, 100)}
TRIALS = np.arange(400)


@pytest.fixture
def awkward(shared):
    from benchmarks import awkward

    return awkward


def kinds(result):
    return [warning.kind for warning in result.warnings]


def null_for(labels, wanted=None, groups=None):
    groups = np.zeros(len(labels), np.int64) if groups is None else groups
    return Null.of(np.asarray(labels, np.int64), groups, np.arange(len(labels), dtype=float), wanted)


def repeating(share, seed=0):
    return np.cumsum(np.random.default_rng(seed).random(400) > share) % 2


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        (repeating(0.5), "shuffle"),
        (TRIALS % 4, "shuffle"),
        (repeating(0.75), "shift"),
        (repeating(0.95), "shift"),
        (TRIALS // 20 % 2, "runs"),
        (TRIALS // 100, "no_test"),
        (np.random.default_rng(0).random(400) < TRIALS / 400, "no_test"),
    ],
)
def test_the_labels_alone_choose_the_null(labels, name):
    assert null_for(labels).name == name


@pytest.mark.parametrize("wanted", ["shuffle", "shift", "runs"])
def test_surrogates_keep_the_labels_of_each_group(wanted):
    labels, groups = repeating(0.9), TRIALS // 100
    moved = null_for(labels, wanted, groups).moved(labels, 0, range(20))
    assert len(np.unique(moved, axis=0)) > 15
    assert (moved.reshape(20, 4, 100).sum(axis=2) == labels.reshape(4, 100).sum(axis=1)).all()


def test_shifted_labels_repeat_as_often_as_the_real_ones():
    labels = repeating(0.9)
    moved = null_for(labels).moved(labels, 0, range(50))
    assert (np.diff(moved) == 0).mean() == pytest.approx((np.diff(labels) == 0).mean(), abs=0.01)


@pytest.mark.parametrize("design", ["a choice that repeats 95%", "running speed in 3 classes"])
def test_wandering_rates_pass_for_a_slow_label_only_if_trials_are_shuffled(awkward, design):
    recordings = [
        awkward.recording(*awkward.scenes.slow_cells(seed, awkward.scenes.LABELS[design], cells=10))
        for seed in range(20)
    ]
    found, shuffled = (
        [engine.information(rec, **COUNTS, permutations=19, null=null) for rec in recordings]
        for null in (None, "shuffle")
    )
    assert sum(each.p_value <= 0.05 for each in found) <= 3
    assert np.mean([each.total for each in found]) < 0.02
    assert sum(each.p_value <= 0.05 for each in shuffled) >= 12
    assert all("no_valid_test" in kinds(each) for each in shuffled)


@pytest.mark.parametrize("design", ["random", "a choice that repeats 95%", "a fixed cycle of 4"])
def test_a_real_effect_is_still_found(awkward, design):
    for seed in range(3):
        draw = awkward.scenes.slow_cells(seed, awkward.scenes.LABELS[design], effect=0.12)
        assert engine.information(awkward.recording(*draw), **COUNTS, permutations=99).p_value <= 0.05


def test_the_other_tests_allow_for_wandering_rates_too(awkward):
    passed = [list(awkward.other_tests(seed, None).values()) for seed in range(12)]
    assert np.sum(passed, axis=0).max() <= 3 and np.mean(passed) < 0.1


def test_one_block_of_each_label_gets_no_p_value():
    counts = np.random.default_rng(0).poisson(3 + TRIALS / 100)
    rec = engine.Recording.from_counts(counts[:, None], TRIALS // 200, 100)
    found = engine.information(rec, **COUNTS, permutations=99)
    assert np.isnan(found.p_value) and found.null == "no_test" and "no_valid_test" in kinds(found)
    assert "no test was made" in methods_paragraph(rec, {"": found})


def test_permuting_within_days_takes_out_what_the_day_explains():
    rng, day = np.random.default_rng(0), TRIALS // 200
    labels = (rng.random(400) < np.where(day, 0.8, 0.2)).astype(int)
    rec = engine.Recording.from_counts(rng.poisson(3 + 3 * day)[:, None], labels, 100)
    rec = rec.annotate(trials={"day": day[rec.trial_table.presentation_order.to_numpy()]})
    assert engine.information(rec, **COUNTS, permutations=99, null="shuffle").p_value == 0.01
    found = engine.information(rec, **COUNTS, permutations=99, within="day")
    assert found.p_value > 0.05 and "day" in methods_paragraph(rec, {"": found})


def test_without_an_order_trials_are_said_to_be_exchangeable():
    rec, how = recorded(*poisson_counts([[[1]], [[2]]], 30))
    found = engine.information(rec, **how, permutations=9)
    assert found.null == "exchangeable" and "assumed to be exchangeable" in methods_paragraph(
        rec, {"": found}
    )
    with pytest.raises(InputError, match="needs the order"):
        engine.information(rec, **how, null="shift")
    with pytest.raises(InputError, match="Choose from"):
        engine.information(rec, **how, null="blocks")


def discoveries(awkward, scene, seed):
    counts, labels = awkward.CELLS[scene](seed)
    how = {"window_ms": (0, 100 * counts.shape[2]), "bin_ms": 100, "permutations": 999}
    rows = engine.analyze_population(awkward.recording(counts, labels), **how).rows
    plain = stats.false_discovery_control(awkward.anova_of_each(counts.sum(axis=2), labels))
    return np.array([[row.q_value for row in rows], plain]) <= 0.05


def test_weakly_tuned_cells_are_found_about_as_often_as_by_anova(awkward):
    ours, anova = np.sum([discoveries(awkward, "4 x 60, depth 0.33", seed) for seed in range(3)], axis=0)
    assert ours[:40].sum() >= 0.9 * anova[:40].sum() > 50
    assert ours[40:].sum() < 0.1 * ours.sum()


@pytest.mark.parametrize("scene", ["variance alone", "timing alone"])
def test_cells_that_anova_misses_are_found(awkward, scene):
    ours, anova = discoveries(awkward, scene, 0)[:, :40].sum(axis=1)
    assert ours >= 12 and anova <= 2


def test_conditions_that_are_not_equally_easy_to_learn_are_warned_of(awkward):
    def is_warned(counts, labels, condition):
        rec = awkward.recording(counts, labels, condition=condition)
        return "unequal_learning" in kinds(engine.information_difference(rec, between="condition", **COUNTS))

    assert all(is_warned(*awkward.scenes.equally_informative(seed)) for seed in range(4))
    assert not any(is_warned(*awkward.same_tuning(seed, 10, 60, (0.35, 0.2))) for seed in range(4))


def test_finer_bins_of_the_retina_never_fall_far(shared):
    retina = engine.read_recording(shared / "recordings/retina/spikes.csv")
    for cell in retina.cells[::6]:
        sweep = engine.information_by_bin_width(
            "information", retina, (0, 320), [320, 80, 20, 5], cells=[cell]
        )
        assert (np.maximum.accumulate(sweep.total) - sweep.total).max() <= 0.05 + 1e-9


def test_one_burst_is_counted_truly_or_marked_as_a_bound(awkward):
    for seed in range(5):
        counts, labels, truth = awkward.scenes.one_burst(seed)
        found = engine.information(awkward.recording(counts, labels), window_ms=(0, 600), bin_ms=100)
        assert found.lower_bound and found.total == pytest.approx(truth, abs=0.15)


def test_the_score_is_not_floored_and_so_averages_to_zero():
    draws = (recorded(*poisson_counts(np.ones((4, 30, 1)), 15, seed)) for seed in range(40))
    found = [engine.decoded_information(rec, **how) for rec, how in draws]
    assert all(each.total == max(each.score, 0) for each in found)
    assert np.mean([each.score for each in found]) < 0.005 < np.mean([each.total for each in found])
