"""A gear, progressive-cavity or peristaltic pump.

It sweeps a volume whatever the pressure. What neither slips back nor passes the filter swells the
hoses and squeezes trapped air, which together are the cushion, so a shut line's pressure runs away.
"""

from simulators.plant.spec import PlantSpec
from simulators.plant.supplies.pulses import Pulses
from simulators.plant.supplies.supply import PlantSupply

_USUAL_CUSHION = 3.0  # s
_ROLLER_DUTY = 0.7  # of a pulse, after which a roller lifts off the tube and the flow dips
_TOLERANCE = 1e-6  # of the rated pressure


class PositiveDisplacementPump(PlantSupply):
    def __init__(self, spec: PlantSpec) -> None:
        super().__init__(spec)
        pump = spec.pump
        self._full_flow = spec.flow_scale
        self._rated = spec.filter.max_pressure
        self._capacity = (pump.cushion or _USUAL_CUSHION) * self._full_flow / self._rated
        """The volume that the cushion takes for each pascal."""
        self._swept = self._stored = 0.0
        self._capacity_per_step = self._capacity
        if pump.pulse_rate:
            stroke = self._full_flow / pump.pulse_rate
            self.pulses = Pulses(stroke, pump.pulse_depth, _ROLLER_DUTY, self._capacity)

    def advance(self, seconds: float, flow: float) -> None:
        super().advance(seconds, flow)
        self._swept = self._full_flow * self.level * self._output_share()
        self._capacity_per_step = self._capacity / seconds
        self._stored = self._capacity_per_step * self.pressure
        if self.pulses:
            self.pulses.advance(seconds, self._stroking(), max(self.delivery(flow), 0.0))

    def pressure_at(self, flow: float) -> tuple[float, float]:
        """Implicit in the pressure: swept = flow + slip + what the cushion takes."""
        spare = self._swept + self._stored - flow
        pressure = self.pressure
        while True:  # slip is convex, so Newton's method cannot cycle
            slip, slip_slope = self._slip(pressure)
            softness = self._capacity_per_step + slip_slope
            step = (spare - slip - self._capacity_per_step * pressure) / softness
            pressure += step
            if self._pump.slip_exponent == 1 or abs(step) < _TOLERANCE * self._rated:
                return pressure, -1 / softness

    def most_flow(self) -> float:
        return self._swept + self._stored

    def delivery(self, flow: float) -> float:
        return max(self._swept - self._slip(self.pressure)[0], 0.0)

    def setting_for(self, flow: float, pressure: float) -> float:
        return (flow + self._slip(pressure)[0]) / (self._full_flow * self.strength)

    def clean(self) -> None:
        super().clean()
        if self.pulses:
            self.pulses.rest()

    def _stroking(self) -> float:
        """The volume that its rollers or pistons sweep in a second."""
        return self._full_flow * self.level

    def _slip(self, pressure: float) -> tuple[float, float]:
        """The flow that leaks back, and its derivative by the pressure."""
        exponent = self._pump.slip_exponent
        share = max(pressure, 0.0) / self._rated
        per_pascal = self._pump.slip * self._full_flow / self._rated * share ** (exponent - 1)
        return per_pascal * pressure, per_pascal * exponent
