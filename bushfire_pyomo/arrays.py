"""Names for the array types used throughout, and an operation that NumPy lacks."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Words = NDArray[np.uint64]


def consecutive(first: Ints, counts: Ints) -> Ints:
    """So many consecutive numbers from each `first`, laid end to end."""
    numbers = np.repeat(first - (np.cumsum(counts) - counts), counts)
    numbers += np.arange(len(numbers))
    return numbers
