"""A real JupyterHub on loopback, with the configuration of docs/jupyterhub.md and two users in a browser.

This makes an environment and compiles again, so it runs only when named:

    python3 start.py test tests/spikebits/hub.py
"""

import contextlib
import os
import re
import secrets
import urllib.error
import urllib.request

import psutil
import pytest

from tests.browser.conftest import browser, new_page  # noqa: F401
from tests.browser.pages import changes_plots, open_notebook
from tests.spikebits.environments import CONSTRAINTS, ROOT, build_wheel, environment, free_ports
from tests.spikebits.running import running

pytestmark = pytest.mark.skipif(os.name == "nt", reason="JupyterHub does not run on Windows")

LESSON = "spikebits/voila/render/rate_vs_temporal.ipynb"
FIRST_VISIT_MS = 600_000  # It compiles.
PASSWORD = secrets.token_hex(16)
# The test has no system accounts to log in to or to run as, and no port of its own.
OVERRIDES = """
c.JupyterHub.authenticator_class = "dummy"
c.DummyAuthenticator.password = "{password}"
c.JupyterHub.spawner_class = "simple"
c.SimpleLocalProcessSpawner.home_dir_template = "{folder}/{{username}}"
c.Spawner.args = ["--allow-root"]
c.JupyterHub.bind_url = "http://127.0.0.1:{0}"
c.JupyterHub.hub_bind_url = "http://127.0.0.1:{1}"
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:{2}"
"""


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    folder, ports = tmp_path_factory.mktemp("hub"), free_ports(3)
    programs = environment(folder / "env", "--constraint", CONSTRAINTS, f"{build_wheel(folder)}[all,hub]")
    manual = (ROOT / "docs" / "jupyterhub.md").read_text(encoding="utf-8")
    shown = re.search(r"```python\n(.*?)```", manual, re.S)[1]
    overrides = OVERRIDES.format(*ports, password=PASSWORD, folder=folder)
    (folder / "jupyterhub_config.py").write_text(shown + overrides, encoding="utf-8")
    path = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    with running([programs / "jupyterhub"], "JupyterHub is now running", env=path, cwd=folder) as server:
        server.url = f"http://127.0.0.1:{ports[0]}/"
        yield server
        print(server.output())  # pytest shows it after a failure.
        started = server.descendants()
    # The hub starts its proxy and its users' servers in sessions of their own.
    _, alive = psutil.wait_procs(started, 20)
    for process in alive:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


class User:
    def __init__(self, hub, page, name):
        self.page, self.home, sockets = page, f"{hub.url}user/{name}/", []
        page.on("websocket", lambda socket: sockets.append(socket.url))
        page.goto(hub.url)
        page.get_by_label("Username").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_label("Password").press("Enter", no_wait_after=True)
        page.wait_for_url(f"{self.home}spikebits/", timeout=FIRST_VISIT_MS)
        open_notebook(page, f"{hub.url}hub/user-redirect/{LESSON}")
        assert page.url.startswith(self.home)
        self.kernel = re.search(r"spikebits/api/kernels/[\w-]+", sockets[-1])[0]
        self.section = page.locator(".sb-section").first

    def move_a_slider(self):
        changes_plots(self.section, lambda: self.section.locator(".noUi-handle").first.press("ArrowLeft"))

    def status_of(self, address):
        return self.page.request.get(address, headers={"Sec-Fetch-Mode": "navigate"}).status


def test_two_users_each_use_a_lesson_and_cannot_reach_the_other(hub, new_page):  # noqa: F811
    ada, ben = (User(hub, new_page(), name) for name in ("ada", "ben"))
    for user, other in (ada, ben), (ben, ada):
        setting = other.section.locator(".noUi-handle").first.get_attribute("aria-valuenow")
        user.move_a_slider()
        assert other.section.locator(".noUi-handle").first.get_attribute("aria-valuenow") == setting
        assert user.status_of(user.home + user.kernel) == 200
        assert user.status_of(user.home + other.kernel) == 404
        assert user.status_of(other.home + other.kernel) == 403
        assert user.status_of(other.home + LESSON) == 403

    # Users share the machine, so each app's own port must refuse whoever does not come through the hub.
    apps = [
        match.groups()
        for process in hub.descendants()
        if (
            match := re.search(
                r"spikebits serve .*--port=(\d+) --base-url=(\S+)", " ".join(process.cmdline())
            )
        )
    ]
    assert {prefix for _, prefix in apps} == {"/user/ada/spikebits/", "/user/ben/spikebits/"}
    for port, prefix in apps:
        with pytest.raises(urllib.error.HTTPError, match="403"):
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                f"http://127.0.0.1:{port}{prefix}"
            )
