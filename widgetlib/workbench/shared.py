"""The controls that all the analyses share, and the bar that keeps them in sight."""

from collections.abc import Mapping

import engine
from engine.errors import quoted
from engine.recording import Recording
from engine.recording.first_look import FirstLook
from widgetlib.elements import box, markup, text
from widgetlib.panel import Panel
from widgetlib.parameters import Choice, Number, Parameter, Seed, Several, Toggle

FOLDED = ("cells", "stimuli", "narrow", "interval", "permutations", "seed", "correction", "classes")
_PERMUTATIONS = {0: "none", 200: "200", 1000: "1,000", 10_000: "10,000"}


def shared_panel() -> Panel:
    corrections = engine.CORRECTIONS["direct_information"]
    return Panel(
        cells=Several("Cells", (), ()),
        stimuli=Several("Stimuli", (), ()),
        presets=None,
        **window_controls(FirstLook(0, 40, 10)),
        classes=Choice(
            "Classes of counts",
            0,
            {0: "none: keep every count"} | {n: str(n) for n in (2, 3, 4, 6, 8)},
            help="For the direct method and the breakdown. It saves trials, and gives a lower bound.",
        ),
        correction=Choice(
            "Correction",
            next(iter(corrections)),
            tuple(corrections),
            help="For the papers' estimators. "
            + " ".join(f"{name}: {entry.description}" for name, entry in corrections.items()),
        ),
        interval=Choice("Confidence interval", 0.95, {0: "none", 0.9: "90%", 0.95: "95%", 0.99: "99%"}),
        permutations=Choice("Permutations, for p-values", 0, _PERMUTATIONS),
        seed=Seed("New shuffles"),
    )


def window_controls(look: FirstLook) -> dict[str, Parameter]:
    def time(label: str, default: float, low: float, meaning: str) -> Number:
        return Number(label, min(max(default, low), 1e7), low, 1e7, unit="ms", help=meaning)

    return {
        "start_ms": time("Window start", look.start_ms, -1e7, "From time zero. It may be negative."),
        "stop_ms": time("Window stop", look.stop_ms, -1e7, "A spike exactly at the stop is left out."),
        "bin_ms": time("Bin", look.bin_ms, 0.001, "For spike timing. It must divide the window."),
    }


def guided_controls() -> dict[str, Parameter]:
    meaning = (
        "The papers' estimators suit one cell or two. While all cells are chosen, they take the most active."
    )
    return {
        "permutations": Choice("Permutations, for p-values", 200, _PERMUTATIONS),
        "narrow": Toggle("Few cells where few are needed", True, help=meaning),
    }


class Guide:
    """The window, what is being analysed, and an index of `{words: the key of a section}`."""

    def __init__(self, panel: Panel, index: Mapping[str, str]) -> None:
        links = "".join(
            f'<button class="sb-tool" data-jump="{text(key)}">{text(words)}</button>'
            for words, key in index.items()
        )
        self._panel, self._about = panel, markup("sb-about")
        self._index = markup("sb-index", f'<nav aria-label="Questions">{links}</nav>')
        self.widget = box("sb-card sb-guide")

    def show(self, rec: Recording) -> None:
        values = self._panel.values
        cells, stimuli = values["cells"], set(values["stimuli"])
        n_trials = sum(
            n for name, n in zip(rec.stimuli, rec.trials_per_stimulus, strict=True) if name in stimuli
        )
        parts = [
            f"cell{'s' * (len(cells) > 1)} {quoted(cells)}"
            if 0 < len(cells) <= 2
            else f"{len(cells):,} cells",
            f"{n_trials:,} trials",
            f"{values['start_ms']:g} to {values['stop_ms']:g} ms",
            f"about {rec.selection.stimulus or 'the stimulus'}",
            *[f"from {rec.selection.aligned_on}"] * bool(rec.selection.aligned_on),
            *rec.selection.kept,
        ]
        line = text(" · ".join(parts))
        self._about.value = f'<span title="{line}">{line}</span>'
        window = (self._panel.view_of(name) for name in ("start_ms", "stop_ms", "bin_ms"))
        self.widget.children = (self._about, *window, self._index)
