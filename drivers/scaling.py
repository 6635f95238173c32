"""From the number that an instrument sends to a value in SI."""

import math
from typing import NamedTuple

from drivers.reading import DeviceError, Quality

FEWEST_STEPS = 20
"""Counts from zero to full scale. With fewer, an output is too coarse to control with."""

_NEAR_THE_END = 1 / 64
"""Of a counter's range: a step this small across its end is always taken for a rollover."""


class Linear(NamedTuple):
    gain: float = 1.0
    offset: float = 0.0

    def apply(self, value: float) -> float:
        return self.gain * value + self.offset

    def undo(self, value: float) -> float:
        return (value - self.offset) / self.gain

    def then(self, other: "Linear") -> "Linear":
        return Linear(other.gain * self.gain, other.apply(self.offset))


class Scaling(NamedTuple):
    to_si: Linear
    to_milliamps: Linear | None
    """If the signal is a 4-20 mA loop."""
    possible: tuple[float, float]
    """In SI: what an input could read, or what an output can be set to."""


class Impossible(DeviceError):
    """The bytes are not the kind of number that the rig file says."""


def check_loop(milliamps: float) -> None:
    """Refuses a current that NAMUR NE43 does not count as a measurement."""
    current = round(milliamps, 4)
    if current <= 3.6:
        raise DeviceError(Quality.FAULT, f"{current:g} mA: a broken wire or a failed transmitter")
    if current >= 21:
        raise DeviceError(Quality.FAULT, f"{current:g} mA: a short or a failed transmitter")
    if not 3.8 <= current <= 20.5:
        raise DeviceError(Quality.OUT_OF_RANGE, f"{current:g} mA is beyond the measuring range")


class Totaliser:
    """Counts on when a counter rolls over. A reset shows as a fall in the total."""

    def __init__(self, rollover: float) -> None:
        self._rollover = rollover
        self._last: tuple[float, float] | None = None
        self._turns = 0
        self._fastest = 0.0

    def could_reach(self, count: float, time: float) -> bool:
        """Whether the counter can have run to `count` since it was last read, either way."""
        if self._last is None:
            return False
        # Twice the fastest rate so far, so that a gap in the readings hides no rollover.
        reach = max(_NEAR_THE_END * self._rollover, 2 * self._fastest * (time - self._last[1]))
        return abs(math.remainder(count - self._last[0], self._rollover)) <= reach

    def total(self, count: float, time: float) -> float:
        if self._last is not None:
            step = count - self._last[0]
            elapsed = time - self._last[1]
            if self.could_reach(count, time):
                self._turns -= round(step / self._rollover)
                step = math.remainder(step, self._rollover)
            if 0 < step < self._rollover / 4 and elapsed > 0:
                self._fastest = max(self._fastest, step / elapsed)
        self._last = count, time
        return count + self._turns * self._rollover
