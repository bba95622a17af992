"""Units of time: the words for them, and the one place where a source's times become ms."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

MS_PER_UNIT = {"s": 1000.0, "ms": 1.0, "us": 0.001, "ns": 1e-6}
# Rounding here, ten times finer than the tolerance at a bin's edge, makes every format give the same times.
DECIMALS = 7
_WORDS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millisecond milliseconds",
    "us": "us μs usec μsec microsecond microseconds",
    "ns": "ns nsec nanosecond nanoseconds",
    "samples": "sample samples",
}
UNIT_OF_WORD = {word: unit for unit, words in _WORDS.items() for word in words.split()}


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def letters_of(name: object) -> str:
    """A name without its case, spaces and punctuation: "Unit ID" is "unitid"."""
    return "".join(words_of(str(name)))


def unit_of(name: str) -> str | None:
    """The unit that ends a name such as "Time (s)" or "onset_ms"."""
    words = words_of(name)
    return UNIT_OF_WORD.get(words[-1]) if words else None


@dataclass(frozen=True, eq=False)
class Times:
    """Times in their source's own unit."""

    values: Floats
    ms_per_unit: float

    def __getitem__(self, rows: ArrayLike | slice) -> "Times":
        return Times(self.values[rows], self.ms_per_unit)  # type: ignore[index]

    def ms(self, origin_ms: float = 0.0) -> Floats:
        """The origin is taken off before scaling, which would round a large clock."""
        times = self.values - origin_ms / self.ms_per_unit
        times *= self.ms_per_unit
        return times

    def rounded_ms(self) -> Floats:
        times = self.ms()
        return np.round(times, DECIMALS, out=times)

    @property
    def decimals(self) -> int:
        """The decimals of a ms that a difference of two such times can be trusted to."""
        step = float(np.spacing(np.nanmax(np.abs(self.values), initial=0))) * self.ms_per_unit
        return min(DECIMALS, math.floor(-math.log10(max(2 * step, 1e-30))))


def strays(times_ms: Floats, factor: float, least_ms: float) -> NDArray[np.bool_]:
    """The few times that lie `factor` times further out than all the rest reach, and than `least_ms`.

    They come from a counter that wrapped, or from a code for a missing value.
    """
    sample = times_ms[:: len(times_ms) // 1000 + 1]
    sample = sample[~np.isnan(sample)]
    found = np.zeros(len(times_ms), bool)
    if len(sample) < 4:
        return found
    centre = np.median(sample)
    reach = max(float(np.quantile(np.abs(sample - centre), 0.75, method="lower")), least_ms)
    if max(np.nanmax(times_ms) - centre, centre - np.nanmin(times_ms)) <= factor * reach:
        return found
    distance = np.abs(times_ms - centre)
    outer = np.append(reach, np.sort(distance[distance > reach]))
    jumps = np.flatnonzero(outer[1:] / factor > outer[:-1])
    return distance > outer[jumps[0]] if jumps.size else found


def widened(values: ArrayLike) -> NDArray[np.float64]:
    """As float64, a float32 becoming the shortest decimal that it stands for.

    A plain cast turns 0.005 s into 4.99999989 ms, which falls in the bin before an edge at 5 ms.
    """
    narrow = np.asarray(values)
    wide = np.asarray(narrow, np.float64)
    if narrow.dtype.kind != "f" or narrow.dtype.itemsize != 4:
        return wide
    with np.errstate(all="ignore"):
        leading = np.floor(np.log10(np.abs(wide)))
        for digits in (8, 7, 6):
            scale = 10.0 ** np.maximum(digits - 1 - leading, 0)
            short = np.rint(narrow * scale) / scale
            wide = np.where(short.astype(np.float32) == narrow, short, wide)
    return wide
