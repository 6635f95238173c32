"""Sees the flow of a cycle stop and come back. It fits nothing, so a year of rows is quick."""

import math
from collections import deque
from collections.abc import Collection, Mapping

from rig.estimation.flow_start import HANDLING_SHOWS_WITHIN
from rig.physics.process import Process
from rig.sensing.counting.deficit import NEXT_TO_NOTHING
from rig.sensing.vessel import Gain, Vessel
from rig.signals import Role, named

_CLEAR_RISE = 8.0  # times the noise of one reading; a rise is the difference of two
_OVERDUE = 2.5  # times the usual wait for a stroke, a count or a reading
_FOLLOWS_OVER = 0.05  # of the time so far: slow enough that a damped meter's fall is a stop
_SPIKE = 4.0  # times the flow before

# How long the flow may stay away before the cycle is over: a share of the cycle so far, and a
# most in seconds.
_PRESSURE_OFF = (0.05, 60.0)
_PRESSURE_ON = (0.1, 150.0)  # the filtrate may only be going elsewhere while a vessel is emptied
_VESSEL_AWAY = (0.5, 300.0)
_STROKES_MISSED = 3  # a pump that stalls for one or two goes on
SHORTEST_STOP = 5.0  # s: nothing is cleaned faster
FEWEST_READINGS = 3  # so that a reading or two that drop out decide nothing


class _Instrument:
    def __init__(self, time: float, volume_per_unit: float | None) -> None:
        """A meter has no `volume_per_unit`."""
        self._volume_per_unit = volume_per_unit or 0.0
        self.vessel = None if volume_per_unit is None else Vessel()
        if self.vessel:
            self.vessel.expect_flow()
        self._began = self._read_at = self.flowed_until = time
        self._unshown = Gain(0.0, 0.0)
        self._held: float | None = None
        self._most_flow = 0.0
        self._gains = 0
        self._has_fallen = False
        self._waits: deque[float] = deque([0.0] * 3, maxlen=3)
        self.flow = self.volume = self.usual_wait = 0.0
        self.is_overdue = False

    def add(self, time: float, value: float, least: float, *, is_pressed: bool) -> Gain | None:
        """The filtrate since the last that was shown, if this reading shows some."""
        span = time - self._read_at
        self._read_at = time
        wait = time - self.flowed_until
        self.is_overdue = wait > _OVERDUE * self.usual_wait
        least = max(least, NEXT_TO_NOTHING * self.flow)
        if self.vessel:
            gain = self._risen(self.vessel, span, value * self._volume_per_unit, least)
        else:
            gain = Gain(value * span, span) if value > least and span > 0 else None
        if gain is None:
            return None
        if is_pressed and wait > span:  # with the pressure off, it was a pause
            self._waits.append(wait)
            self.usual_wait = sorted(self._waits)[1]
        flow = gain.volume / gain.span
        self._gains += 1
        is_after_part_of_a_row = self._gains == 2 and self.vessel and span >= HANDLING_SHOWS_WITHIN
        if self.flow and not is_after_part_of_a_row:
            flow = min(flow, _SPIKE * self.flow)
            weight = min(gain.span / (_FOLLOWS_OVER * (time - self._began)), 0.5)
            self.flow += weight * (flow - self.flow)
        else:
            self.flow = flow
        self._most_flow = max(self._most_flow, flow)
        self.volume += flow * gain.span
        self.flowed_until = time
        self.is_overdue = False
        return gain

    def _risen(self, vessel: Vessel, span: float, held: float, least: float) -> Gain | None:
        step = vessel.add(self._read_at, held)
        clear = _CLEAR_RISE * vessel.noise
        before = self._held
        self._held = held
        if before is not None and span >= HANDLING_SHOWS_WITHIN:
            # What looks like noise in a total that never falls is the flow's own change.
            self._has_fallen |= held < before
            clear = clear if self._has_fallen else 0.0
            # The first gain may have come in a moment of its row, and so sets no limit.
            most_flow = self._most_flow if self._gains > 1 else math.inf
            most = _SPIKE * most_flow * max(span, self.usual_wait)
            step = Gain(held - before, span) if -clear <= held - before <= most + clear else None
        if step is None:
            return None
        rise = Gain(self._unshown.volume + step.volume, self._unshown.span + step.span)
        is_shown = rise.volume > max(clear, least * rise.span)
        # By then even the least flow would have shown.
        is_spent = self.is_overdue and least * rise.span > clear
        self._unshown = Gain(0.0, 0.0) if is_shown or is_spent else rise
        return rise if is_shown else None


class FlowStop:
    """Filtrate flows while any instrument shows it. One that cannot be read says nothing."""

    def __init__(self, process: Process, signals: Collection[str], time: float) -> None:
        meters = named(Role.METER, among=signals)
        vessels = named(Role.VESSEL, among=signals)
        self._instruments = {name: _Instrument(time, None) for name in reversed(meters)}
        for name in vessels:
            self._instruments[name] = _Instrument(time, process.volume_per_unit(name))
        self._latest = _Instrument(time, None)
        self.flowed_until = time
        self.flowing_time = 0.0
        self.quiet_readings = 0
        """In a row, in which the flow has been overdue."""

    @property
    def flow(self) -> float:
        """Lately, while there was one."""
        return self._latest.flow

    @property
    def mean_flow(self) -> float:
        return self._latest.volume / self.flowing_time if self.flowing_time else 0.0

    @property
    def is_by_vessel(self) -> bool:
        return self._latest.vessel is not None

    @property
    def noise(self) -> float:
        """Of a vessel's volume, if that is what shows the flow."""
        return self._latest.vessel.noise if self._latest.vessel else 0.0

    def has_ended(self, time: float, began: float, longest: float, *, is_unpressed: bool) -> bool:
        """Whether the flow of a cycle that `began` then has stayed away for good."""
        if self.quiet_readings < FEWEST_READINGS:
            return False
        is_away = all(one.vessel and one.vessel.is_handled for one in self._instruments.values())
        share, most = _PRESSURE_OFF if is_unpressed else _VESSEL_AWAY if is_away else _PRESSURE_ON
        patience = min(share * (self.flowed_until - began), most, longest)
        patience = max(patience, SHORTEST_STOP, _STROKES_MISSED * self._latest.usual_wait)
        return time - self.flowed_until >= patience

    def add(
        self, time: float, values: Mapping[str, float], least: float, *, is_pressed: bool
    ) -> Gain | None:
        """What the first instrument that shows a flow of over `least` has gained."""
        first = None
        is_read = False
        is_overdue = True
        for name, instrument in self._instruments.items():
            if (value := values.get(name)) is None:
                continue
            gain = instrument.add(time, value, least, is_pressed=is_pressed)
            is_read = True
            is_overdue &= instrument.is_overdue
            if gain and (first is None):
                first = gain
                self._latest = instrument
        if first:
            self.flowing_time += min(first.span, time - self.flowed_until)
            self.flowed_until = time
            self.quiet_readings = 0
        elif is_read and is_overdue and self.flowing_time:
            self.quiet_readings += 1
        return first
