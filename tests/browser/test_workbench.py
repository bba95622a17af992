import functools
import socket
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect

from tests.browser.pages import open_notebook, saved_file, section_of
from tests.spikebits.running import serving


def upload(page, *files):
    page.get_by_label("Choose files").set_input_files(files)


def choose(section, cell, **typed):
    section.get_by_label("Cells").select_option(cell)
    for label, value in typed.items():
        section.get_by_label(label.replace("_", " ")).fill(value)
        section.page.keyboard.press("Enter")


def test_from_an_upload_to_a_script_that_gives_the_pages_numbers(page, server, shared, tmp_path):
    file = shared / "recordings" / "whisker-thalamus" / "spikes.csv"
    open_notebook(page, server.page("your_data"))
    upload(page, file)
    expect(page.locator(".sb-summary")).to_contain_text("fast (50)")
    section = section_of(page, "information")
    choose(section, "2", Window_stop="20", Bin="5")
    section.get_by_label("Correction").select_option("none")
    expect(section.get_by_role("status")).to_contain_text(
        "timing carries 0.989 bit (series) and 1.249 bit (direct)"
    )

    (tmp_path / "bad.csv").write_text("stimulus,trial,cell,time_ms\na,1,1,4\nb,1,1,soon\n", encoding="utf-8")
    upload(page, tmp_path / "bad.csv")
    expect(page.locator(".sb-card .sb-error")).to_contain_text("soon")
    expect(page.locator(".sb-summary")).to_contain_text("fast (50)")

    export = section_of(page, "export")
    script, results = (
        saved_file(page, export.get_by_role("button", name=name))
        for name in ("Python script", "Results (CSV)")
    )
    script.save_as(tmp_path / "script.py")
    run = subprocess.run([sys.executable, "script.py", file], cwd=tmp_path, capture_output=True, check=True)
    assert b"0.9891 bit" in run.stdout
    assert b"1.2486 bit" in run.stdout
    assert (tmp_path / "spikebits-reproduced.csv").read_bytes() == results.path().read_bytes()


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
    choose(first, "1", Window_stop="200", Bin="100")
    overview = section_of(page, "overview")
    expect(overview.get_by_role("status")).to_contain_text("0 to 200 ms")
    area = overview.locator(".plotarea_background").nth(1).bounding_box()
    page.mouse.click(area["x"] + area["width"] * 2.5 / 54, area["y"] + area["height"] * (1 - 32.5 / 54))
    expect(first.get_by_label("Cells")).to_have_values(["3", "33"])

    first.get_by_label("Permutations").select_option("10,000")
    overview.scroll_into_view_if_needed()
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
