"""What each release exported and what its users stored, against today's code."""

import csv
import functools
import importlib
import inspect
import io
import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import engine
from spikebits.cli import main
from tests.engine.readers.example import contents
from tests.notebooks.loading import open_notebook
from tests.widgetlib.test_workbench import Visitor

# The folder of each release's samples, by its commit.
RELEASES = {"fa0ef03": "0.1.0", "2b158cc": "2b158cc"}
SECTIONS = {
    "exact_breakdown": 3,
    "first_spike": 5,
    "markov_jumping": 5,
    "rate_vs_temporal": 4,
    "sampling_bias": 4,
    "signal_noise_synergy": 3,
    "synchrony_and_binding": 4,
    "timing_precision": 4,
    "your_data": 10,
}
LATER_SECTIONS = SECTIONS | {"what_is_a_bit": 4, "reading_a_population": 4, "your_data": 14}
NOTEBOOKS = [("fa0ef03", *each) for each in SECTIONS.items()]
NOTEBOOKS += [("2b158cc", *each) for each in LATER_SECTIONS.items()]


@pytest.fixture(params=RELEASES)
def released(request, shared, tmp_path, monkeypatch):
    """A working folder with the stored files and the recording that they were made from."""
    samples = shared / "released" / RELEASES[request.param]
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    tmp_path.chmod(0o700)
    shutil.copyfile(shared / "recordings/whisker-thalamus/spikes.csv", tmp_path / "spikes.csv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_holds(new, old, path=""):
    """Everything that was there still is, but for the wording of warnings."""
    if isinstance(old, dict):
        for key in old.keys() - {"warnings", "spikebits"}:
            assert_holds(new[key], old[key], f"{path}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for place, (one, other) in enumerate(zip(new, old, strict=True)):
            assert_holds(one, other, f"{path}/{place}")
    else:
        assert new == (pytest.approx(old, abs=1e-9) if isinstance(old, float) else old), path


def rows_of(text):
    def parsed(field):
        try:
            return float(field)
        except ValueError:
            return field

    rows = csv.DictReader(io.StringIO(text.removeprefix("\ufeff"), newline=""))
    found = [{name: parsed(field) for name, field in row.items()} for row in rows]
    for row in found:
        # That release's test of this term rejected up to 44% of true nulls.
        if row.get("term") == "cor_dep" and row["estimator"] in ("breakdown", "information_breakdown"):
            row |= {name: row[name] != "" for name in ("p_value", "q_value")}
    return found


def assert_same_results(new, old):
    """To the last digit, but for the decoder and the test of single cells, which have been corrected."""
    assert len(new) == len(old)
    for now, then in zip(new, old, strict=True):
        corrected = set()
        if then.get("method") == "decoded":
            corrected |= {"value", "low", "high", "method"}
            assert then["low"] < now["value"] < then["high"]
        if now["test"] == "ordered_counts":
            tests = [name for name in ("p_value", "q_value", "adjusted_p_value") if then.get(name)]
            corrected |= set(tests)
            assert [now[name] <= 0.05 for name in tests] == [then[name] <= 0.05 for name in tests]
        assert_holds(now, {name: then[name] for name in then.keys() - corrected}, then["analysis"])


def test_every_signature_still_takes_its_arguments(released):
    for name, parameters in json.loads(Path("signatures.json").read_text()).items():
        package, *path = name.split(".")
        found = functools.reduce(getattr, path, importlib.import_module(package))
        if not parameters:
            continue
        now = inspect.signature(found).parameters
        for place, (own, kind, has_default) in enumerate(parameters):
            assert now[own].kind.name == kind, (name, own)
            assert not has_default or now[own].default is not inspect.Parameter.empty, (name, own)
            assert kind != "POSITIONAL_OR_KEYWORD" or list(now)[place] == own, (name, own)
        added = now.keys() - {own for own, *_ in parameters}
        needed = [own for own in added if now[own].default is inspect.Parameter.empty]
        assert all(now[own].kind is inspect.Parameter.VAR_KEYWORD for own in needed), name


def test_the_script_gives_its_results(released, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["spikebits-script.py"])
    runpy.run_path(str(released / "spikebits-script.py"))
    new, old = (Path(f"spikebits-{name}.csv").read_bytes().decode() for name in ("reproduced", "results"))
    assert_same_results(rows_of(new), rows_of(old))


def test_the_settings_restore_the_analysis(released):
    visitor = Visitor()
    files = {name: Path(name).read_bytes() for name in ("spikes.csv", "spikebits-settings.json")}
    assert visitor.upload(files) == "The settings are restored."
    old = rows_of(Path("spikebits-results.csv").read_bytes().decode())
    analyses = {row["analysis"] for row in old}
    new = rows_of(visitor.save("results.csv"))
    assert {row["analysis"] for row in new} - analyses <= {"information"}
    new = [row for row in new if row["analysis"] in analyses]
    assert_same_results(*(sorted(rows, key=lambda row: row["analysis"]) for rows in (new, old)))


def test_the_spikes_open_whole(released):
    stored, source = map(engine.read_recording, ("spikebits-spikes.csv.gz", "spikes.csv"))
    assert (contents(stored), stored.notes) == (contents(source), ())


def test_the_table_resumes(released, capsys):
    before = Path("cells.csv").read_bytes()
    words = "analyze spikes.csv --window 0 20 --each cell --permutations 99 --output cells.csv"
    is_first_release = b"information" not in before
    assert main((words if is_first_release else f"{words} --bin 5 --estimator information").split()) == 0
    assert f"{2 if is_first_release else 4} of them from an earlier run" in capsys.readouterr().out
    assert Path("cells.csv").read_bytes() == before


def test_the_json_keeps_its_fields(released, capsys):
    assert main(["analyze", "spikes.csv", "--window", "0", "20", "--bin", "5", "--cells", "2", "--json"]) == 0
    assert_holds(json.loads(capsys.readouterr().out), json.loads(Path("analyze.json").read_text()))


@pytest.mark.parametrize(("release", "name", "n_sections"), NOTEBOOKS)
def test_a_users_copy_of_a_notebook_runs(release, name, n_sections):
    command = ["git", "show", f"{release}:notebooks/{name}.ipynb"]
    shown = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True)
    if shown.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the checkout lacks the release's history")
    sections = open_notebook(name, notebook=json.loads(shown.stdout)).sections
    assert len(sections) == n_sections
    for section in sections.values():
        assert section.wait(120)
        assert section.error is None and section.sentence
