"""Every kind of result as a frame, as HTML and as a journal's figure."""

import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

import engine
from engine.recording.first_look import first_look, rounded_window
from engine.views.journal import figure_bytes

EXAMPLE = engine.models.example_experiment()
REC = replace(EXAMPLE, stimuli=("$a_1$ and $b", "<b>x</b>", "_hidden", "a label far too long for any axis"))
WINDOW, PAIR = {"window_ms": (0, 200)}, {"window_ms": (0, 200), "cells": ["1", "2"]}
TESTED = {"interval": 0.95, "permutations": 19}
RESULTS = {
    "recording": lambda: REC,
    "decoded": lambda: engine.information(REC, **WINDOW, bin_ms=20),
    "gain": lambda: engine.timing_gain(REC, **PAIR, bin_ms=20, **TESTED),
    "course": lambda: engine.time_course(engine.information, REC, (0, 200), 40, 40, **TESTED),
    "widths": lambda: engine.information_by_bin_width(
        engine.direct_information, REC, (0, 200), [200, 25], cells=["1"]
    ),
    "cell count": lambda: engine.information_by_cell_count(REC, **WINDOW, subsets=2),
    "breakdown": lambda: engine.information_breakdown(REC, **PAIR, **TESTED),
    "map": lambda: engine.information_map(REC, **WINDOW, step_ms=50, sliding_ms=50),
    "cells": lambda: engine.analyze_population(REC, **WINDOW, **TESTED),
    "pairs": lambda: engine.analyze_population(REC, **WINDOW, each="pair"),
    "correlogram": lambda: engine.cross_correlogram(REC, **PAIR, bin_ms=2, max_lag_ms=20),
    "stimuli": lambda: engine.stimulus_specific_information(REC, **PAIR, **TESTED),
    "series course": lambda: engine.series_time_course(REC, (0, 100), 10, cells=["1"], **TESTED),
    "jumping": lambda: engine.estimate_jumping(REC, **WINDOW, cells=["1"], bin_ms=2),
    "correlations": lambda: engine.correlations(REC, **PAIR, bin_ms=50),
    "rate": lambda: engine.conditional_rate(REC, **PAIR, bins_ms=[1, 2, 5]),
    "noise": lambda: engine.noise_correlation_effect(REC, **PAIR),
    "given": lambda: engine.conditional_information(REC, given="choice", **PAIR),
    "difference": lambda: engine.information_difference(REC, between="contrast", **PAIR),
    "model": lambda: engine.breakdown_from_probabilities(np.full((2, 2, 2), 0.25)),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_a_frame_a_view_and_a_figure_fit_to_print(name):
    result = RESULTS[name]()
    assert len(result.to_frame()) and "<b>x" not in result._repr_html_()
    figure = Figure(figsize=(89 / 25.4, 68 / 25.4), layout="constrained")
    assert result.plot(ax := figure.subplots()) is ax and not ax.get_title() and ax.get_xlabel()
    for columns, width_mm in (1, 89), (2, 183):
        svg = ElementTree.fromstring(figure_bytes(result, "svg", columns))
        assert float(svg.get("width").removesuffix("pt")) == pytest.approx(width_mm / 25.4 * 72, abs=0.01)
        styles = [each.get("style") for each in svg.iter("{http://www.w3.org/2000/svg}text")]
        assert min(float(re.search(r"([\d.]+)px", style)[1]) for style in styles) >= 7
        assert all("DejaVu Sans" in style for style in styles)


@pytest.mark.parametrize("name", RESULTS)
def test_nothing_is_clipped(name, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        Figure,
        "savefig",
        lambda figure, *_, **__: drawn.append(figure.draw_without_rendering() or figure.get_tightbbox()),
    )
    figure_bytes(RESULTS[name](), "png")
    assert min(drawn[0].x0, drawn[0].y0, 89 / 25.4 - drawn[0].x1, 68 / 25.4 - drawn[0].y1) > -0.01


def test_frames_hold_the_results_own_numbers():
    course = RESULTS["course"]()
    frame = course.to_frame()
    assert frame[["stop_ms", "total", "adjusted_p_value"]].T.to_numpy().tolist() == [
        course.x.tolist(),
        course.total.tolist(),
        course.adjusted_p_value.tolist(),
    ]
    again = engine.read_recording(EXAMPLE.to_frame())
    assert np.array_equal(again.counts((-100, 400), 5), EXAMPLE.counts((-100, 400), 5))
    found = RESULTS["map"]()
    assert found.total[6, 2] == engine.information(REC, window_ms=(100, 150), cells=["7"]).total
    assert found.to_frame().query("cells == '7' and start_ms == 100").value.item() == found.total[6, 2]


def test_a_pdf_keeps_its_text_and_other_endings_are_refused(tmp_path):
    engine.save_figure(RESULTS["course"](), tmp_path / "a.PDF", columns=2)
    assert b"/FontFile2" in (tmp_path / "a.PDF").read_bytes()
    with pytest.raises(engine.InputError, match="'pdf'"):
        engine.save_figure(REC, tmp_path / "a.doc")


def test_the_engine_loads_without_matplotlib():
    code = "import sys, engine; assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_first_window_follows_the_response_and_not_the_labels():
    shuffled = EXAMPLE.annotate(trials={"coin": np.random.default_rng(0).integers(2, size=480)}).regroup(
        "coin"
    )
    assert first_look(EXAMPLE) == first_look(shuffled) == (0, 200, 20)
    assert first_look(EXAMPLE.where(cells={"area": "V1"})).stop_ms <= 100
    assert first_look(EXAMPLE.where(cells={"area": "M2"})).stop_ms >= 300
    assert rounded_window(11.3, 148.9) == (10, 150)


@pytest.mark.parametrize("name", [name for name in RESULTS if name != "recording"])
def test_what_the_manual_says_of_every_result_is_true(name):
    result = RESULTS[name]()
    assert result.settings["estimator"] and isinstance(result.holds, bool)
    assert result.selection == ({} if name == "model" else {"stimulus_from": "orientation"})
    assert all(warning.kind != "other" for warning in result.warnings)
    with pytest.raises(AttributeError):
        result.warnings = ()


def texts_of(ax):
    legend = ax.get_legend()
    return [text.get_text() for text in (*ax.texts, *(legend.get_texts() if legend else ()))]


@pytest.mark.parametrize("name", RESULTS)
def test_every_figure_takes_a_label_and_matplotlibs_keywords(name):
    ax = RESULTS[name]().plot(Figure().subplots(), label="V1", color="red", lw=3, alpha=0.5, marker="s")
    assert any(text.startswith("V1") for text in texts_of(ax))


def test_a_keyword_that_matplotlib_lacks_is_named():
    with pytest.raises(engine.InputError, match="'colour'"):
        REC.plot(Figure().subplots(), colour="red")


def test_a_second_course_has_its_own_colour_and_its_own_row_of_marks():
    ax, course = Figure().subplots(), RESULTS["course"]()
    course.plot(ax, label="V1", linestyle=":")
    course.plot(ax, label="M2")
    first, second = (line for line in ax.lines if line.get_label() in ("V1", "M2"))
    assert first.get_color() != second.get_color() and first.get_linestyle() == ":"
    stars = [line for line in ax.lines if line.get_marker() == "*"]
    assert [line.get_color() for line in stars] == [first.get_color(), second.get_color()]
    assert stars[1].get_ydata()[0] < stars[0].get_ydata()[0]
    ax.clear()
    assert "M2" not in texts_of(course.plot(ax, label="V1"))


@pytest.mark.parametrize("name", ["gain", "stimuli", "cells", "decoded"])
def test_the_bars_of_a_second_result_stand_beside_the_firsts(name):
    ax, result = Figure().subplots(), RESULTS[name]()
    result.plot(result.plot(ax))
    for one, other in zip(*ax.containers, strict=True):
        shared = Bbox.intersection(one.get_bbox(), other.get_bbox())
        assert one.get_facecolor()[:3] != other.get_facecolor()[:3]
        assert shared is None or shared.width * shared.height == pytest.approx(0, abs=1e-12)


def test_a_result_that_does_not_hold_is_marked_inside_its_picture():
    found = engine.information_breakdown(REC, **PAIR, bin_ms=10, interval=0.95)
    ax = found.plot(Figure().subplots())
    assert not found.holds and "does not hold" in " ".join(texts_of(ax)).replace("\n", " ")
    assert "do not hold" in repr(found) and not found.to_frame().holds.any()


def test_points_that_do_not_hold_get_neither_a_value_nor_a_star():
    course = engine.time_course("series", REC, (0, 200), 20, cells=["1", "2", "3"], permutations=39)
    holds, ax = course["holds"], course.plot(Figure().subplots())
    assert 0 < holds.sum() < len(holds) and (course.adjusted_p_value[~holds] <= 0.05).any()
    assert np.isnan(ax.lines[0].get_ydata()).tolist() == (~holds).tolist()
    starred = [x for line in ax.lines if line.get_marker() == "*" for x in line.get_xdata()]
    assert set(starred) <= set(course.x[holds]) and "does not hold" in texts_of(ax)


def test_a_figure_of_files_tells_them_apart_and_leaves_out_what_does_not_hold(shared):
    files = [shared / "recordings" / name / "spikes.csv" for name in ("retina", "v1-pair")]
    found = engine.analyze_population(files, window_ms=(0, 300), each="recording")
    ax = found.plot(Figure().subplots())
    assert found.rows[0].total < -30 and ax.get_ylim()[0] > -1 and "does not hold" in texts_of(ax)
    assert {label.get_text() for label in ax.get_xticklabels()} == {"retina", "v1-pair"}


def test_the_figure_of_information_is_not_the_confusion_matrix():
    for estimator, is_map in (engine.information, False), (engine.decoded_information, True):
        ax = estimator(REC, **WINDOW, bin_ms=20).plot(Figure().subplots())
        assert (ax.get_xlabel() == "Decoded as") == is_map


def test_numbers_of_cells_that_lie_close_are_not_both_ticked():
    sweep = engine.information_by_cell_count(REC, **WINDOW, n_cells=[1, 2, 5, 11, 12], subsets=1)
    assert sweep.plot(Figure().subplots()).get_xticks().tolist() == [12, 5, 2, 1]


def test_a_populations_frame_and_view_have_its_cells():
    cells, pairs = RESULTS["cells"](), RESULTS["pairs"]()
    assert cells.to_frame().area.tolist() == REC.cell_table.area.tolist()
    assert pairs.to_frame().query("cell_a == '1' and cell_b == '12'")[
        ["area_a", "area_b"]
    ].values.tolist() == [REC.cell_table.area[["1", "12"]].tolist()]
    warned = engine.analyze_population(REC, window_ms=(0, 400), bin_ms=5)._repr_html_()
    assert all(words in warned for words in ("<td>V1</td>", "<td>rare responses", "Too few trials per"))
