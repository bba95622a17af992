"""The manual against the product."""

import doctest
import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import engine

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_in(name):
    return re.search(r"```python\n(.*?)```", (ROOT / name).read_text(encoding="utf-8"), re.S)[1]


def test_the_worked_lesson_runs():
    names = {"display": lambda *_: None}
    exec(python_in("docs/developing.md"), names)
    section = names["page"].sections["tuning"]
    assert not section.error
    assert "0.00 bit" not in section.sentence
    section.panel.set(tuning=0, n_stimuli=8)
    section.wait(30)
    assert section.sentence == "The cell carries 0.00 bit about 8 stimuli."


@pytest.mark.parametrize("name", ["README.md", "docs/methods.md", "docs/models.md"])
def test_the_opening_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("spikes.csv").write_text(
        engine.recording_to_csv(engine.models.example_recording()), encoding="utf-8"
    )
    names = {}
    exec(python_in(name), names)
    assert (
        names["result"].p_value < 0.01 if "result" in names else names["cell"].true_information(1).total > 0
    )


def test_the_examples_in_docstrings_hold():
    modules = [
        importlib.import_module(each.name) for each in pkgutil.walk_packages(engine.__path__, "engine.")
    ]
    results = [doctest.testmod(module) for module in modules]
    assert sum(result.attempted for result in results) > 10
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize(
    "module", ["engine", "engine.models", "engine.markov", "engine.planning", "widgetlib"]
)
def test_the_api_page_lists_exactly_what_is_exported(module):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    table = page.split(f"\n## {module}\n")[1].split("\n## ")[0]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`[^|]+)\|", table, re.M)))
    assert sorted(listed) == sorted(importlib.import_module(module).__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.is_file(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_recipe_for_an_estimator_runs():
    recipe = re.search(r"```py\n(.*?)```", (ROOT / "docs/developing.md").read_text(encoding="utf-8"), re.S)[1]
    code = f"{recipe}\nassert course.clusters and len(table) == 12 and table.total_low.notna().all()"
    subprocess.run([sys.executable, "-c", code], check=True)
