import re

import numpy as np
import pytest

from engine import Recording
from widgetlib import Axis, Bar, Bars, Columns, Curves, HeatMap, Line, Psth, Raster, Words
from widgetlib.plots.axes import Fit, LiveAxis

RECORDING = Recording.from_arrays(["<b>x</b>", "<b>x</b>", "b", "b"], [1, 2, 1, 1], None, [5, np.nan, 2, 10])


def test_an_axis_grows_for_its_data_and_returns_only_at_a_refit():
    axis, ranges = LiveAxis(Axis("y", 0, 1), vertical=True, holds_values=True), []
    for top, refit in ((0.5, False), (1.7, False), (1.9, False), (0.2, False), (0.2, True)):
        axis.show(*axis.range_for(np.array([0.1, top]), Fit.ANEW if refit else Fit.GROW), None, None)
        ranges.append(axis.range)
    assert ranges == [(0, 1), (0, 2), (0, 2), (0, 2), (0, 1)]


def test_curves_update_in_place_and_list_their_numbers():
    plot = Curves("Plot", Axis("x"), Axis("y", log=True))
    plot.draw(Line("timing", [1, 2], [10, 100]))
    (mark,) = plot.figure.marks
    plot.draw(Line("timing", [1, 2, 3], [10, 0, 1000]))
    assert plot.figure.marks == [mark]
    assert mark.y == pytest.approx([1, np.nan, 3], nan_ok=True)
    assert [row["y"] for row in plot.table()] == [10, 0, 1000]


def test_columns_stand_side_by_side_and_a_click_finds_its_category():
    plot, clicks = Curves("Plot", Axis("x"), Axis("y")), []
    plot.on_click(lambda x, _y: clicks.append(round(x)))
    plot.draw(Columns("count", [0, 1, 2], 1), Columns("timing", [0, 1, 2], 2), categories="abc")
    left, right = plot.figure.marks[0].x[:, :4]
    assert (left.min(), left.max(), right.min(), right.max()) == pytest.approx((-0.4, 0, 0, 0.4))
    plot.click(0.85, 0.5)
    plot.click(1.2, 0.5)
    assert clicks == [2]


def test_bars_keep_their_sign():
    plot = Bars("Terms", Axis("bits"))
    plot.draw(Bar("linear", 0.5), Bar("cor_ind", -0.25))
    assert plot.figure.marks[0].x.min(1).tolist() == [0, -0.25]
    assert list(plot.figure.axes[1].tick_labels.values()) == ["linear: 0.500", "fixed correlation: −0.250"]


def test_a_heat_map_puts_the_first_index_across():
    plot = HeatMap("Map", Axis("x"), Axis("y"), "v")
    plot.draw([0, 1, 2], [0, 1], [[0, np.nan], [0, 0], [-1, 1]])
    assert plot.figure.marks[0].color.tolist() == [[0.5, 0.5, 0], [0.5, 0.5, 1]]
    assert plot.table()[-1] == {"x": 2, "y": 1, "v": 1}


def test_a_raster_lists_silent_trials_and_leaves_out_the_stop():
    plot = Raster()
    plot.draw(RECORDING, (0, 10))
    assert [(row["stimulus"], row["time_ms"]) for row in plot.table()] == [
        ("<b>x</b>", 5),
        ("<b>x</b>", None),
        ("b", 2),
    ]


def test_labels_stay_text_in_legends_and_drawings():
    psth, words = Psth(), Words("<i>Words</i>")
    psth.draw_recording(RECORDING, (0, 10), 5)
    words.draw(RECORDING, (0, 10), 5, cell="1", trials=5)
    assert "&lt;b&gt;x&lt;/b&gt;" in psth._header.value
    assert "<i>" not in words._header.value + words._canvas.value
    assert [row["count"] for row in words.table()] == [0, 1, 0, 0, 1, 0]


def test_a_dark_member_of_a_family_gives_up_the_dots_of_the_true_value():
    plot = Curves("Bins", Axis("ms"), Axis("bits"))
    plot.draw(Line(3, [0, 1], 1, "indigo"), Line("truth", [0, 1], 2), Line("signal_similarity", [0, 1], 3))
    assert re.findall(r'dasharray="([^"]*)"', plot._header.value) == ["9 3 2 3", "2 4", "2 4"]
