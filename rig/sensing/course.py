"""What the pressure has lately done since the supply was switched on."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from rig.physics.process import Process
from rig.sensing.pace import Pace
from rig.sensing.supply_run import SupplyRun

RECENT = 20
"""Readings that tell how a pressure usually moves."""

_DELAYS_REMEMBERED = 1.5  # a scale shows a flow for one delay after it has stopped,
_FEWEST_REMEMBERED = 15  # and for ten readings at the least
_DELIVERS = 0.8  # of a displacement pump's swept flow; the rest may slip
_BEFORE_FALL = 10  # readings
_AFTER_FALL = 4  # readings, so that no spike counts
_FELL = 0.85  # of the pressure before, less the ripple
_RIPPLE = 0.05  # of the working pressure
_DWARFS = 3  # times any other step, which pulses and the loop make
_TURNED_DOWN = 0.95  # of the setting: less is no trim by the loop, and explains a fall


class Moment(NamedTuple):
    time: float
    pressure: float
    drop: float
    flow: float
    setting: float
    """How far the supply, or its valve, is turned up."""


class PressureCourse:
    def __init__(self, process: Process, pace: Pace, run: SupplyRun) -> None:
        self._run = run
        self._supply = process.supply
        self._working = process.working_pressure
        remembered = math.ceil(_DELAYS_REMEMBERED * pace.delay / pace.poll)
        self.flowing: deque[Moment] = deque(maxlen=max(remembered, _FEWEST_REMEMBERED))
        """The last moments that had a flow."""
        self.recent: deque[Moment] = deque(maxlen=RECENT)
        """One for each of the gauge's last readings, once the filter is full."""
        self.rest(0.0)

    def rest(self, pressure: float) -> None:
        """While the supply is off."""
        self.first_pressure = pressure
        self.flowing.clear()
        self.recent.clear()
        self.delivered_drop = 0.0
        """The highest since a displacement pump was last slowed, or seen to deliver."""
        self.most_setting = 0.0
        self.has_fallen = False
        """At a stroke, although nothing was turned down."""

    def add(self, now: Moment, swept: float, *, is_flowing: bool, is_filling: bool) -> None:
        self.most_setting = max(self.most_setting, now.setting)
        if is_flowing:
            self.flowing.append(now)
        if self._supply.displaces:
            if self._run.is_slowing or now.flow >= _DELIVERS * swept:
                self.delivered_drop = now.drop
            self.delivered_drop = max(self.delivered_drop, now.drop)
        if is_filling:
            self.recent.clear()
        elif not self.recent or now.time > self.recent[-1].time:
            self.recent.append(now)
            self.has_fallen = self.has_fallen or self._falls()

    def _falls(self) -> bool:
        count = _BEFORE_FALL + _AFTER_FALL
        if len(self.recent) < count:
            return False
        if self.recent[-1].pressure >= _FELL * self.recent[-_AFTER_FALL - 1].pressure:
            return False
        moments = list(self.recent)[-count:]
        before = moments[:_BEFORE_FALL]
        after = moments[_BEFORE_FALL:]
        *_, second, largest = sorted(abs(b.pressure - a.pressure) for a, b in pairwise(moments))
        if largest > _DWARFS * second:  # one step, so only what led up to it can explain it
            before = before[-1:]
            moments = [before[0], after[0]]
        floor = _FELL * min(each.pressure for each in before) - _RIPPLE * self._working
        is_turned_down = moments[-1].setting < _TURNED_DOWN * max(m.setting for m in moments)
        return max(each.pressure for each in after) < floor and not is_turned_down
