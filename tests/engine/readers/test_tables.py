import gzip
import io
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import ChoiceNeeded, InputError, Recording
from engine.readers import read_recording, recording_to_csv
from tests.engine.readers.example import ROWS, TRAINS, answering, contents, read_text, text, trains_of

TIDY = "stimulus,trial,cell,time_ms\n"
SEMICOLONS = "stimulus;trial;cell;time_ms"
SAVED = {
    "plain": text(),
    "shuffled": text(rows=ROWS[::-1]),
    "byte-order mark": text().encode("utf-8-sig"),
    "Excel's Unicode text": text().replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": text().encode("utf-16-le"),
    "old Mac": text().replace("\n", "\r"),
    "no last line end": text().rstrip("\n"),
    "decimal comma": text(SEMICOLONS, ";", lambda time: str(time).replace(".", ",")),
    "quoted decimal comma": text(number=lambda time: f'"{time}"'.replace(".", ",")),
    "thousands commas": text(number=lambda time: f'"{time:,}"'),
    "thousands points": text(SEMICOLONS, ";", lambda time: f"{time:,}".translate({44: ".", 46: ","})),
    "aligned by spaces": text(number=str).replace(",\n", ",NaN\n").replace(",", "   "),
    "other names": text("Condition,Trial No.,Unit ID,Time (s)", number=lambda time: f"{time / 1000:.6f}"),
    "camel case": text("stimType,rep,neuron,spikeTime [µs]", number=lambda time: f"{time * 1000:.0f}"),
    "titles": "Rat 7\nUnit,ms\n\n" + text(),
    "sep line": "sep=;\n" + text(SEMICOLONS, ";"),
    "units row": text("stimulus,trial,cell,time\n,,,ms"),
    "blank rows": text().replace("\n2,1", "\n\n,,,\n  \n2,1") + "\n\n",
    "trailing separators": text().replace("\n", ",\n"),
    "reversed columns": "\n".join(",".join(line.split(",")[::-1]) for line in text().splitlines()),
    "index column": "".join(f"{i or ''},{line}\n" for i, line in enumerate(text().splitlines())),
    "NA for silence": text().replace(",\n", ",NA\n"),
    "whole floats": re.sub(r"(?m)^(\d),(\d),(\d)", r"\1.0,\2.000e+00, \3 ", text()),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(how):
    rec = read_text(SAVED[how])
    assert trains_of(rec) == TRAINS
    assert (rec.cells, rec.trial_labels, rec.notes) == (("1", "2"), ("1", "2", "3") * 2, ())


def test_paths_folders_and_gzip(tmp_path):
    (tmp_path / "Spikes.CSV.gz").write_bytes(gzip.compress(text().encode()))
    (tmp_path / "README.txt").write_text("About", encoding="utf-8")
    for source in (tmp_path, str(tmp_path / "Spikes.CSV.gz"), [tmp_path / "Spikes.CSV.gz"]):
        assert trains_of(read_recording(source)) == TRAINS
    with pytest.raises(InputError, match="no file or folder"):
        read_recording(tmp_path / "absent.csv")


def test_labels_stay_as_written():
    rec = read_text(TIDY + "NA,1,1.1,-4\nnan,1,1.10,2\n=1+1,1,007,3\nNone,1,,\n")
    assert rec.stimuli == ("=1+1", "NA", "nan", "None")
    assert rec.cells == ("1.1", "1.10", "007")
    assert rec.times_ms.tolist() == [-4, 2, 3]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,1,2\n\nb,1,1,soon\n", "line 4, has 'soon'"),
        ('"a\nb",1,1,2\nb,1,1,inf\n', "line 4, has an infinite"),
        ("a,1,1,2\nb,1,1\nb,2,1,3\n", "line 3, has 3 of 4 fields"),
        ("a,1,1,2\nb,1,1", "line 3, .* truncated"),
        ("a,1,1,2,5\nb,1,1,3,5\n", "line 2, has 5 fields"),
        ('a,1,1,2\n"b,1,1,3\nb,2,1,4\n', "line 3, opens a quotation"),
        ('a,1,1,2\n"b,1,1,3\nb",2,1,4\n', "line 3, opens a quotation"),
        ("a,1,1,2\n,1,1,3\n", "line 3, has no stimulus"),
        ("a,1,1,2\nb,1,,3\n", "line 3, has no cell"),
        ("a,1,1,2\nb,1,1,3\nTotal,2,2,5\n", "line 4, is a row of totals"),
        ("a,1,1,2\na,2,1,2\nA,1,1,3\n", "line 4, has the stimulus 'A'"),
        ("a,1,1,2\na,2,1,2\nb,n/a,1,3\n", "line 4, has the trial 'n/a'"),
        ("a,1,1,2\n#REF!,1,1,3\n", "line 3, .* spreadsheet's error"),
        ('a,1,1,2.5\nb,1,1,"3,5"\n', "line 3, has '3,5'"),
        ("a,1,1,2\nb,1,1,3" + "\0", "line 3, holds a NUL"),
        ("", "no rows"),
    ],
)
def test_a_fault_is_named_with_its_line(rows, message):
    with pytest.raises(InputError, match=message):
        read_text(TIDY + rows)


@pytest.mark.parametrize("missing", ["stimulus", "trial", "time_ms"])
def test_a_missing_column_is_named(missing):
    names = [name for name in TIDY.strip().split(",") if name != missing]
    with pytest.raises(InputError, match=f"no {missing} column"):
        read_text(",".join(names) + "\n1,1,1\n2,2,2\n")


def test_faults_are_found_beyond_the_first_lines():
    long = TIDY + "a,1,1,2.5\nb,1,1,3.5\n" * 3000
    with pytest.raises(InputError, match="line 6002, has 'x'"):
        read_text(long + "b,2,1,x\n")
    with pytest.raises(ChoiceNeeded, match=r"line 6002, has '1.250'"):
        read_text(long.replace(".5", "").replace(",", ";") + "b;2;1;1.250\n")


def test_what_the_table_does_not_say_is_asked():
    source = {"a.csv": text("Reiz,Durchgang,Zelle,Zeit").encode()}
    columns = {"stimulus": "Reiz", "trial": "Durchgang", "cell": "Zelle", "time": "Zeit"}
    answers = {f"{role}_column": name for role, name in columns.items()}
    assert trains_of(answering(source, **answers, time_unit="ms")) == TRAINS
    bare = {"a.csv": text("").encode()}
    numbers = {argument: f"column {i}" for i, argument in enumerate(answers, 1)}
    assert trains_of(answering(bare, **numbers, time_unit="ms")) == TRAINS


@pytest.mark.parametrize(
    ("mark", "decimal", "time"), [(",", "comma", 1.25), (",", "point", 1250), (".", "comma", 1250)]
)
def test_a_mark_that_reads_two_ways_is_asked(mark, decimal, time):
    source = {"a.csv": f"{SEMICOLONS}\na;1;1;7\nb;1;1;1{mark}250\n".encode()}
    assert answering(source, decimal=decimal).times_ms.tolist() == [7, time]


@pytest.mark.parametrize(("label", "encoding"), [("grün", "cp1252"), ("свет", "cp1251"), ("光", "gbk")])
def test_a_code_page_is_asked(label, encoding):
    source = {"a.csv": f"{TIDY}a,1,1,7\n{label},1,1,8\n".encode(encoding)}
    assert answering(source, encoding=encoding).stimuli == ("a", label)


def test_other_columns_that_change_the_meaning_are_asked_about():
    def ask(table, **answers):
        return answering({"a.csv": table.encode()}, **answers)

    units = "stimulus,trial,channel,unit,time_ms\na,1,1,1,5\nb,1,2,1,6\n"
    assert ask(units, cell_column="channel+unit").cells == ("1 / 1", "2 / 1")
    blocks = "stimulus,block,trial,time_ms\na,1,1,5\na,2,1,6\nb,1,1,7\n"
    assert ask(blocks, trial_column="block+trial").n_trials == 3
    bins = "stimulus,trial,time_ms,spike\na,1,0,0\na,1,1,1\nb,1,0,0\nb,1,1,0\n"
    assert trains_of(ask(bins, count_column="spike")) == {"a": [[[1]]], "b": [[[]]]}
    onsets = "stimulus,trial,onset_s,time_s\na,1,1234,1234.005\nb,1,1240,1239.9\n"
    assert ask(onsets, onset_column="onset_s").times_ms.tolist() == [5, -100]
    assert read_text("stimulus,trial,time_ms\na,1,5\nb,1,6\n").cells == ("1",)


def test_an_empty_time_among_spikes_is_noted():
    assert "line 3, has no time" in read_text(TIDY + "a,1,1,2\na,1,1,\nb,1,1,\n").notes[0]


RASTER = "a,0,1,0\nb,0,0,0\na,1,0,1\n"


@pytest.mark.parametrize(
    ("names", "answers"),
    [
        ("condition,-1 ms,0 ms,1 ms", {}),
        ("condition,-0.001,0,0.001", {"time_unit": "s"}),
        ("odour,-1,0,1", {"stimulus_column": "odour", "time_unit": "ms"}),
        ("condition,bin1,bin2,bin3", {"raster_bin_ms": "1", "raster_start_ms": "-1"}),
    ],
)
def test_a_wide_raster(names, answers):
    rec = answering({"a.csv": f"{names}\n{RASTER}".encode()}, **answers)
    assert trains_of(rec) == {"a": [[[0]], [[-1, 1]]], "b": [[[]]]}
    assert rec.span_ms == (-1, 2)


def test_wide_counts_and_wide_times_are_told_apart_by_asking():
    source = {"a.csv": b"stimulus,t1,t2\na,2,3\nb,1,\n"}
    assert trains_of(answering(source, matrix="times", time_unit="ms")) == {"a": [[[2, 3]]], "b": [[[1]]]}
    with pytest.raises(InputError, match="line 3, has nothing in t2"):
        read_recording(source, matrix="raster", time_unit="ms")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if value != value else value for value in row])
    book.save(stream := io.BytesIO())
    return {"book.xlsx": stream.getvalue()}


def test_a_workbook():
    table = [["Rat 7"], [], TIDY.strip().split(","), *ROWS]
    assert trains_of(read_recording(workbook(about=[["Recorded in May"]], data=table))) == TRAINS
    assert trains_of(answering(workbook(one=table[:-1], two=table), spikes="book.xlsx/two")) == TRAINS
    with pytest.raises(InputError, match="row 4, has 'x'"):
        read_recording(workbook(data=[*table[:3], [1, 1, 1, "x"]]))
    with pytest.raises(InputError, match="cell D4, is a formula"):
        read_recording(workbook(data=[*table[:3], [1, 1, 1, "=1+1"]]))


LABELS = st.text("aA1.0-=+@' ,;\"\n<é#", min_size=1, max_size=4).filter(str.strip)
TIMES = st.floats(-1e4, 1e4) | st.just(np.nan)


@given(st.lists(st.tuples(LABELS, LABELS, LABELS, TIMES), min_size=2).filter(lambda r: r[0][0] != r[1][0]))
def test_the_written_table_reads_back_exactly(rows):
    rec = Recording.from_arrays(*zip(*rows, strict=True), span_ms=(-0.1, 1e16))
    rec = rec.select(cells=rec.cells[::-1])
    back = read_text(recording_to_csv(rec))
    assert (contents(back), back.span_ms, back.notes) == (contents(rec), rec.span_ms, ())


def test_the_written_table_holds_no_formula_and_states_its_version():
    written = recording_to_csv(Recording.from_arrays(["=1+1", "-45"], [1, 1], None, [1, 2]))
    assert written.splitlines()[2:] == ["-45,1,1,2.0", "'=1+1,1,1,1.0"]
    assert "cut or edited" in read_text(written + "-45,2,1,3\n").notes[0]
    with pytest.raises(InputError, match="later Spikebits"):
        read_text(written.replace("table 1", "table 3"))
