"""What a served notebook can do, and what a lesson that is built once shares."""

import asyncio
import contextlib
import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tornado import web
from tornado.netutil import bind_sockets

from spikebits.kernel import launch, wire
from spikebits.server import connections, turns
from tests.spikebits.course import BUILT_ONCE, write_notebook, write_shared_course
from tests.spikebits.running import serving, wait_until
from tests.spikebits.visitor import Visitor

forks = pytest.mark.skipif(not launch.FORKS, reason="lessons are built ahead only where kernels fork")

EVERYDAY = """
%matplotlib inline
import asyncio
import ipywidgets as w
import matplotlib.pyplot as plt
from beside import GREETING

await asyncio.sleep(0)
later = w.Label("waiting")
asyncio.get_running_loop().call_later(0.1, setattr, later, "value", "the loop runs")
print(GREETING)
plt.plot([1, 2])
plt.show()
display(later)

@w.interact(n=(0, 5))
def double(n=1):
    print("twice is", 2 * n)
    if n == 4:
        raise KeyError("private detail")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_shared_course(tmp_path_factory.mktemp("course"))
    (folder / "beside.py").write_text("GREETING = 'hello from beside'", encoding="utf-8")
    (folder / "engine.py").write_text("def mine(): ...", encoding="utf-8")
    write_notebook(folder, "everyday", [EVERYDAY])
    write_notebook(folder, "clash", ["from engine import mine"])
    thread = "import threading, time\nthreading.Thread(target=time.sleep, args=[99], daemon=True).start()"
    write_notebook(folder, "threaded", [thread, BUILT_ONCE], build="once")
    return folder


@pytest.fixture(scope="module")
def server(folder):
    with serving(folder, "--classroom") as running:
        yield running


def test_a_notebook_imports_what_lies_beside_it_and_runs_as_in_jupyter(server):
    html = Visitor(server).load("everyday").text
    assert "hello from beside" in html
    assert '"image/png": "iVBOR' in html
    with Visitor(server).open("everyday") as page:
        (slider,), (output,) = page.find("IntSliderModel"), page.find("OutputModel")
        assert [each["text"] for each in page.widgets[output]["outputs"]] == ["twice is 2\n"]
        page.set(slider, value=4)
        failure = page.drain()
        assert "error" in [message.kind for message in failure] and "private detail" not in json.dumps(
            failure
        )
        page.set(slider, value=3)
        assert [each.content["text"] for each in page.drain() if each.kind == "stream"] == ["twice is 6\n"]
        page.wait_for("the loop runs")
    assert "A control of everyday.ipynb has failed" in server.output()
    assert "private detail" not in server.output()


def test_a_users_own_engine_is_explained_in_the_terminal_and_the_page(server):
    assert server.output().count("Rename engine.py") == 1
    assert "Rename engine.py" in Visitor(server).load("clash").text
    assert "Traceback" not in server.output()


def facts(page):
    page.ask(action="seen", section="one")
    page.wait_for("Fine")
    html = next(state["value"] for state in page.widgets.values() if "Fine" in str(state.get("value")))
    return dict(re.findall(r"(n|seed|seen|built by|answered by) (\[.*?]|\d+)", html))


@forks
def test_visitors_share_one_build_and_nothing_that_another_has_done(server):
    with Visitor(server).open("once", "one.n=5&one.seed=1") as first:
        before = facts(first)
        first.set(*first.find("IntSliderModel"), value=6)
        first.wait_for("seen [0, 5, 6]")
        with Visitor(server).open("once", "one.seed=0") as second, Visitor(server).open("once") as third:
            assert second.shows("Fine: n 0"), "the best answer is there before anyone looks"
            after, own = facts(second), facts(third)
    assert (before["n"], after["seen"]) == ("5", "[0]")
    assert before["built by"] == after["built by"] != before["answered by"] != own["answered by"]
    assert own["seed"] != "0"


@forks
def test_an_edited_lesson_shows_at_the_next_reload_and_leaves_open_pages_alone(server, folder):
    write_notebook(folder, "edited", [BUILT_ONCE], build="once")

    def is_copy():
        with Visitor(server).open("edited") as page:
            return (found := facts(page))["built by"] != found["answered by"]

    wait_until(is_copy)
    with Visitor(server).open("edited") as old:
        write_notebook(folder, "edited", [BUILT_ONCE.replace("Fine", "Fine and new")], build="once")
        with Visitor(server).open("edited") as new:
            facts(new)
            assert new.shows("Fine and new")
        wait_until(is_copy)
        old.set(*old.find("IntSliderModel"), value=2)
        old.wait_for("Fine: n 2")


@forks
def test_a_lesson_that_leaves_a_thread_is_run_for_each_visitor(server):
    assert "threaded.ipynb is not built ahead" in server.output()
    with Visitor(server).open("threaded") as page:
        assert (found := facts(page))["built by"] == found["answered by"]


def test_numbers_that_json_lacks_do_not_break_a_page():
    sent = wire.to_json({"a": [np.float32(0.5), np.int64(2), float("nan"), np.array([np.inf])], "b": {1}})
    assert json.loads(sent) == {"a": [0.5, 2, "nan", ["inf"]], "b": [1]}


def run_async(coroutine):
    """On a thread of its own: the browser tests leave a loop running on the main one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


def test_refinement_waits_for_sliders_takes_one_core_and_is_never_starved():
    async def play():
        now, granted = [0.0], []
        line = turns.Turns(cores=2, clock=lambda: now[0])

        def wait(work, had):
            line.wait(work, had, lambda: granted.append(work))

        line.hurry("slider")
        wait("long", 9)
        wait("fresh", 0)
        assert granted == []
        line.done("slider")
        assert granted == ["fresh"]
        line.hurry("another slider")
        wait("fresh", 10)
        assert granted == ["fresh"]
        now[0] += turns.PATIENCE_S + 0.01
        line.deal()
        assert granted == ["fresh", "long"]
        now[0] += turns.LONGEST_TURN_S + 0.01
        line.deal()
        assert granted == ["fresh", "long", "fresh"]

    run_async(play())


def test_with_windows_limit_of_sockets_connections_wait_their_turn(monkeypatch):
    monkeypatch.setattr(connections, "MOST_SOCKETS", 60)
    assert connections.most_pages() == 5
    at_once = [0, 0]

    class Slow(web.RequestHandler):
        async def get(self):
            at_once[0] += 1
            at_once[1] = max(at_once)
            await asyncio.sleep(0.3)
            at_once[0] -= 1
            self.finish("done")

    async def visit(port):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        with contextlib.closing(writer):
            writer.write(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
            return await asyncio.wait_for(reader.read(), 30)

    async def crowd():
        sockets = bind_sockets(0, "127.0.0.1", socket.AF_INET)
        server = connections.http_server(web.Application([("/", Slow)]), max_pages=5)
        server.add_sockets(sockets)
        replies = await asyncio.gather(*(visit(sockets[0].getsockname()[1]) for _ in range(120)))
        server.stop()
        return replies

    assert all(reply.endswith(b"done") for reply in run_async(crowd()))
    assert 1 < at_once[1] <= 50
