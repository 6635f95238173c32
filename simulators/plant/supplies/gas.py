"""Gas pressure above the slurry, or a vacuum below the filter. Either is taken as positive."""

import math

from simulators.plant.spec import PlantSpec
from simulators.plant.supplies.supply import SHORTEST_STEP, PlantSupply

_ATMOSPHERE = 101_325.0
_USUAL_HEADSPACE = 0.5  # m³ of gas for each m² of filter
_LEFT_WHEN_VENTED = 0.1  # of the pressure, while the supply blows through the open vent
_BLOW_DOWN = 5.0  # s: the time constant with which trapped gas escapes through a drained cake
_EMPTY = 1e-5  # of the supply's pressure


class GasOrVacuum(PlantSupply):
    """`on` is the shut-off valve, `setting` the regulator, and `level` the gas in the vessel.

    With the valve shut the gas stays trapped. It only expands as liquid leaves, until it is vented.
    """

    def __init__(self, spec: PlantSpec) -> None:
        super().__init__(spec)
        self._full = spec.pressure_scale
        self._free_flow = spec.flow_scale
        self._sign = -1 if spec.pump.kind == "vacuum" else 1
        self._headspace = spec.pump.headspace or _USUAL_HEADSPACE * spec.filter.area

    @property
    def running(self) -> bool:
        return self.on

    def longest_step(self) -> float:
        if self.vented and self.level > self._goal():
            return max(self._pump.vent_time / 2, SHORTEST_STEP)
        return super().longest_step() if self._goal() > self.level else math.inf

    def advance(self, seconds: float, flow: float) -> None:
        goal = self._goal()
        pump = self._pump
        rise = seconds / self._rise_time if self._rise_time else 1.0
        if self.level > goal:
            absolute = _ATMOSPHERE / self._full + self._sign * self.level
            level = self.level - absolute * flow * seconds / self._headspace
            if self.vented:
                level *= math.exp(-seconds / pump.vent_time)
            if self.out_of_liquid:
                level *= math.exp(-seconds / _BLOW_DOWN)
            if self.on and pump.relieving:
                level -= rise
            self.level = max(level if level > _EMPTY else 0.0, goal)
        else:
            self.level = min(self.level + rise, goal)

    def pressure_at(self, flow: float) -> tuple[float, float]:
        """The liquid's own pipe takes the whole supply at `max_flow`."""
        loss = self._full * flow / self._free_flow**2
        return self._full * self.level - loss * flow, -2 * loss

    def most_flow(self) -> float:
        return self._free_flow * math.sqrt(self.level)

    def setting_for(self, flow: float, pressure: float) -> float:
        return pressure / self._full + (flow / self._free_flow) ** 2

    def clean(self) -> None:
        super().clean()
        self.level = 0.0

    def _goal(self) -> float:
        goal = min(super()._goal(), self.strength) * (1 - self.starved_share)
        if self.out_of_liquid:
            goal *= 1 - self._pump.sag
        return goal * _LEFT_WHEN_VENTED if self.vented else goal
