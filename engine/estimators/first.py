"""Plug-in estimators on recordings."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.estimators.exact import (
    breakdown_from_probabilities,
    series_course_from_moments,
    series_from_moments,
)
from engine.moments import Moments
from engine.recording import assemble
from engine.results import ConditionalRate, Correlations, Information, SpecificInformation
from engine.window import Window


class Correction(NamedTuple):
    description: str
    citation: str


CORRECTIONS = {
    name: {"none": Correction("Plug-in frequencies.", "")}
    for name in (
        "series_information",
        "direct_information",
        "information_breakdown",
        "spike_time_information",
        "spike_presence_information",
        "series_time_course",
        "stimulus_specific_information",
    )
}


def _extra(name: str, rec: Any, o: dict[str, Any]) -> dict[str, Any]:
    spikes = rec.counts(o["window_ms"], None, o.get("cells")).sum() / rec.n_trials
    return dict(spikes_per_trial=float(spikes), settings={"estimator": name, **o, "correction": "none"})


def _moments(rec: Any, window_ms: Any, bin_ms: Any = None, cells: Any = None, **_: Any) -> Moments:
    n = rec.counts(window_ms, bin_ms, cells).astype(float)
    groups = [n[rec.trial_stimulus == s].reshape(-1, n[0].size) for s in range(len(rec.stimuli))]
    m = np.array([g.mean(0) for g in groups]).reshape(-1, *n.shape[1:])
    f = np.array([(g.T @ g - np.diag(g.sum(0))) / len(g) for g in groups]).reshape(m.shape + m.shape[1:])
    return Moments(Window.checked(window_ms, bin_ms), m, f, rec.trials_per_stimulus / rec.n_trials)


def series_information(rec: Any, **o: Any) -> Any:
    return replace(series_from_moments(_moments(rec, **o)), **_extra("series_information", rec, o))


def series_time_course(rec: Any, window_ms: Any, bin_ms: Any, *, code: str = "timing", **o: Any) -> Any:
    return series_course_from_moments(_moments(rec, window_ms, bin_ms, **o), code=code)


def _table(rec: Any, *codes: Any) -> Any:
    index = [np.unique(c.reshape(len(c), -1), axis=0, return_inverse=True)[1].ravel() for c in codes]
    p = np.zeros((len(rec.stimuli), *(i.max() + 1 for i in index)))
    np.add.at(p, (rec.trial_stimulus, *index), 1 / rec.trials_per_stimulus[rec.trial_stimulus])
    return p, rec.trials_per_stimulus / rec.n_trials


def _counts(rec: Any, o: dict[str, Any]) -> Any:
    n = rec.counts(o["window_ms"], o.get("bin_ms"), o.get("cells"))
    if k := o.get("classes"):
        n = k * (2 * (n[None] < n[:, None]).sum(1) + (n[None] == n[:, None]).sum(1)) // (2 * len(n))
    return n


def _direct(name: str, rec: Any, code: Any, o: dict[str, Any]) -> Any:
    return Information(total=breakdown_from_probabilities(*_table(rec, code)).total, **_extra(name, rec, o))


def direct_information(rec: Any, **o: Any) -> Any:
    return _direct("direct_information", rec, _counts(rec, o), o)


def spike_time_information(rec: Any, *, nth: int = 1, **o: Any) -> Any:
    return _direct("spike_time_information", rec, (_counts(rec, o).cumsum(2) < nth).sum(2), o)


def spike_presence_information(rec: Any, **o: Any) -> Any:
    return _direct("spike_presence_information", rec, _counts(rec, o).sum(2) > 0, o)


def information_breakdown(rec: Any, **o: Any) -> Any:
    found = breakdown_from_probabilities(*_table(rec, *_counts(rec, o).swapaxes(0, 1)))
    return replace(found, **_extra("information_breakdown", rec, o))


def stimulus_specific_information(rec: Any, *, method: str = "direct", **o: Any) -> Any:
    p, share = _table(rec, _counts(rec, o))
    bits = (p * np.log2(np.where(p > 0, p / (share @ p), 1))).sum(1)
    return SpecificInformation(
        stimuli=rec.stimuli,
        bits=bits,
        total=float(share @ bits),
        **_extra("stimulus_specific_information", rec, o),
    )


def one_against_rest(rec: Any, stimulus: Any) -> Any:
    train = np.repeat(np.arange(len(rec.offsets) - 1), np.diff(rec.offsets))
    rest = rec.trial_stimulus != rec.stimuli.index(str(stimulus))
    return assemble(
        [str(stimulus), "the rest"],
        rec.cells,
        rest,
        train % rec.n_trials,
        train // rec.n_trials,
        rec.times_ms,
    )


def correlations(source: Any, **o: Any) -> Any:
    mo = source if isinstance(source, Moments) else _moments(source, **o)
    share = (
        np.full(len(mo.mean), 1 / len(mo.mean))
        if mo.stimulus_probability is None
        else mo.stimulus_probability
    )
    e, overall = np.einsum("sai,sbj->saibj", mo.mean, mo.mean), np.tensordot(share, mo.mean, 1)
    with np.errstate(all="ignore"):
        return Correlations(
            nu=np.tensordot(share, e, 1) / np.multiply.outer(overall, overall) - 1,
            gamma=(e if mo.pairs is None else mo.pairs) / e - 1,
            edges_ms=mo.window.edges_ms,
        )


def conditional_rate(rec: Any, window_ms: Any, bins_ms: Any, cells: Any = None) -> Any:
    ns = [rec.counts(window_ms, b, cells).sum(1) for b in bins_ms]
    c, t = len(rec.cell_indices(cells)), ns[0].sum(1)
    same = np.array([(n * (n - 1)).sum() / t.sum() / c / b * 1000 for n, b in zip(ns, bins_ms, strict=True)])
    return ConditionalRate(
        bins_ms=np.array(bins_ms, float),
        rate_hz=np.full(len(ns), (t * (t - 1)).sum() / t.sum() / c / (window_ms[1] - window_ms[0]) * 1000),
        same_bin_hz=same,
    )
