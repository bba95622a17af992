"""The series expansion of a recording, for one window or for every window that grows to it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from engine._docs import documented
from engine.caveats import Caveat
from engine.errors import LimitError
from engine.estimators.series import assumptions
from engine.estimators.series._parts import series_parts
from engine.inference import resampling
from engine.inference._random import scattered_trials
from engine.inference._sampling import relevant_bins
from engine.inference.contract import analysis, estimator
from engine.inference.corrections import DEFAULT, GENERAL
from engine.inference.multiple_comparisons import MOST_KEPT, joint_tests
from engine.inference.nulls import NO_TEST, Pairing
from engine.inference.observation import require_simultaneous
from engine.inference.request import Request
from engine.inference.resampling import WITHIN_STIMULUS, seed_for
from engine.progress import Progress
from engine.recording import Recording
from engine.recording.binned import Binned
from engine.recording.responses import Ints, SparseCounts, Spikes
from engine.results.procedures import PANZERI_SCHULTZ
from engine.results.types import Floats, SeriesCourse, SeriesInformation
from engine.theory._moments import BETWEEN, COR_DEP, FIRST, N_PARTS
from engine.theory.model_information import checked_code
from engine.theory.terms import LN2, series_result, series_terms

MAX_PAIR_TERMS = 200_000_000
MAX_SPIKE_PAIRS = 500_000_000
MAX_WINDOWS = 10_000
SHUFFLES = 48
_THE_SERIES = "the series expansion to second order (Panzeri & Schultz 2001)"


@estimator("series", describe=_THE_SERIES, cites=[PANZERI_SCHULTZ], corrections=GENERAL)
@documented
def series_information(request: Request) -> SeriesInformation:
    """Information to second order in the window, from rates and pair counts (Panzeri & Schultz 2001).

    With m the mean count of a (cell, bin), the first order is the sum of <m log2(m / <m>)>; the second order
    adds signal similarity and the two correlation terms. It needs about one spike per trial or fewer.

    Parameters
    ----------
    {rec window_ms bin_ms cells correction permutations interval seed progress null within}

    Returns
    -------
    SeriesInformation
        The four terms and their `total`. Permutations add `p_value` and `cor_dep_p_value`.

    Examples
    --------
    >>> import engine
    >>> rec = engine.Recording.from_arrays(list("aabb"), [1, 2, 1, 2], None, [2.0, 3.0, 7.0, 8.0])
    >>> engine.series_information(rec, window_ms=(0, 10), bin_ms=5, correction="none").first_order
    1.0
    """
    resampling.expect_steps(request, tests=2)
    measure = Series(request)
    values = resampling.estimate(measure)
    request.report(1)
    tests: dict[str, Any] = {}
    if request.permutations:
        tests = {"p_value": float(measure.p_values()[0]), "pairing": (pairing := request.pairing).name}
        tests["cor_dep_p_value"] = measure.cor_dep_p_value(pairing)
    parts = values[0, :N_PARTS]
    return series_result(
        parts,
        spikes_per_trial=request.spikes.per_trial,
        intervals=resampling.bounds_at(measure.intervals(values), 0),
        warnings=measure.warnings(parts.sum() / LN2),
        relabellings=resampling.for_sweep(request, lambda part: Series(part).statistic),
        **request.record(),
        **resampling.counted_by(request),
        **tests,
    )


@analysis(describe=_THE_SERIES, cites=[PANZERI_SCHULTZ], corrections=GENERAL)
@documented
def series_time_course(
    rec: Recording,
    window_ms: Sequence[float],
    bin_ms: float,
    *,
    code: str = "timing",
    cells: Iterable[object] | None = None,
    correction: str | None = DEFAULT,
    permutations: int = 0,
    interval: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    null: str | None = None,
    within: str | None = None,
) -> SeriesCourse:
    """`series_information` of every window that starts with `window_ms` and ends at one of its bin edges.

    The timing code takes one pass for all windows, except under the analytic correction. The warnings are
    those of the whole window.

    Parameters
    ----------
    {rec window_ms}
    bin_ms : float
        The bin width, which must divide the window, and the step by which the windows grow.
    {code cells correction permutations interval seed progress null within}

    Returns
    -------
    SeriesCourse
        Each term as an array, with an entry for each window.

    Examples
    --------
    {tiny}
    >>> course = engine.series_time_course(rec, (0, 10), 5, correction="none")
    >>> course.stop_ms.tolist(), course.first_order.round(2).tolist()
    ([5.0, 10.0], [0.5, 1.0])
    """
    how = window_ms, bin_ms, cells, correction, permutations, interval, seed, progress
    request = Request("series_time_course", rec, *how, null, within)
    resampling.expect_steps(request, tests=1)
    measure = Series(request, course=checked_code(code))
    values = resampling.estimate(measure)
    request.report(1)
    terms: dict[str, Any] = _terms(values)
    spikes = request.spikes
    return SeriesCourse(
        stop_ms=spikes.window.edges_ms[1:],
        spikes_per_trial=np.bincount(spikes.bin, minlength=spikes.window.n_bins).cumsum()
        / request.rec.n_trials,
        **(_course_tests(measure) if request.permutations else {}),
        intervals=measure.intervals(values),
        warnings=measure.warnings(terms["total"][-1]),
        **request.record(code=code),
        **resampling.counted_by(request),
        **terms,
    )


def _course_tests(measure: "Series") -> dict[str, Any]:
    """One pass over the permutations gives every window, but only so many windows can be kept at once."""
    request, at_once = measure.request, max(1, MOST_KEPT // (1 + measure.request.permutations))
    kept: dict[int, Floats] = {}

    def statistics_at(points: Ints) -> Iterator[Floats]:
        for place, point in enumerate(points.tolist()):
            if point not in kept:
                kept.clear()
                kept.update(statistics_of(points[place : place + at_once]))
            yield kept[point]

    def statistics_of(points: Ints) -> Iterable[tuple[int, Floats]]:
        found = resampling.permuted(request, lambda labellings: measure.statistic(labellings)[:, points])
        return zip(points.tolist(), found.T, strict=True)

    p_values = np.array([resampling.own_p_value(each) for each in statistics_at(np.arange(measure.n_bins))])
    if request.null.name == NO_TEST:
        return {"p_value": p_values}
    stops = request.spikes.window.edges_ms[1:]
    return {"p_value": p_values} | joint_tests(statistics_at, stops, p_values, request.rec.n_trials)


class Series:
    """The `Measure` of the series: a row for each window, of its parts and then each stimulus's share.

    `course` is the code of a time course. The shares are those of one window, so a course has none.
    """

    def __init__(self, request: Request, course: str | None = None) -> None:
        require_simultaneous(request.rec, len(request.spikes.cells), "The series")
        self.request, self.course = request, course
        self.n_stimuli, self.n_bins = len(request.rec.stimuli), request.spikes.window.n_bins
        self.counts = request.spikes.sparse(timing=course != "count")
        self.one_pass = course is None or (course == "timing" and request.correction != "analytic")
        elements = len(self.counts.element_bin)
        self.pair_terms = elements * (elements + 1) // 2 * self.n_stimuli
        self._check_size()
        # The largest requests get fewer shuffles, so that they take seconds and not minutes.
        self.shuffles = min(SHUFFLES, max(4, MAX_PAIR_TERMS // max(self.pair_terms, 1)))

    def plug_in(self, labellings: Ints) -> Floats:
        return self._rows(labellings, debias=False)

    def corrected(self, correction: str, labels: Ints, seed: int) -> Floats:
        if correction == "analytic":
            return np.array([self._analytic(counts, n_bins, labels) for counts, n_bins in self._windows()])
        labellings = resampling.with_shuffles(labels, seed, self.shuffles)
        if self.one_pass:
            chunks = self.request.chunks(len(labellings), counted=False)
            rows = np.concatenate([self._rows(labellings[c.start : c.stop], debias=True) for c in chunks])
        else:
            rows = self._rows(labellings, debias=True)
        return rows[0] - rows[1:].mean(axis=0)

    def statistic(self, labellings: Ints) -> Floats:
        if self.course:
            return np.asarray(self.plug_in(labellings).sum(axis=2) / LN2)
        return np.asarray(
            self._run(self.counts, labellings, every_pair=False)[1].sum(axis=1, keepdims=True) / LN2
        )

    def p_values(self) -> Floats:
        return resampling.permutation_test(self.request, self.statistic)

    def intervals(self, values: Floats) -> resampling.Bounds:
        """The total's is extended by what the direct method finds beyond second order."""
        request, spikes = self.request, self.request.spikes
        bounds = resampling.confidence_bounds(self, values, _terms)
        if bounds and request.correction == DEFAULT:
            stops = range(1, self.n_bins + 1) if self.course else [self.n_bins]
            gaps = np.zeros(len(stops))
            for k, (n_bins, total) in enumerate(zip(stops, _terms(values)["total"], strict=True)):
                code = self._code(spikes.first_bins(n_bins))
                gaps[k] = assumptions.agreement(request, code, total).higher_orders
                request.report()
            low, high = bounds["total"]
            bounds["total"] = low + np.minimum(gaps, 0), high + np.maximum(gaps, 0)
        return bounds

    def cor_dep_p_value(self, pairing: Pairing) -> float:
        """Test cor_dep against surrogates that keep every PSTH and lose every correlation between elements.

        The plug-in term grows with the number of pairs, whatever their stimuli, so it is debiased first.
        """
        rec, counts, seed = self.request.rec, self.counts, seed_for(self.request.seed, WITHIN_STIMULUS)
        labellings = resampling.with_shuffles(rec.trial_stimulus, seed, 6)
        edges = np.append(0, rec.trials_per_stimulus.cumsum())

        def cor_dep(trials: Ints) -> float:
            parts = self._run(counts._replace(trials=trials), labellings, debias=True, every_pair=False)[0]
            term = parts[:, 0, COR_DEP] + parts[:, 0, COR_DEP + BETWEEN]
            return float(term[0] - term[1:].mean())

        def independent(number: int) -> Ints:
            if pairing.is_free:
                return scattered_trials(counts.starts, counts.trials, rec.trial_stimulus, edges, seed, number)
            element = np.repeat(np.arange(len(counts.element_bin)), np.diff(counts.starts))
            return pairing.shifted_apart(counts.trials, element, np.random.default_rng([seed, number]))

        def surrogates(chunk: range) -> Floats:
            return np.array([cor_dep(independent(number)) for number in chunk])

        return float(resampling.surrogate_test(self.request, np.array(cor_dep(counts.trials)), surrogates))

    def warnings(self, total: float) -> tuple[Caveat, ...]:
        return assumptions.series_warnings(self.request, self.counts, self._code(self.request.spikes), total)

    def _code(self, spikes: Spikes) -> Binned:
        binned = Binned.of(spikes)
        return binned.counted() if self.course == "count" else binned

    def _run(
        self, counts: SparseCounts, labellings: Ints, *, debias: bool = False, every_pair: bool = True
    ) -> tuple[Floats, Floats, Ints]:
        """The kernel on one window, with all its bins in one row."""
        merged = counts._replace(element_bin=0 * counts.element_bin)
        return series_parts(*merged, 1, labellings, self.n_stimuli, debias, every_pair)

    def _rows(self, labellings: Ints, *, debias: bool) -> Floats:
        if self.course is None:
            parts, shares, _ = self._run(self.counts, labellings, debias=debias)
            return np.concatenate([parts, shares[:, None]], axis=2)
        if self.one_pass:
            return series_parts(*self.counts, self.n_bins, labellings, self.n_stimuli, debias, True)[
                0
            ].cumsum(1)
        return np.hstack([self._run(counts, labellings, debias=debias)[0] for counts, _ in self._windows()])

    def _windows(self) -> Iterator[tuple[SparseCounts, int]]:
        """The counts of each window, and the bins that a cell has in it."""
        if self.course is None:
            yield self.counts, self.n_bins
            return
        timing = self.course == "timing"
        for n_bins in range(1, self.n_bins + 1):
            yield self.request.spikes.first_bins(n_bins).sparse(timing=timing), n_bins if timing else 1
            self.request.report()

    def _analytic(self, counts: SparseCounts, n_bins: int, labels: Ints) -> Floats:
        """Panzeri & Schultz B.1: the elements' bias goes from first order, the pairs' from cor_dep."""
        parts, shares, tallies = self._run(counts, labels[None])
        trials, cells = np.bincount(labels[labels >= 0]), len(self.request.spikes.cells)
        possible = cells * n_bins, cells * n_bins * (n_bins + 1) / 2, cells * (cells - 1) / 2 * n_bins**2
        for part, tally, most in zip((FIRST, COR_DEP, COR_DEP + BETWEEN), tallies, possible, strict=True):
            bins = relevant_bins(tally, tally[:, 0].copy(), float(most))
            bias = (bins[:-1] - bins[-1] * trials / trials.sum()) / (2 * trials.sum())
            parts[0, 0, part] -= bias.sum()
            shares[0] -= bias
        return parts[0, 0] if self.course else np.append(parts[0, 0], shares[0])

    def _check_size(self) -> None:
        remedy = "Choose fewer cells, wider bins or a shorter window."
        elements = len(self.counts.element_bin)
        if self.pair_terms > MAX_PAIR_TERMS:
            raise LimitError(
                f"Spikes fall in {elements:,} (cell, bin) elements, whose pairs for {self.n_stimuli} stimuli "
                f"make {self.pair_terms:,} terms, and the limit is {MAX_PAIR_TERMS:,}. {remedy}"
            )
        if (pairs := int((np.bincount(self.counts.trials) ** 2).sum()) // 2) > MAX_SPIKE_PAIRS:
            raise LimitError(
                f"The trials hold {pairs:,} pairs of spikes, and the limit is {MAX_SPIKE_PAIRS:,}. {remedy}"
            )
        if self.course and self.n_bins > MAX_WINDOWS:
            raise LimitError(
                f"That course has {self.n_bins:,} windows, and the limit is {MAX_WINDOWS:,}. Widen the bins."
            )


def _terms(values: Floats) -> dict[str, Floats]:
    return series_terms(values[..., :N_PARTS])
