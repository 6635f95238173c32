"""The pressure on the filter and the drop across it, from whichever gauges a rig has."""

from collections.abc import Callable, Collection

from rig.physics.process import Process


class Gauges:
    """A vacuum counts as a pressure of the same size ahead of the filter."""

    def __init__(self, process: Process, signals: Collection[str]) -> None:
        has_inlet = "inlet_pressure" in signals
        has_outlet = "outlet_pressure" in signals
        # A lone gauge shows the whole drop, whatever the supply.
        is_vacuum = process.supply.is_vacuum if has_inlet == has_outlet else has_outlet
        self.name = "outlet_pressure" if is_vacuum else "inlet_pressure"
        """Of the gauge that `max_pressure` limits."""
        self.sign = -1.0 if is_vacuum else 1.0
        self.is_fitted = self.name in signals
        self._behind = "inlet_pressure" if is_vacuum else "outlet_pressure"
        self._has_one_behind = self._behind in signals
        self.pressure: float | None = None
        self._last_pressure = 0.0
        self.back_pressure = 0.0
        """If its gauge falls silent the last word stands, since it changes little."""

    @property
    def drop(self) -> float | None:
        return None if self.pressure is None else self.pressure - self.back_pressure

    @property
    def outlet(self) -> float:
        """The last pressure that was read behind the filter."""
        return self.back_pressure if self.sign > 0 else -self._last_pressure

    def read(self, value_of: Callable[[str], float | None]) -> None:
        reading = value_of(self.name)
        self.pressure = None if reading is None else self.sign * reading
        if self.pressure is not None:
            self._last_pressure = self.pressure
        if self._has_one_behind and (behind := value_of(self._behind)) is not None:
            self.back_pressure = self.sign * behind
