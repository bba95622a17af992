import threading

import pytest

from engine import InputError, models
from widgetlib import Axis, Curves, Line, Page, Panel, Slider, progress


def bound(work):
    """A section that draws n, and then does `work(n)`."""
    plot = Curves("Plot", Axis("x"), Axis("y"))

    def show(n):
        plot.draw(Line("timing", [0], n))
        return work(n) or f"n is {n}."

    return Page().section("a", Panel(n=Slider("N", 0, 0, 100)), show, [plot]), lambda: plot.table()[0]["y"]


def test_slow_work_leaves_the_controls_free_and_the_latest_value_wins():
    started, release, seen = threading.Event(), threading.Event(), []

    def work(n):
        seen.append(n)
        if n == 1:
            started.set()
            release.wait(30)

    section, drawn = bound(work)
    section.panel.set(n=1)
    assert started.wait(30)
    for n in (2, 3, 4):
        section.panel.set(n=n)
    assert {"sb-busy", "sb-outdated"} <= set(section.widget._dom_classes)
    assert drawn() == 0
    release.set()
    assert section.wait(30)
    assert (seen, drawn(), section.sentence) == ([0, 1, 4], 4, "n is 4.")
    assert not {"sb-busy", "sb-outdated"} & set(section.widget._dom_classes)


@pytest.mark.parametrize(
    ("error", "sentence"),
    [(InputError("Lower <n>."), "Lower &lt;n&gt;."), (KeyError("k"), "could not be computed")],
)
def test_an_error_becomes_a_sentence_and_marks_the_old_plot(error, sentence):
    def work(n):
        if n == 1:
            raise error

    section, drawn = bound(work)
    section.panel.set(n=1)
    section.wait(30)
    assert sentence in section._reading.value
    assert "earlier settings" in section._reading.value
    assert (drawn(), section.error) == (0, error)
    section.panel.set(n=2)
    section.wait(30)
    assert (drawn(), section.error) == (2, None)
    assert "sb-stale" not in section.widget._dom_classes


def test_stop_ends_work_that_reports_its_progress():
    started = threading.Event()

    def work(n):
        while n:
            started.set()
            progress(1, 2)

    section, drawn = bound(work)
    section.panel.set(n=1)
    assert started.wait(30)
    section.stop()
    assert section.wait(30)
    assert section.sentence.startswith("Stopped")
    assert drawn() == 0


def test_a_first_answer_is_refined_once_the_section_is_seen():
    def show(n):
        yield "Rough."
        yield "Fine.", "A warning."

    section = Page().section("a", Panel(n=Slider("N", 0, 0, 1)), show)
    assert section.sentence == "Rough."
    section.set_visible(True)
    assert section._runner.wait(30)
    assert (section.sentence, section.warnings) == ("Fine.", ["A warning."])


def test_a_section_out_of_sight_says_that_it_is_outdated_and_waits():
    seen = []
    section, _ = bound(seen.append)
    section.invalidate()
    assert seen == [0]
    assert "sb-outdated" in section.widget._dom_classes
    section.wait(30)
    assert seen == [0, 0]
    assert "sb-outdated" not in section.widget._dom_classes


def test_a_rough_first_answer_does_not_stretch_the_axis_but_an_only_answer_does():
    plot, tops = Curves("Plot", Axis("x"), Axis("y", 0, 1)), []

    def show(n):
        for y in {0: [0.5], 1: [30, 0.5], 2: [30]}[n]:
            plot.draw(Line("timing", [0], y))
            yield "Drawn."
            tops.append(plot._y.range[1])

    section = Page().section("a", Panel(n=Slider("N", 0, 0, 2)), show, [plot])
    section.wait(30)
    section.panel._controls["n"].value = 1
    section.wait(30)
    assert tops == [1, 1, 1]
    section.panel._controls["n"].value = 2
    section.wait(30)
    assert plot._y.range[1] == 30


def test_a_slider_ends_a_refinement_that_reports_no_progress():
    refining, cell = threading.Event(), models.IntegrateAndFire(["a"], 20, [[0]], 0)

    def show(n):
        yield f"n is {n}."
        while n == 1:
            refining.set()
            cell.simulate(1)

    section = Page().section("a", Panel(n=Slider("N", 0, 0, 2)), show)
    section.panel.set(n=1)
    assert refining.wait(30)
    section.panel.set(n=2)
    assert section.wait(30)
    assert section.sentence == "n is 2."
