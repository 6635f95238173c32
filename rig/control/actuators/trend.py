"""A noisy reading's level and slope, smoothed no more than its changes allow."""

import math

_SHORTEST_MEMORY = 3  # periods
_LONGEST_MEMORY = 40  # periods; over more, a cake's growth is no straight line
_OUTLIER = 4.0  # standard deviations
_DRIFT = 1.0  # standard deviations, in the running mean of the innovations


class Noise:
    """The scatter of a series, from its successive differences, so that a drift does not count."""

    def __init__(self, guess: float, least: float) -> None:
        self.variance = guess**2
        self._least = least**2
        self._last: float | None = None
        self._count = 3

    def add(self, value: float) -> None:
        if self._last is not None:
            self._count = min(self._count + 1, 50)
            seen = min((value - self._last) ** 2 / 2, 9 * self.variance)
            self.variance = max(self.variance + (seen - self.variance) / self._count, self._least)
        self._last = value


class Trend:
    """A straight line through the last few readings (an α–β filter). It forgets when it misses."""

    def __init__(self, noise: Noise) -> None:
        self.level = 0.0
        self.slope = 0.0
        """For each period."""
        self.jumped = False
        """Whether the last reading showed a step."""
        self._noise = noise
        self._memory = self._mean_innovation = 0.0
        self._was_outlier = False

    def add(self, value: float | None) -> None:
        self.jumped = False
        if value is None:
            self.slope *= 0.9  # coast, but not for ever
        self.level += self.slope
        if value is None:
            return
        if not self._memory:
            self.jump_to(value)
            return
        innovation = value - self.level
        scatter = math.sqrt(self._noise.variance)
        self._noise.add(innovation)
        was_outlier = self._was_outlier
        self._was_outlier = abs(innovation) > _OUTLIER * scatter
        if self._was_outlier and not was_outlier:
            return  # a spike, unless the next reading agrees
        if abs(innovation) > 4 * _OUTLIER * scatter:
            self.jumped = True
            self.jump_to(value)
            return
        self._mean_innovation += (innovation - self._mean_innovation) / 4
        if abs(self._mean_innovation) > _DRIFT * scatter:
            self._memory = max(0.7 * self._memory, _SHORTEST_MEMORY)
        count = self._memory = min(self._memory + 1, _LONGEST_MEMORY)
        self.level += innovation * 2 * (2 * count - 1) / (count * (count + 1))
        self.slope += innovation * 6 / (count * (count + 1))

    def jump_to(self, value: float) -> None:
        self.level = value
        self.slope = 0.0
        self._memory = _SHORTEST_MEMORY
        self._mean_innovation = 0.0
