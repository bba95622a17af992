"""A phone that never fires `beforeunload`, goes back, sleeps, or loses its kernel; forked and in workers."""

import re
from shutil import copy

import pytest
from playwright.sync_api import expect

from spikebits.course import bundled_folder
from tests.browser.pages import open_notebook, section_of
from tests.spikebits.running import serving, wait_until

LESSONS = "markov_jumping", "sampling_bias"
WITHOUT_BEFOREUNLOAD = """
const listen = addEventListener;
window.addEventListener = (name, ...rest) => name === "beforeunload" || listen(name, ...rest);
"""


@pytest.fixture(scope="module", params=[{}, {"SPIKEBITS_NO_FORK": "1"}], ids=["forked", "in workers"])
def room(request, browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    for name in LESSONS:
        copy(bundled_folder() / f"{name}.ipynb", folder)
    with serving(folder, "--classroom", "--max-pages", "1", env=request.param) as server:
        yield server


@pytest.fixture
def phone(new_page):
    page = new_page(390, 760, phone=True)
    page.add_init_script(WITHOUT_BEFOREUNLOAD)
    return page


def enter(phone, room):
    open_notebook(phone, room.page(LESSONS[0], f"token={room.token}"))
    assert_live(phone, 25)


def assert_live(phone, next_rate):
    expect(phone.locator("body.sb-loading, body.sb-stopped, .sb-pending")).to_have_count(0)
    section = section_of(phone, "neurons")
    section.get_by_role("slider", name="Firing rate").press("ArrowRight")
    expect(section.get_by_role("status")).to_contain_text(f"At {next_rate} Hz")
    expect(phone).to_have_url(re.compile(f"rate_hz={next_rate}"))


def test_one_place_is_enough_to_go_on_and_back_to_the_scene(phone, room):
    enter(phone, room)
    with phone.expect_response("**/sampling_bias.ipynb"):
        phone.locator("a[rel=next]").tap()
    expect(phone.locator(".sb-key-experiment").get_by_role("status")).to_contain_text("After 10 trials")
    with phone.expect_websocket():
        phone.go_back()
    assert_live(phone, 30)


def test_a_page_that_is_left_for_another_site_frees_its_place(phone, room):
    enter(phone, room)
    kernel = f"{room.url}api/kernels/{phone.evaluate('voila.config.kernelId')}"
    phone.goto("about:blank")
    wait_until(lambda: phone.request.get(kernel).status == 404)


def test_a_page_whose_process_dies_comes_back_to_its_scene_by_itself(phone, room):
    before = room.sockets()
    enter(phone, room)
    after = room.sockets()
    with phone.expect_navigation():
        next(process for process in after if after[process] - before.get(process, set())).kill()
    assert_live(phone, 30)


def test_a_sleeping_phone_gives_way_and_wakes_at_its_scene(phone, new_page, room):
    enter(phone, room)
    phone.evaluate("Object.defineProperty(document, 'hidden', {value: true, configurable: true})")
    phone.evaluate(
        "voila.kernel._ws.onclose = null; voila.kernel._ws.close()"
    )  # Asleep, it never hears of it.
    other = new_page()
    wait_until(lambda: other.request.get(f"{room.url}health").json()["status"] == "ok")
    enter(other, room)
    other.goto("about:blank")
    with phone.expect_websocket():
        phone.evaluate("delete document.hidden; document.dispatchEvent(new Event('visibilitychange'))")
    assert_live(phone, 30)
