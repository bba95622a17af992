from playwright.sync_api import expect

from spikebits.course import bundled_folder, read_course
from tests.spikebits.running import in_lab


def test_a_lesson_runs_in_jupyterlab_and_draws_its_plots(page, tmp_path):
    lesson = read_course(bundled_folder())[0].path.name
    with in_lab(tmp_path) as lab:
        page.goto(f"{lab.url}/tree/{lesson}?token={lab.token}")
        expect(page.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]")).to_be_visible()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator("[data-command='runmenu:run-all']").click()
        expect(page.locator(".jp-OutputArea .bqplot path.line[d*=L]").first).to_be_attached()
        expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0)
        expect(
            page.locator(".jp-OutputArea [data-mime-type='application/vnd.jupyter.stderr']")
        ).to_have_count(0)
        page.close()
