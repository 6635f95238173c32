"""The two kinds of instrument that measure the flow."""

import math
from collections import deque

from rig.estimation.channel import SPIKE_SIGMAS, Channel

_CALM_READINGS = 3
NEXT_TO_NOTHING = 0.1
"""A flow below this share of the flow just before is not believed on its own word."""


class Meter(Channel):
    def add_flow(self, time: float, value: float | None, expected: float) -> float | None:
        if value is not None and value < NEXT_TO_NOTHING * expected:
            return None
        return self.add(time, value)


class Vessel(Channel):
    """The flow into a scale or tank. Only its gains count, so a tare or a swap does no harm."""

    def __init__(self, volume_per_unit: float, most_flow: float) -> None:
        super().__init__()
        self.volume_per_unit, self._most_flow = volume_per_unit, most_flow
        self._calm = _CALM_READINGS
        self._smallest_step = math.inf
        self._last_gain = self._asked_at = 0.0
        self._gains: deque[tuple[float, float]] = deque(maxlen=10)

    def add_flow(self, time: float, value: float | None, expected: float) -> float | None:
        """The flow over the last few readings."""
        if value is None:
            return None
        previous, period, self._asked_at = self._previous, time - self._asked_at, time
        if previous is not None and value == previous[1]:
            # A coarse or slow scale repeats itself, and so does a frozen one.
            overdue = self._gains and time - previous[0] > 3 * self._gains[-1][1]
            return None if overdue else self._recent_flow()
        self._previous = time, value
        if previous is None:
            return None
        span, gain = time - previous[0], (value - previous[1]) * self.volume_per_unit
        flow = gain / span
        self._allow_for_steps(gain, span, expected * period)
        slack = SPIKE_SIGMAS * self.noise
        possible = NEXT_TO_NOTHING * expected - slack <= flow <= self._most_flow + slack
        self._calm = 0 if self._is_spike(flow) or not possible else self._calm + 1
        if self._calm < _CALM_READINGS:
            self._breaks += self._calm == 0
            return None
        self._gather(flow, span)
        self._gains.append((gain, span))
        return self._recent_flow()

    def interrupt(self) -> None:
        super().interrupt()
        self._gains.clear()

    def _allow_for_steps(self, gain: float, span: float, gain_per_period: float) -> None:
        """A scale that counts in steps can look free of noise until its gain is one count more."""
        steps = [
            step for step in (abs(gain), abs(gain - self._last_gain)) if step > 1e-6 * abs(gain)
        ]
        self._smallest_step, self._last_gain = min([self._smallest_step, *steps]), gain
        self._least_noise = min(self._smallest_step, gain_per_period) / (2 * span)
        self.noise = max(self.noise, self._least_noise)

    def _recent_flow(self) -> float | None:
        if not self._gains:
            return None
        volumes, spans = zip(*self._gains, strict=True)
        return float(sum(volumes) / sum(spans))

    def _variances(self, noise: float) -> tuple[float, float]:
        # Successive gains share a reading, so only the two ends of an unbroken run are in error.
        # Their second differences overstate the noise of one gain by √(10/6).
        ends, breaks = 0.6 * (noise / self._count) ** 2, min(self._breaks, self._count - 1)
        return ends * (1 + breaks), ends

    def _clear(self) -> None:
        super()._clear()
        self._breaks = 0
