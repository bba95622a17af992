"""The two limits of purely temporal information (Panzeri & Schultz 2001, section 6)."""

import numpy as np
from scipy.special import rel_entr

from engine._docs import documented
from engine.errors import InputError
from engine.models.rates import Rates


@documented
def slow_timing_limit(rates: Rates) -> float:
    """c such that timing adds c T^3 bits to the count, while T ms is short against the rates (6.2).

    The rates and their slopes are taken at time 0, from the first two steps.

    Parameters
    ----------
    {rates}

    Returns
    -------
    float
        c, in bits per ms cubed.

    Examples
    --------
    >>> from engine import models
    >>> f"{models.slow_timing_limit(models.flat_and_sinusoid(10, 100)):.1e}"
    '1.8e-06'
    """
    if rates.hz.shape[2] < 2 or rates.hz[:, :, 0].min() <= 0:
        raise InputError("The slow limit needs at least two steps, and rates that start above 0.")
    rate, slope = rates.hz[:, :, 0] / 1000, (rates.hz[:, :, 1] - rates.hz[:, :, 0]) / 1000 / rates.step_ms
    return float((slope * (slope / rate - slope.mean(0) / rate.mean(0))).mean(0).sum() / (24 * np.log(2)))


def fast_timing_limit(cycle: Rates) -> float:
    """c such that timing adds c T bits to first order, once T ms holds many repeats of these rates (6.4).

    Parameters
    ----------
    cycle : Rates
        One period of the rates.

    Returns
    -------
    float
        c, in bits per ms.

    Examples
    --------
    >>> from engine import models
    >>> round(models.fast_timing_limit(models.flat_and_sinusoid(100, 10)), 4)
    0.0038
    """
    timing, count = (
        rel_entr(mean, mean.mean(0)).mean(0).sum() for mean in (cycle.per_step, cycle.per_step.sum(2))
    )
    return float((timing - count) / np.log(2) / cycle.duration_ms)
