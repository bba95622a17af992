"""Numbers as they read in a sentence."""

import math


def signed(value: float, decimals: int = 2) -> str:
    """A number with a true minus sign, and none on a value that rounds to zero."""
    return f"{value:z.{decimals}f}".replace("-", "−") if math.isfinite(value) else "undefined"


def bits(value: float, decimals: int = 2) -> str:
    return f"{signed(value, decimals)} bit"


def share(part: float, whole: float) -> str:
    """`part` as a percentage of `whole`, where there is a whole to speak of."""
    return f"{signed(100 * part / whole, 0)}%" if whole > 1e-6 else "an undefined share"
