"""The claims of "Reading a population", and the numbers that it states, over many seeds."""

import math

import numpy as np
import pytest
from pytest import approx

import engine
from engine import markov
from engine.models import TemplateDecoder, TwoPools
from tests.notebooks.loading import open_notebook


@pytest.fixture(scope="module")
def lesson():
    return open_notebook("reading_a_population")


def over_seeds(lesson, key, preset, plot, series, seeds, **values):
    """For each series, {x: its value under each seed}."""
    found = {name: {} for name in series}
    settings = lesson.show(key, preset, **values).panel.values
    for seed in range(seeds):
        answer = lesson.sections[key].show(**settings | {"seed": seed})
        assert answer if isinstance(answer, str) else list(answer)
        for name, points in found.items():
            for x, y in lesson.curve(plot, name).items():
                points[x] = np.append(points.get(x, []), y)
    return found.values()


def test_the_spikes_shown_are_the_first_trial_of_the_experiment(lesson):
    lesson.show("words", n_cells=12, seed=5)
    rows = lesson.names["word_spikes"].table()
    counts = TwoPools(48, 0.2).counts(50, seed=5)[0, 0, :12]
    assert np.bincount([row["row"] for row in rows], minlength=13)[1:].tolist() == [
        *counts[::2],
        *counts[1::2],
    ]
    assert TwoPools(48, 0.2).simulate(200).counts(lesson.names["WINDOW"]).mean() == approx(1, abs=0.03)
    lesson.states("about one spike in 100 ms")


def test_counting_leaves_the_truth_as_words_stop_recurring(lesson):
    (words,) = over_seeds(lesson, "words", None, "variety", ["words"], 20)
    assert words[4].mean() < 80 < 95 < words[8].min() <= words[48].min() == 100
    lesson.states("By about eight cells nearly every trial spells a word of its own")

    raw, corrected, truth = over_seeds(
        lesson, "words", None, "counted", ["plug-in", "debiased", "true value"], 40
    )
    assert raw[8].min() > 0.95
    short = {n: (truth[n] - corrected[n]).mean() for n in truth}
    assert abs(short[2]) < 0.02 < short[8] < short[20] < short[48]
    assert all(abs(short[n]) < (raw[n] - truth[n]).mean() for n in truth if n <= 32)
    lesson.states("it falls short of the truth, and by more as cells are added")
    assert (corrected[48] < truth[48] - 0.05).all()
    (raw,) = over_seeds(lesson, "words", "Cells that know", "counted", ["plug-in"], 5)
    assert raw[48] == approx(1)
    lesson.states("goes to 1 bit, whatever the truth")

    assert corrected[48].min() > 0.05  # The default correction does not end at zero.
    (shuffled,) = over_seeds(lesson, "words", "Shuffling", "counted", ["shuffle"], 5)
    assert shuffled[48] == approx(0, abs=1e-9)


def test_the_scene_beside_the_question_does_not_answer_it(lesson):
    assert lesson.show("scoring").panel.values["tuning"] > 0
    seen, unseen = over_seeds(lesson, "scoring", None, "scores", ["training", "held out"], 30)
    assert all(seen[n].max() < 0.6 and (seen[n] - unseen[n]).mean() < 0.05 for n in seen)
    asked = lesson.show("scoring", "Pure noise")
    assert asked.panel.values == {"n_cells": 200, "trials": 10, "tuning": 0, "seed": 0}
    assert "training trials the decoder is 100% right" in asked.sentence


def test_only_held_out_trials_tell_noise_from_signal(lesson):
    series = ["training", "held out", "true value"]
    seen, unseen, truth = over_seeds(lesson, "scoring", "Pure noise", "scores", series, 100)
    assert truth[200] == approx(0, abs=1e-9)
    assert seen[200].mean() > 0.98
    assert unseen[200].max() < 0.03
    seen, unseen, truth = over_seeds(lesson, "scoring", "A real signal", "scores", series, 300)
    assert seen[200].mean() > 0.98
    assert unseen[200].mean() == approx(0.14, abs=0.01)
    lesson.states("from zero to about 0.14 bit")
    lesson.states(f"the true {truth[200][0]:.2f} bit")
    lesson.states(f"on {lesson.names['HELD_OUT']} *held-out* trials")


def test_the_bound_closes_from_below_and_sooner_for_strong_cells(lesson):
    shares, truths = {}, []
    for preset in ("Many weak", "A few strong"):
        mean, truth = over_seeds(lesson, "bound", preset, "closing", ["mean", "true value"], 3, trials=400)
        truths.append(truth[5][0])
        climb = np.array([each.mean() for each in mean.values()]) / truths[-1]
        assert (np.diff(climb[1:]) > 0).all()
        assert climb[0] < 0.5
        assert 0.9 < climb[-1] < 1.01
        (mean,) = over_seeds(lesson, "bound", preset, "closing", ["mean"], 30, trials=20)
        shares[preset] = round(mean[20].mean() / truths[-1], 1)
    assert truths[0] == approx(truths[1], rel=0.05)
    lesson.states(
        f"about {shares['A few strong']:.0%} of the truth, and the weak ones about {shares['Many weak']:.0%}"
    )
    lesson.states("By 400 trials both are above 90%")
    assert "the mean of 10 runs" in lesson.show("bound").sentence
    lesson.states("the mean of ten runs")


def test_reporting_zero_for_a_negative_score_lifts_the_mean_in_pure_noise(lesson):
    (mean,) = over_seeds(lesson, "bound", "Pure noise", "closing", ["mean"], 10, trials=5)
    assert 0 < mean[5].mean() < 0.1
    lesson.states("it lies just above zero")


@pytest.mark.parametrize(("n_cells", "tuning"), [(50, 0.14), (10, 0.3), (50, 0)])
def test_one_run_can_pass_the_truth_but_the_low_end_of_its_interval_seldom_does(lesson, n_cells, tuning):
    truth = TwoPools(n_cells, tuning).true_information().total + 1e-9
    bound, low, _ = np.transpose([lesson.names["decode"](50, n_cells, tuning, seed) for seed in range(200)])
    assert (bound > truth).any()
    assert (low > truth).mean() <= 0.025


def worth(lesson, preset=None, **values):
    return int(lesson.show("limit", preset, **values).sentence.split()[-3])


def test_a_seesaw_limits_and_a_gain_hardly_does(lesson):
    assert worth(lesson, "Independent") == 1000
    assert worth(lesson, "As strong") > 950
    limited = worth(lesson)
    assert limited < 50
    independent, seesaw = (lesson.curve("growth", name) for name in ("independent", "seesaw"))
    assert seesaw[500] < seesaw[1000] < independent[50] < 0.9 < independent[1000]
    halved = {worth(lesson, correlation=0.01, tuning=tuning) for tuning in (0.03, 0.07, 0.1)}
    assert halved <= {89, 90, 91}
    assert lesson.curve("growth", "seesaw")[1000] > TwoPools(1000, 0.07, 1, 0.01).true_information().total
    lesson.states(f"About 90, up from {limited}")
    assert math.comb(1000, 2) == approx(500_000, rel=0.01)
    lesson.states("half a million pairs")


@pytest.mark.parametrize(("noise", "direction"), [("seesaw", [1, -1]), ("gain", [1, 1])])
def test_the_clouds_lie_along_or_across_the_signal(lesson, noise, direction):
    for seed in range(5):
        lesson.show("limit", noise=noise, seed=seed)
        cloud = np.array([*lesson.curve("clouds", "stimulus A").items()])
        longest = np.linalg.eigh(np.cov(cloud.T))[1][:, -1]
        assert abs(longest @ direction) / np.sqrt(2) > 0.97


def test_the_equation_of_the_limit_agrees_with_the_exact_information(lesson):
    controls = lesson.sections["limit"].panel.parameters
    for c in controls["correlation"].options:
        for n in controls["n_cells"].options:
            for tuning in (controls["tuning"].low, controls["tuning"].high):
                assert TwoPools(n, tuning, 1, c).worth_in_cells() == approx(
                    n / (1 + n * c / (1 - c)), rel=0.1
                )


def test_the_exercises(lesson):
    assert round(np.log10(4**20)) == 12
    lesson.states(f"about {round(4**20 / (365.25 * 86400), -3):,.0f} years")

    right = []
    for seed in range(400):
        counts = TwoPools(200, 0).counts(20, seed=seed)
        training, held_out = np.split(counts, 2, axis=1)
        picks = (np.argsort(abs(part[0].mean(0) - part[1].mean(0)))[-10:] for part in (counts, training))
        right.append(
            [TemplateDecoder(training[..., cells]).accuracy(held_out[..., cells]) for cells in picks]
        )
    assert np.mean(right, axis=0) == approx([0.8, 0.5], abs=0.02)
    lesson.states("right about 80% of the time")
    lesson.states("back to 50%")

    lesson.states(f"which is {worth(lesson, n_cells=50)} cells")
    lesson.states(f"A million are worth {1e6 / (1 + 1e6 * 0.02 / 0.98):.0f}.")


def test_a_code_of_tilts_hides_from_the_linear_decoder_alone(lesson):
    def found(preset=None, **values):
        """The linear decoder's bits, the workbench's and the truth, each under 30 seeds."""
        section, bars = lesson.show("hidden", preset, **values), []
        for seed in range(30):
            section.show(**section.panel.values | {"seed": seed})
            bars.append([*lesson.bars("readers").values()])
        return np.transpose(bars)

    linear, flexible, truth = found()
    assert (linear < 0.15 * truth).all()
    assert linear.mean() < 0.02
    assert 0.85 < (flexible / truth).mean() < 1 < (flexible / truth).max() < 1.15
    lesson.states("finds most of the truth. As in section 3, a lucky run can land a little above it")

    for apart, (least, most) in {2: (0, 0.25), 3: (0.75, 1)}.items():
        linear, _, truth = found(apart=apart)
        assert least <= (linear >= truth / 2).mean() <= most
    lesson.states("It takes about 3 spikes")

    linear, flexible, truth = found("Only the means")
    assert (linear / truth).mean() < 0.85 < (flexible / truth).mean()
    # The best possible guess falls as short, so the loss is not one of training.
    best_accuracy = lesson.names["tilted_clouds"](0, 5).probability.max(0).sum() / 2
    assert linear.mean() == approx(1 - markov.bernoulli_rate(best_accuracy), abs=0.04)


def test_a_code_of_parity_hides_from_the_workbenchs_decoder_too(lesson):
    counts = np.random.default_rng(0).integers(0, 2, (400, 20))
    recording = engine.Recording.from_counts(counts, counts.sum(1) % 2, bin_ms=100)
    assert engine.decoded_information(recording, window_ms=(0, 100)).total < 0.05  # The truth is 1 bit.
    lesson.states("Some codes hide from that one too")
