"""The filtrate that has passed, from the readings of a scale, a tank or a totaliser.

People lift, knock, swap, tare and empty a vessel. Filtrate only ever raises the reading, and at a
rate that changes gradually, so anything else is handling. The estimator, the tank interlock and
`rig fit` all tell the two apart here.
"""

import itertools
import math
from collections import deque
from typing import NamedTuple

from rig.sensing.noise import by_median_bend
from rig.sensing.tracker import SLOWEST_REFRESH, USUAL_SLOW_REFRESH

_JUMP_SIGMAS = 10  # of one reading; noise never comes near it, even in a month of readings
_SUDDEN = 3.0  # times the flow just before
_FIRST_RUSH = 6.0  # a clean cloth passes up to this many times more in its first reading
_SETTLING_STEPS = 3  # rises in a row: a vessel that is set down gives fewer
_LONGEST_SET_DOWN = 5.0  # s. A rise that lasts longer is a flow
_LONGEST_ABSENCE = 300.0  # s for which a vessel may be off the scale while filtrate flows on
_FLAT = 0.4  # of the flow before: less is a vessel that stands aside
_FEWEST_BENDS = 20  # for a median that is a fair measure of the noise
_QUICK_STEPS = 10  # for a flow that a loop can follow
_STEADY_STEPS = 30  # for a flow to judge a jump by


class Gain(NamedTuple):
    volume: float
    span: float

    @property
    def flow(self) -> float:
        return self.volume / self.span if self.span > 0 else 0.0


class Handling(NamedTuple):
    began: float
    ended: float
    change: float
    """Of the reading."""
    filtrate: float
    """The same as `change` if the reading came back to its course; otherwise an estimate."""

    @property
    def came_back(self) -> bool:
        return self.filtrate == self.change


class _Point(NamedTuple):
    time: float
    held: float

    def since(self, earlier: "_Point") -> Gain:
        return Gain(self.held - earlier.held, self.time - earlier.time)


class Vessel:
    def __init__(self, most_flow: float = math.inf, noise: float | None = None) -> None:
        """Amounts are volumes. `noise` is of one reading, and is learnt unless it is given."""
        self._most_flow = most_flow
        self._learns_noise = noise is None
        self.noise = noise or 0.0
        self.collected = 0.0
        """Up to the last reading that was believed."""
        self.gains = Gain(0.0, 0.0)
        """All that `add` has given, summed. It leaves out what was only estimated."""
        self.handling: Handling | None = None
        """The latest that is over."""
        self._bends: deque[float] = deque(maxlen=100)
        self._steps = 0
        self._last: _Point | None = None
        self._last_step = Gain(0.0, 0.0)
        self._intervals = deque([USUAL_SLOW_REFRESH], maxlen=2)
        self._read_at = 0.0
        self._believed = _Point(0.0, 0.0)
        self._highest = 0.0
        self._course = deque([_Point(0.0, 0.0)], maxlen=_STEADY_STEPS + 1)
        self._lumps = deque([0.0, 0.0], maxlen=12)
        self._settling: deque[_Point] = deque()
        self._flow_before = 0.0
        self._lone_rises: list[float] = []
        self._expects_flow = self._rests = self._was_starting = False
        self._unseen = self.rest_began = 0.0

    @property
    def is_handled(self) -> bool:
        return bool(self._settling)

    @property
    def handling_so_far(self) -> Handling | None:
        if not self._settling:
            return None
        began = self._believed
        change = self._settling[-1].held - began.held
        span = self._read_at - began.time
        return Handling(began.time, self._read_at, change, self._flow_before * span)

    @property
    def is_still(self) -> bool:
        """Whether the reading has repeated itself for much longer than it took to change before."""
        patience = min(3 * min(self._intervals), SLOWEST_REFRESH if self._settling else math.inf)
        return self._last is not None and self._read_at - self._last.time > patience

    @property
    def flow(self) -> float | None:
        """Over the last ten changes of the reading. None while the vessel is handled."""
        if self._settling:
            starting = self._expects_flow and 0 < self._last_step.flow <= self._most_flow
            return self._last_step.flow if starting and not self.is_still else None
        if self.is_still:
            return 0.0
        return self._recent(_QUICK_STEPS).flow if len(self._course) > 1 else None

    @property
    def flow_span(self) -> float:
        """The seconds over which `flow` is a mean."""
        return self._recent(_QUICK_STEPS).span

    def expect_flow(self) -> None:
        """The supply has been switched on, so a rise need not last as long to be believed."""
        self._expects_flow = True
        self._rests = False
        self._unseen = 0.0
        self._forget_course()
        if self._last and self.is_still and not self._settling:
            self._last = _Point(self._read_at, self._last.held)

    def rest(self, time: float, held: float | None, unseen: float = 0.0) -> float:
        """In place of `add` while the supply is off: the filtrate that has come all the same.

        A pump may have run on while nothing was read. `unseen` is the most that it can have given.
        """
        if not self._rests:
            self._rests = True
            self._was_starting = self._expects_flow and self._last_step.volume > 0
            self._expects_flow = False
            self._flow_before = 0.0
            self.rest_began = self._read_at
            self._forget_course()
        self._unseen += unseen
        if self._unseen and held is not None and self._last:
            # A flow's first rise is in doubt for a few readings too, but is no handling.
            was_handled = self._settling and not self._was_starting
            gained = 0.0 if was_handled else min(max(held - self._last.held, 0.0), self._unseen)
            self._last = None
            self._unseen = 0.0
            self._settling.clear()
            self.add(time, held)
            return gained
        was_read = time - self._read_at <= 3 * max(self._intervals)
        gain = self.add(time, held)
        # The time before the rest has been counted already, if only by an estimate.
        return gain.flow * min(gain.span, time - self.rest_began) if gain and was_read else 0.0

    def add(self, time: float, held: float | None) -> Gain | None:
        """The filtrate that this reading shows to have come, if it shows any that is believed."""
        if held is None:
            return None
        now = _Point(time, held)
        last = self._last
        was_still = self.is_still
        last_read = self._read_at
        self._read_at = time
        if last is None:
            self._last = self._believed = now
            self._highest = held
            return None
        if time <= last.time:
            return None
        if held == last.held:  # a coarse or slow scale repeats itself, and so does a frozen one
            if was_still and len(self._bends) < _FEWEST_BENDS:
                self._learn_noise(0.0)  # or a steady display would show only its jumps
            lasts = self._settling and time - last.time >= _LONGEST_SET_DOWN and self.is_still
            return self._settle(last, now) if lasts else None
        step = now.since(last)
        earlier = self._last_step
        flow = self._recent(_STEADY_STEPS).flow
        self._learn_noise(step.volume - earlier.flow * step.span)
        self._last = now
        self._intervals.append(step.span)
        if not self._settling and self._is_plausible(now, step, flow):
            self._last_step = step
            self._extend_course(step)
            if self._expects_flow and len(self._course) > _SETTLING_STEPS:
                self._expects_flow = self._recent(_STEADY_STEPS).volume <= _JUMP_SIGMAS * self.noise
            return self._believe(now, step)
        if was_still:  # what ends a stillness came since the last reading
            last = _Point(last_read, last.held)
        self._last_step = step = now.since(last)
        if not self._settling:
            self._flow_before = 0.0 if was_still else max(flow, 0.0)
            self._believed = last
            self._begin_settling(*([last] if step.volume > 0 else []), now)
            return None
        if was_still:
            self._begin_settling(last)
        return self._follow_handling(now, step, earlier)

    def _learn_noise(self, bend: float) -> None:
        self._steps += 1
        if self._learns_noise and self._steps > 1:
            self._bends.append(abs(bend))
            if 3 < self._steps < _FEWEST_BENDS or self._steps % _FEWEST_BENDS == 0:
                self.noise = by_median_bend(self._bends)

    def _recent(self, steps: int) -> Gain:
        course = self._course
        return course[-1].since(course[max(len(course) - 1 - steps, 0)])

    def _forget_course(self) -> None:
        self._course = deque([self._course[-1]], maxlen=self._course.maxlen)

    def _is_plausible(self, now: _Point, step: Gain, flow: float) -> bool:
        margin = _JUMP_SIGMAS * self.noise
        # Against the highest reading, since a tap drains too slowly to show in one step.
        if now.held < self._highest - margin:
            return False
        if step.volume <= min(_SUDDEN * flow, self._most_flow) * step.span + margin:
            return True
        return step.volume <= _SUDDEN * self._lump + margin

    @property
    def _lump(self) -> float:
        """What a pump's stroke or a display's count has lately added at once, more than once."""
        return sorted(self._lumps)[-2]

    def _believe(self, now: _Point, gain: Gain) -> Gain:
        self.collected += gain.volume
        self.gains = Gain(self.gains.volume + gain.volume, self.gains.span + gain.span)
        self._believed = now
        self._highest = max(self._highest, now.held)
        return gain

    def _extend_course(self, step: Gain) -> None:
        time, volume = self._course[-1]
        self._course.append(_Point(time + step.span, volume + step.volume))
        if step.volume > _JUMP_SIGMAS * self.noise:
            self._lumps.append(step.volume)

    def _begin_settling(self, *points: _Point) -> None:
        self._settling = deque(points)
        self._highest = points[-1].held

    def _follow_handling(self, now: _Point, step: Gain, earlier: Gain) -> Gain | None:
        """`_settling` holds the latest readings that could all be filtrate."""
        settling = self._settling
        if len(settling) == 1:
            flow = self._most_flow
        else:
            flow = max(settling[-1].since(settling[-2]).flow, self._flow_before)
        if not self._is_plausible(now, step, flow):
            self._begin_settling(*([settling[-1]] if step.volume > 0 else []), now)
            return None
        sudden = _FIRST_RUSH if len(settling) == 2 and not self._flow_before else _SUDDEN
        slowed = max(step.flow * earlier.span, self._lump) * sudden + _JUMP_SIGMAS * self.noise
        if len(settling) > 1 and earlier.volume > slowed:  # that was the vessel being set down
            self._begin_settling(settling[-1], now)
            return None
        settling.append(now)
        self._highest = max(self._highest, now.held)
        return self._settle(settling[0], now) if len(settling) > _SETTLING_STEPS else None

    def _settle(self, start: _Point, now: _Point) -> Gain | None:
        """End the handling at `start`, if what has come since shows that it is over."""
        gain = now.since(start)
        margin = _JUMP_SIGMAS * self.noise
        due = self._flow_before * gain.span
        flows_again = margin < due and _FLAT * due < gain.volume < _SUDDEN * due
        starts = self._expects_flow and gain.volume > margin
        if not (flows_again or starts):
            away = now.time - self._believed.time
            lifted = start.held < self._believed.held - margin and gain.volume <= _SUDDEN * due
            if lifted and self._flow_before * away > margin and away < _LONGEST_ABSENCE:
                if due > 2 * margin and len(self._settling) > _SETTLING_STEPS + 1:
                    self._settling.popleft()  # so that the flow shows soon after it is back
                return None
            if gain.span < _LONGEST_SET_DOWN:
                return None
        return self._bridge(start, now, is_flat=gain.volume <= margin)

    def _bridge(self, start: _Point, now: _Point, *, is_flat: bool) -> Gain:
        gap = start.since(self._believed)
        gain = now.since(start)
        slack = 4 * self.noise
        slowest, fastest = sorted((self._flow_before, gain.flow))
        came_back = (
            0.9 * slowest * gap.span - slack <= gap.volume <= 1.1 * fastest * gap.span + slack
        )
        counted = gap.volume if came_back else self._flow_before * gap.span
        if not came_back and (lumps := self._recurring(gap.volume if is_flat else 0.0)):
            counted = sum(lumps)
            came_back = True
            self._lumps.extend(lumps)
        if gap.span > 0:
            self.handling = Handling(self._believed.time, start.time, gap.volume, counted)
        if came_back:
            gain = Gain(counted + gain.volume, gap.span + gain.span)
        else:
            self.collected += counted
        if not _FLAT * self._flow_before < gain.flow < _SUDDEN * self._flow_before:
            self._forget_course()
        self._expects_flow &= gain.volume <= _JUMP_SIGMAS * self.noise
        settling = [
            start,
            *(point for point in self._settling if start.time < point.time < now.time),
            now,
        ]
        for earlier, later in itertools.pairwise(settling):
            self._extend_course(later.since(earlier))
        self._settling.clear()
        return self._believe(now, gain)

    def _recurring(self, rise: float) -> list[float]:
        """Like rises with stillness between them are strokes or counts, and not weights put on."""
        rises = self._lone_rises
        if rise <= 0 or (rises and not 0.5 < rise / rises[-1] < 2):
            rises.clear()
        if rise > 0:
            rises.append(rise)
        if len(rises) < (2 if self._expects_flow else 3):
            return []
        self._lone_rises = []
        return rises
