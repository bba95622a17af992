import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, LimitError, Recording
from engine.recording.window import Window

ROWS = [
    ("NA", 10, "b", 5.0),
    ("NA", 2, "b", np.nan),
    ("up", 1, "a", -3.0),
    ("up", 1, "a", 0.0),
    ("up", 1, "b", 9.99),
    ("NA", 10, "b", 1.0),
    ("NA", 10, "a", 10.0),
]


def build(rows):
    return Recording.from_arrays(*zip(*rows, strict=True))


@given(st.permutations(ROWS))
def test_rows_in_any_order_give_the_same_counts_with_silent_trials_kept(rows):
    recording = build(rows)
    assert (recording.stimuli, recording.cells) == (("NA", "up"), ("a", "b"))
    assert recording.trial_labels == ("2", "10", "1")
    assert recording.counts((0, 10), 5).tolist() == [[[0, 0], [0, 0]], [[0, 0], [1, 1]], [[1, 0], [0, 1]]]
    assert recording.spikes("b")[1].tolist() == [1.0, 5.0, 9.99]


def test_psth_divides_by_each_stimulus_own_trials():
    assert build(ROWS).psth("b", (0, 10), 5).tolist() == [[100, 100], [0, 200]]


def test_select_keeps_the_chosen_trains():
    recording = build(ROWS).select(stimuli=["NA"], cells=["b"], trials=[1, 2])
    assert (recording.stimuli, recording.trial_labels) == (("NA",), ("10",))
    assert recording.times_ms.tolist() == [1.0, 5.0]


def test_a_recording_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        build(ROWS).times_ms[0] = 1


@pytest.mark.parametrize(
    ("time", "window", "bin_ms", "expected"),
    [
        (0.3, (0, 1), 0.1, 3),
        ((1234.005 - 1234) * 1000, (0, 20), 5, 1),
        (-5, (-10, 0), 5, 1),
        (4.999, (0, 10), 5, 0),
    ],
)
def test_a_spike_on_an_edge_belongs_to_the_later_bin(time, window, bin_ms, expected):
    assert Window.checked(window, bin_ms).bin_of(time) == expected


@pytest.mark.parametrize(
    ("window", "bin_ms", "message"),
    [
        ((5, 5), None, "empty"),
        ((9, 5), None, "reversed"),
        ((0, np.inf), None, "two finite times"),
        (40, None, "two finite times"),
        ((0, 20), 0, "above 0"),
        ((0, 20), 6, "Stop the window at 18 or 24 ms, or use a bin of 5 or 6.666"),
        ((0, 20), 50, "Stop the window at 50 ms, or use a bin of 20 ms"),
    ],
)
def test_a_bad_window_names_its_cause(window, bin_ms, message):
    with pytest.raises(InputError, match=message):
        Window.checked(window, bin_ms)


def test_too_many_bins_are_refused():
    with pytest.raises(LimitError, match="Widen the bin"):
        Window.checked((0, 1000), 1e-9)


@pytest.mark.parametrize(
    ("cells", "message"), [(["z"], "no cell 'z'.*'a', 'b'"), ([], "No cell"), (["a", "a"], "twice")]
)
def test_a_bad_choice_of_cells_names_its_cause(cells, message):
    with pytest.raises(InputError, match=message):
        build(ROWS).counts((0, 10), cells=cells)


@pytest.mark.parametrize(
    ("times", "message"),
    [([1.0], "differ in length"), (["x", 2], "must be numbers"), ([1, np.inf], "infinite")],
)
def test_bad_arrays_name_their_cause(times, message):
    with pytest.raises(InputError, match=message):
        Recording.from_arrays(["a", "b"], [1, 1], None, times)
