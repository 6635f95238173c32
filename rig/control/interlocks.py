"""Conditions under which the pump must not run."""

from collections.abc import Mapping
from dataclasses import dataclass

from rig.control.values import Alarm, Priority, Reading
from rig.physics.process import Process

FLOW_SIGNALS = ("filtrate_flow", "feed_flow", "filtrate_mass", "filtrate_level")


@dataclass(frozen=True)
class Limits:
    lost_after: float = 5.0
    """How long the pump may run without a reading that it needs."""


class Interlocks:
    def __init__(self, process: Process, limits: Limits, period: float) -> None:
        self._process, self._limits, self._period = process, limits, period

    def check(
        self, time: float, readings: Mapping[str, Reading], good_at: Mapping[str, float]
    ) -> Alarm | None:
        inlet = readings["inlet_pressure"].value
        if inlet is not None and inlet > self._process.max_pressure:
            text = f"Over-pressure: {inlet / 1e5:.2f} bar at the filter"
            return Alarm("over-pressure", Priority.TRIP, text, "Clean the filter.", time)
        for needed in (("inlet_pressure",), FLOW_SIGNALS, ("valve",), ("pump",)):
            names = [name for name in needed if name in readings]
            last = max(good_at.get(name, -float("inf")) for name in names)
            if last < time - self._period and time + self._period > last + self._limits.lost_after:
                text = f"No answer from {' or '.join(names)}"
                return Alarm("lost-reading", Priority.TRIP, text, "Check the instrument.", time)
        return None
