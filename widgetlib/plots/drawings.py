"""Figures that are pictures rather than charts, drawn as SVG."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from engine._docs import documented
from engine.models import Rates
from engine.recording import Recording
from engine.recording.labels import places_within, shortened
from engine.views import theme
from widgetlib.elements import markup, text
from widgetlib.plots.plot import Plot, Table
from widgetlib.plots.spikes import trial_fields

_ACCENT = "#0b5cad"
_WIDTH, _HEIGHT = 380, 196
_DASHED = {"fill": "none", "stroke": theme.INK, "stroke_dasharray": "4 3"}


class Drawing(Plot):
    def __init__(self, title: str) -> None:
        self._canvas = markup("sb-drawing")
        super().__init__(title, self._canvas)

    def _draw_svg(
        self, parts: Sequence[str], table: Table, note: str, told: str, title: str | None = None
    ) -> None:
        """`told` is the picture in words."""
        svg = _tag(
            "svg",
            *parts,
            viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
            role="group" if any("data-action" in part for part in parts) else "img",
            aria_label=f"{title or self._title}. {told}",
            font_size=13,
            text_anchor="middle",
            fill=theme.INK,
        )
        self._publish(lambda _fit: setattr(self._canvas, "value", svg), table, [("", note)], title, told)


@documented
class Words(Drawing):
    """Each trial's counts as a string of digits, in the rows of a `Raster` of the same trials.

    Parameters
    ----------
    title : str
        The heading of the drawing.

    Examples
    --------
    {tiny}
    >>> from widgetlib import Words
    >>> words = Words("Words")
    >>> words.draw(rec, (0, 10), 5, cell="1", trials=1)
    >>> [int(row["count"]) for row in words.table()]
    [1, 0, 0, 1]
    """

    @documented
    def draw(
        self, recording: Recording, window_ms: Sequence[float], bin_ms: float, *, cell: str, trials: int
    ) -> None:
        """Replace the words. At most 36 trials and 128 bins are drawn.

        Parameters
        ----------
        {recording window_ms}
        bin_ms : float
            The time that one letter stands for.
        {cell}
        trials : int
            How many trials of each stimulus to show.
        """
        counts = recording.counts(window_ms, bin_ms, [cell])[:, 0]
        shown = np.flatnonzero(places_within(recording.trial_stimulus) < trials)[:36]
        width, height = 340 / counts.shape[1], 156 / len(shown)
        parts = [_label(f"One letter for each {bin_ms:g} ms", 190, 188, font_size=12)]
        for row, trial in enumerate(shown):
            spike = {"fill": theme.style_of(int(recording.trial_stimulus[trial])).colour, "font_weight": 700}
            letters = (
                _label(count, 20 + width * (b + 0.5), 8 + height * (row + 0.85), **(spike if count else {}))
                for b, count in enumerate(counts[trial, :128])
            )
            parts.append(_tag("g", *letters, fill="#9aa5b1", font_size=min(1.05 * height, 1.6 * width, 14)))

        def table() -> Iterator[dict[str, Any]]:
            for trial in shown:
                names = trial_fields(recording, trial)
                yield from (names | {"bin": b, "count": count} for b, count in enumerate(counts[trial], 1))

        spelt = ", ".join(" ".join(map(str, counts[trial, :32])) for trial in shown[:3])
        self.simulated = recording.simulated
        self._draw_svg(parts, table, "the same trials, counted in each bin", f"The first words are {spelt}.")


class WhiskerPad(Drawing):
    """A 3 x 3 grid of PSTHs. Clicking one sets the panel's control named `control` to that whisker.

    Parameters
    ----------
    title : str
        The heading of the drawing.
    control : str
        The name of the control that a click sets.

    Examples
    --------
    >>> from engine import models
    >>> from widgetlib import WhiskerPad
    >>> pad = WhiskerPad("Whiskers", control="whisker")
    >>> pad.draw(models.WhiskerCell().rates(), chosen="D2")
    >>> len({row["whisker"] for row in pad.table()})
    9
    """

    def __init__(self, title: str, control: str) -> None:
        super().__init__(title)
        self._control = control

    def draw(self, rates: Rates, chosen: str) -> None:
        """Replace the PSTHs.

        Parameters
        ----------
        rates : Rates
            The rates for nine whiskers. The first cell is drawn.
        chosen : str
            The whisker to highlight.
        """
        hz, parts = rates.hz[:, 0], []
        top_hz = max(100, 50 * np.ceil(hz.max() / 50))
        across = 6 + 110 * np.r_[0, rates.times_ms / rates.duration_ms, 1]
        for i, name in enumerate(rates.stimuli):
            ink, paper, edge = (
                (_ACCENT, "#e8f0f9", _ACCENT) if name == chosen else (theme.FAINT, "#fff", "#cbd2d9")
            )
            outline = zip(across, 56 - 50 * np.r_[0, hz[i], 0] / top_hz, strict=True)
            button = _tag(
                "g",
                _tag("rect", width=122, height=61, rx=5, fill=paper, stroke=edge),
                _tag("polygon", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in outline), fill=ink),
                _label(shortened(name, 7), 104, 17, font_weight=600, fill=ink),
                transform=f"translate({2 + 126 * (i % 3)} {2 + 65 * (i // 3)})",
                data_action="choose",
                data_name=self._control,
                data_value=name,
                role="button",
                tabindex=0,
                aria_label=f"Whisker {name}",
            )
            parts.append(button)

        def table() -> Iterator[dict[str, Any]]:
            for (s, k), rate in np.ndenumerate(hz):
                yield {"whisker": rates.stimuli[s], "time_ms": rates.times_ms[k], "rate_hz": rate}

        peaks = ", ".join(
            f"{name} {peak:.0f} Hz" for name, peak in zip(rates.stimuli, hz.max(1), strict=True)
        )
        note = f"choose one; each spans {rates.duration_ms:g} ms and {top_hz:.0f} Hz"
        self._draw_svg(parts, table, note, f"The highest rates are {peaks}.")


class StateDiagram(Drawing):
    """The two states of a Markov source, with arrows as thick as their probabilities.

    Parameters
    ----------
    title : str
        The heading of the drawing.

    Examples
    --------
    >>> from widgetlib import StateDiagram
    >>> diagram = StateDiagram("States")
    >>> diagram.draw(turn_on=0.1, turn_off=0.4)
    >>> diagram.table()[0]
    {'from': 'no spike', 'to': 'spike', 'probability': 0.1}
    """

    # The shaft, the head and the label's place of the arrow from one state to another.
    _ARROWS: ClassVar = {
        ("no spike", "spike"): ("M138 76Q190 36 235 71", "245,79 228,75 238,63", (190, 42)),
        ("spike", "no spike"): ("M242 120Q190 160 145 125", "135,117 152,121 142,133", (190, 164)),
        ("no spike", "no spike"): ("M84 76C34 44 34 148 76 125", "86,119 76,134 69,120", (19, 103)),
        ("spike", "spike"): ("M296 120C346 152 346 48 304 71", "294,77 304,62 311,76", (361, 103)),
    }

    def draw(self, turn_on: float, turn_off: float) -> None:
        """Replace the arrows.

        Parameters
        ----------
        turn_on : float
            The probability of a spike after an empty bin.
        turn_off : float
            The probability of an empty bin after a spike.
        """
        chances = dict(zip(self._ARROWS, (turn_on, turn_off, 1 - turn_on, 1 - turn_off), strict=True))
        parts = []
        for (start, end), chance in chances.items():
            shaft, head, place = self._ARROWS[start, end]
            colour = theme.FAINT if start == end else theme.style_of("markov").colour
            line = _tag("path", d=shaft, fill="none", stroke=colour, stroke_width=0.8 + 6 * chance)
            tip = _tag("polygon", points=head, fill=colour)
            parts.append(_tag("g", line, tip, opacity=1 if chance > 0.005 else 0.2))
            parts.append(_label(f"{chance:.2f}", *place, font_size=15, font_weight=600, fill=colour))
        for x, name, paper, ink in ((110, "no spike", "#fff", theme.INK), (270, "spike", theme.INK, "#fff")):
            parts += [
                _tag("circle", cx=x, cy=98, r=33, fill=paper, stroke=theme.INK),
                _label(name, x, 102, fill=ink),
            ]
        rows = [{"from": start, "to": end, "probability": chance} for (start, end), chance in chances.items()]
        told = "; ".join(f"from {start} to {end} {chance:.2f}" for (start, end), chance in chances.items())
        self._draw_svg(parts, lambda: rows, "s is the sum of the two purple jumps", f"The chances: {told}.")


class BindingScene(Drawing):
    """Receptive fields in a row, and the object, if any, that covers each.

    Parameters
    ----------
    title : str
        The heading of the drawing.

    Examples
    --------
    >>> from widgetlib import BindingScene
    >>> scene = BindingScene("Scene")
    >>> scene.draw([0, 0, -1], [20, 20, 20], "One object")
    >>> [row["lies_on"] for row in scene.table()]
    ['object 1', 'object 1', 'background']
    """

    def draw(self, objects: Sequence[int], rates_hz: Sequence[float], title: str) -> None:
        """Replace the scene.

        Parameters
        ----------
        objects : sequence of int
            For each cell, 0, 1, ... or -1 for the background. An object covers neighbouring fields.
        rates_hz : sequence of float
            The rate of each cell.
        title : str
            The heading of this scene.
        """
        pitch, on = 360 / len(objects), np.asarray(objects)
        parts, rows = [_tag("rect", x=2, y=8, width=376, height=146, rx=6, fill="#eef0f3")], []
        for number in np.unique(on[on >= 0]).tolist():
            left, width = 13 + pitch * float(np.argmax(on == number)), pitch * float(np.sum(on == number)) - 6
            look = {"rx": 6 + 30 * number, "fill": theme.style_of(number + 1).colour, "fill_opacity": 0.55}
            parts.append(_tag("rect", x=left, y=24, width=width, height=116, **look))
            parts.append(_label(f"object {number + 1}", left + width / 2, 46, font_weight=600))
        for cell, (number, rate) in enumerate(zip(objects, rates_hz, strict=True), 1):
            x = 10 + pitch * (cell - 0.5)
            parts.append(_tag("ellipse", cx=x, cy=92, rx=25, ry=31, **_DASHED))
            parts += [_label(f"cell {cell}", x, 96), _label(f"{rate:.0f} Hz", x, 174)]
            lies_on = f"object {number + 1}" if number >= 0 else "background"
            rows.append({"cell": cell, "lies_on": lies_on, "rate_hz": rate})
        told = " ".join(f"Cell {r['cell']} lies on {r['lies_on']}, at {r['rate_hz']:.0f} Hz." for r in rows)
        self._draw_svg(parts, lambda: rows, "cells on one object share input", told, title)


class Confusion(Drawing):
    """Tables of how often each stimulus was given each name, side by side.

    Parameters
    ----------
    title : str
        The heading of the drawing.

    Examples
    --------
    >>> from widgetlib import Confusion
    >>> tables = Confusion("Guesses")
    >>> tables.draw(["soft", "loud"], {"You": [[3, 1], [0, 4]]})
    >>> tables.table()[1]
    {'observer': 'You', 'stimulus': 'soft', 'guess': 'loud', 'trials': 1}
    """

    def draw(self, stimuli: Sequence[str], counts: Mapping[str, ArrayLike]) -> None:
        """Replace the tables.

        Parameters
        ----------
        stimuli : sequence of str
            The names of the rows, and of the columns.
        counts : mapping
            For each observer's name, `[s, g]` is how often stimulus s was taken for g.
        """
        names, room = [shortened(name, 8) for name in stimuli], (_WIDTH - 76) / len(counts)
        side = min(room - 20, 132) / len(names)
        parts = [
            _label(f"was {name}", 70, 58 + side * (s + 0.5), text_anchor="end")
            for s, name in enumerate(names)
        ]
        rows = []
        for place, (observer, given) in enumerate(counts.items()):
            table, left = np.asarray(given), 78 + room * place
            parts.append(_label(observer, left + side * len(names) / 2, 20, font_weight=600, font_size=14))
            parts += [_label(f"“{name}”", left + side * (g + 0.5), 45) for g, name in enumerate(names)]
            for (s, g), count in np.ndenumerate(table):
                x, y, colour = left + side * g, 54 + side * s, "#44aa99" if s == g else "#cc6677"
                opacity = 0.7 * count / max(table[s].sum(), 1)
                look = {"fill": colour, "fill_opacity": opacity, "stroke": "#9aa5b1"}
                parts.append(_tag("rect", x=x, y=y, width=side, height=side, **look))
                parts.append(_label(count, x + side / 2, y + side / 2 + 6, font_size=min(18, side / 2)))
                rows.append(
                    {"observer": observer, "stimulus": stimuli[s], "guess": stimuli[g], "trials": int(count)}
                )
        told = " ".join(
            f"{r['observer']} took {r['stimulus']} for {r['guess']} {r['trials']} times." for r in rows
        )
        self._draw_svg(parts, lambda: rows, "a row for each stimulus, a column for each guess", told)


def _tag(name: str, *children: str, **attributes: Any) -> str:
    values = {
        key.replace("_", "-"): round(value, 2) if isinstance(value, float) else value
        for key, value in attributes.items()
    }
    listed = " ".join(f'{key}="{text(value)}"' for key, value in values.items())
    return f"<{name} {listed}>{''.join(children)}</{name}>"


def _label(words: object, x: float, y: float, **attributes: Any) -> str:
    return _tag("text", text(words), x=x, y=y, **attributes)
