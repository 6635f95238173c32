"""Tells a flow that has stopped from one that has only slowed, or waits for the next stroke."""

import math
from collections import deque
from collections.abc import Collection

from rig.sensing.vessel import Gain

NEXT_TO_NOTHING = 0.1
"""A flow below this share of the flow just before is not believed on its own word."""
_LOW = 0.5  # of the expected flow: midway, so that a stop and a restart show equally soon
_SIGMAS = 6.0  # so that noise never makes a stop
_LONGEST_WAIT = 150.0  # s. A press ends on one stroke a minute
_READINGS_TO_JUDGE = 6  # enough to tell a level from a pump's stroke
_LATEST = 4  # readings that say whether anything still flows
_STEADY_READINGS = 40  # with no wait among them, the pump does not pulse after all


class FlowDeficit:
    """It keeps count of the filtrate that is overdue, and holds readings back while any is."""

    def __init__(self, may_pulse: bool) -> None:
        self._may_pulse = may_pulse
        self._waits: deque[float] = deque([0.0, 0.0], maxlen=3)
        self._steady_for = 0
        self._usual_span = math.inf
        self._in_stroke = self.stroke_ended = False
        """Whether the last reading was the first after a stroke."""
        self._end()
        self._is_starting = True

    def _end(self) -> None:
        self._is_starting = False
        self._overdue = self._most_overdue = self._burst = self._began = 0.0
        self._stopped_for = 0
        self._held_back: list[Gain] = []
        self._since_worst: list[Gain] = []
        self._trickle = Gain(0.0, 0.0)
        self._latest: deque[Gain] = deque(maxlen=_LATEST)
        self.still_flows = False
        """Since `stopped_since` the flow has been low, but plainly more than none."""

    @property
    def wait(self) -> float:
        """What has lately been overdue and then come, more than once, as between strokes."""
        return sorted(self._waits)[-2]

    @property
    def stopped_since(self) -> float | None:
        return self._began if self._stopped_for else None

    @property
    def is_overdue(self) -> bool:
        return self._overdue > 0

    def add(self, time: float, gain: Gain, expected: float, noise: float) -> list[Gain]:
        """The gains that can now be believed. `noise` is that of a gain's volume."""
        overdue = self._overdue + _LOW * expected * gain.span - gain.volume
        self.stroke_ended = self._in_stroke and overdue > 0
        self._in_stroke &= overdue <= 0
        if expected <= 0 or (overdue <= 0 and not self._overdue):
            self._steady_for = self._steady_for + 1
            self._usual_span = gain.span
            self._is_starting &= self._steady_for < _READINGS_TO_JUDGE
            if self._steady_for == _STEADY_READINGS:
                self._waits.extend((0.0, 0.0))
            return [gain]
        if not self._overdue:
            self._began = time - gain.span
        self._overdue = overdue
        self._held_back.append(gain)
        margin = _SIGMAS * noise
        if overdue <= 0:
            return self._end_wait(margin)
        if overdue >= self._most_overdue:
            if self._may_pulse and self._stopped_for and self._burst > margin + self.wait / 2:
                return self._end_wait(margin)  # a stroke, though a smaller flow than was expected
            self._most_overdue = overdue
            self._since_worst = []
            self._burst = 0.0
        else:
            self._since_worst.append(gain)
            self._burst = max(self._burst, self._most_overdue - overdue)
        allowed = min(3 * max(self._waits), _LOW * expected * _LONGEST_WAIT)
        # A trickle's counts come ever more slowly, so the wait for one says nothing.
        one_reading = expected * min(gain.span, self._usual_span)
        if self._stopped_for or overdue > allowed + margin + one_reading:
            self._stopped_for += 1
            if self._stopped_for > 2:  # the first may still hold the fall
                self._trickle = _total([self._trickle, gain])
                self._latest.append(gain)
                self.still_flows = _is_some(_total(self._latest), expected, noise)
        return self._resumed(expected, margin)

    def close(self, expected: float, noise: float) -> list[Gain]:
        """At the end of a block: what was held back, unless the flow has stopped."""
        held_back = self._held_back
        self._held_back = []
        if not self._stopped_for:
            return held_back
        if not self.has_slowed(expected, noise):
            return []
        self._end()
        return held_back

    def awaits_stroke(self, time: float, expected: float, noise: float) -> bool:
        """Whether a stroke may yet make up for the readings that are held back."""
        is_waiting = self._may_pulse and self.is_overdue and time - self._began < _LONGEST_WAIT
        return is_waiting and not self.has_slowed(expected, noise)

    def has_slowed(self, expected: float, noise: float) -> bool:
        """Whether what seemed a stop is a lower flow that has come to stay."""
        is_steady = self._stopped_for >= _READINGS_TO_JUDGE and not self._since_worst
        return is_steady and _is_some(self._trickle, expected, noise)

    def _resumed(self, expected: float, margin: float) -> list[Gain]:
        """After a stop, a flow that is back at its level does not make up for what was missed."""
        gains = self._since_worst
        if not self._stopped_for or len(gains) < _READINGS_TO_JUDGE or self._burst < margin:
            return []
        recent = _total(gains[-_READINGS_TO_JUDGE // 2 :]).flow
        if not _LOW * expected < recent < expected / _LOW:
            return []
        believed = gains[1:]
        if self._is_starting:  # the flow really was that low, but a long gain spans the pause too
            believed = [gain for gain in self._held_back if gain.span < 3 * gains[-1].span]
        self._end()
        return believed

    def _end_wait(self, margin: float) -> list[Gain]:
        held_back = self._held_back
        if self._may_pulse and self._most_overdue > margin:
            self._waits.append(self._most_overdue)
            self._in_stroke = True
            self._steady_for = 0
        self._end()
        return held_back


def _is_some(gain: Gain, expected: float, noise: float) -> bool:
    return gain.volume > NEXT_TO_NOTHING * expected * gain.span + 3 * noise


def _total(gains: Collection[Gain]) -> Gain:
    return Gain(sum(gain.volume for gain in gains), sum(gain.span for gain in gains))
