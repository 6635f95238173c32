"""Columns of readings, in which NaN is a gap."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


def filled_down(values: Array) -> Array:
    """Each gap takes the last value above it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def runs_of(mask: Mask) -> list[tuple[int, int]]:
    """Where each run of True starts, and where it has ended."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def widened(mask: Mask, reach: int = 1) -> Mask:
    """True within so many places of any True."""
    return np.convolve(mask, np.ones(2 * reach + 1, dtype=bool))[reach : reach + len(mask)] > 0


def narrowed(mask: Mask, reach: int = 1) -> Mask:
    """False within so many places of any False. The array's two ends are not eroded."""
    return ~widened(~mask, reach)


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    passed = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(passed, passed[-1] / 2)])
