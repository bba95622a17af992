"""Debian's Firefox and WebKit, which Playwright cannot drive: it needs its own builds of them."""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest
from websockets.sync.client import connect

from tests.spikebits.running import wait_until

PATIENCE_S = 60
QUIET_FIREFOX = {
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.getAddons.cache.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "toolkit.telemetry.enabled": False,
    # No name resolves, so whatever is left would reach nothing.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
}
# The middle of an element, once it is in view and nothing lies over it.
AIM = """selector => {
    const element = document.querySelector(selector);
    element?.scrollIntoView({block: 'center'});
    const box = element?.getBoundingClientRect();
    const at = box && [box.x + box.width / 2, box.y + box.height / 2].map(Math.round);
    return at && element.contains(document.elementFromPoint(...at)) ? at : null;
}"""


class CommandError(Exception):
    """The browser answered a command with an error."""


class Browser:
    """What is the same in both protocols."""

    def run(self, function, *arguments):
        """Call a JavaScript function in the page. Its result comes as JSON, in which an element is `{}`."""
        return json.loads(self.evaluate(f"JSON.stringify(({function})(...{json.dumps(arguments)}) ?? null)"))

    def wait_for(self, function, *arguments):
        """The function's first true result. A call can fail while one page replaces another."""
        last = None

        def attempt():
            nonlocal last
            try:
                last = self.run(function, *arguments)
            except CommandError as error:
                last = error
                return None
            return last

        try:
            return wait_until(attempt, PATIENCE_S)
        except AssertionError as error:
            error.add_note(f"{function} with {arguments} last gave {last!r}")
            raise

    def click(self, selector, drag_by=0):
        """Press the mouse on an element, and let go `drag_by` pixels to the right."""
        x, y = self.wait_for(AIM, selector)
        steps = [
            {"type": "pointerMove", "x": x, "y": y},
            {"type": "pointerDown", "button": 0},
            {"type": "pointerMove", "x": x + drag_by, "y": y},
            {"type": "pointerUp", "button": 0},
        ]
        self.perform({"type": "pointer", "id": "mouse", "actions": steps})

    def type(self, selector, text):
        self.click(selector)
        steps = [{"type": kind, "value": key} for key in text for kind in ("keyDown", "keyUp")]
        self.perform({"type": "key", "id": "keyboard", "actions": steps})


class Firefox(Browser):
    """WebDriver BiDi."""

    def __init__(self, connection):
        self.connection = connection
        self.ask("session.new", capabilities={})
        self.tab = self.ask("browsingContext.create", type="tab")["context"]

    def ask(self, method, **params):
        self.connection.send(json.dumps({"id": 0, "method": method, "params": params}))
        reply = json.loads(self.connection.recv(PATIENCE_S))
        if reply["type"] != "success":
            raise CommandError(reply)
        return reply["result"]

    def remote(self, expression):
        reply = self.ask(
            "script.evaluate", expression=expression, target={"context": self.tab}, awaitPromise=False
        )
        if reply["type"] != "success":
            raise CommandError(reply)
        return reply["result"]

    def evaluate(self, expression):
        return self.remote(expression)["value"]

    def go(self, address):
        self.ask("browsingContext.navigate", context=self.tab, url=address, wait="interactive")

    def back(self):
        self.ask("browsingContext.traverseHistory", context=self.tab, delta=-1)

    def resize(self, width, height):
        self.ask("browsingContext.setViewport", context=self.tab, viewport={"width": width, "height": height})

    def perform(self, source):
        self.ask("input.performActions", context=self.tab, actions=[source])

    def upload(self, selector, path):
        element = {"sharedId": self.remote(f"document.querySelector({json.dumps(selector)})")["sharedId"]}
        self.ask("input.setFiles", context=self.tab, element=element, files=[str(path)])


class WebKit(Browser):
    """W3C WebDriver, over HTTP."""

    def __init__(self, port):
        self.port, self.path = port, "/session"
        session = self.ask("", capabilities={"alwaysMatch": {"pageLoadStrategy": "none"}})
        self.path += f"/{session['sessionId']}"

    def ask(self, command, **params):
        with contextlib.closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)) as connection:
            connection.request("POST", self.path + command, json.dumps(params))
            reply = connection.getresponse()
            value = json.load(reply)["value"]
        if reply.status != 200:
            raise CommandError(value)
        return value

    def evaluate(self, expression):
        return self.ask("/execute/sync", script=f"return {expression}", args=[])

    def go(self, address):
        self.ask("/url", url=address)
        self.wait_for("address => location.href === address", address)

    def back(self):
        self.ask("/back")

    def resize(self, width, height):
        self.ask("/window/rect", width=width, height=height)

    def perform(self, source):
        self.ask("/actions", actions=[source])

    def upload(self, selector, path):
        (element,) = self.ask("/element", using="css selector", value=selector).values()
        self.ask(f"/element/{element}/value", text=str(path))


def program(*names):
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        report = pytest.fail if os.environ.get("CI") else pytest.skip
        report(f"this test needs {names[0]} on PATH")
    return path


@contextlib.contextmanager
def started(command, home, **env):
    """Run a program that keeps its files in `home`. Yields a function that gives its output so far."""
    log = home / f"{Path(command[0]).name}.log"
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("XDG", "WAYLAND"))}
    with log.open("wb") as output:
        process = psutil.Popen(
            command, stdout=output, stderr=subprocess.STDOUT, env=inherited | {"HOME": str(home)} | env
        )
    try:
        yield lambda: log.read_text(encoding="utf-8", errors="replace")
    finally:
        family = [process, *process.children(recursive=True)]
        for each in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.terminate()
        try:
            process.wait(PATIENCE_S)
        finally:
            for each in family:
                with contextlib.suppress(psutil.NoSuchProcess):
                    each.kill()


@contextlib.contextmanager
def firefox(home):
    command = [program("firefox-esr", "firefox"), "--headless", "--no-remote", "--profile", home]
    settings = (f"user_pref({json.dumps(name)}, {json.dumps(to)});\n" for name, to in QUIET_FIREFOX.items())
    (home / "user.js").write_text("".join(settings), encoding="utf-8")
    with started([*command, "--remote-debugging-port", "0", "about:blank"], home) as output:
        address = wait_until(lambda: re.search(r"ws://127\.0\.0\.1:\d+(?=\s)", output()), PATIENCE_S)[0]
        with connect(f"{address}/session", proxy=None, ping_interval=None, max_size=None) as connection:
            yield Firefox(connection)


@contextlib.contextmanager
def webkit(home):
    driver, xvfb = program("WebKitWebDriver"), program("Xvfb")

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with started(
        [xvfb, "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1400x1000x24"], home
    ) as output:
        display = wait_until(lambda: re.search(r"^(\d+)\n", output(), re.M), PATIENCE_S)[1]
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        drawing = {
            "DISPLAY": f":{display}",
            "LIBGL_ALWAYS_SOFTWARE": "1",
            "WEBKIT_DISABLE_COMPOSITING_MODE": "1",
        }
        with started([driver, "--host=127.0.0.1", f"--port={port}"], home, **drawing):
            wait_until(listens, PATIENCE_S)
            yield WebKit(port)
