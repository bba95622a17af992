"""Questions, the game's control, dragging, values under the pointer, and sound."""

import numpy as np
import pytest

import engine
from widgetlib import (
    Answer,
    Axis,
    Bar,
    Bars,
    CellRaster,
    Columns,
    Curves,
    Dots,
    Guesses,
    HeatMap,
    Line,
    Page,
    Panel,
    Raster,
    Seed,
    Slider,
    host,
)


class Classroom(host.Host):
    in_class, own_seed = True, 4242

    def __init__(self):
        super().__init__()
        self.heard, self.pages = [], []

    def adopt(self, settle, receive):
        self.pages.append((settle, receive))

    def tell_class(self, kind, **facts):
        self.heard.append((kind, facts))


@pytest.fixture
def classroom(monkeypatch):
    monkeypatch.setattr(host, "current", Classroom())
    return host.current


def half_of_n():
    page = Page()
    page.section("a", Panel(n=Slider("N", 1, 0, 5000)), lambda n: "")
    return page, page.question(
        "a", "Half?", lambda n: [Answer(n / 2, "Halved.", right=True), Answer(n, "Whole.")], unit="bits"
    )


@pytest.mark.parametrize(
    "typed", ["0.5", " .5 ", "0,5", "0,500", "1/2", "0.5 bits", "0.5bit", "+5e-1", "0.55"]
)
def test_a_number_may_be_typed_as_people_type_it(typed):
    _, question = half_of_n()
    question.answer(typed)
    assert question.verdict == "Right. Halved."


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("1", "Not quite. Whole."),
        ("−3", "Not quite. That is too low. Halved."),
        ("1,500", "could be 1500 or 1.500"),
        *((typed, "Type a number") for typed in ("", "nan", "inf", "1/0", "<b>half</b>", "__import__('os')")),
    ],
)
def test_another_answer_gets_its_reason_and_what_is_no_number_is_no_vote(classroom, typed, said):
    _, question = half_of_n()
    question.answer(typed)
    assert said in question.verdict
    assert [kind for kind, _ in classroom.heard] == ["question"] + ["answer"] * said.startswith("Not quite")


def test_a_verdict_is_withdrawn_when_its_scene_changes():
    page, question = half_of_n()
    question.answer("0.5")
    page.sections["a"].panel.set(n=4)
    assert "have moved" in question.verdict


def test_a_question_holds_no_answer_until_one_is_given_and_keeps_text_as_text():
    question = Page().question("q", "<i>?", [Answer("<b>", "Secret <u>", right=True), Answer("no", "Hidden")])

    def html():
        return "".join(child.value for child in question.widget.children)

    assert not any(words in html() for words in ("Secret", "Hidden", "<i>", "<span><b>"))
    question.answer("7")
    assert question.verdict == "Choose an answer first."
    question.answer("0")
    assert "Secret &lt;u&gt;" in html()
    with pytest.raises(engine.InputError, match="a right one"):
        Page().question("q", "?", [Answer("a", ""), Answer("b", "")])


def test_guesses_start_again_when_another_control_moves_but_not_when_a_link_sets_both():
    panel = Panel(
        guesses=Guesses("Which?", "ab", most=3), rate=Slider("Rate", 1, 0, 9), presets={"Usual": {}}
    )
    _, first, second = panel.view_of("guesses").children
    for button in (second, first, second, second):
        button.click()
    assert panel.values["guesses"] == "101"
    assert "sb-chosen" in panel._preset_buttons["Usual"]._dom_classes
    panel._controls["rate"].value = 2
    assert panel.values == {"guesses": "", "rate": 2}
    panel.set(guesses="11", rate=5)
    assert panel.values == {"guesses": "11", "rate": 5}
    with pytest.raises(engine.InputError, match="digits from 0 to 1"):
        panel.set(guesses="12")


def test_a_page_built_ahead_becomes_the_page_that_the_link_would_have_built(classroom, monkeypatch):
    def build():
        page, plot = Page(), Curves("P", Axis("x"), Axis("y", 0, 1))
        dots = page.class_histogram("a", "Dots")

        def show(n, seed):
            plot.draw(Line(0, [0, 1], [0, n]))
            dots.add({"n": n}, truth=0, setting="s")
            return f"{n} and {seed}"

        return page, page.section(
            "a", Panel(n=Slider("N", 50, 0, 99), seed=Seed(personal=True)), show, [plot]
        )

    classroom.own_seed = None
    page, ahead = build()
    classroom.own_seed, query = 4242, "a.n=3&a.other=1"
    classroom.pages[0][1](query)
    assert classroom.heard[-1][1]["values"] == {"n": 3}
    monkeypatch.setenv("QUERY_STRING", query)
    fresh_page, fresh = build()
    assert ahead.sentence == fresh.sentence == "3 and 4242"
    assert ahead.plots[0]._y.range == fresh.plots[0]._y.range
    assert page._notice.value == fresh_page._notice.value != ""
    page._answer({"action": "send", "section": "a"})
    assert classroom.heard[-1] == ("scene", {"key": "a", "query": "v=1&a.n=3"})


def test_a_drag_on_a_plot_moves_the_nearest_slider_within_its_ends():
    panel, plot = (
        Panel(a=Slider("A", 2, 0, 8), b=Slider("B", 6, 0, 8)),
        Curves("P", Axis("x", 0, 10), Axis("y")),
    )
    panel.drag_on(plot, "a", "b")
    plot.draw(Line(0, [0, 10], 1))
    plot.grab(0.7)
    plot.pull(0.18)
    assert panel.values == {"a": 2, "b": 1}
    plot.pull(1)
    assert panel.values == {"a": 2, "b": 8}


def test_pointing_gives_the_value_of_the_nearest_curve():
    plot = Curves("P", Axis("Window (ms)", 1, 100, log=True), Axis("Rate (Hz)", 0, 10))
    plot.draw(Line("timing", [1, 10, 100], [0, 2, 4]), Line("truth", [1, 100], 9), Dots("count", [10], [6]))
    assert plot.probe(0.45, 0.25) == (0.5, 0.2, "spike timing: 2 Hz\nWindow: 10 ms")
    assert plot.probe(0.5, 0.62).words == "spike count: 6 Hz\nWindow: 10 ms"
    assert plot.probe(0.3, 0.85) == (0.3, 0.9, "true value: 9 Hz")
    assert "spike timing: from 0 Hz at 1 ms to 4 Hz at 100 ms." in plot.description
    plot.clear("Nothing")
    assert plot.probe(0.5, 0.5) is None


def test_pointing_at_columns_bars_and_maps():
    columns = Curves("P", Axis(""), Axis("Bits"))
    columns.draw(Columns("count", [0, 1], [1, 2]), Columns("timing", [0, 1], [3, 4]), categories=["D1", "D2"])
    assert columns.probe(0.66, 0.1).words == "spike count: 2\nD2"
    bars = Bars("P", Axis("Information (bits)"))
    bars.draw(Bar("count", 0.25), Bar("timing", -0.5, against=1))
    assert bars.probe(0.9, 0.2).words == "spike timing: −0.5 bit\ntrue value: 1 bit"
    heat = HeatMap("P", Axis("A (ms)"), Axis("B (ms)"), "γ", high=10)
    heat.draw([0, 5], [1, 2, 3], [[1, 2, 3], [4, 5, np.nan]])
    assert heat.probe(0.1, 0.5).words == "γ: 2\nA: 0 ms, B: 2 ms"
    assert heat.probe(1, 1).words.startswith("γ: undefined")
    assert "Colours from −10 to 10" in heat._header.value
    assert all(colour in heat._header.value for colour in ("#2166ac", "#ffffff", "#b2182b"))


def test_two_named_curves_of_one_quantity_get_different_dashes():
    plot = Curves("P", Axis("x"), Axis("y"))
    plot.draw(*(Line("truth", [0, 1], y, name) for y, name in enumerate(["a", "b", "c"])))
    assert len({mark.line_style for mark in plot.figure.marks}) == 3


def test_a_raster_is_heard_a_stimulus_at_a_time_and_slowed_until_its_clicks_are_apart():
    recording = engine.Recording.from_arrays(list("aaab"), [1, 1, 2, 1], None, [12.0, 30.0, 15.0, 55.0])
    raster = Raster()
    assert raster.sound() is None
    raster.draw(recording, (10, 60))
    sound = raster.sound()
    assert sound["seconds"] == 1
    assert [trial["clicks"] for trial in sound["trials"]] == [[[0.04, 0.4]], [[0.9]], [[0.1]]]
    assert sound["trials"][1] == {
        "words": "b, trial 1, 20 times slower",
        "bottom": 0,
        "top": pytest.approx(1 / 3),
        "clicks": [[0.9]],
    }
    crowd = CellRaster("Crowd")
    crowd.draw({"all": (np.arange(100), np.linspace(0, 999, 100))}, 100, (0, 1000))
    assert crowd.sound()["seconds"] == 5
