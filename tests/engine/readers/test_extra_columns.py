import pytest

import engine


def table(heading, value):
    rows = [
        f"{stimulus},{value(stimulus, trial, cell, second)},{trial},{cell},{5 + second}"
        for stimulus in "ab"
        for trial in range(1, 11)
        for cell in (1, 2)
        for second in (0, 1)
    ]
    return {"a.csv": "\n".join([f"stimulus,{heading},trial,cell,time_ms", *rows]).encode()}


def test_trial_numbers_that_recur_under_another_condition_are_asked_about():
    file = table("laser", lambda stimulus, trial, cell, second: ("off", "on")[second])
    with pytest.raises(engine.ChoiceNeeded, match="laser") as asked:
        engine.read_recording(file)
    assert (asked.value.argument, asked.value.choices) == ("trial_column", ("laser+trial", "trial"))
    assert engine.read_recording(file, trial_column="laser+trial").n_trials == 40
    assert engine.read_recording(file, trial_column="trial").n_trials == 20
    assert len(engine.read_recording(file, stimulus_column="stimulus+laser").stimuli) == 4


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("area", lambda stimulus, trial, cell, second: f"V{cell}"),
        ("correct", lambda stimulus, trial, cell, second: trial % 2),
        ("spike number", lambda stimulus, trial, cell, second: second + 1),
        ("comment", lambda stimulus, trial, cell, second: "noisy" * (trial == 3 and second)),
    ],
)
def test_other_columns_are_ignored(heading, value):
    assert engine.read_recording(table(heading, value)).n_trials == 20


def test_text_without_times_is_not_taken_for_spikes_that_lack_onsets():
    with pytest.raises(engine.InputError, match="holds no spike times"):
        engine.read_recording({"notes.csv": b"foo\n"})


def test_the_row_names_of_r_are_no_column():
    text = b'"stimulus" "trial" "cell" "time_ms"\n"1" "a" 1 1 4.5\n"2" "a" 2 1 NA\n"3" "b" 1 1 7\n'
    recording = engine.read_recording({"a.txt": text})
    assert (recording.stimuli, recording.n_trials, recording.times_ms.tolist()) == (("a", "b"), 3, [4.5, 7])
