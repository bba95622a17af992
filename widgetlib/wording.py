"""Numbers as they read in a sentence."""

import math


def signed(value: float, decimals: int = 2) -> str:
    """A number with a true minus sign, and none on a value that rounds to zero.

    Parameters
    ----------
    value : float
        The number.
    decimals : int, default 2
        The number of decimal places.

    Returns
    -------
    str
        The number, or "undefined" if it is not finite.

    Examples
    --------
    >>> from widgetlib import signed
    >>> signed(-0.5), signed(-0.001), signed(float("nan"))
    ('−0.50', '0.00', 'undefined')
    """
    return f"{value:z.{decimals}f}".replace("-", "−") if math.isfinite(value) else "undefined"


def bits(value: float, decimals: int = 2) -> str:
    """An amount of information, written as `signed` writes it, with its unit.

    Parameters
    ----------
    value : float
        The information in bits.
    decimals : int, default 2
        The number of decimal places.

    Returns
    -------
    str
        The number and "bit".

    Examples
    --------
    >>> from widgetlib import bits
    >>> bits(0.256)
    '0.26 bit'
    """
    return f"{signed(value, decimals)} bit"


def share(part: float, whole: float) -> str:
    """`part` as a percentage of `whole`, where there is a whole to speak of.

    Parameters
    ----------
    part : float
        The amount to express.
    whole : float
        The amount that is 100%.

    Returns
    -------
    str
        A whole percentage, or "an undefined share" unless `whole` is above 1e-6.

    Examples
    --------
    >>> from widgetlib import share
    >>> share(1, 4), share(1, 0)
    ('25%', 'an undefined share')
    """
    return f"{signed(100 * part / whole, 0)}%" if whole > 1e-6 else "an undefined share"
