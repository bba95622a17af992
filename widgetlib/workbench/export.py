"""The last section of the workbench, where results are taken away."""

import functools
import io
import threading
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import engine
from engine.errors import InputError
from engine.readers import recording_to_csv
from engine.recording import Recording
from widgetlib.elements import box, button
from widgetlib.page import Page
from widgetlib.panel import Panel
from widgetlib.parameters import Several
from widgetlib.plots.listings import Paragraph
from widgetlib.runner import Interrupted, progress
from widgetlib.section import Section
from widgetlib.workbench.calls import Call, script
from widgetlib.workbench.methods import methods_paragraph
from widgetlib.workbench.settings import Settings
from widgetlib.workbench.source import SPIKES_FILE, Source

_SETTINGS, _ZIP = "spikebits-settings.json", "spikebits-analysis.zip"
_LABELS = {
    "spikebits-results.csv": "Results (CSV)",
    "spikebits-script.py": "Python script",
    "spikebits-methods.txt": "Methods (text)",
    _SETTINGS: "Settings (JSON)",
    SPIKES_FILE: "Spikes (tidy CSV)",
    _ZIP: "All of these (zip)",
}
_Files = dict[str, Callable[[], str]]


@dataclass(eq=False)
class Analysis:
    title: str
    section: Section
    calls: list[Call]


class Exported(Protocol):
    """The state of the page whose results are saved."""

    page: Page
    analyses: dict[str, Analysis]
    recording: Recording
    source: Source

    def chosen_trials(self) -> Recording: ...

    def settings(self) -> Settings: ...


class Export:
    """Brings the chosen analyses up to date, then offers their numbers, a script and a methods paragraph."""

    def __init__(self, bench: Exported) -> None:
        self._bench = bench
        # Every file of the last complete state of the page, so that they always agree with each other.
        self._files: _Files = {}
        self._paragraph = Paragraph("Methods")
        buttons = [
            button(label, functools.partial(self.download, name), "sb-preset")
            for name, label in _LABELS.items()
        ]
        titles = {key: analysis.title for key, analysis in bench.analyses.items()}
        panel = Panel(include=Several("Analyses to include", tuple(titles), titles, rows=len(titles)))
        panel.widget.children += (box("sb-presets", buttons),)
        self.section = bench.page.section(
            "export", panel, self._gather, [self._paragraph], linked=False, lazy=True
        )
        self._wanted: set[str] = set()

    def content(self, name: str) -> str | bytes | None:
        """A file for the page as it stands, once its results are in; None if they fail or are stopped."""
        if name in (_SETTINGS, SPIKES_FILE):
            return self._inputs()[name]()
        self.section.wait()
        if self.section.error:
            return None
        files = self._files
        if name != _ZIP:
            return files[name]()
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as bundle:
            for member, write in files.items():
                bundle.writestr(member, write())
        return archive.getvalue()

    def download(self, name: str) -> None:
        def job() -> None:
            try:
                if (content := self.content(name)) is not None:
                    self._bench.page.download(name, content)
            except Exception as error:
                self.section.fail(error)
            finally:
                self._wanted.discard(name)

        if name not in self._wanted:
            self._wanted.add(name)
            threading.Thread(target=job, daemon=True).start()

    def _inputs(self) -> _Files:
        spikes = functools.partial(recording_to_csv, self._bench.recording)
        return {_SETTINGS: self._bench.settings().to_json, SPIKES_FILE: spikes}

    def _gather(self, include: Sequence[str]) -> list[str]:
        bench = self._bench
        analyses, inputs, source = [bench.analyses[key] for key in include], self._inputs(), bench.source
        for done, analysis in enumerate(analyses):
            try:
                while not analysis.section.wait(0.1):
                    progress(done, len(analyses))
            except Interrupted:
                analysis.section.put_off()
                raise
        finished = [analysis for analysis in analyses if not analysis.section.error]
        if not finished:
            raise InputError("No analysis has a result to save. Include one, or mend the settings above.")
        calls = [call for analysis in finished for call in analysis.calls]
        methods = methods_paragraph(bench.chosen_trials(), calls)
        self._paragraph.draw(methods)
        self._files = {
            "spikebits-results.csv": lambda: engine.results_to_csv(
                {call.label: call.result for call in calls}
            ),
            "spikebits-script.py": lambda: script(source, calls),
            "spikebits-methods.txt": lambda: methods,
            **inputs,
        }
        left_out = (each for each in analyses if each not in finished)
        return [
            f"{len(calls)} results from {len(finished)} of the analyses are ready to save.",
            *(f"“{each.title}” is left out: {each.section.sentence}" for each in left_out),
        ]
