"""One instrument's readings, cleared of spikes and averaged over a block of time."""

import math
from collections import deque
from typing import NamedTuple

from rig.sensing.noise import by_upper_bend

_SPIKE_SIGMAS = 6.0  # noise reaches this once in years of readings
_SPIKE_SHARE = 0.03  # of the reading, for an instrument that shows no noise
# A young cake truly changes a flow or a drop by about the share that a reading adds to its age.
# The median trails by two readings, and a knee is steeper.
_YOUNG_CHANGE = 6.0
_QUICKEST_CHANGE = 5.0  # s, in which a reading may truly change by its own size
_STEADY_LAG = 0.2  # of its effect: behind a steady trend, a lag shifts every block alike
_LAG_READINGS = 2  # instruments are damped, and not read at one instant
_LONGEST_LAG = 2.0  # s, however far apart the readings are
_UNSEEN_STEP = 0.3  # of the time between two readings: the standard error of when a step came
_BENT_READINGS = 24  # among so few, the first half's bends are the cake's start and not noise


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
        self._last_mean = self._last_rate = self._last_step = 0.0
        self._noted_at = 0.0
        self._highest = 0.0
        self._repeats = 0
        self._holds: deque[int] = deque([1], maxlen=3)
        self._clear()

    @property
    def hold(self) -> int:
        """For how many readings the instrument keeps a value, if it is slow or coarse."""
        return min(self._holds)

    @property
    def rounding(self) -> float:
        """The variance from counting in steps, which only noise can make average out."""
        coarse = self._steps_seen > 1 and self.noise < self._resolution / 2
        is_on_or_off = self._resolution > self._highest / 2
        return self._resolution**2 / 12 if coarse and not is_on_or_off else 0.0

    def add(self, time: float, value: float | None, *, pulsing: bool = False) -> float | None:
        """The value, unless it is missing or a spike. A pump's pulses are no spikes."""
        if value is None or (self._is_spike(time, value) and not pulsing):
            return None
        if self._previous is not None:
            then, before = self._previous
            self._gather((value + before) / 2, time - then)
        self._previous = time, value
        return value

    def peek(self) -> Mean | None:
        if self._covered <= 0:
            return None
        noise = self.noise if math.isfinite(self.noise) else self._least_noise
        return Mean(self._integral / self._covered, *self._variances(noise))

    def take(self, duration: float) -> Mean | None:
        """The mean since the last call."""
        if len(self._roughness) >= 6:
            roughness = list(self._roughness)
            if len(roughness) < _BENT_READINGS:
                roughness = roughness[len(roughness) // 2 :]
            self.noise = max(by_upper_bend(roughness), self._least_noise)
        mean = self.peek()
        if mean is None:
            self._previous = None
            return None
        # A signal on the move is uncertain by what it moves while it is not being watched.
        lag = min(_LAG_READINGS, max(_LONGEST_LAG * self._count / self._covered, _UNSEEN_STEP))
        lag += (self.hold - 1) / 2
        unwatched = abs(1 - self._covered / duration) + lag / self._count
        moved = mean.value - self._last_mean
        self._last_mean = mean.value
        swerved = moved - self._last_rate * duration
        self._last_rate = moved / duration
        unsteady = min(moved**2, swerved**2 + (_STEADY_LAG * moved) ** 2)
        beyond_noise = max(unsteady - 9 * mean.variance, 0.0)
        self._clear()
        return mean._replace(variance=mean.variance + beyond_noise * min(unwatched, 1.0) ** 2)

    def interrupt(self) -> None:
        """Do not join the next reading to the last."""
        self._previous = None

    def _is_spike(self, time: float, value: float) -> bool:
        """`time` is the cycle's age."""
        self._note(value)
        span = time - self._noted_at
        self._noted_at = time
        share = _SPIKE_SHARE + span / max(time / _YOUNG_CHANGE, _QUICKEST_CHANGE)
        recent = self._recent
        changes = self._changes
        usual = sorted(recent)[len(recent) // 2]
        trend = abs(sorted(changes)[len(changes) // 2])
        allowed = _SPIKE_SIGMAS * self.noise + 3 * trend + share * abs(usual)
        return abs(value - usual) > allowed

    def _note(self, value: float) -> None:
        """Learn the instrument's noise, its steps and how often it is refreshed."""
        if self._recent:
            change = value - self._recent[-1]
            self._roughness.append(abs(change - self._changes[-1]))
            self._changes.append(change)
            self._repeats += 1
            if change:
                self._holds.append(self._repeats)
                self._repeats = 0
                self._last_step = change
            if math.isclose(abs(change), self._resolution, rel_tol=1e-3):
                self._steps_seen += 1
            elif 0 < abs(change) < self._resolution:
                self._resolution = abs(change)
                self._steps_seen = 1
        self._recent.append(value)
        self._highest = max(self._highest, abs(value))

    def _gather(self, value: float, span: float) -> None:
        self._integral += value * span
        self._covered += span
        self._squared_spans += span * span
        self._count += 1

    def _variances(self, noise: float) -> tuple[float, float]:
        """Of the mean: all of it, and the part that is passing."""
        # Repeats hide the noise of a slow instrument, and its last step is the best measure left.
        stale = self._last_step**2 / 2 * min((self.hold - 1) / self._count, 1.0)
        return noise**2 * self._squared_spans / self._covered**2 + max(self.rounding, stale), 0.0

    def _clear(self) -> None:
        self._integral = self._covered = self._squared_spans = 0.0
        self._count = 0
