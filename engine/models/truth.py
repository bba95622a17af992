"""The true information of a model whose stimuli are equally likely."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.recording.units import Floats, Ints

# The integrand of `from_chernoff` has poles at u = ±i/2 and decays as exp(-pi u), so this trapezoid
# rule is good to about 1e-12.
_U = np.arange(0, 8.05, 0.1)
_WEIGHTS = np.where(_U == 0, 0.1, 0.2) / (4 * np.log(2) * (0.25 + _U**2) * np.cosh(np.pi * _U))
EXPONENTS = 0.5 + 1j * _U


@dataclass(frozen=True, eq=False)
class TrueInformation:
    """Bits in the windows that end at `stop_ms`. The standard error is 0 where the value is exact."""

    stop_ms: Floats
    bits: Floats
    standard_error: Floats

    @classmethod
    def exact(cls, stop_ms: Floats, bits: Floats) -> "TrueInformation":
        return cls(stop_ms, bits, np.zeros_like(bits))

    @property
    def total(self) -> float:
        """Bits in the longest window."""
        return float(self.bits[-1])


def is_count_code(code: str) -> bool:
    if code not in ("count", "timing"):
        raise InputError(f"The code must be 'count' or 'timing', not {code!r}.")
    return code == "count"


def overlap(first: Floats, second: Floats) -> NDArray[np.complex128]:
    """first^(1 - z) second^z for each z of EXPONENTS, along a new last axis."""
    both = (first > 0) & (second > 0)
    # The exponents are evenly spaced, so each value is the one before it, turned by the same angle.
    turns = np.empty((*both.shape, len(_U)), np.complex128)
    turns[..., 0] = np.sqrt(first * second)
    angle = 1j * _U[1] * np.log(np.where(both, second, 1) / np.where(both, first, 1))
    turns[..., 1:] = np.exp(angle)[..., None]
    return turns.cumprod(-1)


def from_chernoff(coefficient: NDArray[np.complex128]) -> Floats:
    """Exact bits about two stimuli, from M(z) = sum over responses of P(r|0)^(1 - z) P(r|1)^z.

    I = 1/(4 ln 2) times the integral over u of [1 - M(1/2 + iu)] / [(1/4 + u^2) cosh(pi u)], by the Mellin
    transform of log(1 + x). M is a product over independent bins, so no sum over words is needed.
    """
    return (1 - coefficient.real) @ _WEIGHTS


def from_table(probability: Floats) -> float:
    """Exact bits from P(response | stimulus), indexed [stimulus, ...]."""
    table = probability.reshape(len(probability), -1)
    ratio = np.divide(table, table.mean(0), out=np.ones_like(table), where=table > 1e-300)
    return float((table * np.log2(ratio)).sum() / len(table))


def from_likelihoods(
    stop_ms: Floats,
    log_likelihood: Floats,
    of_trial: Ints | None = None,
) -> TrueInformation:
    """Monte Carlo on ln P(response | stimulus), indexed [response, window, stimulus].

    `of_trial` gives each trial's response, where trials share them.
    The trials are drawn equally from each stimulus. Averaging the entropy of the posterior, rather than
    its value at the stimulus shown, gives the same mean with less variance.
    """
    _, n_windows, n_stimuli = log_likelihood.shape
    posterior = np.exp(log_likelihood - log_likelihood.max(2, keepdims=True))
    posterior /= posterior.sum(2, keepdims=True)
    bits = np.log2(n_stimuli) + (posterior * np.log2(np.maximum(posterior, 1e-300))).sum(2)
    bits = bits if of_trial is None else bits[of_trial]
    variance = bits.reshape(n_stimuli, -1, n_windows).var(1).mean(0)
    return TrueInformation(stop_ms, bits.mean(0), np.sqrt(variance / len(bits)))
