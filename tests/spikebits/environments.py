"""Throwaway environments that hold the project's wheel, for the tests that run only when named."""

import contextlib
import os
import socket
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CONSTRAINTS = ROOT / "constraints.txt"


def run(*command, **how):
    return subprocess.run([str(part) for part in command], check=True, stdout=subprocess.PIPE, **how).stdout


def uv(*arguments):
    return run(sys.executable, "-m", "uv", "--quiet", *arguments, cwd=ROOT, text=True)


def build_wheel(folder):
    """Built by way of the source archive, which therefore has to be complete too."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def environment(folder, *requirements):
    """Make one with these arguments of `uv pip install`, and return the folder of its programs."""
    uv("venv", "--python", sys.executable, folder)
    uv("pip", "install", "--python", folder, "--only-binary=:all:", *requirements)
    return folder / ("Scripts" if os.name == "nt" else "bin")


def free_ports(count):
    """For programs that cannot take port 0 and say which one they got."""
    with contextlib.ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]
