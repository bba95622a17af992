"""A student's slider, alone and while another visitor has the workbench's every section at work."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.speed_pages import repaints_ms
from benchmarks.speed_workbench import CELLS, TRIALS, write_sorting
from benchmarks.timing import Row
from tests.browser.conftest import QUIET
from tests.browser.pages import open_notebook
from tests.spikebits.running import serving


def rows() -> list[Row]:
    with (
        tempfile.TemporaryDirectory() as folder,
        serving("--classroom") as server,
        sync_playwright() as driver,
    ):
        write_sorting(Path(folder))
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        student, researcher = (browser.new_page(viewport={"width": 1280, "height": 720}) for _ in range(2))
        open_notebook(student, server.page("rate_vs_temporal", f"token={server.token}"))
        section = student.locator(".sb-key-count")
        alone = repaints_ms(student, section) + repaints_ms(student, section)

        others = set(server.descendants())
        open_notebook(researcher, server.page("your_data", f"token={server.token}"))
        (kernel,) = set(server.descendants()) - others
        researcher.get_by_label("Choose a folder").set_input_files(folder)
        researcher.wait_for_selector(f".sb-key-information .sb-reading :text('{CELLS} cells together')")
        # A section goes on with its work once it has been looked at.
        for each in researcher.locator(".sb-section:not(.sb-other-kind)").all():
            each.scroll_into_view_if_needed()
            researcher.wait_for_timeout(300)
        kernel.cpu_percent()
        beside = repaints_ms(student, section) + repaints_ms(student, section)
        cores = kernel.cpu_percent() / 100
        assert researcher.locator(".sb-busy").count(), "the analysis ended before the slider had been timed"
    before, after = (np.percentile(times, [50, 95]) for times in (alone, beside))
    return [
        (
            f"Slider to repaint while another visitor analyses {CELLS} cells x {TRIALS} trials",
            "at most twice as slow",
            f"median {after[0]:.0f} ms from {before[0]:.0f}, 95th percentile {after[1]:.0f} from "
            f"{before[1]:.0f}; the analysis used {cores:.1f} of {psutil.cpu_count()} cores",
            bool((after <= 2 * before).all()),
        )
    ]
