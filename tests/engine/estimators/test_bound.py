"""The decoder's bound and the call that chooses, against true information and real recordings."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import poisson

import engine
from engine.estimators.decoding.decoder import Decoder
from engine.inference.recurrence import recurrence
from engine.recording.binned import Binned
from tests.engine.estimators.recordings import experiments, poisson_counts, recorded

HIGH = np.array([5.0, 12, 20, 30]).reshape(4, 1, 1)


def count_information(means, shares=None):
    shares = np.full(len(means), 1 / len(means)) if shares is None else np.asarray(shares) / np.sum(shares)
    p = poisson.pmf(np.arange(120), np.ravel(means)[:, None]) + 1e-300
    return float(shares @ (p * np.log2(p / (shares @ p))).sum(axis=1))


def mean_of(estimator, means, trials, n=12):
    found = [
        estimator(rec, **how) for rec, how in (recorded(*poisson_counts(means, trials, k)) for k in range(n))
    ]
    return np.mean([each.total for each in found]), found


def binned(counts):
    return Binned(*(np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts)), counts.shape)


@pytest.fixture
def hard(shared):
    from benchmarks import hard_scenes

    return hard_scenes


def test_the_bound_nears_the_truth_of_todays_scenes_from_below(hard):
    for name in hard.DESIGN:
        true = hard.scene(name).truth(8000)
        mean = np.mean(
            [each.total for each in hard.repeated(engine.decoded_information, hard.scene(name), 24)]
        )
        share = 0.65 if name.startswith("200 weak") else 0.85
        assert abs(mean) < 0.02 if name.startswith("null") else share * true < mean < true + 0.03, name


@pytest.mark.parametrize("trials", [40, (150, 20, 60, 8)])
def test_unequal_trials_have_their_own_truth(trials):
    true = count_information(HIGH, np.broadcast_to(trials, 4))
    assert 0.9 * true < mean_of(engine.decoded_information, HIGH, trials)[0] < true + 0.03


@pytest.mark.parametrize("trials", [1, 2, 5, (30, 3, 1, 12)])
def test_more_cells_than_trials_give_nothing_from_nothing(trials):
    found = mean_of(engine.decoded_information, np.ones((4, 150, 2)), trials, 30)[1]
    assert np.mean([each.score for each in found]) < 0.005
    assert all(each.total == max(each.score, 0) for each in found)


def test_the_fit_that_scores_a_trial_has_not_seen_its_label():
    """Responses that name each trial and tell nothing of its stimulus: any leak would decode them all."""
    labels, counts = np.repeat(np.arange(4), 15), 20 * np.eye(60, dtype=np.int64)[:, :, None]
    orders = (np.random.default_rng(seed).permutation(60) for seed in range(20))
    assert np.mean([Decoder(binned(counts[order]), 4, 0).bits(labels) for order in orders]) < 0.01


def test_a_perfect_code_reaches_the_entropy_and_silent_cells_change_nothing():
    counts = np.repeat(3 * np.eye(4)[:, None, :, None], 30, axis=1)
    rec, how = recorded(*counts)
    found = engine.decoded_information(rec, **how, permutations=19, interval=0.95)
    assert (found.accuracy, found.p_value, found.lower_bound) == (1, 0.05, True)
    assert found.confusion.tolist() == (30 * np.eye(4)).tolist()
    assert 1.9 < found.interval[0] < found.total <= found.interval[1] <= 2
    padded, _ = recorded(*np.pad(counts, [(0, 0), (0, 0), (0, 5), (0, 0)]))
    assert engine.decoded_information(padded, **how).total == found.total


@settings(max_examples=60, deadline=None)
@given(experiments())
def test_any_recording_gets_a_possible_value_that_its_settings_repeat(counts):
    rec, how = recorded(*counts)
    shares = rec.trials_per_stimulus / rec.n_trials
    for estimator in engine.information, engine.decoded_information:
        found = estimator(rec, **how, interval=0.9, permutations=3)
        assert found.interval[0] <= found.total <= found.interval[1] <= -shares @ np.log2(shares) + 1e-9
        assert not any("Too few" in text or "failed" in text for text in found.warnings)
        options = dict(found.settings)
        assert getattr(engine, options.pop("estimator"))(rec, **options) == pickle.loads(pickle.dumps(found))
        assert json.loads(json.dumps(found.as_dict(), allow_nan=False))["method"] == found.method


@settings(max_examples=40, deadline=None)
@given(experiments())
def test_the_rule_counts_words_as_brute_force_does(counts):
    trials, flat = np.array([len(block) for block in counts]), np.concatenate(counts)
    _, word, times = np.unique(flat.reshape(len(flat), -1), axis=0, return_inverse=True, return_counts=True)
    q = trials / trials.sum()
    unmatched = np.mean([q @ np.exp(-(times[each] - 1) * q) for each in word.ravel()])
    assert recurrence(binned(flat).words()[None], trials)[0] == pytest.approx([len(times), unmatched])
    assert binned(flat).n_varying() == np.count_nonzero(np.ptp(flat, axis=0))


def test_information_is_the_direct_result_where_words_recur():
    rec, how = recorded(*poisson_counts(HIGH / 10, 60))
    how |= {"permutations": 49, "interval": 0.95}
    found, direct = engine.information(rec, **how), engine.direct_information(rec, **how)
    assert (found.method, found.lower_bound) == ("direct", False)
    assert (found.total, found.interval, found.p_value) == (direct.total, direct.interval, direct.p_value)
    assert "at least" not in repr(found)


def test_high_counts_with_few_trials_are_decoded():
    mean, found = mean_of(engine.information, HIGH, 10, 30)
    assert {each.method for each in found} == {"decoded"}
    assert mean == pytest.approx(count_information(HIGH), abs=0.15)
    assert "at least" in repr(found[0]) and "at least" in found[0]._repr_html_()
    assert "lower_bound" in engine.results_to_csv({"a": found[0]})


def test_the_choice_does_not_follow_the_larger_value():
    for means, method in (np.full((4, 1, 1), 25.0), "decoded"), (np.full((4, 1, 1), 0.5), "direct"):
        chosen = mean_of(engine.information, means, 15)[1]
        other = mean_of(
            engine.direct_information if method == "decoded" else engine.decoded_information, means, 15
        )[1]
        assert {each.method for each in chosen} == {method}
        assert any(one.total < rival.total for one, rival in zip(chosen, other, strict=True))


@pytest.mark.parametrize(("name", "stop"), [("whisker-thalamus", 50), ("v1-pair", 500), ("retina", 300)])
def test_real_recordings_get_an_answer(shared, name, stop):
    rec = engine.read_recording(shared / "recordings" / name / "spikes.csv")
    for cells in None, rec.cells[:1]:
        for width in None, 10:
            found = engine.information(rec, window_ms=(0, stop), bin_ms=width, cells=cells)
            assert 0 < found.total <= np.log2(len(rec.stimuli))
            assert not any(
                "trials per" in text or "Too few" in text or "failed" in text for text in found.warnings
            )
    if name == "retina":
        assert engine.information(rec, window_ms=(0, stop)).total > 2.5


def test_too_much_is_refused():
    rec = engine.Recording.from_arrays(np.arange(1200) // 2, np.arange(1200), None, np.ones(1200))
    with pytest.raises(engine.LimitError, match="500 stimuli"):
        engine.decoded_information(rec, window_ms=(0, 5))


def test_information_grows_with_independent_cells_as_their_summed_count_does():
    means = np.array([1.0, 2.0]).reshape(2, 1, 1) * np.ones((8, 1))
    rec, how = recorded(*poisson_counts(means, 2500))
    curve = engine.information_by_cell_count(rec, **how, subsets=6, interval=0.95)
    assert curve.n_cells.tolist() == [1, 2, 5, 8]
    assert curve.total == pytest.approx([count_information([n, 2 * n]) for n in (1, 2, 5, 8)], abs=0.05)
    assert curve.total[-1] == engine.decoded_information(rec, **how).total
    assert curve.spread[0] > curve.spread[-1] == 0
    with pytest.raises(engine.InputError, match="limit is 8"):
        engine.information_by_cell_count(rec, **how, n_cells=[9])


@pytest.mark.parametrize(("second", "sign"), [((2, 5), -1), ((5, 2), 1)])
def test_shared_noise_harms_cells_tuned_alike_and_helps_opposed_ones(second, sign):
    rng = np.random.default_rng(1)
    counts = [
        own + rng.poisson(25, (300, 1, 1))
        for own in poisson_counts(np.array([(2, 5), second]).T[..., None], 300)
    ]
    rec, how = recorded(*counts)
    found = engine.noise_correlation_effect(rec, **how, permutations=39, interval=0.95)
    assert sign * found.total > 0.015 and found.p_value <= 0.05
    assert found.total == pytest.approx(found.intact - found.shuffled)
    assert "difference of bounds is not a bound" in repr(found)
    with pytest.raises(engine.InputError, match="only one"):
        engine.noise_correlation_effect(rec, **how, cells=rec.cells[:1])


def test_ignoring_correlation_loses_what_an_untuned_partner_could_cancel():
    rng = np.random.default_rng(2)
    means = np.array([(1, 1), (6, 1)])[..., None]
    rec, how = recorded(*(own + rng.poisson(30, (300, 1, 1)) for own in poisson_counts(means, 300)))
    found = engine.noise_correlation_effect(rec, **how)
    assert found.ignoring == pytest.approx(count_information([31, 36]), abs=0.05)
    assert found.lost_by_ignoring > 0.2
