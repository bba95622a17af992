"""A short visit to a lesson and to the workbench in the two other families of browsers."""

import pytest

from tests.browser import drivers
from tests.spikebits.running import serving, wait_until

BUILT = """name => location.pathname.endsWith(`/${name}.ipynb`)
    && !!document.querySelector('.sb-section') && !document.querySelector('.sb-pending, #sb-failed')"""
MATCH = "(selector, pattern) => document.querySelector(selector)?.textContent.match(pattern)"
# Equations move what is below them, so nothing is aimed at until the last is set.
TYPESET = """() => !!document.querySelector('mjx-container') && document.fonts.status === 'loaded'
    && [...document.querySelectorAll('.sb-prose')].every(prose => !prose.textContent.includes('$'))"""
# A section's lines and dots, once each of its figures has a line that takes up room on the screen.
LINES = """selector => {
    const section = document.querySelector(`${selector}:not(.sb-outdated)`);
    const figures = [...section?.querySelectorAll('.sb-plot:not(.sb-empty) .bqplot.figure') ?? []];
    const lines = figures.map(figure => [...figure.querySelectorAll('.line')]);
    const drawn = lines.every(each => each.some(line => line.getBoundingClientRect().width > 20));
    return drawn ? lines.flat().map(line => line.getAttribute('d')) : [];
}"""


@pytest.fixture(scope="module")
def lessons():
    """The `server` fixture would need Chromium."""
    with serving() as server:
        yield server


@pytest.fixture(scope="module", params=[drivers.firefox, drivers.webkit])
def visitor(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("home")) as browser:
        browser.resize(1280, 900)
        yield browser


def open_notebook(visitor, server, name):
    visitor.go(server.page(name))
    visitor.wait_for(BUILT, name)


def says(visitor, selector, pattern):
    return visitor.wait_for(MATCH, selector, pattern)


def raise_the_rate(visitor, from_hz):
    """Drag a slider of `markov_jumping`, and wait for another sentence and other plots."""
    section, sentence = ".sb-key-neurons", ".sb-key-neurons .sb-reading"
    visitor.wait_for(drivers.AIM, f"{section} .noUi-handle")
    says(visitor, sentence, f"At {from_hz} Hz")
    before = visitor.wait_for(LINES, section)
    visitor.click(f"{section} .noUi-handle", drag_by=40)
    to_hz = int(says(visitor, sentence, rf"At (?!{from_hz} )(\d+) Hz")[1])
    assert to_hz > from_hz
    wait_until(lambda: visitor.run(LINES, section) not in ([], before), drivers.PATIENCE_S)
    return to_hz


def test_a_lesson_answers_and_still_does_after_the_next_lesson_and_back(visitor, lessons):
    open_notebook(visitor, lessons, "markov_jumping")
    visitor.wait_for(TYPESET)
    # A run of spikes ends with chance s(1 - p) = 0.21 in each bin.
    visitor.type("[data-question=source] input", "4.8")
    visitor.click("[data-question=source] button")
    says(visitor, ".sb-right", "lasts 1 / 0.21")
    rate_hz = raise_the_rate(visitor, 20)
    visitor.wait_for("part => location.search.includes(part)", f"neurons.rate_hz={rate_hz}")

    visitor.run("() => window.hasBeenLeft = true")
    visitor.click("a[rel=next]")
    visitor.wait_for(BUILT, "sampling_bias")
    visitor.back()
    # A page from the browser's cache shows the scene too, but has no kernel until it has loaded again.
    visitor.wait_for(f"name => !window.hasBeenLeft && ({BUILT})(name)", "markov_jumping")
    visitor.wait_for(TYPESET)
    raise_the_rate(visitor, rate_hz)
    assert not visitor.run("() => document.body.matches('.sb-stopped')")


def test_the_workbench_finds_the_one_bit_in_a_file(visitor, lessons, tmp_path):
    open_notebook(visitor, lessons, "your_data")
    visitor.upload(".sb-upload input", one_bit_file(tmp_path))
    says(visitor, ".sb-summary", r"whisper \(40\)")
    visitor.wait_for(drivers.AIM, ".sb-key-information")
    says(visitor, ".sb-key-information .sb-reading", r"carries 1\.00 bit")
    visitor.wait_for(LINES, ".sb-key-information")


def one_bit_file(folder):
    """Two stimuli, which the count always tells apart."""
    rows = [
        f"{stimulus},{trial},1,{10 * spike + 5}"
        for trial in range(1, 41)
        for stimulus, spikes in (("whisper", 1), ("shout", 3))
        for spike in range(spikes)
    ]
    file = folder / "spikes.csv"
    file.write_text("\n".join(["stimulus,trial,cell,time_ms", *rows]), encoding="utf-8")
    return file
