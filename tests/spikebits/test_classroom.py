"""What a visitor to a classroom server can and cannot do."""

import contextlib
import json
import re

import pytest
from websockets.exceptions import InvalidStatus

from tests.spikebits.course import fact
from tests.spikebits.running import serving
from tests.spikebits.visitor import Visitor, kernel_id_in

FORM = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.fixture(scope="module")
def server(course):
    with serving(course, "--classroom", "--max-pages", "6") as running:
        yield running


@pytest.fixture
def page(server):
    with Visitor(server).open("line") as opened:
        yield opened


def test_the_terminal_shows_the_address_its_qr_code_and_the_limits(server):
    assert re.fullmatch(r"\w{4}-\w{4}-\w{4}", server.token)
    assert f"Students open {server.url}?token={server.token}" in server.output()
    assert server.output().count("█") > 100
    assert re.search(r"Up to 6 pages .* within [\d.]+ GB", server.output())


def test_without_the_token_only_the_login_is_served(server, page):
    with page.visitor.open("second") as second:
        html = page.visitor.load("broken_page").text
        page.visitor.request(f"voila/api/shutdown/{kernel_id_in(html)}", "POST", b"")
        script = re.search(r'href="/(assets/\S+/voila\.js)"', html)[1]
        paths = ["", "pictures/line.svg", script, f"api/kernels/{second.kernel_id}"]
        assert [page.visitor.request(path).status for path in paths] == [200] * 4
        stranger = Visitor(server, log_in=False)
        for path in [
            *paths,
            "voila/render/line.ipynb",
            "nowhere",
            "?token=",
            "?token=wrong",
            "?token=%C3%A9",
        ]:
            reply = stranger.request(path)
            assert (reply.status, "Join the class" in reply.text) == (403, True), path
            assert "A line" not in reply.text
        with pytest.raises(InvalidStatus, match="403"), stranger.connect(second.kernel_id):
            pass


def test_a_made_up_cookie_is_no_token(server, page):
    stranger = Visitor(server, log_in=False)
    stranger.headers["Cookie"] = page.visitor.headers["Cookie"].split("=")[0] + "=someone"
    assert stranger.request("").status == 403


def test_the_token_leaves_the_address_and_the_scene_stays(server):
    reply = Visitor(server, log_in=False).load("line", f"rate=5&token={server.token}&name=a%26b")
    assert (reply.status, reply.headers["Location"]) == (303, "/voila/render/line.ipynb?rate=5&name=a%26b")
    assert "HttpOnly" in reply.headers["Set-Cookie"]


def test_a_typed_token_may_have_capitals_and_spaces(server):
    reply = Visitor(server, log_in=False).request("?a=1", "POST", f"token=+{server.token.upper()}+", FORM)
    assert (reply.status, reply.headers["Location"]) == (303, "/?a=1")


def test_the_login_never_leads_to_another_host(server):
    reply = Visitor(server, log_in=False).request(f"/elsewhere.invalid/?token={server.token}")
    assert reply.headers["Location"] == "/elsewhere.invalid/"


def test_each_page_has_a_fresh_kernel_that_knows_its_own_query(server):
    seen = []
    for query in ("rate=5&seed=1", "", "quote='\"\\)&x=%0A"):
        with Visitor(server).open("line", query) as page:
            assert fact(page, "QUERY_STRING") == query
            assert (fact(page, "SPIKEBITS_SERVED"), fact(page, "SPIKEBITS_CLASSROOM")) == ("1", "1")
            assert "slope is 1" in page.labels
            page.set(*page.find("IntSliderModel"), value=7)
            page.drain()
            assert "slope is 7" in page.labels
            seen.append(fact(page, "pid"))
    assert len(set(seen)) == 3


@pytest.mark.parametrize("channel", ["shell", "control"])
def test_a_visitor_cannot_run_code(page, tmp_path, channel):
    code = f"open({str(tmp_path / 'ran')!r}, 'w').close()"
    sent = [
        page.send("execute_request", {"code": code, "silent": False}, channel=channel),
        page.send("inspect_request", {"code": "slider", "cursor_pos": 3}, channel=channel),
        page.send("complete_request", {"code": "os.", "cursor_pos": 3}, channel=channel),
        page.send("history_request", {"hist_access_type": "tail", "n": 5}, channel=channel),
        page.send(
            "debug_request", {"command": "evaluate", "arguments": {"expression": code}}, channel=channel
        ),
    ]
    assert [message for message in page.drain() if message.parent in sent] == []
    assert not (tmp_path / "ran").exists()


def test_a_visitor_cannot_create_widgets_or_open_other_comms(page):
    state = page.widgets[page.find("LabelModel")[0]]
    for target in ("jupyter.widget", "os.system"):
        page.send(
            "comm_open", {"comm_id": target, "target_name": target, "data": {"state": state}}, version="2.1.0"
        )
    request = page.send("comm_info_request", {})
    while (reply := page.receive())[:2] != ("comm_info_reply", request):
        pass
    assert page.find("LabelModel")[0] in reply.content["comms"]
    assert not {"jupyter.widget", "os.system"} & set(reply.content["comms"])


def test_a_control_cannot_be_pushed_past_its_limits(page):
    (slider,) = page.find("IntSliderModel")
    page.set(slider, max=10**9)
    page.set(slider, max=10**9, value=10**6)
    page.drain()
    assert "slope is 10" in page.labels


def test_malformed_messages_show_no_traceback_and_leave_the_page_working(page):
    (slider,) = page.find("IntSliderModel")
    for message in ("text", b"", b"\xff" * 64, b"\x02" + b"\x00" * 63):
        page.socket.send(message)
    page.send("comm_msg", [])
    page.set(slider, value="steep")
    page.set(slider, value=3)
    assert "Traceback" not in json.dumps(page.drain())
    assert "slope is 3" in page.labels


def test_a_visitor_cannot_reach_anothers_kernel(server, page):
    other = Visitor(server)
    assert other.request("api/kernels").status == 404
    assert other.request("api/kernels", "POST", b"{}").status == 405
    assert other.request(f"api/kernels/{page.kernel_id}").status == 404
    assert other.request(f"voila/api/shutdown/{page.kernel_id}", "POST", b"").status == 404
    with pytest.raises(InvalidStatus, match="404"), other.connect(page.kernel_id):
        pass
    assert page.visitor.request(f"api/kernels/{page.kernel_id}").status == 200


def test_an_upload_reaches_its_own_page_alone(server, page):
    size = 15 * 2**20
    file = {"name": "a.csv", "type": "", "size": size, "last_modified": 0}
    data = {"method": "update", "state": {"value": [file]}, "buffer_paths": [["value", 0, "content"]]}
    with Visitor(server).open("line") as other:
        page.send(
            "comm_msg", {"comm_id": page.find("FileUploadModel")[0], "data": data}, buffers=[bytes(size)]
        )
        page.drain()
        other.send(
            "comm_msg", {"comm_id": page.find("FileUploadModel")[0], "data": {"method": "request_state"}}
        )
        assert "a.csv" not in json.dumps(other.drain())
        assert f"{size} bytes" in page.labels
        assert "no file" in other.labels


@pytest.mark.parametrize(
    "path",
    [
        *("marks.csv", "line.ipynb", "voila/files/marks.csv", "voila/render/marks.csv", "voila/tree"),
        *("api/contents/marks.csv", "voila/api/contents", "pictures/other.svg", "pictures/..%2Fmarks.csv"),
        *("voila/render/pictures%2F..%2Fline.ipynb", "assets/0/voila/../index.html.j2", "assets/0/voila"),
    ],
)
def test_files_of_the_server_cannot_be_read(server, path):
    reply = Visitor(server).request(path)
    assert (reply.status, "There is no such page" in reply.text) == (404, True)


def test_a_failing_cell_gives_a_sentence_and_tells_the_terminal(server):
    visitor = Visitor(server)
    html = visitor.load("broken_page").text
    visitor.request(f"voila/api/shutdown/{kernel_id_in(html)}", "POST", b"")
    assert "Before" in html
    assert "could not be built" in html
    assert "private detail" not in html
    assert "private detail" in server.output()


def test_past_the_limits_a_visitor_is_asked_to_wait_and_the_others_carry_on(server):
    keen, late = Visitor(server), Visitor(server)
    with contextlib.ExitStack() as stack:
        first, *_ = (stack.enter_context(keen.open("line")) for _ in range(5))
        assert "close one of your other" in keen.load("line").text
        with Visitor(server).open("line"):
            reply = late.load("line")
            assert (reply.status, "The server is full" in reply.text) == (503, True)
            first.set(*first.find("IntSliderModel"), value=4)
            first.drain()
            assert "slope is 4" in first.labels
        stack.enter_context(late.open("line"))
