"""One recording, the settings that all its analyses share, and a record of every engine call."""

import inspect
import os
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from IPython.display import display

import engine
from engine.errors import InputError, quoted
from engine.recording import Recording
from engine.recording.summary import window_warnings
from engine.recording.window import Window
from widgetlib.page import Page
from widgetlib.panel import Panel
from widgetlib.parameters import Choice, Number, Seed, Several
from widgetlib.plots.listings import ResultTable
from widgetlib.plots.plot import Plot
from widgetlib.runner import progress
from widgetlib.section import Section
from widgetlib.workbench.calls import Call
from widgetlib.workbench.export import Analysis, Export
from widgetlib.workbench.loader import Loader
from widgetlib.workbench.settings import Settings
from widgetlib.workbench.source import Source, fingerprint

_calls: ContextVar[list[Call] | None] = ContextVar("calls", default=None)
_ANY_STIMULUS = ""


class Workbench:
    """Shows the card that opens a recording. Add analyses with `section`, and end with `export`.

    `data` is anything that `engine.read_recording` takes, with its `options`, or a `Recording`. None is a
    simulated example.
    """

    def __init__(self, page: Page, data: Any = None, **options: Any) -> None:
        self.page = page
        self.analyses: dict[str, Analysis] = {}
        self.exporter: Export | None = None
        self.recording, self.source = _opened(data, options)
        self.panel = _shared_panel()
        self.panel.on_change(lambda _jumped: self._invalidate(self.analyses.values()))
        self.loader = Loader(self)
        self.loader.show(self.recording, self.source)

    def _ipython_display_(self) -> None:
        display(self.loader.widget)

    @property
    def shared(self) -> dict[str, Any]:
        """The shared controls, as the engine's options."""
        values = self.panel.values
        window = {"window_ms": (values.pop("start_ms"), values.pop("stop_ms"))}
        values |= {name: values[name] or None for name in ("classes", "interval")}
        return window | {name: value for name, value in values.items() if name != "stimuli"}

    def chosen_trials(self) -> Recording:
        """The recording with only the chosen stimuli."""
        return (
            self.recording.select(stimuli=stimuli) if (stimuli := self._chosen_stimuli()) else self.recording
        )

    def choose_cells(self, *places: float) -> None:
        """Choose the cells nearest to these places in the list of cells."""
        cells = self.recording.cells
        self.panel.set(
            cells=[cells[i] for i in sorted({min(max(round(place), 0), len(cells) - 1) for place in places})]
        )

    def stimulus_choice(self, label: str) -> Choice:
        """A control that offers each stimulus of the current recording, or "" for all. Name it `stimulus`."""
        names = {_ANY_STIMULUS: "all chosen, pooled"} | {name: name for name in self.recording.stimuli}
        return Choice(label, _ANY_STIMULUS, names)

    def run(
        self,
        name: str,
        function: Callable[..., Any],
        *leading: Callable[..., Any],
        stimulus: str = _ANY_STIMULUS,
        **options: Any,
    ) -> Any:
        """Call an engine function on the recording, with the shared settings that it takes and `options`.

        The call is listed under `name` in the table, the script and the methods. `leading` is the estimator
        of a sweep. An estimator that lacks the shared correction gets its own default, and the table says so.
        """
        taken = set().union(*(inspect.signature(each).parameters for each in (function, *leading)))
        if "bins_ms" in options:
            taken.remove("bin_ms")
        options = {key: value for key, value in self.shared.items() if key in taken} | options
        offered = engine.CORRECTIONS.get((function, *leading)[-1].__name__)
        if offered and options["correction"] not in offered:
            options["correction"] = next(iter(offered))
        stimuli = (stimulus,) if stimulus else self._chosen_stimuli()
        recording = self.recording.select(stimuli=stimuli) if stimuli else self.recording
        result = function(
            *leading, recording, **options, **({"progress": progress} if "progress" in taken else {})
        )
        if (calls := _calls.get()) is not None:
            calls.append(Call(name, function, leading, stimuli, options, result))
        return result

    def section(
        self, key: str, title: str, panel: Panel, show: Callable[..., str], *rows: Sequence[Plot]
    ) -> Section:
        """Like `Page.section`, with a table of every result that `show` gets from `run`, and their warnings.

        The section with the shared `panel` computes at once, and the others when they are looked at.
        """
        table, is_first = ResultTable(), panel is self.panel
        calls: list[Call] = []

        def analyse(**values: Any) -> list[str]:
            for plot in (table, *(plot for row in rows for plot in row)):
                plot.simulated = self.recording.simulated
            made: list[Call] = []
            recording_calls = _calls.set(made)
            try:
                sentence = show() if is_first else show(**values) + _scope(made)
            finally:
                _calls.reset(recording_calls)
            calls[:] = made
            table.draw({call.name: call.result for call in made})
            # The estimators check the window against a stated span themselves.
            window = Window.checked(self.shared["window_ms"])
            beyond = (
                window_warnings(self.recording, window) if is_first and not self.recording.span_ms else ()
            )
            return [sentence, *beyond, *_warnings(made)]

        section = self.page.section(key, panel, analyse, *rows, [table], linked=False, lazy=not is_first)
        self.analyses[key] = Analysis(title, section, calls)
        panel.on_change(lambda _jumped: self._invalidate(()))
        return section

    def export(self) -> Section:
        self.exporter = Export(self)
        return self.exporter.section

    def settings(self) -> Settings:
        return Settings(
            self.source,
            fingerprint(self.recording),
            {key: panel.values for key, panel in self._panels().items()},
        )

    def restore(self, settings: Settings) -> list[str]:
        """Set every control that can take its saved value, and say which could not."""
        panels, problems = self._panels(), []
        for key, values in settings.sections.items():
            if key not in panels:
                problems.append(f"This page has no section {key[:40]!r}.")
                continue
            allowed: dict[str, Any] = {}
            for name, value in values.items():
                try:
                    allowed |= panels[key].checked({name: value})
                except InputError as error:
                    problems.append(str(error))
            panels[key].set(**allowed)
        other = (
            ""
            if settings.fingerprint == fingerprint(self.recording)
            else " They were saved with other spikes, so the numbers will differ."
        )
        but = f" These could not be: {' '.join(problems[:8])}" if problems else ""
        return [f"The settings are restored.{other}{but}"]

    def use(self, recording: Recording, source: Source) -> None:
        """Analyse this recording from now on. The same file, read again, keeps its cells and stimuli."""
        earlier = self.panel.values if source.checksum and source.checksum == self.source.checksum else {}
        self.recording, self.source = recording, source
        for analysis in self.analyses.values():
            panel = analysis.section.panel
            if "stimulus" in panel.parameters:
                panel.redeclare(stimulus=self.stimulus_choice(panel.parameters["stimulus"].label))
        cells, stimuli = recording.cells, recording.stimuli
        self.panel.redeclare(
            cells=Several("Cells", cells[:1], cells, help="Ctrl-click or Shift-click for several."),
            stimuli=Several("Stimuli", stimuli, stimuli, help="Trials of the others are left out."),
        )
        for name, offered in (("cells", cells), ("stimuli", stimuli)):
            if earlier.get(name) and set(earlier[name]) <= set(offered):
                self.panel.set(**{name: earlier[name]})

    def _panels(self) -> dict[str, Panel]:
        panels = {key: analysis.section.panel for key, analysis in self.analyses.items()}
        return panels | ({"export": self.exporter.section.panel} if self.exporter else {})

    def _chosen_stimuli(self) -> tuple[str, ...] | None:
        chosen = self.panel.values["stimuli"]
        if len(chosen) < min(2, len(self.recording.stimuli)):
            raise InputError("Information is about telling stimuli apart. Choose two or more.")
        return None if len(chosen) == len(self.recording.stimuli) else chosen

    def _invalidate(self, analyses: Iterable[Analysis]) -> None:
        for section in [each.section for each in analyses] + (
            [self.exporter.section] if self.exporter else []
        ):
            if section.panel is not self.panel:
                section.invalidate()


def _scope(calls: Sequence[Call]) -> str:
    """What a section's results are about, since the shared controls may be out of sight."""
    if not calls:
        return ""
    (start_ms, stop_ms), cells = calls[0].options["window_ms"], calls[0].options.get("cells")
    named = f"Cell{'s' * (len(cells) > 1)} {quoted(cells, 4)}" if cells else "All cells"
    return f" ({named}; {start_ms:g} to {stop_ms:g} ms.)"


def _warnings(calls: Sequence[Call]) -> list[str]:
    """Each warning once, after the names of the results that gave it."""
    names: dict[str, list[str]] = {}
    for call in calls:
        for warning in call.result.warnings:
            names.setdefault(warning, []).append(call.name)
    return [
        warning if len(them) == len(calls) else f"{'; '.join(them).capitalize()}. {warning}"
        for warning, them in names.items()
    ]


def _opened(data: Any, options: dict[str, Any]) -> tuple[Recording, Source]:
    if data is None:
        return Source("example").fetch(), Source("example")
    if isinstance(data, Recording):
        return data, Source("memory")
    recording = engine.read_recording(data, **options)
    plain = all(isinstance(value, str | int | float | tuple) for value in options.values())
    if isinstance(data, str | os.PathLike) and plain:
        return recording, Source("files", (str(Path(data).resolve()),), options)
    return recording, Source("memory")


def _shared_panel() -> Panel:
    corrections = engine.CORRECTIONS["direct_information"]
    return Panel(
        cells=Several("Cells", (), ()),
        stimuli=Several("Stimuli", (), ()),
        start_ms=Number(
            "Window start", 0, -1e7, 1e7, unit="ms", help="From stimulus onset. It may be negative."
        ),
        stop_ms=Number(
            "Window stop", 40, -1e7, 1e7, unit="ms", help="A spike exactly at the stop is left out."
        ),
        bin_ms=Number("Bin", 10, 0.001, 1e7, unit="ms", help="For spike timing. It must divide the window."),
        classes=Choice(
            "Classes of counts",
            0,
            {0: "none: keep every count"} | {n: str(n) for n in (2, 3, 4, 6, 8)},
            help="Grouping counts into equally common classes saves trials. The series does not use them.",
        ),
        correction=Choice(
            "Correction",
            next(iter(corrections)),
            tuple(corrections),
            help=" ".join(f"{name}: {entry.description}" for name, entry in corrections.items()),
        ),
        interval=Choice("Confidence interval", 0.95, {0: "none", 0.9: "90%", 0.95: "95%", 0.99: "99%"}),
        permutations=Choice(
            "Permutations, for p-values", 0, {0: "none", 200: "200", 1000: "1,000", 10_000: "10,000"}
        ),
        seed=Seed("New shuffles"),
    )
