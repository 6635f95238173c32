"""How the pressure and the flow fall once the supply is off. With no power they can only fall."""

import math

from rig.physics.process import Process
from rig.sensing.pace import Pace

_FALLEN = 0.95  # even a ramp of three minutes falls by more within a trip delay
_VENTED = 0.8  # a vent that takes longer over this leaves the filter under pressure for minutes
_MUCH_FLOW = 0.25  # of the usual flow; a filter that drains gives less
# Shares of the working pressure.
_MUCH_HEAD = 0.25  # more than a pump that has stopped keeps up
_SOME_PRESSURE = 0.05  # clear of a gauge's zero error
_TANK_HEAD = 0.35  # the most that a pump's gauge can show at rest
_ZERO_ERROR = 0.1  # the same for gas


class Falling:
    """A reading that ought to be falling."""

    def __init__(self, fallen: float = _FALLEN) -> None:
        self._fallen = fallen
        self.value: float | None = None
        self._forget()

    def _forget(self) -> None:
        self._mark = math.inf
        self.lowest = math.inf
        self.high_for = 0.0
        self.held_for = 0.0
        """Since it last fell clearly."""

    def add(self, value: float | None, elapsed: float, threshold: float) -> None:
        self.value = value
        if value is None or value < threshold:
            self._forget()
            return
        self.high_for += elapsed
        self.held_for += elapsed
        self.lowest = min(self.lowest, value)
        if value < self._fallen * self._mark:
            self._mark = value
            self.held_for = 0.0


class RunDown:
    def __init__(self, process: Process, pace: Pace, *, has_vent: bool) -> None:
        self._pace = pace
        self._has_vent = has_vent
        self._working = process.working_pressure
        is_gas = process.supply.is_gas
        self._much_head = (_SOME_PRESSURE if is_gas else _MUCH_HEAD) * self._working
        self._at_rest = (_ZERO_ERROR if is_gas else _TANK_HEAD) * self._working
        self._begin()

    def _begin(self) -> None:
        self.head = Falling(_VENTED if self._has_vent else _FALLEN)
        """The highest of the gauges."""
        self.flow = Falling()
        self.drop = Falling()

    def is_pressed(self, drop: float) -> bool:
        return drop > _SOME_PRESSURE * self._working

    def interrupt(self) -> None:
        """The supply is on, or on its ramp."""
        if self.head.value is not None:  # the last reading at rest
            self._at_rest = max(min(self._at_rest, self.head.value), 0.0)
        if (self.head.value, self.flow.value, self.drop.value) != (None, None, None):
            self._begin()

    def add(
        self, elapsed: float, head: float | None, flow: float | None, drop: float, usual_flow: float
    ) -> None:
        for falling, reading, threshold in (
            (self.head, head, self._at_rest + self._much_head),
            (self.flow, flow, _MUCH_FLOW * usual_flow),
        ):
            if reading is not None:
                reading = self._pace.smoothed(falling.value, reading, elapsed)
            falling.add(reading, elapsed, threshold)
        self.drop.add(drop, elapsed, _SOME_PRESSURE * self._working)
