"""What a response tells about each stimulus in particular."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from engine._docs import documented
from engine.errors import InputError, quoted
from engine.estimators.series.expansion import Series
from engine.estimators.words.batch import WordChecks, counts_code, statistic_for, tested
from engine.estimators.words.measures import Words
from engine.inference import resampling
from engine.inference.contract import estimator
from engine.inference.corrections import GENERAL
from engine.inference.request import Request
from engine.recording import Recording
from engine.recording.continuous import checked_recording
from engine.recording.labels import Labels, as_label
from engine.recording.rearranging import relabelled
from engine.recording.responses import Ints
from engine.results.procedures import CLASSES_BOUND, PANZERI_2001
from engine.results.types import Floats, SpecificInformation
from engine.theory._moments import N_PARTS
from engine.theory.terms import LN2


@estimator(
    "stimulus_specific",
    describe="stimulus-specific information (Panzeri et al. 2001)",
    cites=[PANZERI_2001],
    corrections=GENERAL,
    menu="",
)
@documented
def stimulus_specific_information(
    request: Request, *, method: str = "direct", classes: int | None = None
) -> SpecificInformation:
    """I(s) = sum over r of P(r | s) log2(P(r | s) / P(r)), for each stimulus (Panzeri et al. 2001, eq. 2).

    The mean over trials is the `total` of `direct_information` or `series_information`, and `p_value` tests
    that total.

    Parameters
    ----------
    {rec window_ms bin_ms cells}
    method : {"direct", "series"}, default "direct"
        "series" takes the expansion of I(s) to second order, and no `classes`.
    {classes correction permutations interval seed progress null within}

    Returns
    -------
    SpecificInformation
        The `bits` of each stimulus.

    Examples
    --------
    {pair}
    >>> found = engine.stimulus_specific_information(rec, window_ms=(0, 60), cells=[1])
    >>> found.stimuli, found.bits.round(2).tolist()
    (('A', 'B', 'C', 'D'), [0.06, 0.01, 0.0, 0.14])
    """
    if method not in ("direct", "series"):
        raise InputError(f"There is no method {method!r}. Choose 'direct' or 'series'.")
    if method == "series" and classes is not None:
        raise InputError(
            "The series works on counts, not classes. Leave classes out, or use method='direct'."
        )
    rec = request.rec
    resampling.expect_steps(request, tests=1)
    measure: _SeriesShares | Words
    own: dict[str, Any]
    if method == "series":
        measure, own = _SeriesShares(request), {}
    else:
        symbols, own = counts_code(request, classes)
        measure = Words(request, symbols)

    def terms(shares: Floats) -> dict[str, Floats]:
        bits = shares / LN2 * rec.n_trials / rec.trials_per_stimulus
        each = {f"stimulus {label}": bits[:, s] for s, label in enumerate(rec.stimuli)}
        return each | {"total": shares.sum(axis=1) / LN2}

    shares = resampling.estimate(measure)
    request.report(1)
    *bits, total = (float(value[0]) for value in terms(shares).values())
    bounds = resampling.confidence_bounds(measure, shares, terms)
    code, made_by, p_value = partial(counts_code, classes=classes), resampling.counted_by(request), None
    if request.permutations:
        p_values, made_by["test"] = (
            tested(code, measure) if isinstance(measure, Words) else (measure.p_values(), resampling.LABELS)
        )
        p_value = float(p_values[0])
    return SpecificInformation(
        stimuli=rec.stimuli,
        bits=np.array(bits),
        total=total,
        bound=None if classes is None else CLASSES_BOUND,
        spikes_per_trial=request.spikes.per_trial,
        p_value=p_value,
        intervals=resampling.bounds_at(
            resampling.within_entropy(bounds, request) if method == "direct" else bounds, 0
        ),
        warnings=WordChecks(measure).warnings(0, total)
        if isinstance(measure, Words)
        else measure.warnings(total),
        relabellings=resampling.for_sweep(
            request,
            lambda part: Series(part).statistic if method == "series" else statistic_for(code, part),
        ),
        **request.record(method=method, **own),
        **made_by,
    )


@documented
def one_against_rest(rec: Recording, stimulus: object) -> Recording:
    """The same spikes with two stimuli, `stimulus` and "not `stimulus`", for any estimator.

    Each keeps its share of the trials, so the ceiling is below 1 bit unless they are even. The other
    stimuli's trials are interleaved, so that the steps between them do not look like drift.

    Parameters
    ----------
    {rec}
    stimulus : str or int
        The label of the stimulus to set apart.

    Returns
    -------
    Recording
        All the trials, relabelled.

    Examples
    --------
    {pair}
    >>> two = engine.one_against_rest(rec, "A")
    >>> two.stimuli, two.trials_per_stimulus.tolist()
    (('A', 'not A'), [150, 450])
    """
    label, labels = as_label(stimulus), checked_recording(rec).trial_stimulus
    if label not in rec.stimuli:
        raise InputError(
            f"There is no stimulus {label!r} in this recording. Choose from {quoted(rec.stimuli)}."
        )
    if len(rec.stimuli) < 2:
        raise InputError(f"{label!r} is the only stimulus, so there is no rest. Add trials of another.")
    rest = labels != rec.stimuli.index(label)
    names = [
        f"{rec.stimuli[stimulus]}/{name}" if is_rest else name
        for stimulus, name, is_rest in zip(labels, rec.trial_labels, rest, strict=True)
    ]
    selection = replace(
        rec.selection, stimulus=f"{rec.selection.stimulus or 'stimulus'}: {label} against the rest"
    )
    return relabelled(
        replace(rec, selection=selection), Labels([label, f"not {label}"], rest.astype(np.int64)), names
    )


class _SeriesShares:
    """The `Measure` of each stimulus's share of the series.

    The kernel's shares lack the terms of I(s) that average to zero over stimuli. Those are means of one
    number for each trial, which need no correction.
    """

    def __init__(self, request: Request) -> None:
        self.request, self.series = request, Series(request)
        self.p_values, self.warnings = self.series.p_values, self.series.warnings

    def plug_in(self, labellings: Ints) -> Floats:
        balances = np.array([self._balance(labels) for labels in labellings])
        return self.series.plug_in(labellings)[..., N_PARTS:] + balances[:, None]

    def corrected(self, correction: str, labels: Ints, seed: int) -> Floats:
        return self.series.corrected(correction, labels, seed)[:, N_PARTS:] + self._balance(labels)

    def _balance(self, labels: Ints) -> Floats:
        code, used = self.series.counts, labels >= 0
        spikes, counts = self.request.spikes.totals.sum(axis=0), code.counts * used[code.trials]
        element = np.repeat(np.arange(len(code.element_bin)), np.diff(code.starts))
        company = np.bincount(element, counts * (spikes[code.trials] - 1)) / np.maximum(
            np.bincount(element, counts), 1
        )
        each = (np.bincount(code.trials, counts * company[element], len(labels)) - spikes * (spikes + 1) / 2)[
            used
        ]
        return np.bincount(labels[used], each - each.mean()) / len(each)
