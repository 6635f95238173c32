"""Sees cycles begin, pause and end, on a rig that someone else runs and in any record of one.

The PLC's word decides while it can be read, and else the flow does. When the flow comes back
after a stop, the resistance tells whether the filter was cleaned or the same cake goes on.
"""

import math
from collections import deque
from collections.abc import Collection, Mapping

from rig.estimation.cake_trail import CakeTrail
from rig.estimation.feed_pressure import FeedPressure
from rig.estimation.flow_start import KEPT_READINGS, FlowStart
from rig.estimation.flow_stop import SHORTEST_STOP, FlowStop
from rig.estimation.found_cycle import FoundCycle
from rig.estimation.plc_word import FEED, PlcWord
from rig.estimation.restart import Restart
from rig.physics.process import Process, Recipe
from rig.sensing.counting.deficit import NEXT_TO_NOTHING
from rig.sensing.sample import Sample
from rig.sensing.vessel import Gain
from rig.signals import Role, named

USUAL_DOWNTIME = 1200.0  # s, where nothing states it

_SQUEEZED = 4.0  # times the flow that the feed's pressure would give: no cake loosens so much
_TRICKLE = 0.005  # of the cycle's mean flow: what drips from a cake
_METER_AT_REST = 0.03  # of that flow: what a meter may read, until it has been seen at rest
_MOST_AT_REST = 0.25  # of that flow, so that a meter that once read high cannot end a cycle early
_ZERO_ERROR = 10  # times the mean flow so far, which was then a dribble, a drift or a zero error
_LONGEST_PAUSE = 2.0  # times the cycle so far. After a longer one, nobody goes on with the cake
_HIDES_A_BACKWASH = 30.0  # s between two readings


class CycleFinder:
    def __init__(self, process: Process, signals: Collection[str]) -> None:
        self._process = process
        self._signals = signals
        self._word = PlcWord(process)
        self._start = FlowStart(process, signals)
        self._pressure = FeedPressure(process, signals)
        # To a meter alone, a flush late in a test looks just like the start after a zero error.
        self._has_second_signal = bool(named(Role.GAUGE, Role.VESSEL, among=signals))
        self._has_rested = False
        self._resting_flow: float | None = None
        self._time = 0.0
        self._time_to_clean = USUAL_DOWNTIME / 2
        self._restart: Restart | None = None
        self.recent: deque[tuple[float, Mapping[str, float]]] = deque(maxlen=KEPT_READINGS)
        self.cycle: FoundCycle | None = None
        """The open one."""
        self.last: FoundCycle | None = None
        """The one that ended last. It is opened again if its cake turns out to be there still."""
        self._forget_cycle(0.0)

    @property
    def quiet_since(self) -> float | None:
        """When the open cycle ended, should it turn out to be over."""
        if self._restart:
            return self._restart.stopped
        if self._word.is_known:
            return self._word.since if self._word.step is None else None
        return self._flow.flowed_until if self._flow.quiet_readings else None

    @property
    def stopped_for_good_at(self) -> float | None:
        """When the open cycle ended, if no more readings are to come."""
        return None if self._restart else self.quiet_since

    @property
    def is_paused(self) -> bool:
        """The flow has stopped and the pressure has gone, or the PLC has left the cycle's steps."""
        if self._restart:
            return self._restart.was_paused
        return self.quiet_since is not None and (
            self._word.is_known or self._pressure.has_collapsed
        )

    @property
    def runs_empty(self) -> bool:
        """By the readings the feed is over, but the PLC says that it goes on."""
        is_fed = self._word.is_known and self._word.step == FEED
        return is_fed and self._flow_has_ended() and not self._pressure.has_collapsed

    def mark(self, time: float) -> None:
        """The operator says that a cycle begins."""
        self._restart = None
        self._open(time, was_seen=True)

    def add(self, time: float, values: Mapping[str, float], recipe: Recipe) -> None:
        """`values` are the good readings, by signal."""
        self._time_to_clean = (recipe.downtime or USUAL_DOWNTIME) / 2
        self.recent.append((time, values))
        self._word.add(time, values)
        if self.cycle or self._restart:
            self._follow_flow(time, values)
        else:
            self._await_start(time, values)
        if self._restart:
            self._judge_restart(self._restart, time)
        if self.cycle and self._word.is_known:
            self._follow_word(self.cycle, time)
        elif self.cycle and self._flow_has_ended():
            self._close(self._flow.flowed_until)

    def _await_start(self, time: float, values: Mapping[str, float]) -> None:
        word = self._word
        if not word.is_known:
            if start := self._start.add(Sample.of(time, values)):
                if start.resting_flow is not None:
                    self._resting_flow = start.resting_flow
                self._begin(start.time, was_seen=start.was_seen or self._has_rested)
        elif word.step == FEED:
            self._begin(word.filtrate_since, was_seen=self._has_rested)
        elif word.step is not None and self.last and word.step >= self._furthest_step:
            self._go_on(self.last, word.since)
        else:
            self._has_rested = True

    def _begin(self, time: float, *, was_seen: bool) -> None:
        last = self.last
        if last and last.ended is not None and self._may_go_on(last, last.ended, time):
            time = max(time, last.ended)
            was_paused = self._word.is_known or self._pressure_went(last.ended, time)
            self._restart = Restart(last.ended, time, was_paused)
            self._flow = FlowStop(self._process, self._signals, time)
        else:
            self._open(time, was_seen=was_seen)
            self._may_be_false = self._has_second_signal and not self._word.is_known
        self._time = time
        for read_at, values in self.recent:
            if read_at >= time:
                self._follow_flow(read_at, values)
                if self._restart:
                    self._judge_restart(self._restart, read_at)

    def _pressure_went(self, stopped: float, began: float) -> bool:
        """Also where that cannot be known."""
        if not self._pressure.was_plain or self.recent[0][0] > stopped:
            return True
        for read_at, values in self.recent:
            if stopped < read_at <= began:
                self._pressure.read(values)
                if self._pressure.has_collapsed:
                    return True
        return False

    def _may_go_on(self, last: FoundCycle, stopped: float, time: float) -> bool:
        longest = max(_LONGEST_PAUSE * (stopped - last.began), self._time_to_clean)
        return not last.is_false and self._furthest_step == FEED and time - stopped <= longest

    def _open(self, time: float, *, was_seen: bool) -> None:
        last = self.last
        downtime = None
        if last and last.is_false:
            downtime = None if last.downtime is None else last.downtime + time - last.began
        elif last and last.ended is not None:
            downtime = max(time - last.ended, 0.0)
        self.cycle = FoundCycle(time, was_seen, downtime, self._word.is_known)
        self._forget_cycle(time)

    def _forget_cycle(self, time: float) -> None:
        self._flow = FlowStop(self._process, self._signals, time)
        self._trail = CakeTrail()
        self._pressure.flowing_drop = 0.0
        self._furthest_step = FEED
        self._may_be_false = self._was_unpressed = False
        self._slow_until = time
        self._left_steps: float | None = None

    def _close(self, time: float) -> None:
        assert self.cycle is not None
        self._restart = self._left_steps = None
        self.cycle.ended = time
        self.last = self.cycle
        self.cycle = None
        self._has_rested = True
        least = max(NEXT_TO_NOTHING * self._flow.flow, 2 * self._least_flow())
        self._start = FlowStart(self._process, self._signals, least)
        if not self._word.is_known:
            for read_at, values in self.recent:
                if read_at > time:
                    self._start.add(Sample.of(read_at, values))

    def _go_on(self, cycle: FoundCycle, time: float) -> None:
        if cycle.ended is not None:
            cycle.pauses.append((cycle.ended, time))
        cycle.ended = None
        self.cycle = cycle

    def _split(self, ended: float, began: float, trail: CakeTrail) -> None:
        """The flow that is being followed is a new cycle's."""
        if self.cycle:
            self.cycle.ended = ended
            self.last = self.cycle
        self._open(began, was_seen=True)
        for read_at, values in self.recent:
            if read_at >= began:
                self._flow.add(read_at, values, self._least_flow(), is_pressed=True)
        self._trail = trail

    def _follow_word(self, cycle: FoundCycle, time: float) -> None:
        word = self._word
        if word.step is None:
            # Valves may be changing over, if there are steps still to come.
            awaits_more = word.is_by_step and self._furthest_step < len(self._process.steps) - 1
            self._left_steps = word.since
            if not awaits_more or time - word.since > self._time_to_clean:
                self._close(word.since)
            return
        left_steps = self._left_steps
        self._left_steps = None
        if word.step == FEED and self._furthest_step > FEED:
            began = word.since if left_steps is None else word.filtrate_since
            self._split(left_steps or began, began, CakeTrail())
        elif word.step == FEED and left_steps is not None:
            self._restart = Restart(left_steps, word.filtrate_since, was_paused=True)
        elif word.step > FEED:
            if left_steps is not None:
                cycle.pauses.append((left_steps, word.since))
            if self._furthest_step == FEED:
                cycle.feed_ended = left_steps or word.since
            self._furthest_step = max(self._furthest_step, word.step)

    def _follow_flow(self, time: float, values: Mapping[str, float]) -> None:
        self._time = time
        self._pressure.read(values)
        flow = self._flow
        was_quiet = flow.quiet_readings > 0
        stopped = flow.flowed_until
        has_collapsed = self._pressure.has_collapsed
        gain = flow.add(time, values, self._least_flow(), is_pressed=not self._was_unpressed)
        if gain is None:
            self._was_unpressed |= has_collapsed and flow.quiet_readings > 0
            return
        if self.cycle and not self._restart and self._furthest_step == FEED:
            if was_quiet:
                self._take_up_again(self.cycle, stopped, time - gain.span)
            elif gain.span >= _HIDES_A_BACKWASH and self._is_clean_again(gain):
                # A vessel's gain between the two is the new cycle's first filtrate.
                began = stopped if flow.is_by_vessel else time
                self._restart = Restart(stopped, began, was_paused=False)
        self._was_unpressed = False
        if self._restart:
            self._restart.trail.add(gain, self._pressure.drop, flow.noise)
        elif self.cycle:
            self.cycle.volume += flow.flow * gain.span
            if self._furthest_step == FEED:
                self._follow_feed(self.cycle, gain)

    def _take_up_again(self, cycle: FoundCycle, stopped: float, time: float) -> None:
        was_paused = self._was_unpressed and not self._word.is_known
        if time - stopped >= SHORTEST_STOP:
            self._restart = Restart(stopped, time, was_paused)
        elif was_paused and time > stopped:
            cycle.pauses.append((stopped, time))

    def _follow_feed(self, cycle: FoundCycle, gain: Gain) -> None:
        trail = self._trail
        began = self._time - gain.span
        if cycle.feed_ended is not None:
            self._follow_after_feed(cycle, gain)
            return
        if self._is_squeezed(gain):
            self._end_feed(cycle, began)
            return
        if self._is_true_start(gain):
            self._trail = CakeTrail()
            if self._may_be_false:
                cycle.is_false = True
                self._split(began, began, CakeTrail())
                self._may_be_false = True
            return
        self._pressure.follow(gain.span)
        if (
            trail.add(gain, self._pressure.drop, self._flow.noise)
            and cycle.first_resistance is None
        ):
            cycle.first_resistance = trail.resistance if trail.is_known else None

    def _end_feed(self, cycle: FoundCycle, time: float | None) -> None:
        """By the readings. None takes it back."""
        cycle.feed_ended = time
        cycle.is_past_its_cake = time is not None and len(self._process.steps) == 1
        self._slow_until = time or 0.0

    def _follow_after_feed(self, cycle: FoundCycle, gain: Gain) -> None:
        """Until the pressure is back, the filtrate is what a squeeze or a blow drives out."""
        if not self._trail.is_fresh(gain.flow):
            self._slow_until = self._time
        if self._pressure.has_collapsed:
            return
        began = self._slow_until
        self._restart = Restart(began, began, was_paused=False)
        again = FlowStop(self._process, self._signals, began)
        for read_at, values in self.recent:
            if read_at > began and not self._restart.trail.is_known:
                self._pressure.read(values)
                if gained := again.add(read_at, values, 0.0, is_pressed=True):
                    self._restart.trail.add(gained, self._pressure.drop, again.noise)

    def _judge_restart(self, restart: Restart, time: float) -> None:
        cycle = self.cycle or self.last
        assert cycle is not None
        restart.readings += 1
        is_short = restart.began - restart.stopped < self._time_to_clean
        has_flowed = self._flow.flowed_until > restart.began
        if restart.awaits_resistance(time, cycle.began, is_short=is_short, has_flowed=has_flowed):
            return
        is_squeeze = is_short and has_flowed and self._pressure.has_collapsed
        is_squeeze &= self.cycle is not None or not self._word.is_known
        if is_squeeze and self._trail.is_fresh(self._flow.flow) and not self._flow.quiet_readings:
            if cycle.feed_ended is not None and time - restart.began < self._time_to_clean:
                return  # a blow dies away, and a new feed builds up pressure
            is_squeeze = False
        self._restart = None
        if not is_squeeze and not (has_flowed and self._is_same_cake(restart, is_short=is_short)):
            self._split(restart.stopped, restart.began, restart.trail)
            if restart.trail.is_known and self.cycle:
                self.cycle.first_resistance = restart.trail.resistance
            return
        if not is_squeeze:
            self._end_feed(cycle, None)
        elif cycle.feed_ended is None:
            self._end_feed(cycle, restart.stopped)
        if cycle.ended is None and restart.was_paused:
            cycle.pauses.append((restart.stopped, restart.began))
        self._go_on(cycle, restart.began)

    def _is_same_cake(self, restart: Restart, *, is_short: bool) -> bool:
        is_same = restart.is_on_same_cake(self._trail, self._pressure, is_short=is_short)
        if is_same is not None:
            return is_same
        # Only the stop itself is left to go by.
        was_no_end = self.cycle is not None or (is_short and not restart.was_paused)
        return was_no_end or math.isinf(self._time_to_clean)

    def _is_clean_again(self, gain: Gain) -> bool:
        """Whether a cleaning may have fallen between two readings."""
        is_clean = self._trail.looks_clean(gain.flow, self._pressure.drop)
        return is_clean and not self._is_squeezed(gain)

    def _is_squeezed(self, gain: Gain) -> bool:
        """The feed's pressure has gone, and far more filtrate comes than the rest would give."""
        if not (self._pressure.is_shut_off and self._trail.is_known):
            return False
        return gain.flow * self._trail.resistance > _SQUEEZED * self._pressure.drop

    def _is_true_start(self, gain: Gain) -> bool:
        if not self._trail.first_flow or gain.flow <= _ZERO_ERROR * self._flow.mean_flow:
            return False
        # Gas that blows through a cake also makes a meter leap.
        is_pressed = self._pressure.was_plain or not self._pressure.has_gauge
        return not (is_pressed and self._trail.has_grown)

    def _flow_has_ended(self) -> bool:
        return self.cycle is not None and self._flow.has_ended(
            self._time,
            self.cycle.began,
            self._time_to_clean,
            is_unpressed=self._pressure.has_collapsed,
        )

    def _least_flow(self) -> float:
        mean_flow = self._flow.mean_flow
        resting = self._resting_flow
        if resting is None:
            resting = _METER_AT_REST * mean_flow if self._pressure.has_collapsed else 0.0
        return max(_TRICKLE * mean_flow, min(resting, _MOST_AT_REST * mean_flow))
