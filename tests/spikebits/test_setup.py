"""start.py, and the agreement of the files that install the project."""

import shutil
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.specifiers import SpecifierSet

import start

ROOT = Path(__file__).resolve().parents[2]


def test_conda_and_pip_install_the_same_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    included = extras["all"][0].removeprefix("spikebits[").removesuffix("]").split(",")
    assert set(included) == set(extras) - {"all", "test", "benchmark"}
    python, *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))[
        "dependencies"
    ]
    assert {line for line in conda if not line.startswith(("pip", "jupyter-server-proxy"))} == {
        *project["dependencies"],
        *(line for extra in included for line in extras[extra]),
    }
    assert python.removeprefix("python=") in SpecifierSet(project["requires-python"])
    assert pip == {"pip": [".[all]"]}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs start.py in a copy whose environment exists, and returns the commands that it would run."""
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    commands = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(start, "ROOT", tmp_path)
    monkeypatch.setattr(start, "RECORD", tmp_path / "record.json")
    monkeypatch.setattr(start, "succeeds", lambda arguments: True)
    monkeypatch.setattr(start, "step", lambda arguments, failure: commands.append(arguments[-1]))
    monkeypatch.setattr(start, "hand_over", lambda arguments: commands.append(" ".join(arguments)))

    def run_start(*arguments):
        commands.clear()
        start.main(list(arguments))
        return commands

    return run_start


def test_only_the_first_start_installs(run):
    assert run() == [".[all]", "-P -m spikebits serve"]
    assert run("--port", "1") == ["-P -m spikebits serve --port 1"]
    assert run("test", "-x") == [".[all,test]", "spikebits.compiling", "-m pytest -x"]
    assert run("lab", "work") == ["-P -m spikebits lab work"]
    assert run("analyze", "a.csv") == ["-P -m spikebits analyze a.csv"]
    assert run("test") == ["spikebits.compiling", "-m pytest"]


def test_new_dependencies_are_installed(run, tmp_path):
    run()
    file = tmp_path / "pyproject.toml"
    file.write_text(file.read_text(encoding="utf-8").replace("numpy>=", "numpy>"), encoding="utf-8")
    assert run()[0] == ".[all]"


def test_an_interrupted_installation_is_taken_up_again(run, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="needs the internet"):
        patch.setattr(start, "step", lambda arguments, failure: start.sys.exit(failure))
        run()
    assert run()[0] == ".[all]"
