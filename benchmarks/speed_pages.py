"""Every page in a real Chromium: time to the first plot, slider to repaint, and memory.

python -m benchmarks.speed_pages [NAME ...]
"""

import shutil
import sys
import time

import numpy as np
import psutil
from playwright.sync_api import Locator, Page, sync_playwright

from benchmarks.timing import Row
from spikebits.server.usage import memory_in_use
from tests.browser.conftest import QUIET
from tests.notebooks.loading import LESSONS, NAMES, open_notebook
from tests.spikebits.running import serving

MOVES = 20
FIRST_PLOT = (
    """() => document.querySelector('body:not(.sb-loading) .sb-section .line[d]') && performance.now()"""
)
# From the key press to the paint that follows the section's first new answer.
WATCH = """section => {
    section.repaint = new Promise(resolve => section.addEventListener('keydown', ({timeStamp}) => {
        const painted = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
        let asked = false, last = 0, answers = 0;
        // A better answer that follows at once is not what the slider waits for.
        const isAnswer = change => change.target.parentElement?.matches('.sb-reading');
        const plots = new MutationObserver(changes => {
            if (answers && changes.some(isAnswer)) return plots.disconnect();
            answers += changes.some(isAnswer);
            painted().then(() => last = performance.now());
        });
        const anything = {subtree: true, attributes: true, childList: true};
        plots.observe(section.querySelector('.sb-figures'), anything);
        const state = new MutationObserver(async changes => {
            asked ||= changes.some(change => change.oldValue.includes('sb-outdated'));
            if (!asked || section.matches('.sb-outdated')) return;
            state.disconnect();
            painted().then(() => last ||= performance.now());  // A move may leave the plots as they were.
            for (let frame = 0; frame < 4; frame++) await painted();
            plots.disconnect();
            resolve(last - timeStamp);
        });
        state.observe(section, {attributeFilter: ['class'], attributeOldValue: true});
    }, {once: true, capture: true}));
}"""


def repaints_ms(page: Page, section: Locator) -> list[float]:
    """Step each of the section's sliders away from its default and back, by keyboard."""
    section.scroll_into_view_if_needed()
    handles, times = section.locator(".noUi-handle").all(), []
    for move in range(MOVES * bool(handles)):
        page.wait_for_timeout(100)
        page.wait_for_function("!document.querySelector('.sb-busy')")
        handle = handles[move // 2 % len(handles)]
        if not move % 2:
            at_start = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemin")
            keys = ["ArrowRight", "ArrowLeft"][:: 1 if at_start else -1]
        section.evaluate(WATCH)
        handle.press(keys[move % 2])
        times.append(section.evaluate("section => section.repaint"))
    return times


def rows(names: list[str] = NAMES) -> list[Row]:
    """(work, target, measured, met)"""
    found: list[Row] = []
    first_s, memory_mb = {}, []
    with serving() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for name in names:
            # A new context has an empty cache, as on a first visit.
            page = browser.new_page(viewport={"width": 1280, "height": 720})
            time.sleep(3)
            before = memory_in_use(psutil.Process(server.process.pid))
            page.goto(server.page(name))
            first_s[name] = page.wait_for_function(FIRST_PLOT).json_value() / 1000
            page.wait_for_function("!document.querySelector('.sb-pending')")
            for key in open_notebook(name).sections if name in LESSONS else ():
                if times := repaints_ms(page, page.locator(f".sb-key-{key}")):
                    median, worst = np.percentile(times, [50, 95])
                    target, met = (
                        "95th percentile under 100 ms, median 60",
                        bool(worst < 100 and median <= 60),
                    )
                    measured = f"{worst:.0f} ms (median {median:.0f})"
                    found.append((f"Slider to repaint, {name}, {key}", target, measured, met))
            memory_mb.append((memory_in_use(psutil.Process(server.process.pid)) - before) / 1e6)
            page.goto("about:blank")
            page.close()
    times = list(first_s.values())
    opening = f"{min(times):.1f} to {max(times):.1f} s (slowest: {max(first_s, key=first_s.get)})"
    return [
        *found,
        ("Page request to first plot, empty browser cache", "under 2 s", opening, max(times) < 2),
        (
            "Memory for each open page, after use",
            "under 200 MB",
            f"at most {max(memory_mb):.0f} MB",
            max(memory_mb) < 200,
        ),
    ]


if __name__ == "__main__":
    for row in rows(sys.argv[1:] or NAMES):
        print(*row, sep=" | ")
