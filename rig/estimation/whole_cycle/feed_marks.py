"""How the feed stood as it went on, from which its countdown is scored once the cycle has ended."""

import bisect
import functools
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from rig.estimation.estimate import Interval

_APART = 1.03  # the ratio of the times of two marks: the countdown is refreshed as often
_MOST_MARKS = 120  # they reach back to a thirtieth of the feed


class FeedMark(NamedTuple):
    time: float
    elapsed: float
    """In the feed."""
    span: float
    volume: float
    pressure: float | None
    solids: float | None
    """As measured."""
    pace: float
    full_volume: float | None


class FeedMarks:
    def __init__(self) -> None:
        self._marks: deque[FeedMark] = deque(maxlen=_MOST_MARKS)

    def is_due(self, time: float) -> bool:
        return not self._marks or time > _APART * self._marks[-1].time

    def add(self, mark: FeedMark) -> None:
        self._marks.append(mark)

    def latest_by(self, time: float) -> FeedMark | None:
        return next((mark for mark in reversed(self._marks) if mark.time <= time), None)

    def right_end(self, end_at: Callable[[FeedMark], Interval | None]) -> float | None:
        """When the countdown ran out, or else where it stood as the feed was ended."""
        marks = self._marks
        end_at = functools.cache(end_at)

        def had_run_out(mark: FeedMark) -> bool:
            end = end_at(mark)
            return end is not None and end.value <= mark.time

        if not marks:
            return None
        if not had_run_out(marks[-1]):
            return end.value if (end := end_at(marks[-1])) else None
        first = bisect.bisect_left(marks, True, hi=len(marks) - 1, key=had_run_out)
        before = end_at(marks[first - 1]) if first else None
        return min(marks[first].time, before.value) if before else marks[first].time
