"""What the packages say of themselves: their version, their types and how to cite them."""

import importlib
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from hatchling.builders.wheel import WheelBuilder

import engine

ROOT = Path(__file__).parents[1]
PACKAGES = ["engine", "spikebits", "widgetlib"]
CITATION = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))


@pytest.mark.parametrize("package", PACKAGES)
def test_each_package_has_the_version_of_the_project(package):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert importlib.import_module(package).__version__ == project["version"]


def test_the_command_starts_without_the_engine():
    code = "import sys, spikebits.cli; assert 'engine' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_the_wheel_marks_each_package_as_typed():
    shipped = {Path(file.distribution_path) for file in WheelBuilder(str(ROOT)).recurse_included_files()}
    assert {Path(package, "py.typed") for package in PACKAGES} <= shipped


def test_the_citation_has_the_version_of_the_package():
    assert CITATION["version"] == engine.__version__


def test_the_citation_has_the_papers_of_the_readme():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert len(CITATION["references"]) == 5
    for paper in CITATION["references"]:
        assert f"({paper['year']}). {paper['title']}." in readme
