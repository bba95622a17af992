"""The results for recordings that have no trials of several stimuli: a trace, or one stimulus repeated."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from engine._docs import documented
from engine.recording.columns import Columns
from engine.recording.labels import printable
from engine.recording.units import Floats, Ints, Mask
from engine.results.printing import Printed, Printout, p_text, percent
from engine.results.types import Information, Record

# A rate is extrapolated from this many of the longest words that recur often enough.
FITTED_LENGTHS = 4


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TraceInformation(Printed, Record):
    """What each cell tells of a trace. The arrays have an entry for each; a silent one has NaN per spike.

    Attributes
    ----------
    {cells}
    bits_per_spike, bits_per_second : ndarray
        The information. Where there is none, half the corrected values are below zero.
    plug_in_bits_per_spike, plug_in_bits_per_second : ndarray
        The same without correction, as most papers give it.
    rate_hz, n_spikes : ndarray
        In the time that was analysed.
    p_value, q_value : ndarray or None
        From circular shifts; and adjusted for false discoveries among these cells.
    intervals : mapping
        The low and the high ends of `bits_per_spike` and `bits_per_second`, by name.
    rate_maps : ndarray
        Hz, indexed [cell, bin] or [cell, x bin, y bin], and NaN where the trace never went.
    edges : tuple of ndarray
        The edges of the bins along each axis.
    occupancy_s : ndarray
        The time spent in each bin.
    lags_ms, by_lag : ndarray or None
        `by_lag[cell, k]` is the bits per spike about the trace as it was `lags_ms[k]` before the spike.
    cell_columns : mapping
        Internal: the cells' own columns, for `to_frame`.
    {inherited}

    Examples
    --------
    {run}
    >>> found = engine.trace_information(run, "position")
    >>> found.rate_maps.shape, list(found.to_frame().columns[:3])
    ((3, 20, 20), ['cell', 'bits_per_spike', 'bits_per_second'])
    """

    TERMS: ClassVar[tuple[str, ...]] = (
        *("bits_per_spike", "bits_per_second"),
        *("plug_in_bits_per_spike", "plug_in_bits_per_second"),
    )
    UNLISTED: ClassVar[tuple[str, ...]] = (*Record.UNLISTED, "cell_columns")

    cells: tuple[str, ...]
    bits_per_spike: Floats
    bits_per_second: Floats
    plug_in_bits_per_spike: Floats
    plug_in_bits_per_second: Floats
    rate_hz: Floats
    n_spikes: Ints
    p_value: Floats | None = None
    q_value: Floats | None = None
    intervals: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)
    rate_maps: Floats
    edges: tuple[Floats, ...]
    occupancy_s: Floats
    lags_ms: Floats | None = None
    by_lag: Floats | None = None
    cell_columns: Columns = field(default_factory=dict)

    @property
    def ranking(self) -> Ints:
        """The places of the cells, from the most bits per second to the fewest."""
        return np.argsort(-self.bits_per_second, kind="stable")

    @property
    def best_lag_ms(self) -> Floats | None:
        """For each cell, the lag at which it tells most. Noise alone also has a best lag."""
        if self.lags_ms is None or self.by_lag is None:
            return None
        best = self.lags_ms[np.nan_to_num(self.by_lag, nan=-np.inf).argmax(axis=1)]
        return np.where(np.isnan(self.by_lag).all(axis=1), np.nan, best)

    def table(self) -> list[tuple[str, ...]]:
        """Headings, and a line of text for each cell."""
        columns: dict[str, list[str]] = {"cell": [*map(printable, self.cells)]}
        columns["spikes"] = [f"{n:,}" for n in self.n_spikes]
        columns["bit/spike"] = [f"{value:.3f}" for value in self.bits_per_spike]
        if self.intervals:
            ends = zip(*self.intervals["bits_per_spike"], strict=True)
            columns[f"{percent(self.settings['interval'])} interval"] = [
                f"{low:.3f} to {high:.3f}" for low, high in ends
            ]
        columns["plug-in"] = [f"{value:.3f}" for value in self.plug_in_bits_per_spike]
        columns["bit/s"] = [f"{value:.3f}" for value in self.bits_per_second]
        if self.p_value is not None and self.q_value is not None:
            columns["test"] = [
                f"{p_text(p)}, q = {q:.3g}" for p, q in zip(self.p_value, self.q_value, strict=True)
            ]
        if self.best_lag_ms is not None:
            columns["best lag"] = [f"{lag:g} ms" for lag in self.best_lag_ms]
        return [tuple(columns), *zip(*columns.values(), strict=True)]

    def _printout(self) -> Printout:
        remarks = [f"{self.occupancy_s.sum():,.0f} s were analysed."]
        return Printout(
            "trace_information", self.settings, self.table(), remarks, self.selection, self.warnings
        )


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InformationRate(Information):
    """The information about a repeated stimulus, by the direct method.

    Attributes
    ----------
    bits_per_second : float
        The total entropy less the noise entropy.
    total_entropy, noise_entropy : float
        In bits per second: how much the words vary in all, and between repeats at one moment.
    efficiency : float
        The share of the total entropy that is information.
    total : float
        The bits of the whole window, at that rate.
    word_bins : ndarray
        The lengths of word that were tried.
    by_length : mapping
        For each of them, the first three fields above, by name.
    is_sampled : ndarray
        Whether words of each length recur often enough. The others are never used.
    {inherited}

    Examples
    --------
    {repeats}
    >>> found = engine.information_rate(rec, window_ms=(0, 2000), bin_ms=4)
    >>> found.word_bins.tolist(), 0 < found.efficiency < 1
    ([1, 2, 3, 4, 6, 8], True)
    """

    TERMS: ClassVar[tuple[str, ...]] = (
        *("bits_per_second", "bits_per_spike"),
        *("total_entropy", "noise_entropy", "efficiency", "total"),
    )

    bits_per_second: float
    total_entropy: float
    noise_entropy: float
    efficiency: float
    word_bins: Ints
    by_length: Mapping[str, Floats]
    is_sampled: Mask

    def p_values_by_term(self) -> dict[str, Any]:
        return {"bits_per_second": self.p_value, "total": self.p_value}

    def remarks(self) -> list[str]:
        used = self.word_bins[self.is_sampled][-FITTED_LENGTHS:]
        if self.method == "extrapolated":
            return [f"Extrapolated to long words from those of {used[0]} to {used[-1]} bins."]
        return [f"For words of {used[-1]} bins."]
