"""The last section of the workbench, where results are taken away."""

import functools
import io
import zipfile
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import engine
from engine.errors import InputError
from engine.readers import recording_to_csv
from widgetlib.elements import box, button
from widgetlib.panel import Panel
from widgetlib.parameters import Several
from widgetlib.plots.listings import Paragraph
from widgetlib.runner import LatestRunner, progress
from widgetlib.workbench.calls import Call, script
from widgetlib.workbench.methods import methods_paragraph
from widgetlib.workbench.source import SPIKES_FILE

if TYPE_CHECKING:
    from widgetlib.workbench.bench import Workbench

_SETTINGS_FILE = "spikebits-settings.json"


class Export:
    """Brings the chosen analyses up to date, then offers their numbers, a script and a methods paragraph."""

    def __init__(self, bench: "Workbench") -> None:
        self._bench, self._calls, self._methods = bench, list[Call](), ""
        self._downloads = LatestRunner(lambda _busy: None)
        self._paragraph = Paragraph("Methods")
        self.files: dict[str, Callable[[], str]] = {
            "spikebits-results.csv": lambda: engine.results_to_csv(
                {call.name: call.result for call in self._calls}
            ),
            "spikebits-script.py": lambda: script(bench.source, self._calls),
            "spikebits-methods.txt": lambda: self._methods,
            _SETTINGS_FILE: lambda: bench.settings().to_json(),
            SPIKES_FILE: lambda: recording_to_csv(bench.recording),
        }
        labels = (
            "Results (CSV)",
            "Python script",
            "Methods (text)",
            "Settings (JSON)",
            "Spikes (tidy CSV)",
            "All of these (zip)",
        )
        names = (*self.files, "spikebits-analysis.zip")
        buttons = [
            button(label, functools.partial(self.download, name), "sb-preset")
            for label, name in zip(labels, names, strict=True)
        ]
        titles = {key: analysis.title for key, analysis in bench.analyses.items()}
        panel = Panel(include=Several("Analyses to include", tuple(titles), titles, rows=len(titles)))
        panel.widget.children += (box("sb-presets", buttons),)
        self.section = bench.page.section(
            "export", panel, self._gather, [self._paragraph], linked=False, lazy=True
        )

    def content(self, name: str) -> str | bytes:
        if name in self.files:
            return self.files[name]()
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as bundle:
            for member, write in self.files.items():
                bundle.writestr(member, write())
        return archive.getvalue()

    def download(self, name: str) -> None:
        def job() -> None:
            if name not in (_SETTINGS_FILE, SPIKES_FILE):
                self.section.wait()
                if self.section.error:
                    return
            try:
                self._bench.page.download(name, self.content(name))
            except Exception as error:
                self.section.fail(error)

        self._downloads.submit(job)

    def _gather(self, include: Sequence[str]) -> list[str]:
        analyses = [self._bench.analyses[key] for key in include]
        for done, analysis in enumerate(analyses):
            while not analysis.section.wait(0.1):
                progress(done, len(analyses))
        finished = [analysis for analysis in analyses if not analysis.section.error]
        if not finished:
            raise InputError("No analysis has a result to save. Include one, or mend the settings above.")
        self._calls = [call for analysis in finished for call in analysis.calls]
        self._methods = methods_paragraph(self._bench.chosen_trials(), self._bench.shared, self._calls)
        self._paragraph.draw(self._methods)
        return [
            f"{len(self._calls)} results from {len(finished)} of the analyses are ready to save.",
            *(
                f"“{each.title}” is left out: {each.section.sentence}"
                for each in analyses
                if each not in finished
            ),
        ]
