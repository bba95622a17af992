import functools
import re
import socket
import subprocess
import sys
import threading
import zipfile
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas
from playwright.sync_api import expect

import engine
from tests.browser.pages import open_notebook, saved_file, section_of
from tests.spikebits.running import serving


def upload(page, *files):
    page.get_by_label("Choose files").set_input_files(files)


def choose(section, cell, **typed):
    section.get_by_role("button", name="More choices").click()
    section.get_by_label("Cells", exact=True).select_option(cell)
    for label, value in typed.items():
        section.get_by_label(label.replace("_", " ")).fill(value)
        section.page.keyboard.press("Enter")


def phy_folder(folder):
    """The simulated experiment as a sorter and a rig would leave it, with a cluster of noise."""
    rec, onsets_s = engine.models.example_experiment(), 5 + 2.0 * np.random.default_rng(0).permutation(480)
    trials, times = zip(*map(rec.spikes, [*rec.cells, "1"]), strict=True)
    samples = np.concatenate(
        [onsets_s[trial] * 30_000 + 30 * ms for trial, ms in zip(trials, times, strict=True)]
    )
    clusters, order = np.repeat(np.arange(1, 14), [*map(len, times)]), np.argsort(samples, kind="stable")
    folder.mkdir()
    np.save(folder / "spike_times.npy", samples.round().astype(np.uint64)[order])
    np.save(folder / "spike_clusters.npy", clusters.astype(np.int32)[order])
    (folder / "params.py").write_text("sample_rate = 30000.0\n", encoding="utf-8")
    cells = {
        "cluster_id": range(1, 14),
        "area": [*rec.cell_table.area, "V1"],
        "group": ["good"] * 12 + ["noise"],
    }
    pandas.DataFrame(cells).to_csv(folder / "cluster_info.tsv", sep="\t", index=False)
    table = rec.trial_table[["choice", "orientation", "contrast", "outcome"]].assign(onset_s=onsets_s)
    table.sort_values("onset_s").to_csv(folder / "trials.csv", index=False)
    return folder


def answer_questions(page, replies):
    """Reply to each question by a word in it, until the recording is open."""
    card = page.locator(".sb-card").first
    while True:
        expect(card).to_contain_text(re.compile("Until you answer|trials.csv|spike_times"))
        if "Until you answer" not in (question := card.locator(".sb-load-status").inner_text()):
            return
        reply = next(value for word, value in replies.items() if word in question)
        control = card.locator(".sb-question :is(select, input)")
        expect(card.locator(f".sb-question {'input' if ' ' in reply else 'select'}")).to_be_visible()
        (control.fill if " " in reply else control.select_option)(reply)
        page.get_by_role("button", name="Continue").click()
        expect(card.locator(".sb-load-status")).not_to_have_text(question)


def test_from_a_phy_folder_to_a_figure_and_a_script_with_the_same_numbers(page, server, tmp_path):
    open_notebook(page, server.page("your_data"))
    page.get_by_label("Choose a folder").set_input_files(phy_folder(tmp_path / "sorted"))
    answer_questions(page, {"noise": "good", "stimulus": "choice", "": "-100 400"})
    page.get_by_role("button", name="2 About what?").click()
    menus = page.locator(".sb-key-menus")
    menus.get_by_label("Information about").select_option("orientation")
    for label, left in ("outcome correct", "389 of"), ("contrast high", "high"), ("area V1", "6 of 12 cells"):
        menus.get_by_label(f"Only {label}").click()
        expect(page.locator(".sb-about, .sb-remaining").filter(has_text=left).first).to_be_visible()
    expect(page.locator(".sb-guide")).to_be_in_viewport()

    first = section_of(page, "information")
    expect(first.get_by_role("status")).to_contain_text(
        re.compile(r"6 cells together carry .*0.005\) about orientation")
    )
    area = first.locator(".plotarea_background").first.bounding_box()
    page.mouse.move(area["x"] + 0.2 * area["width"], area["y"] + 40)
    page.mouse.down()
    page.mouse.move(area["x"] + 0.6 * area["width"], area["y"] + 50, steps=3)
    page.mouse.up()
    expect(page.locator(".sb-about")).to_contain_text("0 to 200 ms")

    course = section_of(page, "course")
    expect(course.get_by_role("status")).to_contain_text(
        re.compile("Significant: windows that end at .*0 to 200 ms")
    )
    figure = saved_file(page, course.get_by_label("count over time as PDF"))
    export = section_of(page, "export")
    export.get_by_label("Analyses to include").select_option(["Information", "Time course"])
    expect(export.get_by_role("status")).to_contain_text("2 results from 2")
    assert all(words in export.inner_text() for words in ("outcome = correct", "area = V1", "good"))
    zipfile.ZipFile(saved_file(page, export.get_by_role("button", name="All of these")).path()).extractall(
        tmp_path
    )
    subprocess.run([sys.executable, "spikebits-script.py"], cwd=tmp_path, capture_output=True, check=True)
    assert (tmp_path / "spikebits-reproduced.csv").read_bytes() == (
        tmp_path / "spikebits-results.csv"
    ).read_bytes()
    assert (tmp_path / "reproduced-figures/count-over-time.pdf").read_bytes() == figure.path().read_bytes()


def test_an_upload_gives_the_known_numbers_and_a_bad_one_leaves_it_open(page, server, shared, tmp_path):
    open_notebook(page, server.page("your_data"))
    upload(page, shared / "recordings" / "whisker-thalamus" / "spikes.csv")
    expect(page.locator(".sb-summary")).to_contain_text("fast (50)")
    section = section_of(page, "information")
    choose(section, "2", Window_stop="20", Bin="5")
    section.get_by_label("Correction").select_option("none")
    numbers = section_of(page, "series").locator(".sb-listing")
    expect(numbers).to_contain_text("0.989 bit")
    expect(numbers).to_contain_text("1.249 bit")

    (tmp_path / "bad.csv").write_text("stimulus,trial,cell,time_ms\na,1,1,4\nb,1,1,soon\n", encoding="utf-8")
    upload(page, tmp_path / "bad.csv")
    expect(page.locator(".sb-card .sb-error")).to_contain_text("soon")
    expect(page.locator(".sb-summary")).to_contain_text("fast (50)")


def test_the_table_of_cells_sorts_searches_and_chooses(page, server):
    open_notebook(page, server.page("your_data"))
    table = section_of(page, "overview").locator(".sb-cells")
    expect(table.locator("tbody tr")).to_have_count(12)
    table.get_by_role("button", name="area").click()
    expect(table.locator("tbody tr").last).to_contain_text("V1")
    table.get_by_label("Search").fill("lm")
    table.get_by_role("button", name="Choose those listed").click()
    expect(page.locator(".sb-about")).to_contain_text("3 cells")
    table.get_by_label("Cell 8", exact=True).uncheck()
    expect(page.locator(".sb-about")).to_contain_text("cells '7', '9'")


def test_the_page_asks_what_a_file_does_not_say(page, server, tmp_path):
    rows = [f"{stimulus},{trial},0.01{trial}" for stimulus in ("<b>x</b>", "=1+1") for trial in range(1, 9)]
    (tmp_path / "a.csv").write_text("\n".join(["condition,trial,time", *rows]), encoding="utf-8")
    open_notebook(page, server.page("your_data"))
    upload(page, tmp_path / "a.csv")
    page.locator(".sb-question select").select_option("s")
    page.get_by_role("button", name="Continue").click()
    expect(page.locator(".sb-summary")).to_contain_text("<b>x</b> (8)")
    expect(page.locator(".sb-summary")).to_contain_text("11 to 18 ms")
    expect(section_of(page, "information").locator(".sb-legend").nth(1)).to_contain_text("<b>x</b>")


def test_a_file_over_the_limit_is_refused_and_one_at_the_limit_then_opens(page, server, shared, tmp_path):
    large, limit = tmp_path / "large.nwb", 200 * 2**20
    with large.open("wb") as file:
        file.write((shared / "recordings" / "v1-pair" / "spikes.nwb").read_bytes())
        file.truncate(limit + 1)
    open_notebook(page, server.page("your_data"))
    upload(page, large)
    expect(page.locator(".sb-card .sb-error")).to_contain_text("a page takes 200 MB")
    with large.open("r+b") as file:
        file.truncate(limit)
    upload(page, large)
    expect(page.locator(".sb-summary")).to_contain_text("condition 13 (64)")


def test_long_work_shows_progress_and_stops_and_a_click_chooses_a_pair(page, server, shared):
    open_notebook(page, server.page("your_data"))
    upload(page, shared / "recordings" / "retina" / "spikes.csv")
    expect(page.locator(".sb-summary")).to_contain_text("51 (30)")
    first = section_of(page, "information")
    choose(first, [str(cell) for cell in range(1, 55)], Window_stop="200", Bin="100")
    overview = section_of(page, "overview")
    expect(overview.get_by_role("status")).to_contain_text("0 to 200 ms")
    expect(overview.locator(".sb-plot").nth(1)).to_contain_text("Each pair: total")
    overview.locator(".plotarea_background").scroll_into_view_if_needed()
    area = overview.locator(".plotarea_background").bounding_box()
    page.mouse.click(area["x"] + area["width"] * 2.5 / 54, area["y"] + area["height"] * (1 - 32.5 / 54))
    expect(first.get_by_label("Cells", exact=True)).to_have_values(["3", "33"])

    first.get_by_label("Permutations").select_option("10,000")
    overview.get_by_label("Pairs of").select_option("all cells, with their tests")
    expect(overview.locator("progress")).to_be_visible()
    overview.get_by_role("button", name="Stop").click()
    expect(overview.locator(".sb-error")).to_contain_text("Stopped")
    overview.get_by_role("button", name="Start again").click()
    expect(overview.locator("progress")).to_be_visible()


def test_a_public_recording_opens_with_its_credit_or_says_that_there_is_no_network(page, shared, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    places = {
        "SPIKEBITS_DATA": str(tmp_path),
        "SPIKEBITS_DATA_URL": f"http://127.0.0.1:{port}",
        "NO_PROXY": "127.0.0.1",
    }
    with serving(env=places) as server:
        open_notebook(page, server.page("your_data"))
        page.get_by_role("button", name="Open", exact=True).click()
        expect(page.locator(".sb-card .sb-error")).to_contain_text("there is no network")
        handler = functools.partial(SimpleHTTPRequestHandler, directory=shared / "recordings" / "v1-pair")
        with ThreadingHTTPServer(("127.0.0.1", port), handler) as mirror:
            threading.Thread(target=mirror.serve_forever, daemon=True).start()
            page.get_by_role("button", name="Open", exact=True).click()
            expect(page.locator(".sb-summary")).to_contain_text("Aronov et al. 2003")
            mirror.shutdown()


def test_place_cells_open_on_their_maps_and_end_in_a_figure(page, server, shared):
    open_notebook(page, server.page("your_data"))
    expect(page.get_by_role("heading", name="Where does each cell fire?")).to_be_hidden()
    upload(page, shared / "recordings/continuous/PlaceCellDataAnimal1.mat")
    questions = {"cell": "each axis", "s": "the unit"}
    for reply, asked in questions.items():
        expect(page.locator(".sb-load-status")).to_contain_text(asked)
        page.locator(".sb-question select").select_option(reply)
        page.get_by_role("button", name="Continue").click()
    section = page.locator(".sb-key-trace")
    expect(section.get_by_role("status")).to_contain_text("of 49 cells have q")
    expect(page.get_by_role("heading", name="What is here?")).to_be_hidden()
    expect(section.locator(".bqplot image:visible")).to_have_count(3)
    section.get_by_label("Only cell 20", exact=True).click()
    expect(section.locator(".bqplot image:visible")).to_have_count(1)
    figure = saved_file(page, section.get_by_label("rate maps as PDF"))
    assert figure.path().read_bytes().startswith(b"%PDF")
