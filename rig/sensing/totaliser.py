"""A plant's totaliser, counted on when it rolls over or is set to zero for a batch.

Where readings are far apart, the filtrate between the two around that moment matters.
"""

import math

_RETURN = 0.5  # of the reading before: a lesser fall is a tank that drains, or flow that runs back
_CLEAR_OF_DIPS = 10  # times the largest such fall, so that noise near zero is never counted on
_AS_EXPECTED = 0.5  # of the gain before: a young cake slows the flow by less from row to row


class Totaliser:
    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None
        self._flow = 0.0
        self._largest_dip = 0.0
        self._carried = 0.0

    def add(self, time: float, reading: float) -> float:
        """The total, as if the instrument had never gone back.

        A fall to exactly zero is passed on: it hides no filtrate, and may be a lost reading.
        """
        then, before = self._last or (time, reading)
        self._last = time, reading
        span = time - then
        gain = reading - before
        if span <= 0 or not reading:
            self._flow = 0.0
        elif 0 < reading < _RETURN * before and -gain > _CLEAR_OF_DIPS * self._largest_dip:
            self._carried += _gain_through_zero(before, reading, self._flow * span) - gain
        else:
            self._flow = max(gain, 0.0) / span
            self._largest_dip = max(self._largest_dip, -gain)
        return reading + self._carried


def _gain_through_zero(before: float, reading: float, expected: float) -> float:
    """Exact for a counter that has run out of digits, and else as the flow before has it."""
    rolled_over = 10.0 ** math.ceil(math.log10(before)) - before + reading
    is_rollover = abs(rolled_over - expected) < _AS_EXPECTED * expected
    return rolled_over if is_rollover else max(reading, expected)
