"""Where a product's next stop is to be expected, from its earlier stops alone.

The stops scatter about a level, which drifts and now and then jumps, and one in a while is odd.
The stops themselves tell how much they scatter and drift. Times here are logarithms, so that a
difference is a share of the cycle.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.physics.resistance import Array, Values

_STEP = 0.004  # the steadiest filters repeat within about this
_OFFSETS: Array = _STEP * np.arange(-512.0, 512)  # from the latest stop: eightfold either way

# Each size that is tried, with its odds before any stop.
_SCATTERS = {0.004: 1, 0.008: 2, 0.016: 3, 0.03: 5, 0.06: 6, 0.12: 4, 0.24: 2}
_DRIFTS = {0.1: 3, 0.7: 1}  # in one cycle, as a share of the scatter

# A change of feed is mostly smaller than an accident. So after one stop that is a little off, the
# next is expected there too, and after one that is far off it is not.
RARE = 0.05  # the chance of either, in each cycle
_JUMP = 0.12
ODD = 0.4
_LEAST_CHANCE = 1e-12  # under this is the rounding of the transforms


@dataclass(frozen=True)
class UsualStop:
    times: Array
    chances: Array
    """Of a stop at each of those."""

    def chance_of(self, times: Values) -> Array:
        return np.asarray(np.interp(times, self.times, self.chances))

    @functools.cached_property
    def median(self) -> float:
        return float(quantiles(self.times, self.chances, (0.5,))[0])


def usual_stops(stops: Sequence[float]) -> list[UsualStop]:
    """After each of these stops, what was to be expected of the next."""
    odds, moves, misses = _habits()
    spreads = _transformed(misses)
    times = stops[-1] + _OFFSETS
    levels = odds[:, None] * np.ones(len(_OFFSETS))
    expected = []
    for stop in stops:
        offset = min(max(stop - stops[-1], _OFFSETS[0]), _OFFSETS[-1])
        levels = levels * np.roll(misses, round(offset / _STEP), axis=1)
        moved = np.fft.rfft(levels / levels.sum()) * moves
        levels = np.maximum(np.fft.irfft(moved), 0.0)
        chances = np.fft.irfft(np.sum(moved * spreads, axis=0))
        expected.append(UsualStop(times, np.maximum(chances, _LEAST_CHANCE)))
    return expected


def quantiles(times: Array, chances: Array, shares: Sequence[float]) -> Array:
    below = np.cumsum(chances) - chances / 2
    return np.asarray(np.interp(shares, below / chances.sum(), times))


def long_tailed(errors: Array, scale: Array | float) -> Array:
    """The density of Student's t with four degrees of freedom, but for a constant factor."""
    spread = 1 + (errors / scale) ** 2 / 4
    return np.asarray(1 / (spread**2 * np.sqrt(spread) * scale))


@functools.cache
def _habits() -> tuple[Array, NDArray[np.complex128], Array]:
    """A row for each scatter and drift: its odds, the transform of how the level moves in a cycle,
    and how a stop lies about the level."""

    def mostly_within(spread: float, otherwise: Array) -> Array:
        usual = np.exp(-((_OFFSETS / spread) ** 2) / 2)
        return np.asarray((1 - RARE) * usual / usual.sum() + RARE * otherwise / otherwise.sum())

    jumps = long_tailed(_OFFSETS, _JUMP)
    accidents = long_tailed(_OFFSETS, ODD)
    pairs = list(itertools.product(_SCATTERS, _DRIFTS))
    odds = [_SCATTERS[scatter] * _DRIFTS[drift] for scatter, drift in pairs]
    moves = [mostly_within(scatter * drift, jumps) for scatter, drift in pairs]
    misses = [mostly_within(scatter, accidents) for scatter, _ in pairs]
    return np.array(odds, dtype=float), _transformed(np.array(moves)), np.array(misses)


def _transformed(rows: Array) -> NDArray[np.complex128]:
    """Chances of each offset, in the form in which adding two offsets is a product."""
    return np.fft.rfft(np.fft.ifftshift(rows, axes=1))
