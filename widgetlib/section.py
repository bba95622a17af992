"""The binding that joins a panel, a function and plots."""

import inspect
import re
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any

from IPython.display import display

from engine._jit import before_kernel
from engine.errors import InputError
from engine.progress import quiet
from widgetlib import host
from widgetlib.elements import box, button, markup, set_class, text
from widgetlib.panel import Panel
from widgetlib.plots.axes import Fit
from widgetlib.plots.plot import Paint, Plot, held_back
from widgetlib.runner import Interrupted, LatestRunner, progress_listener

# A sentence, or a sentence followed by warnings.
Reading = str | Sequence[str]

_FIGURE = re.compile(r"(?<![\w#&.])([+−-]?\d[\d.,]*(?:%(?! interval)| bits?\b))")
_AGAIN = '<button class="sb-tool" data-action="again">Start again</button>'
_PROGRESS_EVERY_S = 0.2
# A dragged slider can ask for frames faster than a browser paints them.
_FRAME_S = 0.04
# A first answer that takes longer than this lets other visitors' controls go first.
_URGENT_S = 0.3


class Offer(str):
    """A warning, with a button that carries out its remedy."""

    label: str
    remedy: Callable[[], None]

    def __new__(cls, warning: str, label: str, remedy: Callable[[], None]) -> "Offer":
        offer = super().__new__(cls, warning)
        offer.label, offer.remedy = label, remedy
        return offer


class Section:
    """Calls `show(**panel.values)` whenever a control moves. It draws on the plots and returns a sentence.

    `show` may also be a generator that yields a sentence after each better answer. The plots change together
    with the sentence, and the latest values win. An error becomes the sentence, fades the plots, and is kept
    in `error`. Make sections with `Page.section`.
    """

    def __init__(
        self, panel: Panel, show: Callable[..., Any], rows: Sequence[Sequence[Plot]], key: str
    ) -> None:
        self.panel, self.show, self._key = panel, show, key
        self.plots = [plot for row in rows for plot in row]
        self.sentence, self.warnings = "", list[str]()
        self.error: Exception | None = None
        # Whether its early answers lack something, so that stopping between them must be said.
        self.needs_last_answer = False
        # What a button with that `data-action` does, given its `data-name` and `data-value`.
        self.actions: dict[str, Callable[[str, str], None]] = {"remedy": self._remedy}
        self._reading, self._progress = markup("sb-reading"), markup("sb-progress")
        self._runner = LatestRunner(self._show_busy)
        # Held while work is handed over, so that no thread finds the section idle in between.
        self._scheduling = threading.Lock()
        self._unfinished: Generator[None, None, None] | None = None
        self._visible = self._is_lesson = self._refit = self._refines = self._up_to_date = False
        self._shown_at = self._progress_at = self._began_at = 0.0
        self._work = host.Work()
        status = box("sb-status", [self._progress, button("Stop", self.stop, "sb-stop")])
        figures = box(
            f"sb-figures sb-rows-{min(len(rows), 2)} {_holding(self.plots)}",
            [
                *(box(f"sb-row {_holding(row)}", [plot.widget for plot in row]) for row in rows),
                box("sb-said", [self._reading, status]),
            ],
        )
        self.widget = box("sb-section", [panel.widget, figures])
        panel.on_change(self.refresh)

    def _ipython_display_(self) -> None:
        display(self.widget, metadata={"spikebits": {"section": self._key}})

    def pin(self, main: Plot) -> None:
        """On a phone, keep this plot and the sentence in view while the controls scroll."""
        if main not in self.plots:
            raise InputError(f"The main plot, {main.title!r}, is not among the section's plots.")
        self._is_lesson = True
        self.widget.add_class("sb-pinned")
        for plot in self.plots:
            set_class(plot.widget, "sb-main", plot is main)

    def start(self) -> None:
        """Draw the first answer now. Better ones wait until it is seen, when the page is listening."""
        answers = self._answers()
        next(answers, None)
        self._unfinished = answers if self._refines else None

    def start_at(self, values: Mapping[str, Any]) -> None:
        """Start again as if the panel had been made with these values."""
        if not values.items() <= self.panel.values.items():
            self.panel.forget(self.refresh)
            self.panel.set(**values)
            self.panel.on_change(self.refresh)
            self._refit = True
            self.start()

    def refresh(self, refit: bool = True) -> None:
        """Compute again from the current values. `refit` lets axes that have grown return to their range."""

        def job() -> None:
            time.sleep(max(self._shown_at + _FRAME_S - time.monotonic(), 0))
            self._work_through(self._answers())

        with self._scheduling:
            self._unfinished, self._refit = None, self._refit or refit
            set_class(self.widget, "sb-outdated", True)
            self._submit(job)

    def invalidate(self) -> None:
        """Say that something besides the panel has changed. Out of sight, the work waits."""
        if self._visible:
            self.refresh()
        else:
            self.put_off()

    def put_off(self) -> None:
        """If nobody is looking, drop the work in hand. It starts again when it is needed."""
        with self._scheduling:
            if self._visible:
                return
            self._unfinished, self._refit = self._answers(), True
            set_class(self.widget, "sb-outdated", True)
            if not self._runner.wait(0):
                self._submit(lambda: set_class(self.widget, "sb-outdated", True))

    def set_visible(self, visible: bool) -> None:
        with self._scheduling:
            self._visible = visible
            if visible:
                self._resume()

    def stop(self) -> None:
        cut_short = self.needs_last_answer and not self._runner.wait(0)

        def job() -> None:
            if cut_short or "sb-outdated" in self.widget._dom_classes:
                self.fail(InputError("Stopped."), _AGAIN)

        with self._scheduling:
            self._unfinished = None
            self._submit(job)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Block until the plots match the controls."""
        while True:
            with self._scheduling:
                self._resume()
                if self._runner.wait(0):
                    return True
            if not self._runner.wait(timeout_s):
                return False

    def _resume(self) -> None:
        answers, self._unfinished = self._unfinished, None
        if answers:
            self._submit(lambda: self._work_through(answers))

    def _submit(self, job: Callable[[], None]) -> None:
        self._runner.submit(job)
        self._work.wake()

    def _drop_if_unwanted(self) -> None:
        """A first answer is finished in any case, or a dragged slider would never be answered."""
        if self._up_to_date and self._runner.superseded:
            raise Interrupted

    def _give_way(self) -> None:
        if self._up_to_date or time.monotonic() - self._began_at > _URGENT_S:
            self._work.give_way(lambda: self._runner.superseded)
        if self._runner.superseded:
            raise Interrupted

    def _work_through(self, answers: Generator[None, None, None]) -> None:
        listening = progress_listener.set(self._show_progress)
        checking = before_kernel.set(self._drop_if_unwanted)
        self._progress_at = self._began_at = time.monotonic()
        self._work = host.current.begin_work()
        try:
            if inspect.getgeneratorstate(answers) == inspect.GEN_SUSPENDED:
                self._give_way()
            for step, _ in enumerate(answers):
                if not step:
                    self._work.rest(lambda: self._runner.superseded)
                self._give_way()
        except Interrupted:
            pass
        finally:
            self._work.end()
            progress_listener.reset(listening)
            before_kernel.reset(checking)

    def _answers(self) -> Generator[None, None, None]:
        """Compute and show each answer in turn."""
        self._up_to_date = self._refines = False
        try:
            with held_back() as frames, quiet():
                answer = self.show(**self.panel.values)
            if not isinstance(answer, Iterator):
                self._present(answer, frames, self._fit())
                return
            self._refines = True
            yield from self._ever_better(answer)
        except Exception as error:
            self.fail(error)

    def _ever_better(self, answers: Iterator[Reading]) -> Generator[None, None, None]:
        """A lesson's first answer is a rough one, whose noise must not stretch the axes."""
        rough: dict[Plot, Paint] = {}
        while True:
            with held_back() as frames, quiet():
                reading = next(answers, None)
            if reading is None:
                break
            if self._is_lesson and not self._up_to_date:
                rough = frames
                self._present(reading, frames, Fit.ANEW if self._refit else Fit.HOLD)
            else:
                frames, rough = rough | frames, {}
                self._present(reading, frames, self._fit())
            yield
        if rough:  # It was the only one.
            fit = self._fit()
            for paint in rough.values():
                paint(fit)

    def _fit(self) -> Fit:
        refit, self._refit = self._refit, False
        return Fit.ANEW if refit else Fit.GROW

    def _present(self, reading: Reading | None, frames: dict[Plot, Paint], fit: Fit) -> None:
        with host.current.together():
            self._paint(reading, frames, fit)

    def _paint(self, reading: Reading | None, frames: dict[Plot, Paint], fit: Fit) -> None:
        for plot in self.plots:
            if plot in frames:
                frames[plot](fit)
            elif not self._up_to_date:
                plot.clear("Not computed yet" if self._refines else "Nothing to show for these settings")
        sentence, *warnings = [reading or ""] if reading is None or isinstance(reading, str) else reading
        self.sentence, self.warnings, self.error = sentence, list(dict.fromkeys(warnings)), None
        notes = "".join(
            f'<p class="sb-warning">{text(warning)}{_button_of(warning)}</p>' for warning in self.warnings
        )
        # A plot's text alternative travels with the sentence, which is sent in any case.
        notes += "".join(
            f'<span hidden id="sb-about-{p.id}">{text(p.description)}</span>' for p in self.plots
        )
        self._reading.value = '<p role="status">' + _FIGURE.sub(r"<b>\1</b>", text(sentence)) + f"</p>{notes}"
        set_class(self.widget, "sb-stale", False)
        set_class(self.widget, "sb-outdated", self._runner.superseded)
        self._up_to_date, self._shown_at = True, time.monotonic()

    def fail(self, error: Exception, offer: str = "") -> None:
        """Show an error in place of the sentence."""
        self.sentence, self.warnings, self.error = sentence_for(error), [], error
        self._reading.value = (
            f'<p class="sb-error" role="alert">{text(self.sentence)} {offer}'
            "<small>The faded plots are from earlier settings.</small></p>"
        )
        set_class(self.widget, "sb-stale", True)
        set_class(self.widget, "sb-outdated", False)

    def _remedy(self, label: str, _value: str) -> None:
        offers = {each.label: each for each in self.warnings if isinstance(each, Offer)}
        if label in offers:
            offers[label].remedy()

    def _show_busy(self, busy: bool) -> None:
        self._progress.value = ""
        set_class(self.widget, "sb-busy", busy)

    def _show_progress(self, done: int, total: int) -> None:
        self._give_way()
        if time.monotonic() - self._progress_at > _PROGRESS_EVERY_S:
            self._progress_at = time.monotonic()
            self._progress.value = f'<progress value="{int(done)}" max="{int(total)}"></progress>'


def _holding(plots: Sequence[Plot]) -> str:
    return " ".join(sorted({f"sb-has-{plot.KIND}" for plot in plots}))


def _button_of(warning: str) -> str:
    if not isinstance(warning, Offer):
        return ""
    label = text(warning.label)
    return f' <button class="sb-remedy" data-action="remedy" data-name="{label}">{label}</button>'


def sentence_for(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "This needs more memory than the computer has. Choose fewer cells, trials or bins."
    return f"This could not be computed ({type(error).__name__}: {str(error)[:200]}). Try other settings."
