"""The card that opens a recording, and asks whatever its files do not say."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import ipywidgets

from engine.caveats import READING, Caveat, as_caveats
from engine.errors import ChoiceNeeded, InputError, counted, quoted
from engine.readers import lists_trials, read_any, read_recording
from engine.readers.options import OPTIONS
from engine.readers.public import PUBLIC_RECORDINGS
from engine.recording import Recording
from engine.recording.continuous import ContinuousRecording
from engine.recording.summary import summarize
from widgetlib.elements import box, button, element, markup, set_class, text
from widgetlib.runner import LatestRunner
from widgetlib.section import sentence_for
from widgetlib.workbench.settings import Settings
from widgetlib.workbench.source import Source, checksum_of, fingerprint
from widgetlib.workbench.upload import Upload

_SORTING_INFO = "numpysorting_info.json"
_HELP = {option.name: option.help for option in OPTIONS}
_HINTS = {option.name: ", ".join(option.choices) for option in OPTIONS}


class Receiver(Protocol):
    """What takes the recordings and the settings that are opened."""

    source: Source

    def use(self, recording: Any, source: Source) -> None: ...

    def restore(self, settings: Settings) -> list[str]: ...


class Loader:
    """Reads only what was uploaded, never a path. After a failure the earlier recording stays."""

    def __init__(self, bench: Receiver) -> None:
        self._bench = bench
        self._lacking_onsets: dict[str, bytes] = {}
        # The recording in use has traces or repeats, and its table of trials may still follow.
        self._lacks_stimuli = False
        self._apply_to_any = False
        self._files: dict[str, bytes] = {}
        self._options: dict[str, Any] = {}
        self._asked: ChoiceNeeded | None = None
        self._waiting_settings: Settings | None = None
        self._runner = LatestRunner(lambda busy: set_class(self.widget, "sb-busy", busy))
        self.message = ""
        # The files of the recording in use, and what was doubtful in them.
        self.uploaded: dict[str, bytes] = {}
        self.warnings: tuple[Caveat, ...] = ()

        self._status, self._summary = markup("sb-load-status"), markup("sb-summary")
        self._choice = element(ipywidgets.Dropdown, "sb-control")
        self._typed = element(ipywidgets.Text, "sb-control")
        self._buttons = (button("Continue", self._reply, "sb-chosen"), button("Cancel", self._give_up))
        self._question = box("sb-line sb-question")
        self._option = element(
            ipywidgets.Dropdown,
            "sb-control",
            description="Reading option",
            options=[(words, name) for name, words in _HELP.items()],
            value="time_unit",
        )
        self._option_value = element(
            ipywidgets.Text, "sb-control", placeholder=_HINTS["time_unit"], description="Its value"
        )
        self._option.observe(
            lambda change: setattr(self._option_value, "placeholder", _HINTS[change.new]), "value"
        )
        reread = button("Read again", lambda: self.answer(self._option.value, self._option_value.value))
        self._reread = box("sb-line sb-reread sb-hidden", [self._option, self._option_value, reread])
        self.upload = Upload(self.take_files, functools.partial(self._say, "error"))
        self.widget = box(
            "sb-card",
            [self.upload, self._ready_made(), self._status, self._question, self._summary, self._reread],
        )

    def take_files(self, files: Mapping[str, bytes]) -> None:
        self._in_background(lambda: self._take(dict(files)))

    def answer(self, option: str, value: str | None) -> None:
        """Read the uploaded files again, with one option set."""

        def job() -> None:
            before = self._options
            self._options = {name: given for name, given in (before | {option: value}).items() if given}
            try:
                self._read()
            except InputError as error:
                # A question about another option is progress. Anything else refuses this one.
                if not isinstance(error, ChoiceNeeded) or error.argument == option:
                    self._options = before
                raise

        self._in_background(job)

    def fetch(self, source: Source) -> None:
        self._in_background(lambda: self.show(source.fetch(), source))

    def wait(self, timeout_s: float | None = None) -> bool:
        return self._runner.wait(timeout_s)

    def show(self, recording: Recording | ContinuousRecording, source: Source) -> None:
        """Hand a recording on, and list what was read."""
        holds, rows, warnings = _described(recording)
        settings, self._waiting_settings = self._waiting_settings, None
        earlier = self.uploaded, self.warnings
        self.uploaded, self.warnings = dict(self._files) if source.checksum else {}, warnings
        try:
            self._bench.use(recording, source)
        except InputError:
            self.uploaded, self.warnings = earlier
            raise
        notices = []
        if settings and (self._apply_to_any or settings.fingerprint == fingerprint(recording)):
            notices = self._bench.restore(settings)
        self._lacking_onsets = {}
        self._lacks_stimuli = not isinstance(recording, Recording) or len(recording.stimuli) == 1
        options = ", ".join(f"{name} = {value}" for name, value in source.options.items())
        rows = [*rows, ("Read with", options)]
        listed = "".join(f"<dt>{text(name)}</dt><dd>{text(words)}</dd>" for name, words in rows if words)
        name = f"{recording.source or 'Your recording'}{' (simulated)' if recording.simulated else ''}"
        brief = f"{name}: {counted(len(recording.cells), 'cell')}, {holds}. Check what was read"
        self._summary.value = f"<details><summary>{text(brief)}</summary><dl>{listed}</dl></details>"
        if not source.checksum:
            self._files = {}
        self._ask(None)
        self._say("warning", *notices, *warnings)

    def _take(self, files: dict[str, bytes]) -> None:
        jsons = {
            name: files.pop(name)
            for name in list(files)
            if name.lower().endswith(".json") and not name.endswith(_SORTING_INFO)
        }
        # Other programs leave JSON files beside their data.
        saved = [
            Settings.from_json(name, data)
            for name, data in jsons.items()
            if not files or Settings.claims(data)
        ]
        if not files:
            self._take_settings(saved[-1])
            return
        if saved:
            self._waiting_settings, self._apply_to_any = saved[-1], True
        if self._lacking_onsets and _may_be_onsets(files):
            self._files = self._lacking_onsets | files
        elif self._lacks_stimuli and self.uploaded and lists_trials(files):
            self._files, self._options = self.uploaded | files, dict(self._bench.source.options)
        else:
            self._files, self._options, self._lacking_onsets = files, {}, {}
        # A unit or a layout is true of one file only, so saved options are never lent to another.
        if (settings := self._waiting_settings) and settings.source.checksum == checksum_of(self._files):
            self._options = settings.reading_options()
        self._read()

    def _take_settings(self, settings: Settings) -> None:
        """Restore them now if that makes sense, and again if their own recording is opened next."""
        self._waiting_settings, self._apply_to_any = settings, False
        if self._bench.source.model and settings.source.model:
            self._apply_to_any = True
            self.show(settings.source.fetch(), settings.source)
        elif not self._bench.source.model:
            self._say("warning", *self._bench.restore(settings))
        else:
            named = quoted(settings.source.names) or "another recording"
            self._say(
                "warning", f"These settings were saved with {named}. Open it now, and they will be restored."
            )

    def _read(self) -> None:
        recording = read_any(self._files, **self._options)
        source = Source("files", tuple(self._files), dict(self._options), checksum_of(self._files))
        self.show(recording, source)

    def _in_background(self, work: Callable[[], None]) -> None:
        def job() -> None:
            try:
                work()
            except ChoiceNeeded as question:
                self._ask(question)
                self._say(
                    "warning", f"{question.question} Until you answer, the page keeps the recording below."
                )
            except Exception as error:
                self._ask(None)
                self._say("error", f"{sentence_for(error)} The page keeps the recording below.")

        self._runner.submit(job)

    def _ask(self, question: ChoiceNeeded | None) -> None:
        self._asked = question
        set_class(self._reread, "sb-hidden", not self._files or question is not None)
        if question is None:
            self._question.children = ()
            return
        # No choice is preselected, because that would be a guess.
        self._choice.options, self._choice.value, self._typed.value = question.choices, None, ""
        self._choice.description = self._typed.description = _HELP.get(question.argument, question.argument)
        if question.argument == "onsets" and not question.choices:
            self._lacking_onsets = self._files
            advice = markup("", "Choose the table of onsets above, to add it to the files that you sent.")
            self._question.children = (advice, self._buttons[1])
        else:
            self._question.children = (self._choice if question.choices else self._typed, *self._buttons)

    def _reply(self) -> None:
        if self._asked and (value := self._choice.value if self._asked.choices else self._typed.value):
            self.answer(self._asked.argument, value)

    def _give_up(self) -> None:
        self._files, self._lacking_onsets, self._waiting_settings = {}, {}, None
        self._ask(None)
        self._say("warning")

    def _say(self, kind: str, *sentences: str) -> None:
        self.message = " ".join(sentences)
        self._status.value = "".join(
            f'<p class="sb-{kind}" role="alert">{text(sentence)}</p>' for sentence in sentences
        )

    def _ready_made(self) -> ipywidgets.Widget:
        sources = {"Simulated experiment": Source("experiment")}
        sources |= {public.title: Source("public", (name,)) for name, public in PUBLIC_RECORDINGS.items()}
        sources |= {
            "Simulated place cells": Source("foraging"),
            "Simulated repeats of noise": Source("repeats"),
        }
        chooser = element(
            ipywidgets.Dropdown,
            "sb-control",
            description="Open a public recording (downloaded once)",
            options=list(sources.items()),
            index=1,
        )
        return box("sb-line", [chooser, button("Open", lambda: self.fetch(chooser.value))])


def _described(recording: Recording | ContinuousRecording) -> tuple[str, list[Any], tuple[Caveat, ...]]:
    """What it holds, in short and in full, and what is doubtful in it."""
    if isinstance(recording, ContinuousRecording):
        holds = f"{recording.duration_s:,.0f} s, traces {quoted(recording.traces)}"
        return holds, recording.rows(), as_caveats(recording.notes, READING)
    summary, n_stimuli = summarize(recording), len(recording.stimuli)
    holds = f"{summary.n_trials:,} trials of {f'{n_stimuli:,} stimuli' if n_stimuli > 1 else 'one stimulus'}"
    return holds, list(summary.rows()), summary.warnings


def _may_be_onsets(files: Mapping[str, bytes]) -> bool:
    """Whether these are tables, and not a recording of their own."""
    if not all(name.lower().endswith((".csv", ".tsv", ".txt", ".xlsx", ".pqt")) for name in files):
        return False
    try:
        read_recording(files)
    except InputError:
        return True
    return False
