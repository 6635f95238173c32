"""What else the rig shows of the pressure at the filter: a check on the filter's gauge."""

from collections.abc import Mapping
from typing import NamedTuple

from rig.physics.process import Process
from rig.physics.supplies.centrifugal import Pump
from rig.sensing.demand import Demand
from rig.sensing.flows import Flows
from rig.sensing.pace import Pace
from rig.sensing.supply_run import SupplyRun

METER_ERROR = 1.2
"""A pump is given the benefit of a meter or a data sheet that is so far out."""

# Shares of the pressure scale by which a sound gauge may read less.
_BY_GAUGE = 0.05  # the errors of two gauges
_BY_DATA_SHEET = 0.2  # a worn pump, and a curve or a regulator that is 10 % wrong
_VALVE_ERROR = 0.5  # of its loss, which goes as the square of a Kv that is known to 20 %
_DELAYS_TO_SETTLE = 2  # for the first flow to swell the hoses and reach its level
_MOVED = {"pump_pressure": 0.05, "setting": 0.05, "valve": 0.05, "flow": 0.2}
"""The share of itself by which each must change to contradict a still gauge, clear of noise."""


class _FirstLoss(NamedTuple):
    """Between the supply and the filter, early in the cycle."""

    whole: float
    of_valve: float
    flow: float


class GaugeCheck:
    def __init__(self, process: Process, pace: Pace, flows: Flows, supply: SupplyRun) -> None:
        self._process = process
        self._pace = pace
        self._flows = flows
        self._supply = supply
        self._first: _FirstLoss | None = None
        self._flowing_for = 0.0
        self._valve_drop: float | None = None
        self._valve_flow: float | None = None
        self.stand_in: float | None = None
        """While the gauge is silent: the pump's gauge, less the valve's drop."""
        self.least_pressure: float | None = None
        """Going by the supply alone. None where it cannot tell."""
        self.margin = 0.0
        """How far a sound gauge may be below that."""
        self.unmoved_for = 0.0
        """For how long the supply has run on a full filter since the gauge last moved."""
        self.rest()

    def rest(self) -> None:
        self._others: dict[str, float] = {}
        self._others_then: dict[str, float] = {}
        self.least_pressure = None

    @property
    def has_the_rest_moved(self) -> bool:
        """Since the gauge last did."""
        return any(
            abs(self._others[name] - then) > _MOVED[name] * abs(then)
            for name, then in self._others_then.items()
        )

    @property
    def is_turned_down(self) -> bool:
        """Since the gauge last moved."""
        return self._supply.setting < self._others_then.get("setting", 0.0)

    def follow_pump_gauge(self, pressure: float | None, values: Mapping[str, float]) -> None:
        pump = values.get("pump_pressure")
        flow = values.get("feed_flow", values.get("filtrate_flow"))
        self.stand_in = None
        if pump is None:
            return
        if pressure is not None:
            self._valve_drop = max(pump - pressure, 0.0)
            self._valve_flow = flow
        elif self._valve_drop is not None:
            share = 1.0
            if flow is not None and self._valve_flow and abs(flow) < self._valve_flow:
                share = (flow / self._valve_flow) ** 2
            self.stand_in = pump - share * self._valve_drop

    def begin_cake(self) -> None:
        self._first = None
        self._flowing_for = 0.0
        self.least_pressure = None

    def add(
        self, elapsed: float, pressure: float, values: Mapping[str, float], demand: Demand
    ) -> None:
        """While the supply runs on a full filter."""
        flows = self._flows
        flow = flows.each[flows.source] if flows.source else None
        self.least_pressure = None
        if flow is not None and flows.is_flowing:
            self.least_pressure = self._least(elapsed, pressure, flow, values, demand)
        readings = {
            "pump_pressure": values.get("pump_pressure"),
            "setting": self._supply.setting,
            "valve": demand.valve,
            "flow": flow,
        }
        for name, reading in readings.items():
            if reading is not None:
                self._others[name] = self._pace.smoothed(self._others.get(name), reading, elapsed)
        if not (self.unmoved_for and self._others_then):
            self._others_then = self._others | {"setting": self._supply.setting}

    def _least(
        self,
        elapsed: float,
        pressure: float,
        flow: float,
        values: Mapping[str, float],
        demand: Demand,
    ) -> float | None:
        process = self._process
        head = self._head(flow, values.get("pump_pressure"))
        if head is None or process.supply.is_gas:
            return head
        loss = 0.0
        if process.valve:
            opening = values.get("valve_position", demand.valve)
            loss = min(process.valve.loss(opening, process.density) * flow**2, abs(head))
        self._flowing_for += elapsed
        settling = _DELAYS_TO_SETTLE * self._pace.delay + self._flows.lag
        if self._first is None or self._flowing_for < settling:
            self._first = _FirstLoss(max(head - pressure, 0.0), loss, flow)
            return None
        return head - _most_lost(self._first, loss, flow)

    def _head(self, flow: float, reading: float | None) -> float | None:
        supply = self._process.supply
        scale = self._process.pressure_scale
        self.margin = _BY_DATA_SHEET * scale
        if supply.is_gas:  # its own gauge may be ahead of the regulator
            return self._supply.least_setting * supply.most_pressure
        if reading is not None:
            self.margin = _BY_GAUGE * scale
            return reading
        if isinstance(supply, Pump):
            return supply.pressure(METER_ERROR * flow, self._supply.least_setting)
        return None


def _most_lost(first: _FirstLoss, of_valve: float, flow: float) -> float:
    """Whether the first loss was the valve's or the line's."""
    of_line = max(first.whole - first.of_valve, 0.0) * max(flow / first.flow, 1.0) ** 2
    if_the_valve = 0.0
    if first.of_valve > first.whole / 4:
        if_the_valve = first.whole * of_valve / first.of_valve
    return max(of_line + of_valve, if_the_valve) + _VALVE_ERROR * of_valve
