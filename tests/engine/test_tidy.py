import csv
import io

import pytest

import engine

HOW = {"window_ms": (0, 40), "bin_ms": 20, "cells": ["1"], "interval": 0.9, "permutations": 19}


def rows_of(result):
    return list(csv.DictReader(io.StringIO(engine.results_to_csv({"a": result}).removeprefix("\ufeff"))))


def test_a_row_holds_the_number_its_interval_its_test_and_its_settings():
    result = engine.stimulus_specific_information(engine.models.example_recording(), method="series", **HOW)
    total, first, *_ = rows_of(result)
    assert [float(total[name]) for name in ("value", "low", "high", "p_value")] == [
        result.total,
        *result.interval,
        0.05,
    ]
    assert (first["term"], float(first["value"]), first["method"]) == ("stimulus A", result.bits[0], "series")


def test_a_time_course_has_rows_for_each_window():
    course = engine.series_time_course(engine.models.example_recording(), **HOW)
    totals = [row for row in rows_of(course) if row["term"] == "total"]
    assert [[float(row[name]) for row in totals] for name in ("stop_ms", "value", "high")] == [
        [20, 40],
        course.total.tolist(),
        course.intervals["total"][1].tolist(),
    ]


def test_anything_else_is_refused():
    with pytest.raises(engine.InputError, match="float is not a result"):
        rows_of(0.5)
