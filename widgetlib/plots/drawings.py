"""Figures that are pictures rather than charts, drawn as SVG."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.models import Rates
from engine.planning import trial_positions
from engine.recording import Recording
from widgetlib import theme
from widgetlib.elements import markup, text
from widgetlib.plots.chart import shortened
from widgetlib.plots.plot import Plot, Table
from widgetlib.plots.spikes import titled

_ACCENT = "#0b5cad"


class Drawing(Plot):
    def __init__(self, title: str) -> None:
        self._canvas = markup("sb-drawing")
        super().__init__(title, self._canvas)

    def _draw_svg(
        self, size: tuple[int, int], parts: Sequence[str], table: Table, note: str, title: str | None = None
    ) -> None:
        svg = (
            f'<svg viewBox="0 0 {size[0]} {size[1]}" role="group" aria-label="{text(title or self._title)}" '
            f'font-size="13" text-anchor="middle" fill="{theme.INK}">{"".join(parts)}</svg>'
        )
        self._publish(lambda _refit: setattr(self._canvas, "value", svg), table, [("", note)], title)


class Words(Drawing):
    """Each trial's counts as a string of digits, in the rows of a `Raster` of the same trials."""

    def draw(
        self, recording: Recording, window_ms: Sequence[float], bin_ms: float, *, cell: str, trials: int
    ) -> None:
        counts = recording.counts(window_ms, bin_ms, [cell])[:, 0]
        shown = np.flatnonzero(trial_positions(recording) < trials)[:36]
        width, height = 340 / counts.shape[1], 156 / len(shown)
        size, parts = min(1.05 * height, 1.6 * width, 14), []
        for row, trial in enumerate(shown):
            colour, y = theme.style_of(int(recording.trial_stimulus[trial])).colour, 8 + height * (row + 0.85)
            for b, count in enumerate(counts[trial, :128]):
                look = f'fill="{colour}" font-weight="700"' if count else 'fill="#b8c2cc"'
                parts.append(
                    f'<text x="{20 + width * (b + 0.5):.1f}" y="{y:.1f}" font-size="{size:.1f}" {look}>{count}</text>'
                )
        parts.append(f'<text x="190" y="188" font-size="12">One letter for each {bin_ms:g} ms</text>')

        def table() -> list[dict[str, Any]]:
            return [
                {
                    "stimulus": recording.stimuli[recording.trial_stimulus[t]],
                    "trial": recording.trial_labels[t],
                    "bin": b + 1,
                    "count": count,
                }
                for t in shown
                for b, count in enumerate(counts[t])
            ]

        self._draw_svg(
            (380, 196), parts, table, "the same trials, counted in each bin", titled(self._title, recording)
        )


class WhiskerPad(Drawing):
    """A 3 x 3 grid of PSTHs. Clicking one sets the panel's control named `control` to that whisker."""

    def __init__(self, title: str, control: str) -> None:
        super().__init__(title)
        self._control = control

    def draw(self, rates: Rates, chosen: str) -> None:
        hz, parts = rates.hz[:, 0], []
        top_hz = max(100, 50 * np.ceil(hz.max() / 50))
        for i, name in enumerate(rates.stimuli):
            x, y, picked = 2 + 126 * (i % 3), 2 + 65 * (i // 3), name == chosen
            outline = " ".join(
                f"{x + 6 + 110 * t / rates.duration_ms:.1f},{y + 56 - 50 * rate / top_hz:.1f}"
                for t, rate in [(0, 0), *zip(rates.times_ms, hz[i], strict=True), (rates.duration_ms, 0)]
            )
            colour = _ACCENT if picked else theme.FAINT
            parts.append(
                f'<g data-action="choose" data-name="{text(self._control)}" data-value="{text(name)}" role="button" tabindex="0" aria-label="Whisker {text(name)}">'
                f'<rect x="{x}" y="{y}" width="122" height="61" rx="5" fill="{"#e8f0f9" if picked else "#fff"}" stroke="{_ACCENT if picked else "#cbd2d9"}"/>'
                f'<polygon points="{outline}" fill="{colour}" stroke="{colour}" stroke-width="0.6"/>'
                f'<text x="{x + 104}" y="{y + 17}" font-weight="600" fill="{colour}">{text(shortened(name, 7))}</text></g>'
            )

        def table() -> list[dict[str, Any]]:
            return [
                {"whisker": rates.stimuli[s], "time_ms": rates.times_ms[k], "rate_hz": rate}
                for (s, k), rate in np.ndenumerate(hz)
            ]

        self._draw_svg(
            (380, 196), parts, table, f"click one; each spans {rates.duration_ms:g} ms and {top_hz:.0f} Hz"
        )


class StateDiagram(Drawing):
    """The two states of a Markov source, with arrows as thick as their probabilities."""

    def draw(self, turn_on: float, turn_off: float) -> None:
        jumping = theme.style_of("markov").colour
        arrows = [
            (
                "no spike",
                "spike",
                turn_on,
                jumping,
                "M138 76Q190 36 235 71",
                "245,79 228,75 238,63",
                (190, 42),
            ),
            (
                "spike",
                "no spike",
                turn_off,
                jumping,
                "M242 120Q190 160 145 125",
                "135,117 152,121 142,133",
                (190, 164),
            ),
            (
                "no spike",
                "no spike",
                1 - turn_on,
                theme.FAINT,
                "M84 76C34 44 34 148 76 125",
                "86,119 76,134 69,120",
                (24, 103),
            ),
            (
                "spike",
                "spike",
                1 - turn_off,
                theme.FAINT,
                "M296 120C346 152 346 48 304 71",
                "294,77 304,62 311,76",
                (356, 103),
            ),
        ]
        parts = [
            f'<g opacity="{1 if chance > 0.005 else 0.2}"><path d="{path}" fill="none" stroke="{colour}" stroke-width="{0.8 + 6 * chance:.1f}"/>'
            f'<polygon points="{head}" fill="{colour}"/></g><text x="{x}" y="{y}" font-size="15" font-weight="600" fill="{colour}">{chance:.2f}</text>'
            for _, _, chance, colour, path, head, (x, y) in arrows
        ]
        for x, name, fill, ink in ((110, "no spike", "#fff", theme.INK), (270, "spike", theme.INK, "#fff")):
            parts.append(
                f'<circle cx="{x}" cy="98" r="33" fill="{fill}" stroke="{theme.INK}" stroke-width="1.5"/><text x="{x}" y="102" fill="{ink}">{name}</text>'
            )
        rows = [{"from": start, "to": end, "probability": chance} for start, end, chance, *_ in arrows]
        self._draw_svg((380, 196), parts, lambda: rows, "s is the sum of the two purple jumps")


class BindingScene(Drawing):
    """Receptive fields in a row, and the object, if any, that covers each."""

    def draw(self, objects: Sequence[int], rates_hz: Sequence[float], title: str) -> None:
        """`objects[cell]` is 0, 1, ... or -1 for the background; an object covers neighbouring fields."""
        pitch, on = 360 / len(objects), np.asarray(objects)
        parts = ['<rect x="2" y="8" width="376" height="146" rx="6" fill="#eef0f3"/>']
        for number in np.unique(on[on >= 0]).tolist():
            first, covered = np.argmax(on == number), np.sum(on == number)
            parts.append(
                f'<rect x="{13 + pitch * first}" y="{22 + 8 * number}" width="{pitch * covered - 6}" height="112" rx="{6 + 30 * number}" '
                f'fill="{theme.style_of(number + 1).colour}" fill-opacity="0.55"/>'
                f'<text x="{10 + pitch * (first + covered / 2)}" y="{44 + 5 * number}" font-weight="600">object {number + 1}</text>'
            )
        for cell, rate in enumerate(rates_hz):
            x = 10 + pitch * (cell + 0.5)
            parts.append(
                f'<ellipse cx="{x}" cy="92" rx="25" ry="31" fill="none" stroke="{theme.INK}" stroke-dasharray="4 3"/>'
                f'<text x="{x}" y="96">cell {cell + 1}</text><text x="{x}" y="174">{rate:.0f} Hz</text>'
            )
        rows = [
            {
                "cell": cell + 1,
                "lies_on": f"object {number + 1}" if number >= 0 else "background",
                "rate_hz": rate,
            }
            for cell, (number, rate) in enumerate(zip(objects, rates_hz, strict=True))
        ]
        self._draw_svg((380, 196), parts, lambda: rows, "cells on one object share input", title)
