"""Figures made of words: a table of results, and a paragraph."""

from collections.abc import Mapping
from itertools import chain, islice
from typing import Any

from engine.results.long_form import result_rows
from engine.views import theme
from widgetlib.elements import markup, text
from widgetlib.plots.plot import Plot
from widgetlib.wording import signed

_MOST_ROWS = 150


class ResultTable(Plot):
    """Each number of some named results, with its interval, p-value and correction."""

    FORMATS = ("csv",)

    def __init__(self, title: str = "Numbers") -> None:
        self._body = markup("sb-listing")
        super().__init__(title, self._body)

    def draw(self, results: Mapping[str, Any]) -> None:
        totals = (row for row in result_rows(results) if row["term"] == "total")
        others = (row for row in result_rows(results) if row["term"] not in ("total", "correlogram"))
        rows = list(islice(chain(totals, others), _MOST_ROWS + 1))
        headings = ("Analysis", "Term", "Cells", "Window, bin (ms)", "Value", "Interval", "p", "Correction")
        lines = ["<tr>" + "".join(f"<th>{heading}</th>" for heading in headings) + "</tr>"]
        for row in rows[:_MOST_ROWS]:
            cells = "".join(f"<td>{text(cell)}</td>" for cell in _cells(row))
            lines.append(f'<tr class="{"sb-total" * (row["term"] == "total")}">{cells}</tr>')
        table = f'<div tabindex="0"><table>{"".join(lines)}</table></div>'
        legend = [("", f"the first {_MOST_ROWS} rows; the CSV has them all")] * (len(rows) > _MOST_ROWS)
        self._publish(
            lambda _refit: setattr(self._body, "value", table), lambda: result_rows(results), legend, None
        )


class Paragraph(Plot):
    FORMATS = ()

    def __init__(self, title: str) -> None:
        self._body = markup("sb-paragraph")
        super().__init__(title, self._body)

    def draw(self, words: str) -> None:
        self._publish(lambda _refit: setattr(self._body, "value", text(words)), list, [], None)


def _cells(row: Mapping[str, Any]) -> list[str]:
    term = theme.QUANTITIES[row["term"]].label if row["term"] in theme.QUANTITIES else row["term"]
    tests = (f"{name[0]} = {row[name]:.3g}" for name in ("p_value", "q_value") if row[name] is not None)
    return [
        row["analysis"],
        f"{term}, {row['stimulus']}" if "stimulus" in row else term,
        row["cells"][:60],
        f"{row['start_ms']:g} to {row['stop_ms']:g}, " + (f"{row['bin_ms']:g}" if row["bin_ms"] else "count"),
        f"{signed(row['value'], 3)} {row['unit']}",
        "" if row["low"] is None else f"{signed(row['low'], 3)} to {signed(row['high'], 3)}",
        ", ".join(tests),
        row["correction"] or "",
    ]
