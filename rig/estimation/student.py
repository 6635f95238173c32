"""Student's t, for intervals from a few values."""

import functools
import math

import numpy as np


@functools.cache
def student(freedom: int, share: float) -> float:
    """A quantile of Student's t, to about 0.1 %. SciPy's takes a quarter of a second to import."""
    angles = np.linspace(0, math.pi / 2, 4001)  # of t = √freedom · tan(angle)
    density = np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1)
    below = np.append(0.0, np.cumsum(density)) / density.sum()
    return math.sqrt(freedom) * math.tan(np.interp(2 * share - 1, below, angles))
