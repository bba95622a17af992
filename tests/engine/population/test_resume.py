import csv
import json
import re

import pytest

from engine import InputError
from engine.population import analyze_population, tasks, threads
from tests.engine.population.example import WINDOW, Cancelled, cancel_after, population, saved

HOW = {"window_ms": WINDOW, "each": "pair", "permutations": 9, "threads": 1}


@pytest.fixture(autouse=True)
def in_a_folder_with_small_tasks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tasks, "_LARGEST_TASK", 4)
    saved(tmp_path / "a.csv", seed=1, labels=["=1+1", 'two\nlines, "quoted"', "θ", "4", "5"])
    saved(tmp_path / "b.csv", seed=2)


@pytest.fixture
def table(tmp_path):
    return tmp_path / "table.csv"


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "table.csv.resume"


def run(files=("a.csv", "b.csv"), **changes):
    return analyze_population(files, **{**HOW, "output": "table.csv", **changes})


def expected(**changes):
    return run(output=None, **changes).to_csv().encode()


def read(table):
    with table.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def interrupt(**changes):
    with pytest.raises(Cancelled):
        run(progress=cancel_after(6), **changes)


@pytest.mark.parametrize("changes", [{}, {"interval": 0.9, "cells": None, "correction": "none"}])
def test_an_interrupted_run_resumes_without_repeating_or_losing_a_row(table, monkeypatch, changes):
    whole = expected(**changes)
    interrupt(**changes)
    written = read(table)
    assert 6 <= len(written) < 20 and all(row["total"] and not row["q_value"] for row in written)
    computed = []

    def compute(rec, task, progress):
        computed.extend(task.groups)
        return tasks.compute(rec, task, progress)

    monkeypatch.setattr(threads, "compute", compute)
    assert run(**changes | {"threads": 2}).resumed == len(written) == 20 - len(computed)
    assert table.read_bytes() == whole
    assert run(**changes).resumed == 20 and table.read_bytes() == whole


def test_the_table_is_tidy_and_labels_stay_text(table):
    found = run()
    rows = read(table)
    assert [float(row["total"]) for row in rows] == [row.total for row in found.rows]
    assert {"'=1+1", 'two\nlines, "quoted"', "θ"} < {
        row[side] for row in rows for side in ("cell_a", "cell_b")
    }
    assert {(row["format_version"], row["correction"], row["seed"]) for row in rows} == {
        ("1", "debiased", "0")
    }


def test_a_crash_at_any_byte_is_recovered(table, journal):
    run()
    whole, kept = table.read_bytes(), journal.read_bytes()
    heading = kept.index(b"\n") + 1
    for cut in (0, 20, heading - 1, heading, heading + 1, len(kept) // 2, len(kept) - 30, len(kept) - 1):
        for shown in (0, 2, len(whole) // 2) if cut >= heading else (0,):
            journal.write_bytes(kept[:cut])
            table.write_bytes(whole[:shown])
            run()
            assert table.read_bytes() == whole
            assert run().resumed == 20


@pytest.mark.parametrize(
    "damage", [lambda path: path.unlink(), lambda path: path.write_bytes(path.read_bytes()[:-25])]
)
def test_a_lost_or_torn_table_is_written_again(table, damage):
    run()
    damage(table)
    assert run().resumed == 20 and table.read_bytes() == expected()


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"window_ms": (0, 20)}, {"correction": "none"}, {"permutations": 19}, {"each": "cell"}],
)
def test_other_settings_are_refused_until_overwriting(table, journal, change):
    interrupt()
    before = table.read_bytes(), journal.read_bytes()
    with pytest.raises(InputError, match=f"{next(iter(change))} was"):
        run(**change)
    assert (table.read_bytes(), journal.read_bytes()) == before
    assert run(overwrite=True, **change).resumed == 0 and table.read_bytes() == expected(**change)


def test_another_version_does_not_resume(monkeypatch):
    interrupt()
    monkeypatch.setattr("engine.population.store.__version__", "99")
    with pytest.raises(InputError, match="spikebits was"):
        run()


def test_a_changed_file_is_analysed_afresh(table, tmp_path):
    run()
    saved(tmp_path / "a.csv", seed=3)
    found = run()
    assert found.resumed == 10 and table.read_bytes() == expected()
    assert any("a.csv reads differently" in text for text in found.warnings)
    assert run(reading={"span_ms": (0, 30)}).resumed == 0


def test_a_file_may_be_added_or_mended_but_not_dropped(table, tmp_path):
    files = ["a.csv", "b.csv", "c.csv"]
    run(["a.csv"])
    assert list(run(files).failures) == ["c.csv"] and "no file" in read(table)[-1]["error"]
    saved(tmp_path / "c.csv", seed=3)
    assert run(files).resumed == 20 and table.read_bytes() == expected(files=files)
    with pytest.raises(InputError, match=r"'c\.csv', now left out"):
        run()


@pytest.mark.parametrize("history", [lambda: None, interrupt, run])
def test_an_unrelated_file_is_never_overwritten(table, history):
    history()
    table.write_text("my notes\n")
    with pytest.raises(InputError, match="not the table of a run"):
        run()
    assert table.read_text() == "my notes\n"


def test_an_edited_table_is_never_overwritten(table):
    run()
    table.write_bytes(edited := table.read_bytes().replace(b"breakdown", b"my favourite", 1))
    with pytest.raises(InputError, match="edited"):
        run()
    assert table.read_bytes() == edited


def test_overwriting_spares_the_table_until_there_is_a_result(table):
    run()
    before = table.read_bytes()
    assert len(run(cells=["nobody", "else"], overwrite=True).failures) == 2
    assert table.read_bytes() == before and run().resumed == 20


def test_a_run_that_fails_at_once_leaves_nothing(tmp_path):
    with pytest.raises(InputError):
        run("absent.csv")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "b.csv"]


def test_an_input_is_never_the_output_but_a_pattern_may_match_the_table(tmp_path):
    with pytest.raises(InputError, match="also an input"):
        run(output="a.csv", overwrite=True)
    interrupt()
    found = run(sorted(path.name for path in tmp_path.iterdir()))
    assert len(found.rows) == 20 and not found.failures


def test_two_runs_cannot_share_an_output(table):
    def second_run(done, total):
        with pytest.raises(InputError, match="Another run"):
            run(overwrite=True)

    run(progress=second_run)
    assert table.read_bytes() == expected()


@pytest.mark.parametrize(("output", "phrase"), [("nowhere/table.csv", "folder exists"), (".", "is a folder")])
def test_an_output_that_cannot_be_written_is_refused(output, phrase):
    with pytest.raises(InputError, match=phrase):
        run(output=output)


def test_information_resumes_with_the_method_of_each_row(tmp_path):
    rec, table = population(rates=[1, 8, 1, 30, 1]), tmp_path / "table.csv"
    how = {
        "window_ms": WINDOW,
        "estimator": ["information", "decoded"],
        "bin_ms": (None, 10),
        "permutations": 9,
    }
    with pytest.raises(Cancelled):
        analyze_population(rec, output=table, progress=cancel_after(5), threads=1, **how)
    resumed, whole = analyze_population(rec, output=table, **how), analyze_population(rec, **how)
    assert resumed.resumed >= 5 and resumed.to_csv() == whole.to_csv()
    for row, record in zip(resumed.rows, resumed.records(), strict=True):
        alone = row.measure.function(rec, cells=row.cells, **whole.plan.arguments(row.measure))
        assert (row.total, row.p_value) == (alone.total, alone.p_value)
        assert (record["method"], record["lower_bound"]) == (alone.method, alone.lower_bound)
    assert {row.method for row in resumed.rows[:5]} == {"direct", "decoded"}


def test_a_table_of_classes_from_before_they_were_marked_resumes(tmp_path):
    rec, how = population(), {"window_ms": WINDOW, "classes": 3, "output": tmp_path / "table.csv"}
    marked = analyze_population(rec, **how).to_csv().encode()
    how["output"].write_bytes(re.sub(rb",(lower_bound|True|true|TRUE),", b",", marked))
    assert how["output"].read_bytes() != marked
    assert analyze_population(rec, **how).resumed == 5
    assert how["output"].read_bytes() == marked


def test_rows_with_the_earlier_test_of_cor_dep_are_kept_and_named(tmp_path):
    rec, how = population(3), HOW | {"output": tmp_path / "table.csv"}
    analyze_population(rec, **how)
    assert not any("cor_dep" in text for text in analyze_population(rec, **how).warnings)
    journal = tmp_path / "table.csv.resume"
    journal.write_bytes(journal.read_bytes().replace(b', "method": null', b""))
    found = analyze_population(rec, **how)
    assert found.resumed == 3 and "test of cor_dep" in found.warnings[0]


def test_a_journal_of_format_1_gives_its_rows_their_verdicts(tmp_path):
    rec, table = population(rates=[1, 8, 1, 60, 1]), tmp_path / "table.csv"
    how = {
        "window_ms": WINDOW,
        "estimator": ["series", "direct", "information"],
        "bin_ms": 5,
        "permutations": 9,
    }
    whole = analyze_population(rec, output=table, **how)
    heading, *entries = map(json.loads, (journal := tmp_path / "table.csv.resume").read_text().splitlines())
    for row in (row for entry in entries for row in entry.get("rows", ())):
        for name in (
            "kinds",
            "bound",
            "correction",
            "test",
            "interval_method",
            "null",
            "pairing",
            "floored_from",
        ):
            del row[name]
    heading |= {"format_version": 1, "spikebits": "0.1.0"}
    journal.write_text("".join(json.dumps(entry) + "\n" for entry in (heading, *entries)))
    table.unlink()  # It has columns that those releases did not write.
    resumed = analyze_population(rec, output=table, **how)
    assert resumed.resumed == 15 and "older_method" in [warning.kind for warning in resumed.warnings]
    for old, new in zip(resumed.rows, whole.rows, strict=True):
        assert (old.null, old.test) == (None, "labels")
        newer = {name: getattr(new, name) for name in ("null", "pairing", "test", "floored_from")}
        assert old._replace(**newer) == new
    assert [row.holds for row in resumed.rows] == [row.holds for row in whole.rows] and not whole.holds
