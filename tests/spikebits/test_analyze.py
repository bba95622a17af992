import csv
import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import engine
from engine.population import analyze_population
from engine.readers.options import OPTIONS
from spikebits.analyze.spelling import in_flags
from spikebits.cli import main
from tests.engine.population.example import WINDOW, saved

ODD_LABELS = ["[bold]a[/red]", "\x1b[2Jb", "θ→c"]


@pytest.fixture(autouse=True)
def in_a_folder_with_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "a.csv")


@pytest.fixture
def analyze(capsys):
    def call(words, *more):
        try:
            status = main(["analyze", *map(str, more), *words.split()])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_the_whisker_recording_prints_the_known_numbers(analyze, shared):
    file = shared / "recordings/whisker-thalamus/spikes.csv"
    status, out, err = analyze("--window 0 20 --bin 5 --cells 2 --correction none", file)
    timing = [float(line.split()[-1]) for line in out.splitlines() if line.startswith("  total")]
    assert (status, err) == (0, "")
    assert timing == pytest.approx([0.989, 1.249], abs=5e-4)
    assert "cor_dep" in out and "Too many spikes for the series" in out


def test_json_holds_exactly_the_engines_results(analyze):
    document = strict(analyze("a.csv --window -1e1 40 --bin 10 --cells 1 3 --json")[1])
    rec, how = engine.read_recording("a.csv"), {"window_ms": (-10, 40), "cells": ["1", "3"]}
    functions = {"series": engine.series_information, "direct": engine.direct_information}
    assert document["format_version"] == 1
    assert document["results"] == [
        {"estimator": name, "code": code, **function(rec, bin_ms=width, **how).as_dict()}
        for name, function in functions.items()
        for code, width in (("count", None), ("timing", 10))
    ]


def test_every_option_reaches_the_estimators(analyze):
    words = "a.csv --window 0 40 --bin 20 --code timing --cells 1 2 --estimator breakdown --classes 3 --nth 2"
    words += " --permutations 19 --interval 0.9 --seed 5 --correction analytic"
    how = {"window_ms": WINDOW, "bin_ms": 20, "cells": [1, 2], "correction": "analytic"}
    how |= {"permutations": 19, "interval": 0.9, "seed": 5}
    rec = engine.read_recording("a.csv")
    expected = (
        engine.information_breakdown(rec, classes=3, **how),
        engine.spike_time_information(rec, nth=2, **how),
    )
    printed = analyze(words)[1]
    for found, result in zip(strict(analyze(words + " --json")[1])["results"], expected, strict=True):
        assert found.items() >= result.as_dict().items()
        assert "{:.4f} to {:.4f}".format(*result.interval) in printed


def test_a_window_without_spikes_is_valid_json_with_warnings(analyze):
    document = strict(analyze("a.csv --window -200 -100 --json")[1])
    assert [result["bits_per_spike"] for result in document["results"]] == [None, None]
    assert "beyond" in document["warnings"][0]


def test_a_correction_that_the_series_lacks_is_visible(analyze):
    status, out, _ = analyze("a.csv --window 0 40 --bin 20 --cells 1 --correction shuffled_words")
    assert status == 0
    assert "series (correction debiased)" in out and "direct (correction shuffled_words)" in out
    assert "The series estimator has no correction 'shuffled_words'" in out


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("absent.csv --window 0 40", "no file"),
        ("text.csv --window 0 40", "soon"),
        ("a.csv --window 40 0", "reversed"),
        ("a.csv --window 0 nan", "finite"),
        ("a.csv --window 0 forty", "--window"),
        ("a.csv", "--window"),
        ("a.csv --window 0 40 --bin 7", "does not divide"),
        ("a.csv --window 0 40 --code timing", "--bin"),
        ("a.csv --window 0 40 --cells 9", "no cell '9'"),
        ("a.csv --window 0 40 --cells 9 --each cell", "no cell '9'"),
        ("a.csv --window 0 40 --correction magic", "'analytic'"),
        ("a.csv --window 0 40 --interval 95", "0.95"),
        ("a.csv --window 0 40 --permutations -5", "--permutations must"),
        ("a.csv --window 0 40 --time-unit years", "Pass --time-unit, as one of 's', 'ms'"),
        ("a.csv --window 0 40 --matrix cube", "--matrix cannot be 'cube'. Pass --matrix, as one of"),
        ("a.csv --window 0 40 --decimal dot --each cell", "--decimal cannot be 'dot'"),
        ("a.csv --window 0 40 --output text.csv", "--overwrite"),
    ],
)
def test_bad_input_is_one_line(analyze, tmp_path, words, phrase):
    (tmp_path / "text.csv").write_text("stimulus,trial,time_ms\na,1,3\nb,1,soon\n")
    status, out, err = analyze(words)
    assert status in (1, 2) and out == ""
    assert len(err.splitlines()) == 1 and phrase in err


def test_a_question_about_the_file_names_the_flag_that_answers_it(analyze, tmp_path):
    (tmp_path / "bare.csv").write_text("stimulus,trial,time\na,1,0.003\na,2,0.004\nb,1,0.015\nb,2,0.016\n")
    words = "bare.csv --window 0 10 --correction none --estimator direct --json"
    assert "Pass --time-unit, as one of 's', 'ms'" in analyze(words)[2]
    document = strict(analyze(words + " --time-unit s --span-ms -5 20")[1])
    assert document["results"][0]["total"] == pytest.approx(1)
    assert document["recording"]["span_ms"] == [-5, 20]


def test_every_reading_option_has_a_flag(analyze):
    usage = analyze("--help")[1]
    assert [option.name for option in OPTIONS if f"--{option.name.replace('_', '-')} " not in usage] == []


def test_only_the_engines_own_keywords_become_flags():
    message = "The column 'time_unit' of span_ms.csv isn't a cell's. Check time_unit."
    assert in_flags(message) == "The column 'time_unit' of span_ms.csv isn't a cell's. Check --time-unit."


def test_one_measure_past_a_limit_does_not_cost_the_others(analyze, tmp_path):
    saved(tmp_path / "wide.csv", n_cells=13)
    status, out, err = analyze("wide.csv --window 0 40 --estimator breakdown direct")
    assert status == 3 and "direct (" in out and "limit is 12 cells" in err


@pytest.mark.parametrize("more", ["", "--each pair"])
def test_labels_are_printed_as_text(analyze, tmp_path, more):
    saved(tmp_path / "odd.csv", n_cells=3, labels=ODD_LABELS)
    out = analyze(f"odd.csv --window 0 40 {more}")[1]
    assert "[bold]a[/red]" in out and r"\x1b[2Jb" in out and "\x1b" not in out


def test_a_legacy_code_page_prints_and_nothing_heavy_is_imported_unasked(tmp_path):
    saved(tmp_path / "odd.csv", n_cells=3, labels=ODD_LABELS)
    script = (
        "import sys; from spikebits.cli import main; import spikebits.analyze\n"
        "assert not {'pandas', 'distributed', 'rich'} & set(sys.modules)\n"
        "sys.exit(main('analyze odd.csv --window 0 40 --each cell'.split()))"
    )
    out = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONIOENCODING": "cp437"}
    )
    assert rb"\u03b8\u2192c" in out


def test_several_files_make_the_engines_table_and_a_bad_one_is_reported(analyze, tmp_path):
    saved(tmp_path / "ab.csv", seed=1)
    words = "a*.csv gone.csv --window 0 40 --bin 20 --each cell --permutations 19"
    status, out, err = analyze(words + " --output table.csv")
    expected = analyze_population(
        ["a.csv", "ab.csv", "gone.csv"], window_ms=WINDOW, bin_ms=(None, 20), permutations=19
    )
    assert status == 3 and err.startswith("spikebits: gone.csv: ") and "Wrote 20 rows" in out
    assert (tmp_path / "table.csv").read_bytes() == expected.to_csv().encode()
    assert strict(analyze(words + " --json")[1])["rows"] == expected.records()
    assert analyze("gone.csv lost.csv --window 0 40")[0] == 1


@pytest.mark.skipif(sys.platform == "win32", reason="uses a pseudo-terminal and POSIX signals")
def test_a_run_survives_ctrl_c_and_a_kill_and_shows_its_progress(analyze, tmp_path):
    saved(tmp_path / "many.csv", n_cells=9, n_trials=50)
    words, table = "many.csv --window 0 40 --each pair --permutations 3000", tmp_path / "table.csv"
    small_tasks = "from engine.population import tasks; tasks._LARGEST_TASK = 1; import spikebits.__main__"
    (screen, terminal), drawn = os.openpty(), bytearray()

    def watch():
        while select.select([screen], [], [], 0.01)[0]:
            drawn.extend(os.read(screen, 4096))

    def rows():
        return list(csv.DictReader(table.read_text("utf-8-sig").splitlines())) if table.exists() else []

    for sent, status in ((signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)):
        command = [
            sys.executable,
            "-c",
            small_tasks,
            "analyze",
            *words.split(),
            "--threads=1",
            "--output",
            table,
        ]
        before = len(rows())
        with subprocess.Popen(
            command, stderr=terminal, env=os.environ | {"TERM": "xterm"}, preexec_fn=_hear_ctrl_c
        ) as process:
            while len(rows()) < before + 3 and process.poll() is None:
                watch()
            process.send_signal(sent)
            while process.poll() is None:
                watch()
        assert process.returncode == status
    watch()
    shown, kept = drawn.decode(errors="replace"), len(rows())
    os.close(screen), os.close(terminal)
    assert "/36" in shown and "Repeat the command to resume" in shown and "Traceback" not in shown
    assert 6 <= kept < 36
    whole = analyze_population("many.csv", window_ms=WINDOW, each="pair", permutations=3000, output=table)
    assert whole.resumed >= kept
    assert analyze(words + " --output fresh.csv")[0] == 0
    assert (tmp_path / "fresh.csv").read_bytes() == table.read_bytes()


def _hear_ctrl_c():
    """A shell starts its background jobs with the signal ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_the_report_leads_with_information_and_leaves_out_what_does_not_hold(analyze, shared):
    file = shared / "recordings/retina/spikes.csv"
    status, out, err = analyze("--window 0 300 --bin 10", file)
    assert (status, err) == (0, "")
    assert "information, bits" in out and "at least 2.5" in out and "Too few" not in out
    assert "not shown: series count, series timing, direct count, direct timing" in out
    assert "--estimator information gives" in " ".join(
        analyze("--window 0 300 --estimator direct", file)[1].split()
    )
    leading = strict(analyze("--window 0 300 --json", file)[1])["information"]
    expected = engine.information(engine.read_recording(file), window_ms=(0, 300))
    assert leading == [{"estimator": "information", "code": "count", **expected.as_dict()}]


def test_a_report_is_one_file_that_asks_for_nothing_else(analyze):
    status, out, _ = analyze("a.csv --window 0 40 --bin 10 --permutations 19 --report report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    found = engine.information(engine.read_recording("a.csv"), window_ms=(0, 40), bin_ms=10)
    assert status == 0 and f"{found.total:.4f}" in out and f"{found.total:.4f} bit" in page
    assert page.count('src="data:image/svg+xml') == page.count("src=") >= 3
    assert "<script" not in page and "href" not in page and "19 permutations" in page
    for words in "--report a.csv", "--report absent/a.html", "--report a.html --each cell":
        status, _, err = analyze(f"a.csv --window 0 40 {words}")
        assert status == 1 and "report" in err


def test_several_files_lead_with_the_answer_of_each_alone(analyze, shared):
    files = [shared / "recordings" / name / "spikes.csv" for name in ("retina", "v1-pair")]
    alone = [engine.information(engine.read_recording(file), window_ms=(0, 300)) for file in files]
    status, out, _ = analyze("--window 0 300", *files)
    assert status == 0 and out.startswith("information, count") and "-38" not in out
    assert all(f"at least {each.total:.4f}" in out for each in alone)
    document = strict(analyze("--window 0 300 --json", *files)[1])
    assert [row["total"] for row in document["information"]] == [each.total for each in alone]
    assert [(row["estimator"], row["holds"]) for row in document["rows"][:2]] == [
        ("series", False),
        ("direct", False),
    ]
    assert "impossible_value" in document["warning_kinds"].values()
    asked = analyze("--window 0 300 --estimator direct", *files)[1].splitlines()
    assert "holds" in asked[1] and "NO" in asked[2]


def test_a_table_that_was_begun_without_the_leading_answer_resumes(analyze, tmp_path):
    saved(tmp_path / "b.csv", seed=1)
    analyze_population(["a.csv", "b.csv"], window_ms=WINDOW, each="recording", output="old.csv")
    assert "4 of them from an earlier run" in analyze("a.csv b.csv --window 0 40 --output old.csv")[1]
    assert "Wrote 6 rows" in analyze("a.csv b.csv --window 0 40 --output new.csv")[1]


def test_a_question_about_one_of_several_files_names_its_flag(analyze, tmp_path):
    (tmp_path / "bare.csv").write_text("stimulus,trial,time\na,1,0.003\nb,1,0.015\n")
    assert "Pass --time-unit, as one of" in analyze("a.csv bare.csv --window 0 40")[2]


def test_the_report_lists_each_cell_and_keeps_a_levels_digits(analyze):
    assert analyze("a.csv --window 0 40 --interval 0.995 --correction none --report report.html")[0] == 0
    page = Path("report.html").read_text(encoding="utf-8")
    cells = page.split("Each cell")[1].split("</section>")[0]
    assert all(f"<td>{cell}</td>" in cells for cell in "12345") and "<th>warnings</th>" in cells
    assert "intervals are at 99.5%" in page and "100%" not in page.split("Methods")[1]
