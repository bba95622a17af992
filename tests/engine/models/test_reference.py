"""Every row of the reference values for analytic models."""

import json

import pytest

import engine
from engine import markov, models

TERMS = ("first_order", "signal_similarity", "cor_ind", "cor_dep", "total", "cell_synergy")


def series(moments):
    result = engine.series_from_moments(moments)
    return {term: getattr(result, term) for term in TERMS}


def sinusoid_binary(frequency_hz, window_ms, bin_ms):
    model = models.BinaryCells(models.flat_and_sinusoid(frequency_hz, window_ms, step_ms=bin_ms))
    return series(model.moments(bin_ms)) | {"exact": model.true_information().total}


def sinusoid_poisson(frequency_hz, window_ms, bin_ms):
    moments = models.PoissonCells(models.flat_and_sinusoid(frequency_hz, window_ms)).moments(bin_ms)
    return series(moments) | {"count_total": engine.series_from_moments(moments, code="count").total}


def sinusoid_refractory(frequency_hz, window_ms, bin_ms, refractory_ms):
    model = models.RefractoryCells(models.flat_and_sinusoid(frequency_hz, window_ms), refractory_ms)
    return series(model.moments(bin_ms, idealised=True))


def correlation_code(window_ms, bin_ms):
    return series(models.correlation_code(window_ms).moments(bin_ms, idealised=True))


def signal_noise_pair(gamma, k, window_ms, bin_ms):
    return series(models.signal_noise_pair(window_ms, gamma=gamma, k=k).moments(bin_ms, idealised=True))


def shared_poisson_pair(own_hz, shared_hz, window_ms):
    table = models.steady_pair(own_hz, shared_hz, duration_ms=window_ms, jitter_ms=0).count_table()
    return engine.breakdown_from_probabilities(table.probability).as_dict()


def coincidence_code(alpha, gamma):
    return {
        "bits_per_coincidence": engine.bits_per_coincidence(alpha, gamma),
        "efficiency": engine.coincidence_efficiency(alpha, gamma),
    }


def markov_source(s, p):
    return {"quotient": engine.markov_quotient(s=s, p=p), "rate_words_of_4": markov.word_rate(s, p, 4)}


MODELS = {
    "sinusoid_binary": sinusoid_binary,
    "sinusoid_poisson": sinusoid_poisson,
    "sinusoid_refractory": sinusoid_refractory,
    "correlation_code": correlation_code,
    "signal_noise_pair": signal_noise_pair,
    "shared_poisson_pair": shared_poisson_pair,
    "coincidence_code": coincidence_code,
    "markov": markov_source,
}


@pytest.mark.parametrize("model", MODELS)
def test_reference_rows_hold(shared, model):
    rows = json.loads((shared / "reference" / "models.json").read_text(encoding="utf-8"))
    assert {row["model"] for row in rows} == set(MODELS)
    for row in (row for row in rows if row["model"] == model):
        values = MODELS[model](**row["parameters"])
        assert {name: values[name] for name in row["expected"]} == pytest.approx(row["expected"], abs=1e-8), (
            row
        )
