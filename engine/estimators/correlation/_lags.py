"""The kernel that counts spike pairs by lag."""

import numpy as np
from numpy.typing import NDArray

from engine._jit import Ints1, kernel


@kernel
def pairs_by_lag(
    first: Ints1, first_counts: Ints1, second: Ints1, second_counts: Ints1, reach: int
) -> NDArray[np.int64]:
    """Pairs at each lag, second minus first, from -reach to reach. Both trains are sorted, occupied bins."""
    pairs, start = np.zeros(2 * reach + 1, np.int64), 0
    for i in range(len(first)):
        while start < len(second) and second[start] < first[i] - reach:
            start += 1
        for j in range(start, len(second)):
            if second[j] > first[i] + reach:
                break
            pairs[second[j] - first[i] + reach] += first_counts[i] * second_counts[j]
    return pairs
