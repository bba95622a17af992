"""Time and memory to load a tidy table of simulated spikes, each load in a fresh process."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

N_SPIKES = 5_000_000
_CHUNK = 250_000


def _write(path: Path, n_spikes: int) -> None:
    """8 stimuli x 250 trials x 100 cells, with rows in random order, which is the slowest to load."""
    rng = np.random.default_rng(0)
    with path.open("w", encoding="utf-8", newline="\n") as table:
        table.write("stimulus,trial,cell,time_ms\n")
        for _ in range(n_spikes // _CHUNK):
            labels = (rng.integers(1, n + 1, _CHUNK).tolist() for n in (8, 250, 100))
            times = rng.uniform(-200, 1000, _CHUNK).tolist()
            table.writelines(map("grating {},{},unit {},{:.3f}\n".format, *labels, times))


def _peak_bytes() -> int | None:
    # On Linux, getrusage would report the parent's peak if that were higher.
    if (status := Path("/proc/self/status")).exists():
        return 1024 * int(status.read_text(encoding="utf-8").split("VmHWM:")[1].split()[0])
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return None


def _load(path: str) -> None:
    started = time.perf_counter()
    import engine.readers.dispatch

    imported = time.perf_counter()
    n_spikes = engine.readers.read_recording(path).n_spikes
    done = time.perf_counter()
    print(json.dumps([n_spikes, done - started, done - imported, _peak_bytes()]))


def _measure(n_spikes: int) -> tuple[float, float, int | None]:
    """Seconds with and without the imports, and peak memory, from the faster of two loads."""
    with tempfile.TemporaryDirectory() as folder:
        _write(path := Path(folder) / "spikes.csv", n_spikes)
        runs = [json.loads(subprocess.check_output([sys.executable, __file__, str(path)])) for _ in range(2)]
    found, whole, reading, peak = min(runs)
    if found != n_spikes:
        raise RuntimeError(f"{found} of {n_spikes} spikes were read")
    return whole, reading, peak


def rows() -> list[tuple[str, str, str, bool]]:
    """Work, target, measured, met."""
    whole, reading, peak = _measure(N_SPIKES)
    growth = reading / _measure(N_SPIKES // 10)[1]
    work = "Load a shuffled table of 5 million spikes"
    memory = f"{peak / 1e9:.2f} GB" if peak else "not measured on this system"
    return [
        (f"{work}, imports included", "under 5 s", f"{whole:.1f} s", whole < 5),
        (f"{work}: peak memory of the process", "under 1 GB", memory, peak is not None and peak < 1e9),
        ("Load ten times the spikes", "at most 12 times as long", f"{growth:.1f} times", growth <= 12),
    ]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _load(sys.argv[1])
    else:
        for row in rows():
            print(*row, sep=" | ")
