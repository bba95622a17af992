"""The project as a stranger installs it: in a fresh environment, away from the checkout.

This downloads and compiles everything again, so it runs only when named:

    python3 start.py test tests/spikebits/installed.py
"""

import importlib.metadata
import json
import os
import subprocess
import sys
import venv
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.spikebits.environments import CONSTRAINTS, ROOT, build_wheel, run
from tests.spikebits.running import in_lab, serving
from tests.spikebits.visitor import Visitor

PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist() if ".dist-info/" not in name}


class Install:
    def __init__(self, folder, source):
        venv.create(folder / "env", symlinks=os.name != "nt")
        scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        self.folder, self.python, self.command = folder, scripts / "python", [scripts / "spikebits"]
        self.env = {"XDG_CACHE_HOME": str(folder / "cache")}
        self.add(source)
        # A file in the place of each __pycache__ makes the engine read-only to numba, even for root.
        for package in folder.glob("env/**/site-packages/engine/**/__init__.py"):
            (package.parent / "__pycache__").touch()

    def add(self, requirement):
        run(
            sys.executable,
            *PIP,
            "--python",
            self.python,
            "install",
            "--no-compile",
            "-c",
            CONSTRAINTS,
            requirement,
        )

    def compiled(self):
        return {file: file.stat().st_mtime_ns for file in self.folder.glob("cache/**/*.nb[ic]")}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build_wheel(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="module")
def install(wheel, tmp_path_factory):
    return Install(tmp_path_factory.mktemp("install"), wheel)


def test_the_tests_run_on_the_pinned_versions():
    """start.py lets go of a pin that has no wheel, which CI must not do."""
    lines = CONSTRAINTS.read_text(encoding="utf-8").splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    pinned = {f"{pin.name}{pin.specifier}" for pin in pins if pin.marker is None or pin.marker.evaluate()}
    present = {canonicalize_name(each.name): each.version for each in importlib.metadata.distributions()}
    named = {pin.name for pin in pins}
    assert {"voila", "numba"} <= named & set(present)
    assert {f"{name}=={present[name]}" for name in named & set(present)} <= pinned


def test_the_wheel_holds_the_three_packages_the_notebooks_and_their_pictures(wheel):
    names = set(contents(wheel))
    assert {name.split("/")[0] for name in names} == {"engine", "spikebits", "widgetlib"}
    for pattern in ("notebooks/*.ipynb", "notebooks/pictures/*.svg"):
        wanted = {f"spikebits/{file.relative_to(ROOT).as_posix()}" for file in ROOT.glob(pattern)}
        assert wanted
        assert wanted <= names


def test_a_git_url_installs_the_same_files_as_the_wheel(wheel, tmp_path):
    if run("git", "status", "--porcelain", "engine", "notebooks", "spikebits", "widgetlib", cwd=ROOT):
        pytest.skip("git installs the last commit, and the checkout has changes")
    run(sys.executable, *PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{ROOT.as_uri()}")
    assert contents(next(tmp_path.glob("*.whl"))) == contents(wheel)


def test_every_page_is_served_without_extras_and_none_compiles(install):
    with serving(command=install.command, env=install.env) as server:
        compiled = install.compiled()
        assert compiled or sys.platform != "linux"  # Elsewhere the cache is not under XDG_CACHE_HOME.
        for notebook in ROOT.glob("notebooks/*.ipynb"):
            with Visitor(server).open(notebook.stem) as page:
                assert page.find("FigureModel"), notebook.name
        assert install.compiled() == compiled


def test_analyze_finds_the_one_bit_of_a_perfect_code(install, tmp_path):
    rows = [f"{stimulus},{trial},1,{time}" for stimulus, time in (("a", 5), ("b", "")) for trial in range(20)]
    (tmp_path / "spikes.csv").write_text("\n".join(["stimulus,trial,cell,time_ms", *rows]), encoding="utf-8")
    arguments = ["analyze", "spikes.csv", "--window", "0", "10", "--correction", "none", "--json"]
    printed = run(*install.command, *arguments, cwd=tmp_path, env=os.environ | install.env)
    numbers = []
    json.loads(printed, parse_float=lambda text: numbers.append(float(text)))
    assert pytest.approx(1.0) in numbers


def test_lab_asks_for_its_extra_and_then_opens_the_notebooks(install, wheel, tmp_path):
    refused = subprocess.run(
        [*install.command, "lab"], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert (refused.returncode, "pip install" in refused.stderr) == (1, True)
    install.add(f"{wheel}[lab]")
    with in_lab(tmp_path, command=install.command, env=install.env) as lab:
        lab.url = lab.url.removesuffix("lab")
        listing = json.loads(Visitor(lab, log_in=False).request(f"api/contents?token={lab.token}").text)
    assert {file.name for file in ROOT.glob("notebooks/*.ipynb")} <= {
        file["name"] for file in listing["content"]
    }
