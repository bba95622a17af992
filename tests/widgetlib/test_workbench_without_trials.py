"""The workbench and the command on place cells and on a repeated movie."""

import io
import json
import re
import zipfile

import pytest

import engine
from spikebits.cli import main
from tests.engine.readers.test_continuous import CSVS, RUN
from tests.widgetlib.test_workbench import Visitor, reproduced


def test_a_trace_goes_from_its_upload_to_a_script_figures_and_settings(tmp_path, monkeypatch):
    visitor = Visitor()
    visitor.upload(CSVS)
    assert visitor.shown() == ["trace", "lags"]
    visitor.notebook.sections["trace"].panel.set(least_speed=5, bins=10)
    moving = RUN.with_speed("position").where(traces={"speed": {"min": 5}})
    found = engine.trace_information(moving, "position", bins=10)
    assert f"{found.bits_per_spike[found.ranking[0]]:.2f} bit per spike" in visitor.read("trace").sentence
    with zipfile.ZipFile(io.BytesIO(visitor.save("analysis.zip"))) as archive:
        archive.extractall(tmp_path)
    assert {file.name for file in tmp_path.glob("figures/*.pdf")} == {
        "each-cell.pdf",
        "rate-maps.pdf",
        "lags.pdf",
    }
    results = visitor.save("results.csv")
    assert reproduced(tmp_path, visitor.save("script.py"), monkeypatch) == results
    assert "speed of position at least 5" in visitor.save("methods.txt")

    later = Visitor()
    assert (
        later.upload(CSVS | {"s.json": visitor.save("settings.json").encode()})
        == "The settings are restored."
    )
    assert later.save("results.csv") == results


def test_repeats_open_on_their_rate_and_trials_come_back_afterwards(tmp_path, monkeypatch):
    visitor, rec = Visitor(), engine.models.example_repeats()
    before = visitor.shown()
    visitor.upload({"noise.csv": engine.recording_to_csv(rec).encode()})
    assert visitor.shown() == ["rate", "rates"]
    rate = engine.information_rate(rec, window_ms=(0, 2000), bin_ms=4).bits_per_second
    assert f"{rate:.2f} bit per second" in visitor.read("rate").sentence
    (tmp_path / "noise.csv").write_bytes(visitor.loader.uploaded["noise.csv"])
    assert reproduced(tmp_path, visitor.save("script.py"), monkeypatch) == visitor.save("results.csv")
    visitor.upload({"pair.csv": engine.recording_to_csv(engine.models.example_recording()).encode()})
    assert visitor.shown() == before and "2 cells together" in visitor.read("information").sentence
    assert list(visitor.bench.exporter.section.panel.values["include"]) == before


def test_a_table_of_trials_can_follow_and_other_spikes_stand_alone():
    visitor = Visitor()
    visitor.upload(CSVS)
    assert "no trials" in visitor.upload({"other.csv": b"cell,time_s\n1,0.5\n1,7\n"})
    visitor.loader._give_up()
    rows = "".join(f"{k % 2},{5 * k},{5 * k + 1}\n" for k in range(1, 40))
    visitor.upload(
        {"trials.csv": f"stimulus,onset_s,stop_s\n{rows}".encode()}, spikes="spikes.csv", onsets="trials.csv"
    )
    assert (visitor.bench.kind, visitor.bench.recording.n_trials) == ("trials", 39)


def test_a_notebook_can_start_on_either_kind():
    visitor = Visitor(("Workbench(page, None)", "Workbench(page, engine.models.example_foraging())"))
    assert "2 of 3 cells have q" in visitor.read("trace").sentence
    assert "simulated spike trains" in visitor.save("methods.txt")
    assert all("(simulated)" in title for title in visitor.titles())


def test_the_command_reports_on_a_trace(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, data in CSVS.items():
        (tmp_path / name).write_bytes(data)
    words = "analyze spikes.csv --traces tracking.csv --where speed>=5 --bins 10 --lags -200 200 100 --json"
    assert main([*words.split(), "--report", "r.html", "--output", "t.csv"]) == 0
    found = engine.trace_information(
        RUN.with_speed("position").where(traces={"speed": {"min": 5}}), "position", bins=10
    )
    assert json.loads(capsys.readouterr().out)["results"][0]["bits_per_spike"] == pytest.approx(
        found.bits_per_spike, abs=1e-3
    )
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("<img") == 4
    assert "plug_in_bits_per_spike" in (tmp_path / "t.csv").read_text(encoding="utf-8")
    assert main([*words.split(), "--bin", "5"]) == 1
    assert "--bin cannot be used" in capsys.readouterr().err


def test_the_command_reports_on_repeats(shared, tmp_path, capsys):
    file = shared / "recordings/repeats/inforate_rep.stam"
    assert main(["analyze", str(file), "--options", "word_bins=2", "--report", str(tmp_path / "r.html")]) == 0
    found = engine.information_rate(engine.read_recording(file), window_ms=(0, 8000), word_bins=2)
    assert re.search(rf"only one cell +{found.bits_per_second:.4f}", capsys.readouterr().out)
    assert "repeated 128 times" in (tmp_path / "r.html").read_text(encoding="utf-8")
