"""One instrument's readings, cleared of spikes and averaged over a block of time."""

import math
from collections import deque
from typing import NamedTuple

SPIKE_SIGMAS = 6.0
_SPIKE_SHARE = 0.03
_LAG_READINGS = 2  # instruments are damped, and not read at one instant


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
        self._least_noise = 0.0
        self._resolution = math.inf
        self._steps_seen = 0
        self._recent: deque[float] = deque(maxlen=5)
        self._changes: deque[float] = deque([0.0], maxlen=5)
        self._roughness: deque[float] = deque(maxlen=200)
        self._previous: tuple[float, float] | None = None
        self._last_mean = 0.0
        self._clear()

    @property
    def rounding(self) -> float:
        """The variance from counting in steps, which only noise can make average out."""
        coarse = self._steps_seen > 1 and self.noise < self._resolution / 2
        return self._resolution**2 / 12 if coarse else 0.0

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
        return Mean(self._integral / self._covered, *self._variances(noise))

    def take(self, duration: float) -> Mean | None:
        """The mean since the last call."""
        if len(self._roughness) >= 6:
            # The upper quartile of second differences ignores trends, steps and spikes.
            quartile = sorted(self._roughness)[len(self._roughness) * 3 // 4]
            self.noise = max(quartile / (1.15 * math.sqrt(6)), self._least_noise)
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
            if math.isclose(abs(change), self._resolution, rel_tol=1e-3):
                self._steps_seen += 1
            elif 0 < abs(change) < self._resolution:
                self._resolution, self._steps_seen = abs(change), 1
        recent.append(value)
        usual = sorted(recent)[len(recent) // 2]
        trend = abs(sorted(changes)[len(changes) // 2])
        allowed = SPIKE_SIGMAS * self.noise + 3 * trend + _SPIKE_SHARE * abs(usual)
        return abs(value - usual) > allowed

    def _gather(self, value: float, span: float) -> None:
        self._integral += value * span
        self._covered += span
        self._squared_spans += span * span
        self._count += 1

    def _variances(self, noise: float) -> tuple[float, float]:
        """Of the mean: all of it, and the part that is passing."""
        return noise**2 * self._squared_spans / self._covered**2 + self.rounding, 0.0

    def _clear(self) -> None:
        self._integral = self._covered = self._squared_spans = 0.0
        self._count = 0
