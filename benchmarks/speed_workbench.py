"""From an upload of 300 cells x 500 trials to the workbench's first sentence, and to its table of cells."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.timing import Row
from tests.spikebits.running import serving

CELLS, TRIALS, RATE_HZ = 300, 500, 8


def write_sorting(folder: Path) -> None:
    """Simulated tuned cells in trials of one second, as a Phy folder."""
    rng = np.random.default_rng(0)
    stimulus = rng.permutation(TRIALS) % 10
    means = rng.lognormal(np.log(RATE_HZ) - 0.3, 0.8, CELLS) * rng.lognormal(0, 0.15, (10, CELLS))
    trial, cell = np.divmod(np.repeat(np.arange(TRIALS * CELLS), rng.poisson(means[stimulus]).ravel()), CELLS)
    samples = (30_000 * (1 + 2 * trial + rng.random(len(trial)))).astype(np.uint64)
    order = np.argsort(samples)
    np.save(folder / "spike_times.npy", samples[order])
    np.save(folder / "spike_clusters.npy", cell[order].astype(np.int32))
    (folder / "params.py").write_text("sample_rate = 30000.0\n", encoding="utf-8")
    rows = (f"{label},{1 + 2 * k},{2 + 2 * k}\n" for k, label in enumerate(stimulus))
    (folder / "trials.csv").write_text("stimulus,onset_s,stop_s\n" + "".join(rows), encoding="utf-8")


def rows() -> Iterator[Row]:
    times = []
    with tempfile.TemporaryDirectory() as folder, serving() as server, sync_playwright() as playwright:
        write_sorting(Path(folder))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        for _ in range(3):
            page = browser.new_page()
            page.goto(server.page("your_data"))
            page.wait_for_selector(".sb-key-information .sb-reading :text('0.005')")
            began = time.perf_counter()
            page.get_by_label("Choose a folder").set_input_files(folder)
            page.wait_for_selector(f".sb-key-information .sb-reading :text('{CELLS} cells together')")
            first = time.perf_counter() - began
            page.get_by_role("button", name="3 Which cells?").click()
            page.wait_for_selector(f".sb-cells tbody tr:nth-child({CELLS})")
            times.append((first, time.perf_counter() - began))
            page.goto("about:blank")
    for what, limit, seconds in zip(
        ("the first sentence", "the table of cells"), (3, 5), np.median(times, 0), strict=True
    ):
        yield (
            f"Upload of {CELLS} cells x {TRIALS} trials to {what}",
            f"within {limit} s",
            f"{seconds:.1f} s",
            seconds <= limit,
        )
