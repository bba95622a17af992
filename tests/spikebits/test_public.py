"""`serve --public`: no token, no uploads, a budget for each page, and quiet logs."""

import json

import pytest
from websockets.exceptions import ConnectionClosed

from spikebits.cli import main
from tests.spikebits.course import write_notebook, write_shared_course
from tests.spikebits.running import serving
from tests.spikebits.visitor import Visitor, kernel_id_in

SITE = "https://example.org"
IN_FRAME = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_shared_course(tmp_path_factory.mktemp("course"))
    leak = (
        "import os, sys\nprint(os.environ['QUERY_STRING'], file=sys.stderr)\nint(os.environ['QUERY_STRING'])"
    )
    write_notebook(folder, "leaky", [leak])
    return folder


@pytest.fixture(scope="module")
def server(folder):
    budget = ("--page-cpu", "2", "--page-memory", "150")
    with serving(folder, "--public", *budget, "--embed-origin", "HTTPS://Example.org:443/") as running:
        yield running


def farewell(page):
    with pytest.raises(ConnectionClosed):
        page.listen(60)
    return json.loads(page.visitor.request(f"api/kernels/{page.kernel_id}").text)["farewell"]


def test_anyone_gets_the_lessons_and_the_budget_but_no_workbench_or_teacher(server):
    visitor = Visitor(server, log_in=False)
    landing = visitor.request("", headers={"Host": "lessons.example.org"})
    assert landing.status == 200
    assert "2 seconds of computing and 150 MB of memory" in landing.text
    assert "bench.ipynb" not in landing.text
    assert "takes no recordings" in visitor.load("bench").text
    assert [visitor.request(path).status for path in ("teacher", "teacher/state", "class/offer")] == [404] * 3
    assert "Disallow: /voila/" in visitor.request("robots.txt").text


def test_a_file_reaches_a_page_only_where_uploads_were_asked_for(server, folder):
    def upload(to):
        file = {"name": "a.csv", "type": "", "size": 9, "last_modified": 0}
        data = {"method": "update", "state": {"value": [file]}, "buffer_paths": [["value", 0, "content"]]}
        with Visitor(to).open("line") as page:
            page.send(
                "comm_msg", {"comm_id": page.find("FileUploadModel")[0], "data": data}, buffers=[bytes(9)]
            )
            page.drain()
            return "9 bytes" in page.labels

    assert not upload(server)
    with serving(folder, "--public", "--uploads", "--page-idle", "0.05") as open_server:
        assert upload(open_server)
        assert Visitor(open_server).request("embed/once/one").status == 404
        assert farewell(Visitor(open_server).open("bench")) == "Nobody has touched it for 0.05 minutes."


@pytest.mark.parametrize(("n", "words"), [(7, "the 2 seconds of computing"), (8, "the 150 MB of memory")])
def test_a_page_past_its_budget_is_told_why_and_the_others_carry_on(server, n, words):
    with Visitor(server).open("once") as greedy, Visitor(server).open("once") as modest:
        greedy.set(*greedy.find("IntSliderModel"), value=n)
        assert words in farewell(greedy)
        modest.set(*modest.find("IntSliderModel"), value=3)
        modest.wait_for("Fine: n 3")


def test_health_needs_no_visitor_and_counts_pages(server):
    monitor = Visitor(server, log_in=False)
    before = json.loads(monitor.request("health").text)
    with Visitor(server).open("line"):
        after = json.loads(monitor.request("health").text)
    assert (before["status"], after["pages"] - before["pages"]) == ("ok", 1)
    assert "Cookie" not in monitor.headers


def test_the_log_holds_no_link_data_or_means_to_reach_a_page(server):
    html = Visitor(server).load("leaky", "mine=private-detail").text
    assert "could not be built" in html
    assert "leaky.ipynb failed" in server.output()
    assert not any(secret in server.output() for secret in ("private-detail", kernel_id_in(html)))


def test_one_section_is_framed_only_by_a_listed_site(server):
    visitor = Visitor(server)
    reply = visitor.request("embed/once/one?one.n=2", headers=IN_FRAME | {"Referer": f"{SITE}/"})
    assert reply.headers["Content-Security-Policy"].endswith(f"frame-ancestors 'self' {SITE}")
    assert "<h1>A <em>heading</em></h1>" in reply.text
    assert reply.text.count('class="sb-output') == 2
    for path, referrer in (("embed/once/one", f"{SITE}.invalid/"), ("voila/render/once.ipynb", f"{SITE}/")):
        assert visitor.request(path, headers=IN_FRAME | {"Referer": referrer}).status == 403
    assert "no section named two" in visitor.request("embed/once/two").text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--public", "--classroom"], "Choose one"),
        (["--uploads"], "Add --public"),
        (["--public", "--embed-origin", "*"], "takes a site such as"),
        (["--public", "--embed-origin", f"{SITE}/page; script-src *"], "with no path"),
    ],
)
def test_options_that_cannot_work_are_refused(folder, capsys, monkeypatch, options, message):
    monkeypatch.delattr("spikebits.serve._listen")
    assert main(["serve", str(folder), *options]) == 1
    assert message in capsys.readouterr().err
