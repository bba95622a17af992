"""The server's own pages in a browser, as a classroom under a URL prefix."""

import re

import psutil
import pytest
from playwright.sync_api import expect

from tests.spikebits.course import write_course, write_notebook
from tests.spikebits.running import serving

ORDINARY = [
    """
import sys
import ipywidgets as w

@w.interact(n=(0, 5))
def double(n=1):
    if n == 2:
        raise KeyError("private detail")
    print("twice is", 2 * n)
    print("a remark on stderr", file=sys.stderr)
""",
    "'suppressed value';",
    "shown = display('first value', display_id=True)",
    """
shown.update("second value")
leader, follower, seen = w.Checkbox(description="leader"), w.Checkbox(), w.Label("Python has False")
link = w.jslink((leader, "value"), (follower, "value"))
follower.observe(lambda change: setattr(seen, "value", f"Python has {change.new}"), "value")
updating, failing = w.Button(description="update"), w.Button(description="fail")
updating.on_click(lambda _: shown.update("third value"))
failing.on_click(lambda _: {}["private detail"])
w.VBox([leader, follower, seen, updating, failing])
""",
]


@pytest.fixture(scope="module")
def room(browser, tmp_path_factory):
    folder = write_course(tmp_path_factory.mktemp("course"))
    write_notebook(folder, "ordinary", ORDINARY)
    with serving(folder, "--classroom", "--base-url", "/school/bits") as running:
        yield running


def enter(page, room, name):
    page.goto(room.page(name, f"token={room.token}"))
    page.wait_for_selector("body:not(.sb-loading)")


def move_slider(page):
    line = page.locator(".bqplot path.line")
    expect(line).to_have_attribute("d", re.compile(r"\d"))
    before = line.get_attribute("d")
    page.locator(".noUi-handle").press("ArrowRight")
    expect(page.get_by_text("slope is 2")).to_be_visible()
    expect(line).not_to_have_attribute("d", before)


def test_a_scene_link_survives_the_login(page, room):
    failed = []
    scene = room.page("line", "slope=3&seed=7")
    page.goto(scene)
    page.get_by_label("Token").fill("a guess")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("not the token")
    page.on("response", lambda response: response.status >= 400 and failed.append(response.url))
    page.get_by_label("Token").fill(room.token)
    page.keyboard.press("Enter")
    expect(page.get_by_text("QUERY_STRING=slope=3&seed=7", exact=True)).to_be_visible()
    assert page.url == scene
    move_slider(page)
    assert failed == []


def test_from_the_landing_page_through_the_course_and_home(page, room):
    page.goto(f"{room.url}?token={room.token}")
    assert page.url == room.url
    assert page.locator(".sb-card img").evaluate("image => image.complete && image.naturalWidth > 0")
    page.get_by_role("link", name="A line").click()
    expect(page.locator("body")).to_have_attribute("data-script", "ran")
    equation = page.locator("details mjx-container")
    expect(equation).to_be_attached()
    expect(equation).to_be_hidden()
    page.get_by_text("The equation").click()
    expect(equation).to_be_visible()
    assert "IntSlider(" not in page.content()
    page.get_by_role("link", name="the second page").click()
    expect(page.get_by_text("Lesson 2 of 4")).to_be_visible()
    page.locator("a[rel=prev]").click()
    page.get_by_role("link", name="Spikebits").click()
    expect(page).to_have_url(room.url)


def test_an_update_sent_while_the_page_builds_its_widgets_is_not_lost(page, room):
    enter(page, room, "second")
    expect(page.get_by_text("updated")).to_be_visible(timeout=10_000)


def test_a_page_whose_kernel_has_died_says_so_and_reloads(page, room):
    enter(page, room, "line")
    notice = page.locator("#sb-dead")
    process = psutil.Process(int(page.get_by_text("pid=").inner_text().removeprefix("pid=")))
    expect(notice).to_be_hidden()
    process.kill()
    expect(notice).to_contain_text("This page has stopped")
    with page.expect_navigation():
        notice.get_by_role("button", name="Reload").click()
    move_slider(page)
    expect(notice).to_be_hidden()


def test_a_page_carries_on_after_its_connection_drops(page, room):
    enter(page, room, "line")
    expect(page.get_by_text("slope is 1")).to_be_visible()
    with page.expect_websocket():
        page.evaluate("jupyterapp.widgetManager.kernel._ws.close()")
    move_slider(page)


def test_an_ordinary_notebook_behaves_as_in_jupyter_and_marks_a_stale_answer(page, room):
    enter(page, room, "ordinary")
    body = page.locator("main")
    for words in "twice is 2", "a remark on stderr", "second value":
        expect(body.get_by_text(words)).to_be_visible()
    expect(body.get_by_text(re.compile("first value|suppressed value"))).to_have_count(0)
    page.get_by_label("leader").check()
    expect(body.get_by_text("Python has True")).to_be_visible()
    page.get_by_role("button", name="update").click()
    expect(body.get_by_text("third value")).to_be_visible()
    expect(body.get_by_text("second value")).to_have_count(0)

    page.locator(".noUi-handle").press("ArrowRight")
    expect(body.get_by_text("could not be computed for these settings")).to_be_visible()
    expect(body.get_by_text("twice is")).to_have_count(0)
    page.locator(".noUi-handle").press("ArrowRight")
    expect(body.get_by_text("twice is 6")).to_be_visible()
    expect(page.locator("#sb-stale")).to_be_hidden()
    page.get_by_role("button", name="fail").click()
    expect(page.locator("#sb-stale")).to_contain_text("may belong to earlier settings")
    assert "private detail" not in page.content() + room.output()
    assert "A control of ordinary.ipynb has failed" in room.output()
