"""How much a code of coincident spikes can carry (Schultz et al. 2000, section 6)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine._docs import documented
from engine.errors import InputError


@documented
def bits_per_coincidence(alpha: ArrayLike, gamma: ArrayLike) -> Any:
    """Information per coincidence when a share alpha of stimuli has correlation gamma, and the rest none.

    With u = 1 + alpha gamma, it is alpha (1 + gamma) log2(1 + gamma) / u - log2 u.

    Parameters
    ----------
    {alpha gamma}

    Returns
    -------
    float or ndarray
        Bits per coincidence.

    Examples
    --------
    >>> import engine
    >>> engine.bits_per_coincidence(0.1, [0, 10, 1000]).round(2).tolist()
    [0.0, 0.9, 3.22]
    """
    share, excess = np.asarray(alpha, dtype=np.float64), np.asarray(gamma, dtype=np.float64)
    if not np.all((share > 0) & (share < 1)):
        raise InputError("The share of correlated stimuli, alpha, must lie above 0 and below 1.")
    if not np.all((excess >= -1) & np.isfinite(excess)):
        raise InputError("Gamma must be −1 or more: at −1 the cells already never fire together.")
    mean = 1 + share * excess
    return share * (1 + excess) * np.log2(np.where(excess > -1, 1 + excess, 1)) / mean - np.log2(mean)


@documented
def coincidence_efficiency(alpha: ArrayLike, gamma: ArrayLike) -> Any:
    """`bits_per_coincidence` over log2(1 / alpha), its value if the other stimuli gave no coincidence.

    Parameters
    ----------
    {alpha gamma}

    Returns
    -------
    float or ndarray
        The ratio, which tends to 1 as gamma grows.

    Examples
    --------
    >>> import engine
    >>> engine.coincidence_efficiency(0.1, [0, 10, 1000]).round(2).tolist()
    [0.0, 0.27, 0.97]
    """
    return bits_per_coincidence(alpha, gamma) / -np.log2(alpha)
