"""A class on one server: visitors arrive, each opens a lesson and keeps moving its sliders.

    python -m benchmarks.classroom [--visitors 30] [--arrival-s 60] [--moving-s 120] [--lessons NAME ...]

Visitors are websocket clients on loopback, so the times leave out the network and the browser's drawing.
They share the machine's cores with the server. One extra visitor has its kernel killed midway. At the end all
change lesson together, five times over. Set SPIKEBITS_NO_FORK=1 for the path of macOS and Windows.
"""

import argparse
import random
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import psutil
from websockets.exceptions import ConnectionClosed

from spikebits.course import bundled_folder, read_course
from spikebits.kernel import launch
from spikebits.server.usage import memory_in_use
from tests.spikebits.running import Server, serving
from tests.spikebits.visitor import OpenPage, Visitor

CULL_AFTER_S = 10
PAUSE_S = (2, 4)
MOVES_PER_SECTION, LESSON_CHANGES = 8, 5
SLIDERS = ("IntSliderModel", "FloatSliderModel", "SelectionSliderModel")


@dataclass
class Visit:
    opening_s: float | None = None
    answering_s: float | None = None
    updates_s: list[float] = field(default_factory=list)
    failure: str | None = None
    # How long its page took to answer again, if its process was killed.
    return_s: float | None = None


def rows(
    visitors: int = 30, arrival_s: float = 60, moving_s: float = 120, lessons: list[str] | None = None
) -> list[tuple[str, str, str, bool]]:
    """(work, target, measured, met)"""
    lessons = lessons or [page.path.stem for page in read_course(bundled_folder()) if not page.is_workbench]
    launched = time.monotonic()
    with serving("--classroom", "--cull-after", CULL_AFTER_S, "--max-pages", visitors + 1) as server:
        process, ready_s = psutil.Process(server.process.pid), time.monotonic() - launched
        at_start = _memory_at_rest(process)
        bystander, its_kernel = Visitor(server).open_with_process(lessons[0])
        with ThreadPoolExecutor(visitors) as threads:
            visits = [
                threads.submit(
                    _visit, server, lessons[n % len(lessons)], n, arrival_s * n / visitors, moving_s
                )
                for n in range(visitors)
            ]
            midway, peak, noticed = time.monotonic() + (arrival_s + moving_s) / 2, at_start, None
            while wait(visits, timeout=3).not_done:
                peak = max(peak, memory_in_use(process))
                if noticed is None and time.monotonic() > midway:
                    noticed = _kill(its_kernel, bystander)
        changes, peak_of_changes = _change_lessons(server, lessons, visitors)
        peak = max(peak, peak_of_changes)
        time.sleep(CULL_AFTER_S + 3)
        at_end = _memory_at_rest(process)

    done = [visit.result() for visit in visits]
    failures = [visit.failure for visit in done if visit.failure]
    updates = [seconds for visit in done for seconds in visit.updates_s] or [np.inf]
    openings = [visit.opening_s for visit in done if visit.opening_s] or [np.inf]
    answering = [visit.answering_s or np.inf for visit in done]
    median, slow = np.percentile(updates, [50, 95]) * 1000
    returns = [visit.return_s for visit in done if visit.return_s]
    came_back = f"; {len(returns)} in its worker came back within {max(returns):.1f} s" if returns else ""
    per_page = (peak - at_start) / visitors / 1e6
    return [
        (
            f"{visitors} visitors arrive in {arrival_s:g} s and move sliders for {moving_s:g} s",
            "no failed page",
            f"{len(failures)} failed{f' ({failures[0]})' if failures else ''}; a page's widgets arrive in "
            f"{np.median(openings):.1f} s (slowest {max(openings):.1f} s)",
            not failures,
        ),
        (
            "Page request to the first answer of a control",
            "slowest under 5 s",
            f"{max(answering):.1f} s (median {np.median(answering):.1f} s)",
            max(answering) < 5,
        ),
        (
            "Control to update in that class",
            "95th percentile under 500 ms",
            f"{slow:.0f} ms (median {median:.0f} ms, {len(updates)} moves)",
            bool(slow < 500),
        ),
        ("Peak memory of the server and its kernels", "under 6 GB", f"{peak / 1e9:.2f} GB", peak < 6e9),
        ("Memory per open page", "under 200 MB", f"{per_page:.0f} MB", per_page < 200),
        (
            "Memory after culling",
            "within 20% of its start",
            f"{at_end / 1e9:.2f} GB, from {at_start / 1e9:.2f} GB",
            at_end < 1.2 * at_start,
        ),
        (
            "One kernel killed midway",
            "its page is told; the others carry on",
            f"{'told' if noticed else 'not told'}; {visitors - len(failures)} of {visitors} carried on"
            + came_back,
            bool(noticed) and not failures,
        ),
        (
            f"All change lesson together, {LESSON_CHANGES} times, to the first answer of a control",
            "slowest under 3 s",
            f"{max(changes):.1f} s (median {np.median(changes):.1f} s)",
            max(changes) < 3,
        ),
        ("Start of the server until it is ready", "under 30 s", f"{ready_s:.0f} s", ready_s < 30),
    ]


def _change_lessons(server: Server, lessons: list[str], count: int) -> tuple[list[float], int]:
    """The seconds of each change, and the peak of memory."""
    visitors, pages, seconds = [Visitor(server) for _ in range(count)], {}, []

    def change(number: int, lesson: str) -> float:
        started = time.monotonic()
        if number in pages:
            pages[number].close()
        page = pages[number] = visitors[number].open(lesson)
        _move(page, _sections(page)[0], random.Random(number))
        return time.monotonic() - started

    peak = 0
    with ThreadPoolExecutor(count) as threads:
        for turn in range(LESSON_CHANGES):
            time.sleep(PAUSE_S[1])
            seconds += threads.map(change, range(count), [lessons[2 * turn % len(lessons)]] * count)
            peak = max(peak, memory_in_use(psutil.Process(server.process.pid)))
    for page in pages.values():
        page.close()
    return seconds, peak


def _memory_at_rest(server: psutil.Process) -> int:
    """Measured once the server has stopped starting and ending kernels."""
    before = None
    while (processes := server.children(recursive=True)) != before:
        before = processes
        time.sleep(5)
    return memory_in_use(server)


def _kill(kernel: psutil.Process, page: OpenPage) -> bool:
    kernel.kill()
    try:
        page.listen(5)
    except ConnectionClosed:
        return True
    return False


def _visit(server: Server, lesson: str, seed: int, delay_s: float, moving_s: float) -> Visit:
    visit, chance = Visit(), random.Random(seed)
    time.sleep(delay_s)
    try:
        started = time.monotonic()
        page = Visitor(server).open(lesson)
        visit.opening_s = time.monotonic() - started
        sections = _sections(page)
        _move(page, sections[seed % len(sections)], chance)
        visit.answering_s = time.monotonic() - started
        while time.monotonic() < started + visit.opening_s + moving_s:
            # Each visitor works down the page, from a section of its own.
            turn, move = divmod(len(visit.updates_s), MOVES_PER_SECTION)
            section = sections[(seed + turn) % len(sections)]
            try:
                if move == 0:
                    _scroll_to(page, section)
                page.listen(chance.uniform(*PAUSE_S))
                visit.updates_s.append(_move(page, section, chance))
            except ConnectionClosed:
                if launch.FORKS or visit.return_s:  # Only the one killed worker may take a page with it.
                    raise
                lost = time.monotonic()
                page = page.visitor.open(lesson)
                sections = _sections(page)
                _move(page, sections[0], chance)
                visit.return_s = time.monotonic() - lost
        page.socket.close()  # Without a goodbye, so that the server has to cull.
    except Exception as error:
        visit.failure = f"{lesson}: {error!r}"
    return visit


def _sections(page: OpenPage) -> list[str]:
    return [key for key in page.widgets if "sb-section" in _classes(page, key) and _sliders(page, key)]


def _classes(page: OpenPage, key: str) -> list[str]:
    return page.widgets[key].get("_dom_classes", [])


def _sliders(page: OpenPage, key: str) -> list[str]:
    state = page.widgets[key]
    if state["_model_name"] in SLIDERS:
        return [key]
    children = [child.removeprefix("IPY_MODEL_") for child in state.get("children", [])]
    return [slider for child in children for slider in _sliders(page, child)]


def _scroll_to(page: OpenPage, section: str) -> None:
    """A section in view starts to refine its answer, which is part of the load."""
    name = next(name for name in _classes(page, section) if name.startswith("sb-key-"))
    page.ask(action="seen", section=name.removeprefix("sb-key-"))


def _move(page: OpenPage, section: str, chance: random.Random) -> float:
    """Seconds from moving a slider to any other position until its section shows the new answer."""
    slider = chance.choice(_sliders(page, section))
    state: dict[str, Any] = page.widgets[slider]
    if "index" in state:
        trait, positions = "index", list(range(len(state["_options_labels"])))
    else:
        steps = round((state["max"] - state["min"]) / state["step"])
        trait, positions = "value", [state["min"] + step * state["step"] for step in range(steps + 1)]
    started = time.perf_counter()
    page.set(slider, **{trait: chance.choice([at for at in positions if abs(at - state[trait]) > 1e-9])})
    for outdated in (True, False):
        while ("sb-outdated" in _classes(page, section)) != outdated:
            page.receive()
    return time.perf_counter() - started


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--visitors", type=int, default=30)
    parser.add_argument("--arrival-s", type=float, default=60)
    parser.add_argument("--moving-s", type=float, default=120)
    parser.add_argument("--lessons", nargs="+", metavar="NAME", help="default: all, in turn")
    for work, target, measured, met in rows(**vars(parser.parse_args())):
        print(f"{'met   ' if met else 'MISSED'} {work}: {measured} (target: {target})")
