"""One step's filtrate against its own time, thinned as it grows."""

import bisect
import copy

import numpy as np

from rig.estimation.whole_cycle.feed_marks import FeedMark
from rig.estimation.whole_cycle.record import StepRecord
from rig.estimation.whole_cycle.washing import Washings
from rig.physics.steps import CycleStep, StepKind

_MOST_POINTS = 400  # several for each knot
# The shares of a step's time at which its filtrate is kept. A feed's news comes late, and a
# later step's comes early.
_FEED_KNOTS = np.linspace(0, 1, 61)
_LATER_KNOTS = np.linspace(0, 1, 33) ** 1.6


class StepCourse:
    def __init__(self, step: CycleStep) -> None:
        self._kind = step.kind
        self._times = [0.0]
        self._volumes = [0.0]
        self.time = self.volume = 0.0
        self.unread = 0.0
        """The time for which a squeeze's or a blow's filtrate could not be read."""
        self.pressure: float | None = None
        self.volume_error = 0.0
        self.washings = Washings(step.end_conductivity) if step.end_conductivity else None

    def add(self, span: float, volume: float) -> None:
        self.time += span
        self.volume += volume

    def mark(self) -> None:
        if self.time - self._times[-1] > self.time / _MOST_POINTS:
            self._times.append(self.time)
            self._volumes.append(self.volume)
        if len(self._times) > 2 * _MOST_POINTS:
            self._times, self._volumes = self._times[::2], self._volumes[::2]

    def until(self, mark: FeedMark) -> "StepCourse":
        course = copy.copy(self)
        count = bisect.bisect_left(self._times, mark.elapsed)
        course._times = self._times[:count]
        course._volumes = self._volumes[:count]
        course.time = mark.elapsed
        course.volume = mark.volume
        course.pressure = mark.pressure
        return course

    def record(self, *, is_metered: bool) -> StepRecord:
        if self.time <= 0 or not is_metered:
            return StepRecord(kind=self._kind, duration=self.time)
        times = self.time * (_FEED_KNOTS if self._kind is StepKind.FEED else _LATER_KNOTS)
        volumes = np.interp(times, [*self._times, self.time], [*self._volumes, self.volume])
        return StepRecord(
            kind=self._kind,
            duration=self.time,
            times=tuple(times.tolist()),
            volumes=tuple(np.maximum(volumes, 0.0).tolist()),
            volume_error=self.volume_error,
            pressure=self.pressure,
            clean_volume=self.washings.clean_volume() if self.washings else None,
        )
