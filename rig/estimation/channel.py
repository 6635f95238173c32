"""One instrument's readings, cleared of spikes and averaged over a block of time."""

import math
from collections import deque
from typing import NamedTuple

_SPIKE_SIGMAS = 6.0
_SPIKE_SHARE = 0.03
_LAG_READINGS = 2  # instruments are damped, and not read at one instant
_CALM_READINGS = 3
NEXT_TO_NOTHING = 0.1
"""A flow below this share of the flow just before is not believed on its own word."""


class Mean(NamedTuple):
    value: float
    variance: float
    passing: float = 0.0
    """The part of the variance that the means on either side make good."""

    def scaled(self, factor: float) -> "Mean":
        return Mean(self.value * factor, self.variance * factor**2, self.passing * factor**2)


class Channel:
    """A level, such as a pressure or a metered flow."""

    def __init__(self) -> None:
        self.noise = math.inf
        self._recent: deque[float] = deque(maxlen=5)
        self._changes: deque[float] = deque([0.0], maxlen=5)
        self._roughness: deque[float] = deque(maxlen=200)
        self._previous: tuple[float, float] | None = None
        self._last_mean = 0.0
        self._clear()

    def add(self, time: float, value: float | None) -> float | None:
        """The value, unless it is missing or a spike."""
        if value is None or self._is_spike(value):
            return None
        if self._previous is not None:
            then, before = self._previous
            self._gather((value + before) / 2, time - then)
        self._previous = time, value
        return value

    def peek(self) -> Mean | None:
        if self._covered <= 0:
            return None
        noise = self.noise if math.isfinite(self.noise) else 0.0
        whole, passing = self._noise_shares()
        return Mean(self._integral / self._covered, noise**2 * whole, noise**2 * passing)

    def take(self, duration: float) -> Mean | None:
        """The mean since the last call."""
        if len(self._roughness) >= 6:
            # The upper quartile of second differences ignores trends, steps and spikes.
            quartile = sorted(self._roughness)[len(self._roughness) * 3 // 4]
            self.noise = quartile / (1.15 * math.sqrt(6))
        mean = self.peek()
        if mean is None:
            self.interrupt()
            return None
        # A signal on the move is uncertain by what it moves while it is not being watched.
        unwatched = abs(1 - self._covered / duration) + _LAG_READINGS / self._count
        moved, self._last_mean = mean.value - self._last_mean, mean.value
        beyond_noise = max(moved**2 - 9 * mean.variance, 0.0)
        self._clear()
        return mean._replace(variance=mean.variance + beyond_noise * min(unwatched, 1.0) ** 2)

    def interrupt(self) -> None:
        """Do not join the next reading to the last."""
        self._previous = None

    def _is_spike(self, value: float) -> bool:
        recent, changes = self._recent, self._changes
        if recent:
            change = value - recent[-1]
            self._roughness.append(abs(change - changes[-1]))
            changes.append(change)
        recent.append(value)
        usual = sorted(recent)[len(recent) // 2]
        trend = abs(sorted(changes)[len(changes) // 2])
        allowed = _SPIKE_SIGMAS * self.noise + 3 * trend + _SPIKE_SHARE * abs(usual)
        return abs(value - usual) > allowed

    def _gather(self, value: float, span: float) -> None:
        self._integral += value * span
        self._covered += span
        self._squared_spans += span * span
        self._count += 1

    def _noise_shares(self) -> tuple[float, float]:
        """How much of one reading's variance the mean has, and how much of that is passing."""
        return self._squared_spans / self._covered**2, 0.0

    def _clear(self) -> None:
        self._integral = self._covered = self._squared_spans = 0.0
        self._count = 0


class Meter(Channel):
    def add_flow(self, time: float, value: float | None, expected: float) -> float | None:
        if value is not None and value < NEXT_TO_NOTHING * expected:
            return None
        return self.add(time, value)


class Vessel(Channel):
    """The flow into a scale or tank. Only its gains count, so a tare or a swap does no harm."""

    def __init__(self, volume_per_unit: float, most_flow: float) -> None:
        super().__init__()
        self._volume_per_unit, self._most_flow = volume_per_unit, most_flow
        self._calm = _CALM_READINGS
        self._gains: deque[tuple[float, float]] = deque(maxlen=10)

    def add_flow(self, time: float, value: float | None, expected: float) -> float | None:
        """The flow over the last few readings."""
        if value is None:
            return None
        previous = self._previous
        if previous is not None and value == previous[1]:
            # A coarse or slow scale repeats itself, and so does a frozen one.
            overdue = self._gains and time - previous[0] > 3 * self._gains[-1][1]
            return None if overdue else self._recent_flow()
        self._previous = time, value
        if previous is None:
            return None
        span = time - previous[0]
        flow = (value - previous[1]) * self._volume_per_unit / span
        slack = _SPIKE_SIGMAS * self.noise
        possible = NEXT_TO_NOTHING * expected - slack <= flow <= self._most_flow + slack
        self._calm = 0 if self._is_spike(flow) or not possible else self._calm + 1
        if self._calm < _CALM_READINGS:
            self._breaks += self._calm == 0
            return None
        self._gather(flow, span)
        self._gains.append((flow * span, span))
        return self._recent_flow()

    def interrupt(self) -> None:
        super().interrupt()
        self._gains.clear()

    def _recent_flow(self) -> float | None:
        if not self._gains:
            return None
        volumes, spans = zip(*self._gains, strict=True)
        return float(sum(volumes) / sum(spans))

    def _noise_shares(self) -> tuple[float, float]:
        # Successive gains share a reading, so only the two ends of an unbroken run are in error.
        # Their second differences overstate the noise of one gain by √(10/6).
        ends, breaks = 0.6 / self._count**2, min(self._breaks, self._count - 1)
        return ends * (1 + breaks), ends

    def _clear(self) -> None:
        super()._clear()
        self._breaks = 0
