"""How the resistance has grown, roughly and without a fit."""

import math
import statistics
from collections import deque

from rig.sensing.vessel import Gain

_SHORTEST_STRETCH = 5.0  # s: a gauge and a meter lag each other by a second or two
_CLEAR_GAIN = 30.0  # times a vessel's noise, for a resistance that is right to 5 %
_LEAST_GROWTH = 1.05  # a few degrees of temperature give less
_CLEAR_GROWTH = 5.0  # times the usual bend between three stretches, which is two of their errors
_MOST_GROWTH = 100.0  # a gauge cannot show a clean cloth's drop beside its full scale
_FRESH_FLOW = 0.5  # of the first flow, which a clean filter gives again and a squeeze does not
LEFT_WITH_NO_STOP = 0.2
"""Of the cake. With less it has been cleaned off, even if the pressure was never seen to go."""


class CakeTrail:
    """The drop for each unit of flow, in stretches, since the flow last started."""

    def __init__(self) -> None:
        self.first_flow = 0.0
        self._lowest = math.inf
        self._latest: deque[float] = deque(maxlen=3)
        self._bends: deque[float] = deque(maxlen=9)
        self._volume = self._span = self._push = 0.0

    @property
    def is_known(self) -> bool:
        return bool(self._latest)

    @property
    def resistance(self) -> float:
        return statistics.median(self._latest)

    @property
    def next_resistance(self) -> float:
        """Two stretches on, if it grows as it last did."""
        return max(self._latest) + max(self._latest[-1] - self._latest[0], 0.0)

    @property
    def has_grown(self) -> bool:
        if not self._bends:
            return False
        clear = self._lowest + _CLEAR_GROWTH * statistics.median(self._bends)
        return self.resistance > max(clear, _LEAST_GROWTH * self._lowest, 0.0)

    def add(self, gain: Gain, drop: float, noise: float) -> bool:
        """True if this completes a stretch."""
        self._volume += gain.volume
        self._span += gain.span
        self._push += drop * gain.span
        if self._span < _SHORTEST_STRETCH or self._volume < _CLEAR_GAIN * noise:
            return False
        latest = self._latest
        if self.first_flow:  # in the first stretch the pump was still coming up
            latest.append(self._push / self._volume)
            self._lowest = min(self._lowest, latest[-1])
        else:
            self.first_flow = self._volume / self._span
        if len(latest) == 3:
            self._bends.append(abs(latest[0] - 2 * latest[1] + latest[2]))
        self._volume = self._span = self._push = 0.0
        return True

    def is_fresh(self, flow: float) -> bool:
        return flow > _FRESH_FLOW * self.first_flow

    def looks_clean(self, flow: float, drop: float) -> bool:
        if not (self.is_fresh(flow) and self.has_grown):
            return False
        return self.share_left(drop / flow) < LEFT_WITH_NO_STOP

    def share_left(self, resistance: float) -> float:
        """Of the growth so far, on a scale of ratios: 0 is the clean filter and 1 the whole cake.

        On that scale a soft cake that is taken up again at a lower pressure still comes near 1.
        """
        clean = max(self._lowest, self.resistance / _MOST_GROWTH)
        return math.log(max(resistance / clean, 1.0)) / math.log(self.resistance / clean)
