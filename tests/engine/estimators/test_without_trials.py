"""Bits about a trace and about a repeated stimulus, against closed forms, pynapple and simulated truths."""

import re

import numpy as np
import pytest
from scipy import stats

import engine
from engine import ContinuousRecording, InputError, information_rate, trace_information
from engine.views.journal import figure_bytes
from engine.views.methods import methods_paragraph

TIMES_MS = np.arange(0.5, 10_000) * 10
# Four places in turn, 250 ms in each, for 100 s.
PLACES = (TIMES_MS // 250 % 4).astype(float)
RAW = {"bins": 4, "correction": "none"}


@pytest.fixture
def running(shared):
    from benchmarks import running

    return running


def one_place(values=PLACES, times_ms=TIMES_MS):
    """A cell that fires in every frame of the first place, and so carries 2 bits per spike at 25 Hz."""
    run = ContinuousRecording.from_arrays(None, TIMES_MS[PLACES == 0], span_ms=(0, 100_000))
    return run.with_trace("place", times_ms, values)


def kinds(result):
    return {warning.kind for warning in result.warnings}


def test_one_place_of_four_is_two_bits_per_spike():
    found = trace_information(one_place(), **RAW)
    assert (found.bits_per_spike[0], found.bits_per_second[0]) == pytest.approx((2, 50))
    assert found.rate_maps[0] == pytest.approx([100, 0, 0, 0]) and found.occupancy_s == pytest.approx(
        [25] * 4
    )
    assert trace_information(one_place(), bins=4).bits_per_spike == pytest.approx(2, abs=0.01)


def test_lost_time_is_no_occupancy_however_it_was_lost():
    lost = (PLACES == 1) | (PLACES == 2)
    by_nan = one_place(np.where(lost, np.nan, PLACES))
    dropped = one_place(PLACES[~lost], TIMES_MS[~lost])
    by_epochs = one_place().select(
        epochs_ms=[(start - 250, start + 250) for start in range(0, 100_001, 1000)]
    )
    by_condition = one_place().with_trace("lost", TIMES_MS, lost).where(traces={"lost": 0})
    for run in by_nan, dropped, by_epochs, by_condition:
        found = trace_information(run, "place", **RAW)
        assert (found.bits_per_spike[0], found.occupancy_s.sum()) == pytest.approx((1, 50))


def test_the_sampling_rate_of_the_trace_changes_nothing():
    coarse = np.arange(0.5, 2000) * 50
    found = trace_information(one_place(coarse // 250 % 4, coarse), **RAW)
    assert (found.bits_per_spike[0], found.rate_hz[0]) == pytest.approx((2, 25))


def test_an_angle_comes_round(running):
    trains, times_ms, angle, _ = running.scenes.head_direction_cells(0, cells=3)
    turned = (np.degrees(angle) + 90) % 360 - 180 + 720 * (np.arange(len(angle)) % 2)[:, None]
    plain, other = (
        running.run_of(trains, times_ms, angle, 2 * np.pi),
        running.run_of(trains, times_ms, turned, 360),
    )
    assert trace_information(other).bits_per_spike == pytest.approx(trace_information(plain).bits_per_spike)


def test_without_correction_it_is_pynapples_value(running):
    from benchmarks.speed_traces import pynapple_bits

    trains, times_ms, position, _ = running.scenes.place_cells(0, cells=5)
    found = trace_information(running.run_of(trains, times_ms, position), bins=20, correction="none")
    assert found.bits_per_spike == pytest.approx(pynapple_bits(trains, times_ms, position), rel=1e-9)


@pytest.mark.parametrize(
    "name", ["place 0.2 Hz", "place bursty", "head direction", "null 0.3 Hz", "null bursty"]
)
def test_the_error_of_a_trace_is_small_and_its_test_holds_its_level(running, name):
    errors, passed, covered = [], [], []
    for seed in range(100, 103):
        *data, truth = running.scenes.TRACES[name](seed)
        run = running.run_of(*data, 2 * np.pi if name == "head direction" else None)
        found = trace_information(run, permutations=99, interval=0.95, seed=seed)
        low, high = found.intervals["bits_per_spike"]
        errors += list(found.bits_per_spike - truth)
        passed += list(found.p_value <= 0.05)
        covered += list((low < truth) & (truth < high))
        assert "poor_coverage" not in kinds(found)
    assert abs(np.mean(errors)) < 0.06 and np.mean(covered) > 0.85
    assert np.mean(passed) <= 0.12 if name.startswith("null") else np.mean(passed) > 0.9
    assert found.q_value == pytest.approx(stats.false_discovery_control(found.p_value))


def test_the_best_lag_is_the_delay_of_the_cell():
    rng = np.random.default_rng(0)
    signal = np.convolve(rng.normal(size=len(TIMES_MS)), np.ones(5) / 5**0.5, "same")
    spikes = np.repeat(TIMES_MS + 60, rng.poisson(0.2 * np.exp(signal)))
    run = ContinuousRecording.from_arrays(None, spikes).with_trace("sound", TIMES_MS, signal)
    assert trace_information(run, lags_ms=range(-100, 101, 20)).best_lag_ms.tolist() == [60]


def test_few_spikes_a_silent_cell_and_poor_coverage_are_warned_of(running):
    trains, times_ms, position, _ = running.scenes.place_cells(0, cells=2, minutes=1, mean_hz=0.3)
    found = trace_information(
        running.run_of([*trains, np.array([np.nan])], times_ms, position), permutations=99, interval=0.9
    )
    assert kinds(found) >= {"few_spikes", "poor_coverage"}
    assert np.isnan([found.bits_per_spike[2], found.p_value[2]]).all() and found.bits_per_second[2] == 0


@pytest.mark.parametrize(
    ("times_ms", "values", "said"),
    [
        (TIMES_MS / 1000, PLACES, "factor of about 99"),
        (TIMES_MS * 1000, PLACES, "another unit"),
        (TIMES_MS + 1e6, PLACES, "do not overlap"),
        (TIMES_MS[::-1], PLACES, "run backwards"),
        (TIMES_MS, PLACES[1:], "one value for each time"),
        (TIMES_MS, np.ones((10_000, 3)), "or two for a position"),
        (TIMES_MS, PLACES * np.nan, "fewer than two samples"),
    ],
)
def test_a_trace_that_cannot_be_right_is_refused_by_its_cause(times_ms, values, said):
    with pytest.raises(InputError, match=said):
        one_place(values, times_ms)


def test_a_pause_in_the_recording_is_not_taken_for_silence_unwarned():
    run = ContinuousRecording.from_arrays(None, TIMES_MS[(TIMES_MS < 20_000) | (TIMES_MS > 60_000)])
    run = run.with_trace("place", TIMES_MS, PLACES)
    (warning,) = trace_information(run, **RAW).warnings
    assert warning.kind == "silent_stretch" and re.search(r"for (39|40) s after 19\.99", warning)
    assert not trace_information(run.select(epochs_ms=[(0, 20_000), (60_000, 1e5)]), **RAW).warnings


def test_speed_is_in_units_per_second_and_is_lost_beside_a_gap():
    path = np.where((TIMES_MS > 5000) & (TIMES_MS < 6000), np.nan, TIMES_MS)[:, None] * [0.003, 0.004]
    speed = one_place(path).with_speed("place").traces["speed"].values[:, 0]
    assert (
        np.nanmin(speed) == pytest.approx(5, rel=0.02) == np.nanmax(speed) and np.isnan(speed[485:615]).all()
    )


def test_cutting_gives_trials_in_which_time_that_was_not_kept_is_unobserved():
    onsets = 250 * np.arange(80)
    rec = one_place().select(epochs_ms=(0, 10_000)).cut(onsets, onsets // 250 % 4, span_ms=(0, 250))
    assert rec.observed((0, 250)).sum() == 40 and rec.counts((0, 250))[:10].ravel().tolist() == [25] * 10
    assert engine.direct_information(rec, window_ms=(0, 250), correction="none").total == pytest.approx(
        stats.entropy([1, 3], base=2)
    )


def test_each_kind_of_recording_names_the_call_that_suits_it():
    with pytest.raises(InputError, match="trace_information"):
        engine.information(one_place(), window_ms=(0, 10))
    with pytest.raises(InputError, match="information_rate"):
        engine.information(engine.models.example_repeats(), window_ms=(0, 10))
    with pytest.raises(InputError, match="read_continuous"):
        trace_information(engine.models.example_repeats())


def test_the_uncorrected_rate_by_its_definition():
    counts = np.random.default_rng(0).poisson(np.linspace(0.1, 1.5, 30), (12, 30))
    found = information_rate(
        engine.Recording.from_counts(counts[:, None], ["a"] * 12, 5),
        window_ms=(0, 150),
        bin_ms=5,
        word_bins=2,
        correction="none",
    )
    words = 100 * counts[:, :-1] + counts[:, 1:]

    def entropy(values):
        return stats.entropy(np.unique(values, return_counts=True)[1], base=2) / 0.01

    total, noise = entropy(words), np.mean([entropy(column) for column in words.T])
    assert (found.total_entropy, found.noise_entropy) == pytest.approx((total, noise))
    assert found.efficiency == pytest.approx(1 - noise / total)
    assert found.bits_per_spike == pytest.approx((total - noise) / (counts.mean() / 0.005))


@pytest.mark.parametrize("name", ["50 repeats", "15 repeats", "sparse", "refractory", "null"])
def test_the_rate_is_near_the_truth(running, name):
    found = []
    for seed in range(100, 103):
        trial, times_ms, n_repeats, duration_ms, truth = running.scenes.REPEATS[name](seed)
        rec = running.repeats_of(trial, times_ms, n_repeats)
        found.append(
            information_rate(rec, window_ms=(0, duration_ms), bin_ms=4, word_bins=4, permutations=99)
        )
    assert np.mean([each.bits_per_second for each in found]) == pytest.approx(
        truth["bits_per_second"][4], rel=0.1, abs=0.5 * (name == "null")
    )
    assert [each.p_value <= 0.01 for each in found] == [name != "null"] * 3
    assert not any(each.warnings for each in found)


def test_a_rate_that_is_far_too_low_for_want_of_repeats_is_warned_of(running):
    trial, times_ms, n_repeats, duration_ms, truth = running.scenes.frozen_noise(0, repeats=30, mean_hz=1)
    found = information_rate(
        running.repeats_of(trial, times_ms, n_repeats), window_ms=(0, duration_ms), word_bins=4
    )
    assert found.bits_per_second < 0.9 * truth["bits_per_second"][4] and "few_repeats" in kinds(found)


def test_rare_words_are_marked_and_never_extrapolated_from():
    counts = np.random.default_rng(0).poisson(np.tile([0.2, 1.5], 200), (20, 1, 400))
    rec, how = engine.Recording.from_counts(counts, ["a"] * 20, 4), {"window_ms": (0, 1600), "bin_ms": 4}
    found = information_rate(rec, **how)
    assert found.holds and found.is_sampled[0] and not found.is_sampled[-1]
    assert found.bits_per_second == pytest.approx(found.by_length["bits_per_second"][found.is_sampled][-1])
    assert not information_rate(rec, **how, word_bins=8).holds


def test_a_response_that_changes_over_the_repeats_is_warned_of():
    rec = engine.models.example_repeats()
    counts = rec.counts((0, 2000), 4)
    counts[20:] = np.roll(counts[20:], 4, axis=2)
    later = engine.Recording.from_counts(counts, ["a"] * 40, 4)
    assert [kinds(information_rate(each, window_ms=(0, 2000))) for each in (rec, later)] == [
        set(),
        {"changing_response"},
    ]


def test_the_rate_runs_on_each_cell_and_over_bin_widths_with_figures_and_methods(shared):
    rec = engine.read_recording(
        shared / "recordings/repeats/Movie1Exp1.mat", axes="cell,trial", time_unit="ms"
    )
    how = {"window_ms": (0, 18_000), "cells": [5, 6]}
    cells = engine.analyze_population(rec, estimator="rate", bin_ms=4, options={"word_bins": 2}, **how)
    sweep = engine.information_by_bin_width("rate", rec, (0, 18_000), [4, 8], cells=[6], word_bins=2)
    assert cells.to_frame().bits_per_second[1] == sweep["bits_per_second"][0] > 5
    results = {"cells": cells, "sweep": sweep, "one": sweep.results[0]}
    assert all(b"Bits per second" in figure_bytes(result, "svg") for result in results.values())
    assert "repeated 30 times" in (said := methods_paragraph(rec, results)) and "Strong SP" in said
