"""The numbers that "What is a bit?" states, and that each lesson's right answer is right."""

import math

import numpy as np
import pytest

import engine
from engine import models
from tests.notebooks.loading import open_notebook
from widgetlib import bits


@pytest.fixture(scope="module")
def primer():
    return open_notebook("what_is_a_bit")


def coin(p):
    return -sum(each * math.log2(each) for each in (p, 1 - p) if each)


def count_bits(soft, loud):
    """By the definition, summed count by count."""
    chances = [[math.exp(-m) * m**k / math.factorial(k) for m in (soft, loud)] for k in range(90)]
    return 1 - sum((a + b) / 2 * coin(a / (a + b)) for a, b in chances)


def tones_of(primer, preset, seed=0, n=200):
    values = primer.show("game", preset).panel.values
    _, _, tones, best = primer.names["trials_of_game"](values["loud_hz"], values["loud_when"], seed, n)
    return tones, best


def test_the_game_shows_the_trial_that_it_then_marks(primer):
    tones, _ = tones_of(primer, "Easy")
    guesses = ""
    for _ in range(30):
        primer.show("game", "Easy", guesses=guesses)
        guesses += "01"[len(primer.names["mystery"].table()) > 12]
    assert sum(int(guess) == tone for guess, tone in zip(guesses, tones, strict=False)) >= 28
    assert "loud" not in repr(primer.names["mystery"].table()) + primer.names["mystery"].description


def test_being_always_wrong_is_worth_as_much_as_being_always_right(primer):
    tones, _ = tones_of(primer, "Easy")
    worth = []
    for flip in (0, 1):
        section = primer.show("game", "Easy", guesses="".join(str(tone ^ flip) for tone in tones[:200]))
        assert f"You have {200 * (1 - flip)} of 200 right" in section.sentence
        assert section.sentence.endswith("The game is over.")
        worth.append(primer.curve("progress_plot", "you")[200])
    assert worth[0] == pytest.approx(worth[1])
    assert worth[0] == pytest.approx(1 - coin(2 / 204), abs=0.01)
    assert primer.curve("progress_plot", "you")[0] == 0


def test_the_ideal_observer_does_as_well_as_the_best_rule_and_no_better_than_the_spikes(primer):
    tones, best = tones_of(primer, "A fair challenge", n=20_000)
    overlap = sum(min(math.exp(-m) * m**k / math.factorial(k) for m in (6, 12)) for k in range(60))
    assert np.mean(tones == best) == pytest.approx(1 - overlap / 2, abs=0.006)
    assert primer.names["bits_so_far"](primer.names["tally"](tones, best))[-1] < count_bits(6, 12)
    tones, best = tones_of(primer, "Same count", n=20_000)
    assert np.mean(tones == best) == pytest.approx(0.8, abs=0.03)
    primer.states("about four trials in five")


def test_surprise_and_entropy(primer):
    sentence = primer.show("surprise").sentence
    assert bits(coin(1 / 8)) in sentence
    assert "the loud tone 3.00 bit" in sentence
    assert "brings 1.00 bit" in primer.show("surprise", "A fair coin").sentence
    assert "brings 0.00 bit" in primer.show("surprise", "No doubt").sentence
    entropy = {percent: value for _, percent, value, *_ in map(dict.values, primer.names["average"].table())}
    primer.states(f"{max(entropy, key=entropy.get):.0f}%, where it is {max(entropy.values()):g} bit")


def test_half_a_bit_is_not_given_and_either_histogram_can_be_dragged_to_it(primer):
    primer.show("overlap")
    assert primer.bars("budget")["information"] < 0.1
    for moved in ({"loud": 17.5}, {"soft": 6}):
        assert "The difference, 0.50 bit," in primer.show("overlap", **moved).sentence
    assert "The difference, 0.00 bit," in primer.show("overlap", "No difference").sentence
    values, game = (
        primer.show("overlap", "The cell of the game").panel.values,
        primer.show("game").panel.values,
    )
    assert (values["soft"], values["loud"]) == (primer.names["SOFT_HZ"], game["loud_hz"]) == (6, 12)


@pytest.mark.parametrize(("soft", "loud"), [(6, 12), (20, 26)])
def test_the_same_gap_tells_less_among_more_spikes(primer, soft, loud):
    primer.show("overlap", soft=soft, loud=loud)
    shown = primer.bars("budget")
    assert shown["information"] == pytest.approx(count_bits(soft, loud))
    assert shown["doubt after"] + shown["information"] == pytest.approx(1)
    primer.states(f"{bits(count_bits(soft, loud))} at {soft} and {loud}")


def test_per_cent_correct_sets_only_limits(primer):
    least, most = (primer.curve("against", name) for name in ("always unsure", "knows when it guesses"))
    assert all(least[p] == pytest.approx(1 - coin(p / 100)) for p in least)
    assert all(most[p] == pytest.approx(p / 50 - 1) for p in most)
    assert (round(least[89], 2), most[75], round(least[60], 2)) == (0.5, pytest.approx(0.5), 0.03)
    for words in ("On 89% of trials", "only 75%", "just 0.03 bit"):
        primer.states(words)
    assert "reports carry 0.50 bit" not in primer.show("correct").sentence
    assert "reports carry 0.28 bit" in primer.show("correct", "Always").sentence
    assert "reports carry 0.50 bit" in primer.show("correct", "Always", correct=89).sentence


@pytest.mark.parametrize("seed", [0, 1, 899_999])
def test_a_students_own_game_starts_unplayed_and_rewards_being_wrong(primer, seed):
    assert primer.show("game", seed=seed).sentence.startswith("Was this the soft tone")
    _, best = tones_of(primer, "Easy", seed)
    primer.show("game", "Easy", seed=seed, guesses="".join(str(1 - tone) for tone in best[:20]))
    yours, ideal = (primer.curve("progress_plot", name)[20] for name in ("you", "ideal observer"))
    assert yours == pytest.approx(ideal)
    assert yours > 0.3


def verdict(lesson, typed):
    (question,) = lesson.names["page"].questions.values()
    question.answer(str(typed))
    return question.verdict


def test_a_typed_answer_follows_the_scene(primer):
    primer.show("surprise")
    assert verdict(primer, 6).startswith("Right")
    primer.show("surprise", loud_percent=25)
    assert verdict(primer, 6).startswith("Not quite. That is too high")
    assert verdict(primer, 4).startswith("Right")
    primer.show("surprise", loud_percent=0)
    assert "never comes" in verdict(primer, 4)


def test_runs_of_the_markov_train_last_as_long_as_the_answer_says():
    lesson = open_notebook("markov_jumping")
    train = models.MarkovSource(0.3, 0.3, 200_000).simulate(1).counts((0, 600_000), 3).ravel().astype(int)
    assert verdict(lesson, train.sum() / (np.diff(train) == 1).sum()).startswith("Right")


def test_the_bin_of_the_answer_hides_the_swing_and_half_of_it_does_not():
    cell = models.PoissonCells(models.flat_and_sinusoid(125, 32, step_ms=0.125))
    assert cell.true_information(8).total < 1e-6 < cell.true_information(4).total
    assert verdict(open_notebook("timing_precision"), "8 ms").startswith("Right")


def test_the_shuffled_pair_of_the_answer_is_two_bars_added():
    lesson = open_notebook("exact_breakdown")
    shown = lesson.bars("terms")
    assert verdict(lesson, round(shown["linear"], 3) + round(shown["signal similarity"], 3)).startswith(
        "Right"
    )


def test_the_right_choices_are_what_the_models_give():
    lesson = open_notebook("rate_vs_temporal")
    timing = {}
    for rate in (30, 60):
        lesson.show("count", rate_hz=rate)
        timing[rate] = lesson.curve("growth", "spike timing")[60]
        assert lesson.curve("growth", "spike count")[60] == pytest.approx(0, abs=1e-9)
    assert timing[60] > 1.5 * timing[30]

    assert engine.breakdown_from_probabilities([[1, 0]] + [[0, 1]] * 8).total == pytest.approx(0.5, abs=0.005)
    assert "noise correlation adds" in open_notebook("signal_noise_synergy").show("clouds").sentence

    lesson = open_notebook("synchrony_and_binding")
    lesson.show("codes", code="rate_coded", tuning=0)
    assert abs(lesson.curve("terms", "total")[10]) < 0.002

    lesson = open_notebook("sampling_bias")
    estimates = []
    for seed in range(30):
        lesson.show("experiment", seed=seed)
        estimates.append(lesson.names["whole_class"].latest["values"]["plug-in"])
    assert min(estimates) > 0
    assert np.mean(estimates) == pytest.approx(np.median(estimates), rel=0.15)
