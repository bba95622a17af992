"""A real server on loopback, for tests and benchmarks."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

SPIKEBITS = (sys.executable, "-m", "spikebits")


@dataclass
class Server:
    url: str
    token: str | None
    process: subprocess.Popen
    log: Path

    def page(self, name, query=""):
        """The address of a notebook, by its name without the suffix."""
        return f"{self.url}voila/render/{name}.ipynb{'?' if query else ''}{query}"

    def output(self):
        return self.log.read_text(encoding="utf-8")

    def teacher_key(self):
        return Path(re.search(r"Its key is in (.+)", self.output())[1]).read_text(encoding="utf-8").strip()

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def sockets(self):
        """Those of each of its kernels."""
        found = {}
        for process in self.descendants():
            with contextlib.suppress(psutil.NoSuchProcess):
                found[process] = {(each.fd, each.raddr) for each in process.net_connections("all")}
        return found


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.05)
    return result


@contextlib.contextmanager
def running(command, announcement, *, env=None, cwd=None):
    """Run a command until the block ends. It is ready once it has printed `announcement`."""
    with tempfile.TemporaryDirectory() as scratch, (log := Path(scratch, "log")).open("wb") as output:
        process = subprocess.Popen(
            [str(part) for part in command],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            env=os.environ | {"PYTHONUTF8": "1"} | (env or {}),
            cwd=cwd or scratch,
        )
        server = Server("", None, process, log)
        try:
            wait_until(lambda: announcement in server.output() or process.poll() is not None, seconds=600)
            assert process.poll() is None, server.output()
            address = re.search(r"(http://127\.0\.0\.1:\d+/[^\s?]*)(?:\?token=(\S+))?", server.output())
            server.url, server.token = address.groups()
            yield server
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()


def serving(*options, command=SPIKEBITS, **how):
    """`spikebits serve` on a free port of 127.0.0.1."""
    arguments = ["serve", "--host", "127.0.0.1", "--port", "0", "--no-browser", *options]
    return running([*command, *arguments], "Press Ctrl-C", **how)


def in_lab(home, *, command=SPIKEBITS, env=None, port=0):
    """`spikebits lab` on a free port, with its notebooks in `home / "work"` and its settings under `home`."""
    settings = {f"JUPYTER_{name}_DIR": str(home / name.lower()) for name in ("CONFIG", "RUNTIME")}
    arguments = ["lab", home / "work", "--port", port, "--no-browser"]
    return running([*command, *arguments], "Use Control-C", env=settings | (env or {}))
