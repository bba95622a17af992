"""From a fresh clone to the landing page, and one short command. This downloads every package.

It measures the last commit, in a temporary folder, with pip's cache turned off.
"""

import itertools
import os
import re
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Row
from engine import models, recording_to_csv

ROOT = Path(__file__).resolve().parents[1]
# Either would let the clone use the work of this checkout.
SETTINGS = {
    name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "NUMBA_CACHE_DIR")
}


def _first_start(clone: Path) -> Iterator[Row]:
    moments = [time.perf_counter()]
    subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
    with subprocess.Popen(
        [sys.executable, clone / "start.py", "--port", "0", "--no-browser"],
        env=SETTINGS | {"PIP_NO_CACHE_DIR": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as server:
        try:
            printed = ""
            for line in server.stdout or ():
                moments.append(time.perf_counter())
                printed += line
                if address := re.search(r"Spikebits is at (\S+)", line):
                    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address[1]).close()
                    break
            else:
                raise RuntimeError(f"The server did not start:\n{printed}")
            total = time.perf_counter() - moments[0]
        finally:
            server.terminate()
    silence = max(later - earlier for earlier, later in itertools.pairwise(moments))
    yield "fresh clone to the landing page", "90 s", f"{total:.0f} s", total <= 90
    yield "longest wait for a line of progress", "15 s", f"{silence:.0f} s", silence <= 15


def _analyze(clone: Path) -> Row:
    file = clone / "spikes.csv"
    file.write_text(recording_to_csv(models.example_recording()), encoding="utf-8")
    program = clone / ".venv" / ("Scripts" if os.name == "nt" else "bin") / "spikebits"
    times = []
    for _ in range(9):
        began = time.perf_counter()
        command = [program, "analyze", file, "--window", "0", "40", "--bin", "5"]
        subprocess.run(command, env=SETTINGS, stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - began)
    median = sorted(times)[len(times) // 2]
    return "`analyze` of one small file", "1.5 s", f"{median:.2f} s", median <= 1.5


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield from _first_start(Path(folder, "spikebits"))
        yield _analyze(Path(folder, "spikebits"))
