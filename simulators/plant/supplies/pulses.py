"""A pump's pulses, as a ripple on the plant's mean flow and pressure.

The pump pushes for a share of each pulse, and the cushion smooths that before it reaches the
filter. A square wave through a first-order lag has a closed form, so pulses need no short steps.
"""

import math
from typing import NamedTuple


class Ripple(NamedTuple):
    """How far each quantity is from its mean over a pulse."""

    feed_flow: float = 0.0
    flow: float = 0.0
    pressure: float = 0.0
    volume: float = 0.0
    crest: float = 0.0
    """The most that `pressure` reaches in this pulse."""


class Pulses:
    def __init__(
        self,
        stroke: float,
        depth: float,
        duty: float,
        capacity: float,
        longest_push: float = math.inf,
    ) -> None:
        """Between pushes the flow is `depth` below its mean. `stroke` is a pulse's volume."""
        self._stroke = stroke
        self._depth = depth
        self._duty = duty
        self._capacity = capacity
        self._longest_push = longest_push
        self.rest()

    def rest(self) -> None:
        self.rate = self._phase = self._delivery = 0.0

    def advance(self, seconds: float, swept: float, delivery: float) -> None:
        self.rate = swept / self._stroke
        self._delivery = delivery
        self._phase = (self._phase + self.rate * seconds) % 1

    def ripple(self, resistance: float) -> Ripple:
        """`resistance` is the rise of the pump's pressure for each further m³/s."""
        if not self.rate or not self._delivery:
            return Ripple()
        phase = self._phase
        swing = self._depth * self._delivery
        duty = min(self._duty, self._longest_push * self.rate)
        # Beyond these bounds the ripple has reached its limit, and the formulas lose their digits.
        lags = min(max(self.rate * resistance * self._capacity, 1e-6), 1e5)
        top = math.expm1(-duty / lags) / math.expm1(-1 / lags)
        if phase < duty:
            bottom = top * math.exp((duty - 1) / lags)
            smoothed = 1 + (bottom - 1) * math.exp(-phase / lags)
        else:
            smoothed = top * math.exp((duty - phase) / lags)
        flow = swing * (smoothed / duty - 1)
        pushed = swing / self.rate * (min(phase / duty, 1.0) - phase - (1 - duty) / 2)
        per_flow = lags / (self.rate * self._capacity)
        return Ripple(
            feed_flow=swing * ((phase < duty) / duty - 1),
            flow=flow,
            pressure=per_flow * flow,
            volume=pushed - lags / self.rate * flow,
            crest=per_flow * swing * (top / duty - 1),
        )
