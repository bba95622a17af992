"""Times in a file's own unit, and the one place where they become ms."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError
from engine.readers.job import Job
from engine.readers.options import UNITS
from engine.recording import widened

_MS_PER_UNIT = {"s": 1000.0, "ms": 1.0, "us": 0.001}
# Rounding here, ten times finer than the tolerance at a bin's edge, makes every format give the same times.
DECIMALS = 7
_COARSE_MS = 0.05


@dataclass(frozen=True)
class Times:
    values: NDArray[np.float64]
    ms_per_unit: float

    def ms(self, origin_ms: float = 0.0) -> NDArray[np.float64]:
        """The origin is taken off before scaling, which would round a large clock."""
        times = self.values - origin_ms / self.ms_per_unit
        times *= self.ms_per_unit
        return times

    def rounded_ms(self) -> NDArray[np.float64]:
        times = self.ms()
        return np.round(times, DECIMALS, out=times)

    @property
    def decimals(self) -> int:
        """The decimals of a ms that a difference of two such times can be trusted to."""
        step = float(np.spacing(_largest(self.values))) * self.ms_per_unit
        return min(DECIMALS, math.floor(-math.log10(max(2 * step, 1e-30))))


def read_times(
    job: Job, values: NDArray[Any], unit: str | None, what: str, argument: str = "time_unit"
) -> Times:
    """Attach the unit that the user gave, or else the one that the file states; never a guess."""
    given = getattr(job.options, argument)
    if given and unit and given != unit:
        job.note(f"The file gives {what} in {unit}; they were read in {given}, as {argument} says.")
    if np.isinf(values).any():
        raise InputError(f"One of {what} is infinite. Mend or remove it.")
    if not (unit := given or unit):
        known = values[~np.isnan(values)]
        extent = f" They run from {known.min():.6g} to {known.max():.6g}." if known.size else ""
        raise ChoiceNeeded(f"What is the unit of {what}? The file does not say.{extent}", argument, UNITS)
    if unit != "samples":
        scale = _MS_PER_UNIT[unit]
    elif job.options.sample_rate_hz:
        scale = 1000 / job.options.sample_rate_hz
    else:
        raise ChoiceNeeded(f"At what rate, in Hz, were {what} sampled?", "sample_rate_hz")
    narrow = values.dtype.kind == "f" and values.dtype.itemsize < 8
    if narrow and (step := float(np.spacing(_largest(values))) * scale) > _COARSE_MS:
        job.note(
            f"As {values.dtype}, {what} are rounded by up to {step:.2g} ms. "
            "Save them as float64 before studying timing that fine."
        )
    return Times(widened(values), scale)


def _largest(values: NDArray[Any]) -> Any:
    return np.nanmax(np.abs(values), initial=0)
