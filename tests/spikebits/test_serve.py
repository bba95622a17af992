"""Plain `serve`: who is let in, the landing page, and the lives of kernels."""

import argparse
import re
import signal
import socket
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from spikebits import serve
from spikebits.cli import main
from spikebits.proxy import server_process
from tests.spikebits.course import fact
from tests.spikebits.running import serving, wait_until
from tests.spikebits.visitor import Visitor, kernel_id_in


@pytest.fixture(scope="module")
def server(course):
    with serving(course, "--cull-after", "2", env={"SPIKEBITS_CLASSROOM": "1"}) as running:
        yield running


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_landing_page_orders_the_course_and_keeps_text_as_text(server):
    html = Visitor(server).request("").text
    cards = re.findall(r'class="sb-card[^"]*" href="/voila/render/(\w+)\.ipynb"', html)
    assert cards == ["line", "second", "broken_page", "bench"]
    assert "How steep is &lt;b&gt;it&lt;/b&gt;?" in html
    assert re.findall(r'<img src="([^"]+)"', html) == ["/pictures/line.svg"]


def test_plain_serve_is_no_classroom(server):
    with Visitor(server).open("line") as page:
        assert (fact(page, "SPIKEBITS_SERVED"), fact(page, "SPIKEBITS_CLASSROOM")) == ("1", "None")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8866"}, 200),
        ({"Host": "[::1]:8866"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Host": "elsewhere.invalid"}, 403),
        ({"Host": "localhost.elsewhere.invalid"}, 403),
        ({"Origin": "http://elsewhere.invalid"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403),
    ],
)
def test_another_site_may_link_to_the_server_but_not_use_it(server, headers, status):
    assert Visitor(server).request("", headers=headers).status == status


def test_a_websocket_from_another_site_is_refused(server):
    with (
        Visitor(server).open("line") as page,
        pytest.raises(InvalidStatus, match="403"),
        page.visitor.connect(page.kernel_id, origin="http://elsewhere.invalid"),
    ):
        pass


def test_abandoned_kernels_are_culled_and_a_connected_one_is_not(server):
    visitor = Visitor(server)
    with visitor.open("line") as staying:
        leaving = visitor.open("line")
        process = psutil.Process(int(fact(leaving, "pid")))
        never_connected = kernel_id_in(visitor.load("line").text)
        leaving.socket.close()
        wait_until(lambda: has_ended(process))
        wait_until(lambda: visitor.request(f"api/kernels/{never_connected}").status == 404)
        assert staying.drain()


def test_the_death_of_a_kernel_closes_its_page_alone(server):
    with Visitor(server).open("line") as dying, Visitor(server).open("line") as other:
        psutil.Process(int(fact(dying, "pid"))).kill()
        with pytest.raises(ConnectionClosed):
            dying.listen(30)
        assert other.drain()


@pytest.mark.skipif(sys.platform == "win32", reason="one process cannot send Ctrl-C to another alone")
@pytest.mark.parametrize(("how", "forks"), [("SIGINT", False), ("SIGKILL", True)])
def test_however_the_server_ends_no_kernel_is_left(course, how, forks):
    """Also covers kernels started as on Windows and macOS, and a budget that leaves room for one page."""
    environment = {"SPIKEBITS_NO_FORK": "" if forks else "1", "SPIKEBITS_TOKEN": "a-chosen-token"}
    with serving(course, "--memory-gb", "0.01", env=environment) as server:
        page = Visitor(server).open("line", "a=1")
        assert (server.token, fact(page, "SPIKEBITS_TOKEN")) == ("a-chosen-token", "None")
        assert fact(page, "QUERY_STRING") == "a=1"
        assert Visitor(server).load("line").status == 503
        processes = server.descendants()
        assert int(fact(page, "pid")) in [process.pid for process in processes]
        server.process.send_signal(getattr(signal, how))
        assert server.process.wait(20) == (0 if how == "SIGINT" else -9)
        wait_until(lambda: all(map(has_ended, processes)))
        assert "Traceback" not in server.output()


def test_a_busy_port_is_named_and_the_default_moves_on(course, capsys, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert main(["serve", str(course), "--port", str(port)]) == 1
        assert f"Port {port} is in use" in capsys.readouterr().err
        monkeypatch.setattr(serve, "DEFAULT_PORT", port)
        with serve._listen("127.0.0.1", None)[0] as chosen:
            assert chosen.getsockname()[1] > port


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--host", "0.0.0.0"], "Add --classroom"),
        (["--base-url", "/a b/"], "--base-url takes a path"),
        (["--max-pages", "0"], "at least 1"),
    ],
)
def test_bad_options_are_refused_before_listening(course, capsys, monkeypatch, options, message):
    monkeypatch.delattr(serve, "_listen")
    assert main(["serve", str(course), *options]) == 1
    assert message in capsys.readouterr().err


def test_a_folder_without_a_readable_notebook_is_refused(tmp_path, capsys):
    (tmp_path / "cut.ipynb").write_text('{"cells": [', encoding="utf-8")
    assert main(["serve", str(tmp_path)]) == 1
    assert "There is no notebook in" in capsys.readouterr().err


def test_a_classroom_listens_everywhere_and_names_the_rooms_address(course, monkeypatch):
    def adapter(address):
        return [SimpleNamespace(family=socket.AF_INET, address=address)]

    adapters = {"lo": adapter("127.0.0.1"), "docker0": adapter("192.0.2.1"), "wlan0": adapter("192.0.2.9")}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: adapters)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: dict.fromkeys(adapters, SimpleNamespace(isup=True)))
    parser = argparse.ArgumentParser()
    serve.add_arguments(parser)
    assert serve.read_options(parser.parse_args([str(course)])).host == "127.0.0.1"
    options = serve.read_options(parser.parse_args([str(course), "--classroom"]))
    assert options.host == "0.0.0.0"
    assert f"Students open http://192.0.2.9:80/?token={options.token}\n" in serve.greeting(options, 80)


def test_a_port_that_windows_has_reserved_is_passed_over(monkeypatch):
    def bind(port, host):
        if port < serve.DEFAULT_PORT + 150:
            raise OSError(10013, "An attempt was made to access a socket in a way forbidden")
        return port

    monkeypatch.setattr(serve, "bind_sockets", bind)
    assert serve._listen("127.0.0.1", None) == serve.DEFAULT_PORT + 150


def test_a_users_own_engine_in_the_working_folder_is_passed_over_or_explained(tmp_path):
    (tmp_path / "engine.py").write_text("mine = 1", encoding="utf-8")

    def run(*arguments):
        return subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)

    assert "--window" in run("-m", "spikebits", "analyze", "--help").stdout
    assert "Rename yours" in run("-c", "import widgetlib").stderr.splitlines()[-1]


def test_a_token_that_a_proxy_presents_stays_out_of_the_log(course, monkeypatch):
    for name, value in (settings := server_process()["environment"]).items():
        monkeypatch.setenv(name, value)
    parser = argparse.ArgumentParser()
    serve.add_arguments(parser)
    options = serve.read_options(parser.parse_args([str(course)]))
    assert options.token == settings["SPIKEBITS_TOKEN"]
    assert options.token not in serve.greeting(options, 80)
