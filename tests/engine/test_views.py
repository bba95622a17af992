"""Every kind of result as a frame, as HTML and as a journal's figure."""

import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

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
