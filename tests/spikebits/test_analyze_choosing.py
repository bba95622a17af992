"""The flags that keep, regroup and align trials, and the questions that a file raises."""

import json
import shlex

import pytest

import engine
from spikebits.cli import main
from tests.engine.test_experiment import CELLS, REC, SPIKES, TABLE

READING = "s.csv --onsets t.csv --cell-table c.csv --window 0 200 --estimator direct"
ANSWERS = "--stimulus-column orientation --onset-column onset_s --span-ms -100 300"


@pytest.fixture
def analyze(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, frame in {"s.csv": SPIKES, "t.csv": TABLE, "c.csv": CELLS}.items():
        frame.to_csv(name, index=False)
    return lambda flags: (main(["analyze", *shlex.split(f"{READING} {flags}")]), *capsys.readouterr())


@pytest.mark.parametrize(
    ("flags", "change"),
    [
        (
            "--where contrast=1 correct=True --where-cells area=V1,LM",
            lambda rec: rec.where(trials={"contrast": 1, "correct": True}, cells={"area": ["V1", "LM"]}),
        ),
        (
            "--where rt_ms=700..1000 code!=001",
            lambda rec: rec.where(trials={"rt_ms": {"min": 700, "max": 1000}, "code": {"not": "001"}}),
        ),
        (
            "--where 'rt_ms > 700' 'rt_ms<=1000'",
            lambda rec: rec.where(trials={"rt_ms": {"above": 700, "max": 1000}}),
        ),
        ("--where code!=001 code!=002", lambda rec: rec.where(trials={"code": {"not": ["001", "002"]}})),
        ("--where-cells cell=2..3", lambda rec: rec.where(cells={"cell": {"min": 2, "max": 3}})),
        ("--where-cells depth=NaN", lambda rec: rec.where(cells={"depth": None})),
        ("--regroup choice+correct", lambda rec: rec.regroup(["choice", "correct"])),
        ("--regroup choice correct", lambda rec: rec.regroup(["choice", "correct"])),
        (
            "--regroup contrast --pool low=0.1,0.3",
            lambda rec: rec.regroup("contrast", pool={"low": [0.1, 0.3]}),
        ),
        ("--regroup rt_ms --cut 3", lambda rec: rec.regroup("rt_ms", cut=3)),
        (
            "--regroup choice rt_ms --cut rt_ms=600,900,1200",
            lambda rec: rec.regroup(["choice", "rt_ms"], cut={"rt_ms": [600, 900, 1200]}),
        ),
        ("--align rt_ms --align-span -500 200", lambda rec: rec.align("rt_ms", (-500, 200))),
    ],
)
def test_the_flags_give_the_numbers_of_the_methods(analyze, flags, change):
    status, out, _ = analyze(f"{ANSWERS} {flags} --json")
    right = engine.direct_information(change(REC), window_ms=(0, 200)).as_dict()
    (found,) = json.loads(out)["results"]
    assert (status, found["total"], found["selection"]) == (0, right["total"], right["selection"])


def test_what_the_flags_override_is_not_asked(analyze):
    status, out, _ = analyze(
        "--regroup choice --align response_s --align-span 0 200 --each cell --output out.csv"
    )
    assert (status, "Wrote 3 rows" in out) == (0, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--where \"__import__('os')\"", "takes conditions such as"),
        ("--where rt_ms!=700..900", "A range stands alone"),
        ("--regroup contrast --cut 0", "cut must be a number of classes"),
        ("--where choice=up", "It has 'left', 'right'"),
        ("--where choice=left choice=right", "twice"),
        ("--cut 3", "Name it with --regroup"),
        ("--regroup rt_ms", "--cut 3"),
        ("--align contrast", "Pass --align-unit"),
    ],
)
def test_a_bad_flag_names_its_cause(analyze, flags, message):
    status, _, error = analyze(f"{ANSWERS} {flags}")
    assert status == 1 and message in error


def test_all_the_questions_come_at_once(analyze):
    status, _, error = analyze("")
    assert status == 1 and all(flag in error for flag in ("2 things", "--stimulus-column", "--span-ms"))
