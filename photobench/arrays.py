"""Array types, and the one regular grid, that every layer shares."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Shape: TypeAlias = tuple[int, ...]


def stepped(start: float, stop: float, step: float) -> Array:
    """From `start` in steps up to `stop` at the most, free of the rounding that adding leaves."""
    return np.asarray(
        (start + step * np.arange(int((stop - start) / step + 1e-6) + 1)).round(6), float
    )
