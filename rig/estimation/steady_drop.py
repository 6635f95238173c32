"""Whether the drop across the filter has reached a limit, with the gauge's noise taken out."""

import math
from collections import deque

import numpy as np

_MEDIAN_OF = 3  # so that one spike ends nothing
_MADE_UP = 0.5  # of the reading by which the median trails; all of it would often stop early
_NOISE = 0.015  # of the limit: further from it than this, the readings alone decide
_FEWEST, _MOST, _SHARE = 8, 150, 0.1  # readings in the line, and of all so far: a cake's rise bends


class SteadyDrop:
    def __init__(self) -> None:
        self._readings = deque([-math.inf] * _MEDIAN_OF, maxlen=_MEDIAN_OF)
        self._medians = deque([-math.inf], maxlen=_MOST)
        self._count = 0

    def add(self, drop: float) -> None:
        self._count += 1
        self._readings.append(drop)
        self._medians.append(sorted(self._readings)[_MEDIAN_OF // 2])

    def has_reached(self, limit: float) -> bool:
        last, length = self._medians[-1], min(int(_SHARE * self._count), _MOST)
        if length < _FEWEST or not math.isclose(last, limit, rel_tol=_NOISE):
            return last >= limit
        rise, now = np.polyfit(np.arange(1 - length, 1), np.array(self._medians)[-length:], 1)
        return bool(now + _MADE_UP * rise >= limit)
