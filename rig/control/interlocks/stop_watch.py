"""Whether a supply that is commanded off has really stopped, whatever its switch reports.

With no power, the pressure and the flow can only fall. A welded contactor holds them up.
"""

import math
from functools import partial

from rig.control.causes import NOT_STOPPED, Cause, alarm
from rig.control.interlocks.evidence import Evidence
from rig.control.settings import Settings
from rig.control.values import Priority

_FALLEN = 0.95  # even a ramp of three minutes falls by more within a trip delay
_MUCH_FLOW = 0.25  # of the usual flow; a filter that drains gives less
# Shares of the working pressure, above what the gauges read before a start.
_MUCH_HEAD = 0.25
_SOME_GAS = _SOME_DROP = 0.05
_STROKE = 0.04  # about half of what one stroke adds to a full press
_TANK_HEAD, _ZERO_ERROR = 0.35, 0.1  # the most that a pump's gauge, and gas, can show at rest
_FACTORY_RAMP = 15.0  # s: a drive's usual 10 s, and half as much again
_DELAYS_UNVENTED, _DELAYS_DRAINING = 12, 30


class _Level:
    """A reading that ought to be falling."""

    def __init__(self) -> None:
        self.value: float | None = None
        self.forget()

    def forget(self) -> None:
        self._mark = self.lowest = math.inf
        self.held_for = self.high_for = 0.0

    def judge(self, elapsed: float, threshold: float) -> None:
        if self.value is None or self.value < threshold:
            self.forget()
            return
        self.high_for += elapsed
        self.held_for += elapsed
        self.lowest = min(self.lowest, self.value)
        if self.value < _FALLEN * self._mark:
            self._mark, self.held_for = self.value, 0.0


class StopWatch:
    def __init__(self, settings: Settings, evidence: Evidence) -> None:
        self._settings, self._evidence = settings, evidence
        self._kind = settings.process.supply.kind
        self._is_gas = self._kind in ("gas", "vacuum")
        self._shown = partial(settings.show, "pressure")
        self._at_rest = (_ZERO_ERROR if self._is_gas else _TANK_HEAD) * settings.working_pressure
        self._forget()

    def _forget(self) -> None:
        self._head, self._flow, self._drop = _Level(), _Level(), _Level()
        self._runs_for = 0.0

    def track(self, *, is_ramping: bool) -> None:
        evidence, head, flow = self._evidence, self._head, self._flow
        if evidence.sent.pump or evidence.most_setting or is_ramping:
            if head.value is not None:  # the last reading at rest
                self._at_rest = max(min(self._at_rest, head.value), 0.0)
            self._forget()
            return
        gauges = (evidence.pressure, evidence.values.get("pump_pressure"))
        highest = max((reading for reading in gauges if reading is not None), default=None)
        for level, reading in ((head, highest), (flow, evidence.flow)):
            level.value = None if reading is None else evidence.smoothed(level.value, reading)
        share = _SOME_GAS if self._is_gas else _MUCH_HEAD
        head.judge(evidence.elapsed, self._at_rest + share * self._settings.working_pressure)
        flow.judge(evidence.elapsed, _MUCH_FLOW * evidence.usual_flow)
        self._drop.value = evidence.drop
        self._drop.judge(evidence.elapsed, _SOME_DROP * self._settings.working_pressure)
        self._runs_for = self._runs_for + evidence.elapsed if evidence.values.get("running") else 0

    def warning(self) -> Cause | None:
        settings, head = self._settings, self._head
        if self._runs_for > _FACTORY_RAMP:
            return _not_stopped("the running input is on")
        if self._is_gas:
            return self._of_gas()
        # A damper drains through the cake, and a noisy scale may not show that flow falling.
        is_draining = self._drop.high_for and self._drop.held_for < settings.trip_delay / 2
        if self._flow.held_for > settings.trip_delay + self._evidence.lag and not is_draining:
            return _not_stopped(f"{settings.show('flow', self._flow.value or 0.0)} flows")
        if head.held_for <= settings.trip_delay or head.value is None:
            return None
        # A displacement pump's valves trap the pressure behind a tight cake.
        if (
            self._kind == "centrifugal"
            or head.value > head.lowest + _STROKE * settings.working_pressure
        ):
            return _not_stopped(f"it gives {self._shown(head.value)}")
        return self._stays(Priority.LOW)

    def _of_gas(self) -> Cause | None:
        head, delay = self._head, self._settings.trip_delay
        if "vent" in self._settings.signals:
            has_failed = head.held_for > delay or head.high_for > _DELAYS_UNVENTED * delay
            return self._stays(Priority.HIGH) if has_failed else None
        if head.held_for > _DELAYS_DRAINING * delay and self._evidence.is_flowing:
            return _not_stopped("filtrate flows and the pressure does not fall")
        return self._stays(Priority.LOW) if head.high_for > delay else None

    def _stays(self, priority: Priority) -> Cause:
        text = f"The supply is off, and the filter still holds {self._shown(self._head.value or 0)}"
        return alarm("pressure-stays", text, priority)


def _not_stopped(sign: str) -> Cause:
    return alarm(NOT_STOPPED, f"The supply is commanded off, but {sign}")
