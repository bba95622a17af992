"""The teacher's page: who may open it, and what a class can put on it."""

import json
from urllib.parse import urlencode

import pytest

from spikebits.server import room as rooms
from tests.spikebits.course import write_shared_course
from tests.spikebits.running import serving, wait_until
from tests.spikebits.visitor import Visitor

FORM = {"Content-Type": "application/x-www-form-urlencoded"}
TOPIC = "once.ipynb#one"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(write_shared_course(tmp_path_factory.mktemp("course")), "--classroom") as running:
        yield running


@pytest.fixture
def teacher(server):
    visitor = Visitor(server, log_in=False)
    assert visitor.request("teacher", "POST", urlencode({"key": server.teacher_key()}), FORM).status == 303
    return visitor


def state(teacher, action=None):
    form = ("POST", urlencode({"action": action, "topic": TOPIC}), FORM) if action else ()
    return json.loads(teacher.request("teacher/state", *form).text)


def test_the_terminal_and_the_token_do_not_open_the_teachers_page(server, teacher):
    assert server.teacher_key() not in server.output()
    student = Visitor(server)
    for path, method, body in [
        ("teacher", "GET", None),
        ("teacher?ticket=", "GET", None),
        (f"teacher?token={server.token}", "GET", None),
        ("teacher", "POST", f"key={server.token}"),
        ("teacher", "POST", "key="),
        ("teacher/state", "GET", None),
        ("teacher/state", "POST", f"action=show&topic={TOPIC}"),
    ]:
        reply = student.request(path, method, body, FORM)
        assert (reply.status, "a key of its own" in reply.text) == (403, True), path
    page = teacher.request("teacher").text
    assert server.token in page
    assert server.teacher_key() not in page
    assert json.loads(Visitor(server, log_in=False).request("health").text) == {"status": "ok"}


def test_one_browser_has_one_vote_and_answers_stay_on_the_server_until_shown(server, teacher):
    keen, other = Visitor(server), Visitor(server)
    for visitor, choice, said in [
        (keen, "1", "No."),
        (keen, "0", "Yes."),
        (other, "0", "Yes."),
        (teacher, "1", "No."),
    ]:
        visitor.request(f"?token={server.token}")
        with visitor.open("once") as page:
            page.ask(action="answer", section="one", value=choice)
            page.wait_for(said)
    current = state(teacher)["current"]
    assert (current["answers"], current["results"]) == (2, None)
    results = state(teacher, "show")["current"]["results"]
    assert [tuple(row.values()) for row in results] == [("<b>this", True, 1), ("that", False, 1)]
    assert state(teacher, "clear")["current"]["answers"] == 0


def test_a_held_verdict_reaches_open_pages_and_later_ones_when_it_is_shown(server, teacher):
    state(teacher, "clear")
    state(teacher, "hold")
    with Visitor(server).open("once") as page:
        page.ask(action="answer", section="one", value="0")
        page.wait_for("Your vote is in")
        assert [row["right"] for row in state(teacher, "votes")["current"]["results"]] == [None, None]
        page.drain()
        assert not page.shows("Yes.")
        assert state(teacher, "show")["chosen"] is None, "the view goes on following the latest answers"
        page.wait_for("Yes.")
    with Visitor(server).open("once") as late:
        late.ask(action="answer", section="one", value="1")
        late.wait_for("No.")
    state(teacher, "release")


def test_only_the_teacher_offers_a_scene(server, teacher):
    student = Visitor(server)

    def offer():
        return json.loads(student.request("class/offer").text)["offer"]

    with student.open("once", "one.n=2") as page:
        page.ask(action="send", section="one")
        page.drain()
        assert offer() is None
    with teacher.open("once", "one.n=4") as page:
        page.ask(action="send", section="one")
        assert wait_until(offer)["address"] == "/voila/render/once.ipynb?v=1&one.n=4#one"
    state(teacher, "withdraw")
    assert offer() is None


def test_what_a_class_can_store_is_bounded_in_size_and_rate():
    now = [0.0]
    room = rooms.Room(clock=lambda: now[0])
    room.hear(None, "a", "question", {"key": "q", "prompt": "?" * 10**5, "choices": [], "right": []})
    for n in range(rooms.MOST_VISITORS + 50):
        room.hear(f"visitor {n}", "a", "answer", {"key": "q", "words": f"{n}" + "x" * 10**4, "right": False})
    room.act("show", "a#q")
    shown = room.for_teacher()["current"]
    assert sum(row["count"] for row in shown["results"]) == shown["answers"] == rooms.MOST_VISITORS
    assert len(json.dumps(shown)) < 4000

    def dot(value):
        facts = {"key": "d", "title": "", "unit": "", "setting": "s", "truth": 0, "values": {"v": value}}
        room.hear("visitor 0", "a", "dot", facts)
        return room.for_teacher()["histograms"][0]["groups"][0]["rows"]["v"]

    assert [dot(value) for value in range(1, 1000)][-1] == [rooms.BURST - 1]
    now[0] += 1
    assert (dot(0.5), dot("nan")) == ([0.5], [0.5])
    assert "visitor" not in json.dumps(room.for_teacher())
