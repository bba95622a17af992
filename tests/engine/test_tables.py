import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.results.spreadsheet import csv_header, csv_lines, csv_text


def read(text):
    assert text.startswith("\ufeff")
    return list(csv.DictReader(io.StringIO(text[1:], newline="")))


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_keep_every_digit(number):
    (row,) = read(csv_text([{"plain": number, "numpy": np.float64(number)}]))
    assert float(row["plain"]) == float(row["numpy"]) == number


def test_missing_and_undefined_values_are_empty_and_the_version_comes_last():
    rows = read(csv_text(iter([{"a": float("nan")}, {"b": 1, "a": None}])))
    assert [list(row.items()) for row in rows] == [
        [("a", ""), ("b", ""), ("format_version", "1")],
        [("a", ""), ("b", "1"), ("format_version", "1")],
    ]


@pytest.mark.parametrize("label", ["=1+1", "+A1", "-1+2", "@SUM(A1)", "\t=1+1", " =1"])
def test_a_label_like_a_formula_stays_text(label):
    assert read(csv_text([{label: label}]))[0]["'" + label] == "'" + label


@pytest.mark.parametrize("label", ["-45", "+2.5", "NA", 'a,"b"\nc', "θ = 90°"])
def test_other_labels_are_unchanged(label):
    assert read(csv_text([{"cell": label}]))[0]["cell"] == label


def test_a_table_written_in_parts_is_the_same():
    rows = [{"cell": "a", "bits": 0.1}, {"cell": "b", "bits": -0.2}]
    parts = csv_header(rows[0]) + "".join(csv_lines([row], rows[0]) for row in rows)
    assert parts == csv_text(rows)
