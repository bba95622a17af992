"""The lowest version that pyproject.toml allows of each direct dependency, with the pins of the others.

This makes an environment and compiles again, so it runs only when named:

    python3 start.py test tests/spikebits/lowest.py
"""

import json
import os
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

import engine
from tests.browser.conftest import browser, new_page, page  # noqa: F401
from tests.browser.pages import changes_plots, open_notebook
from tests.spikebits.environments import CONSTRAINTS, ROOT, build_wheel, environment, free_ports, run, uv
from tests.spikebits.running import in_lab, serving
from tests.spikebits.visitor import Visitor

pytestmark = pytest.mark.skipif(sys.version_info >= (3, 12), reason="the oldest versions need Python 3.11")

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = Requirement(PROJECT["optional-dependencies"]["all"][0]).extras
DIRECT = [
    *PROJECT["dependencies"],
    *(line for each in EXTRAS for line in PROJECT["optional-dependencies"][each]),
]
BOUNDS = {canonicalize_name(Requirement(line).name): re.search(r">=([\d.]+)", line)[1] for line in DIRECT}
# Each library of an extra is used by one of these.
EXTRAS_TESTS = [
    "readers/test_arrays.py",
    "readers/test_samples.py",
    "readers/test_tables.py",
    "test_views.py",
    "population/test_cluster.py",
]
# The first needs a library that is no dependency, and the others take long.
LEFT_OUT = "not (pynapple or resumes or killing or pauses or large)"


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lowest")
    wanted, chosen = folder / "wanted.txt", folder / "chosen.txt"
    lines = [*(f"{name}=={bound}" for name, bound in BOUNDS.items()), "pytest", "hypothesis"]
    wanted.write_text("\n".join(lines), encoding="utf-8")
    # uv keeps what its output file holds wherever that fits, so a new release cannot change this test.
    chosen.write_bytes(CONSTRAINTS.read_bytes())
    uv("pip", "compile", "--python", sys.executable, "--only-binary=:all:", wanted, "--output-file", chosen)
    return environment(folder / "env", "--requirement", chosen, f"{build_wheel(folder)}[all]")


@pytest.fixture(scope="module")
def server(programs):
    with serving(command=[programs / "spikebits"]) as running:
        yield running


def test_every_bound_is_the_version_that_is_installed(programs):
    listed = json.loads(uv("pip", "list", "--python", programs.parent, "--format", "json"))
    installed = {canonicalize_name(each["name"]): Version(each["version"]) for each in listed}
    assert {name: installed[name] for name in BOUNDS} == {name: Version(at) for name, at in BOUNDS.items()}


@pytest.mark.parametrize("name", sorted(file.stem for file in ROOT.glob("notebooks/*.ipynb")))
def test_every_page_opens(server, name):
    with Visitor(server).open(name) as opened:
        assert opened.find("FigureModel")
    assert "Traceback" not in server.output()


def test_a_slider_changes_the_plots_in_a_browser(server, page):  # noqa: F811
    open_notebook(page, server.page("rate_vs_temporal"))
    section = page.locator(".sb-section").first
    changes_plots(section, lambda: section.locator(".noUi-handle").first.press("ArrowLeft"))


def test_analyze_gives_the_numbers_of_the_pinned_versions_and_a_report(programs, tmp_path):
    file = tmp_path / "spikes.csv"
    file.write_text(engine.recording_to_csv(engine.models.example_recording()), encoding="utf-8")
    arguments = ["--window", "0", "40", "--bin", "5", "--interval", "--json", "--report", "report.html"]
    printed = json.loads(run(programs / "spikebits", "analyze", file, *arguments, cwd=tmp_path))
    rec = engine.read_recording(file)
    assert [each["total"] for each in printed["information"]] == pytest.approx(
        [engine.information(rec, window_ms=(0, 40), bin_ms=width).total for width in (None, 5)]
    )
    assert "data:image/svg+xml" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_readers_the_figures_and_the_cluster_pass_their_tests(programs, tmp_path):
    # Without the checkout's settings, which would put its engine before the installed one.
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    options = ["-q", "-c", os.devnull, "--rootdir", ROOT, "--import-mode=importlib", "-p", "no:cacheprovider"]
    files = [ROOT / "tests" / "engine" / name for name in EXTRAS_TESTS]
    command = [programs / "python", "-m", "pytest", *options, "-k", LEFT_OUT, *files]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_jupyterlab_opens(programs, tmp_path):
    with in_lab(tmp_path, command=[programs / "spikebits"], port=free_ports(1)[0]) as lab:
        lab.url = lab.url.removesuffix("lab")
        assert "jupyter-config-data" in Visitor(lab, log_in=False).request(f"lab?token={lab.token}").text
