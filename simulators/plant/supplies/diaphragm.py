"""An air-diaphragm pump, which strokes ever more slowly as it nears the air's pressure."""

from simulators.plant.spec import PlantSpec
from simulators.plant.supplies.displacement import PositiveDisplacementPump
from simulators.plant.supplies.pulses import Pulses

_USUAL_RATE = 1.0  # strokes a second, against no pressure
_USUAL_CUSHION = 10.0  # strokes raise a shut line to the air's pressure
_FREE_DUTY = 0.85  # of a stroke; the rest is the reversal
_LONGEST_PUSH = 4.0  # free strokes: against a tight cake it pushes for so long, and then waits


class DiaphragmPump(PositiveDisplacementPump):
    """Its flow falls in a straight line with the pressure, and its ball valves let none back."""

    def __init__(self, spec: PlantSpec) -> None:
        super().__init__(spec)
        pump = spec.pump
        air = spec.pressure_scale
        rate = pump.pulse_rate or _USUAL_RATE
        stroke = self._full_flow / rate
        if not pump.cushion:
            self._capacity = _USUAL_CUSHION * stroke / air
        # The top of each stroke reaches the air's pressure, so the mean stalls short of it.
        self._stall = max(air - stroke / self._capacity / 2, air / 2)
        self.pulses = Pulses(stroke, 1.0, _FREE_DUTY, self._capacity, _LONGEST_PUSH / rate)

    def pressure_at(self, flow: float) -> tuple[float, float]:
        resting = (self._stored - flow) / self._capacity_per_step
        if resting >= self._stall:
            return resting, -1 / self._capacity_per_step
        softness = self._capacity_per_step + self._swept / self._stall
        return (self._swept + self._stored - flow) / softness, -1 / softness

    def setting_for(self, flow: float, pressure: float) -> float:
        free = self._full_flow * self.strength * (1 - pressure / self._stall)
        return flow / free if free > 0 else 1.0

    def _stroking(self) -> float:
        return self.delivery(0.0)

    def _slip(self, pressure: float) -> tuple[float, float]:
        return self._swept * pressure / self._stall, self._swept / self._stall
