"""Numbers as people write them: decimal commas, thousands separators, and words for a missing value."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.recording.columns import MISSING as NO_NUMBER
from engine.recording.labels import is_number

MISSING = (*NO_NUMBER, "None", "none")
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_GROUPED = {
    decimal: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '’])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?", re.ASCII)
    for decimal, (mark, other) in _MARKS.items()
}


def parse_number(text: str, decimal: str) -> float | None:
    """The value, NaN for a missing one, or None if the text is not a number with this decimal mark."""
    text = text.strip()
    if text in MISSING:
        return math.nan
    if not text.isascii():
        # Only widths and spaces: full normalisation would read 10² as 102.
        text = "".join(unicodedata.normalize("NFKC", c) if c.isspace() or c >= "！" else c for c in text)
        text = text.replace("−", "-")
    mark, other = _MARKS[decimal]
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(f"[{other} '’]", "", text)
    if other in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if is_number(text) else None


def is_numeral(text: str) -> bool:
    return text.strip() not in MISSING and any(parse_number(text, mark) is not None for mark in _MARKS)


def find_decimal(texts: Iterable[str], *, points_may_group: bool) -> tuple[str | None, str | None]:
    """The decimal mark that the texts prove, if they do; and if not, a text that reads two ways, if any."""
    doubtful, short_integer, long_integer = None, False, False
    for text in texts:
        point, comma = parse_number(text, "point"), parse_number(text, "comma")
        if point is None or comma is None:
            if point != comma:
                return ("comma" if point is None else "point"), None
        elif point == comma:
            short_integer |= abs(point) < 1000
            long_integer |= abs(point) >= 1000 and text.strip().lstrip("+-").isdigit()
        elif not math.isnan(point):
            doubtful = doubtful or text
    if doubtful is None:
        return None, None
    # 1234 shows that thousands are not grouped. With no bare 987, 1.234 is from a column of three decimals.
    if "." in doubtful and (long_integer or not short_integer or not points_may_group):
        return "point", None
    return ("comma", None) if long_integer else (None, doubtful)


def numbers_in(line: str, decimal: str | None = None) -> NDArray[np.float64] | None:
    """The numbers in a list such as "1.5 2", "[1.5, 2]" or "1,5; 2"; None if it holds anything else."""
    line = line.strip().strip("[]()")
    commas_separate = decimal != "comma" and (
        decimal == "point" or "." in line or not re.search(r"\d[\s;]+-?\d|;", line)
    )
    words = (line.replace(",", " ") if commas_separate else line.replace(",", ".")).replace(";", " ").split()
    numerals = [word.strip('"').replace("−", "-") or "nan" for word in words if word not in MISSING]
    try:
        values = np.array(numerals, np.float64)
    except ValueError:
        return None
    return values if "_" not in line else None


def rises(times: NDArray[Any], slips: float = 0, *, may_repeat: bool = False) -> bool:
    """Whether times go up along the last axis, in all but `slips` of their steps. NaN is never a slip."""
    earlier, later = times[..., :-1], times[..., 1:]
    return bool(np.count_nonzero(later < earlier if may_repeat else later <= earlier) <= slips)


def are_even(steps: NDArray[np.float64], jitter: float) -> bool:
    """Whether nine in ten of these steps between times are alike, as those between samples are."""
    usual = np.median(steps) if len(steps) >= 20 else 0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < jitter * usual) > 0.9)


def allowed_slips(n_times: int) -> int:
    """How many times of a list may be out of place, as a wrapped one is, while it still counts as rising."""
    return max(n_times // 50, int(n_times > 7))


def are_moments(times: NDArray[np.float64]) -> bool:
    """Whether times go up and seldom repeat. NaN, as a number with the other decimal mark is, makes slips."""
    times = without_padding(times)
    slips = allowed_slips(len(times)) - np.isnan(np.diff(times)).sum()
    n_repeats = len(times) - len(np.unique(times))
    return rises(times, slips, may_repeat=True) and n_repeats <= 0.1 * max(len(times) - 1, 0)


def without_padding(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """A long list of moments, less the run of 0 or -1 that fills its column."""
    if np.count_nonzero(times > 0) < 5 or not times[-1] <= 0:
        return times
    return times[: np.flatnonzero(times != times[-1])[-1] + 1]
