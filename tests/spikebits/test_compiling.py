"""Kernels are compiled once, in other processes, and a short command loads no more than it needs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import engine
from engine import _jit
from spikebits import compiling

ROOT = Path(__file__).resolve().parents[2]


def python(code, **settings):
    how = {"cwd": ROOT, "env": os.environ | settings, "stdout": subprocess.PIPE, "text": True, "check": True}
    return subprocess.run([sys.executable, "-c", code], **how).stdout


def test_an_empty_cache_is_noticed_without_compiling(tmp_path):
    code = "from spikebits import compiling; print(compiling._load_cached())"
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "False\n"
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_full_cache_starts_no_process_and_says_nothing(monkeypatch, capfd):
    compiling.compile_engine(quiet=True)
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: pytest.fail("it compiled"))
    compiling.compile_engine()
    assert capfd.readouterr().out == ""


def test_every_kernel_is_among_those_that_set_up_compiles():
    sources = (file.read_text(encoding="utf-8") for file in ROOT.glob("engine/**/*.py"))
    marked = sum(len(re.findall(r"(?m)^@kernel$", source)) for source in sources)
    code = "from engine import _jit; print(sum(map(len, _jit.kernels_by_module().values())))"
    assert int(python(code)) == marked > 0


def test_the_short_way_to_the_cache_gives_the_numbers_of_the_documented_one():
    compiling.compile_engine(quiet=True)
    code = """import sys, engine
engine._jit.NEWEST_KNOWN_NUMBA = {}
rec, how = engine.models.example_recording(), dict(window_ms=(0, 40), bin_ms=5)
print([each(rec, **how).total for each in (engine.series_information, engine.decoded_information)])
print("numba.misc.gdb_hook" in sys.modules)  # Only the compiler imports it.
"""
    short, documented = (
        python(code.format(newest)).splitlines() for newest in (_jit.NEWEST_KNOWN_NUMBA, (0, 0))
    )
    assert short[0] == documented[0]
    # This fails after the pin of numba has moved: raise NEWEST_KNOWN_NUMBA, and run all the tests.
    assert (short[1], documented[1]) == ("False", "True")


def test_a_plain_analysis_imports_neither_the_models_nor_scipys_functions(tmp_path):
    compiling.compile_engine(quiet=True)
    file = tmp_path / "spikes.csv"
    file.write_text(engine.recording_to_csv(engine.models.example_recording()), encoding="utf-8")
    code = f"""import sys, spikebits.cli
assert spikebits.cli.main(["analyze", {str(file)!r}, "--window", "0", "40"]) == 0
print(sorted({{"engine.models", "scipy.special", "rich", "matplotlib"}} & set(sys.modules)))"""
    assert python(code).splitlines()[-1] == "[]"


def test_every_public_name_is_there_in_a_new_process():
    code = """import engine
assert set(engine.__all__) <= set(dir(engine)) and not hasattr(engine, "absent")
from engine import *
print(models.__name__)"""
    assert python(code) == "engine.models\n"
