"""Pump, valve, filter and vessel in series."""

import math

from simulators.plant.cake import BAR, new_cake
from simulators.plant.spec import PlantSpec
from simulators.plant.valve import MotorValve
from simulators.plant.vessel import Vessel

_TOLERANCE = 1e-4  # of Newton's last step, which leaves an error of about its square
_MOST_ITERATIONS = 200
_SUDDEN = 0.1  # of the flow, in one step
_SHORTEST_STRIDE = 1e-4


class Plant:
    def __init__(self, spec: PlantSpec) -> None:
        self.spec = spec
        self.valve = MotorValve(spec.valve)
        self.vessel = Vessel(spec.vessel.tare, spec.slurry.density)
        self.pump_on = False
        self.diverted = False
        """Clear liquid passes, as in recirculation or a wash: no cake and no filtrate are made."""
        self.flow = 0.0
        """Through the filter and the meters."""
        self.viscosity = spec.slurry.viscosity
        self._temperature = spec.slurry.temperature
        self._speed = self._cake_drop = 0.0
        self._stride = math.inf

        # What events disturb. The factors are 1 in a sound plant, and the shares 0.
        self.pump_factor = 1.0
        self.starved_share = 0.0
        self.leaking_share = 0.0
        self.blocked_share = 0.0
        self.clean()

    def clean(self) -> None:
        """A fresh medium and an empty vessel."""
        self.cake = new_cake(self.spec.cake)
        self.volume = 0.0
        """The filtrate since the last cleaning."""
        self.vessel.drain(0.0)
        self.medium_resistance = self.spec.filter.medium_resistance
        self.cake_factor = 1.0
        """The resistance of the cake that is there, against that of a sound one."""
        self.new_cake_factor = 1.0
        """The same for the cake that is being laid down."""

    def advance(self, seconds: float) -> None:
        if not self.pump_on:
            self._speed = self.flow = 0.0
        while seconds > 0:
            piece = min(seconds, self._stride)
            if self.pump_on and self._speed < 1:
                spin_up = max(self.spec.pump.spin_up, _SHORTEST_STRIDE)
                piece = self._stride = min(piece, spin_up / 4)
                self._speed = min(self._speed + piece / spin_up, 1.0)
            before = self.flow
            self._step(piece)
            seconds -= piece
            # Short steps through a sudden change keep the trapezoidal rule from ringing.
            if abs(self.flow - before) > _SUDDEN * before > 0:
                self._stride = max(piece / 2, _SHORTEST_STRIDE)
            elif piece == self._stride:
                self._stride *= 2

    def _step(self, seconds: float) -> None:
        """The trapezoidal rule, with the flow at the step's end found on a predicted cake."""
        self.valve.advance(seconds)
        before = self.flow
        self._pass(seconds / 2, before)
        self.cake.foresee(seconds / 2, *self._through_cake(before))
        self._balance()
        self._pass(seconds / 2, self.flow)
        filtrate = 0.0 if self.diverted else (before + self.flow) / 2 * seconds
        self.volume += filtrate
        self.vessel.advance(seconds, filtrate * (1 - self.leaking_share))

    @property
    def temperature(self) -> float:
        return self._temperature

    @temperature.setter
    def temperature(self, kelvin: float) -> None:
        slurry = self.spec.slurry
        self._temperature = kelvin
        self.viscosity = slurry.viscosity * _water(kelvin) / _water(slurry.temperature)

    @property
    def pump_pressure(self) -> float:
        pump = self.spec.pump
        return self._shutoff() - pump.shutoff_pressure * (self.flow / pump.max_flow) ** 2

    @property
    def inlet_pressure(self) -> float:
        return self.outlet_pressure + self.filter_drop

    @property
    def outlet_pressure(self) -> float:
        back_pressure = self.spec.filter.back_pressure
        if not self.blocked_share:
            return back_pressure
        if self.blocked_share == 1:
            return max(self._shutoff() if self.valve.kv else 0.0, back_pressure)
        return back_pressure + self._blockage_loss() * self.flow**2

    @property
    def filter_drop(self) -> float:
        if not self.flow:
            return 0.0
        flux = self.flow / self.spec.filter.area
        return self._cake_drop + self.viscosity * flux * self.medium_resistance

    @property
    def level(self) -> float:
        return self.vessel.apparent_volume / self.spec.tank_area

    @property
    def alpha(self) -> float:
        """The true mean specific resistance, at the present drop across the cake."""
        return self.cake_factor * self.cake.mean_alpha(self._cake_drop)

    def _through_cake(self, flow: float) -> tuple[float, float, float]:
        """Flux, viscosity and solids. A cake that resists more acts as a thicker liquid would."""
        solids = 0.0 if self.diverted else self.spec.slurry.solids
        return flow / self.spec.filter.area, self.viscosity * self.cake_factor, solids

    def _pass(self, seconds: float, flow: float) -> None:
        cake, load = self.cake, self.cake.load
        cake.advance(seconds, *self._through_cake(flow))
        if self.cake_factor != self.new_cake_factor and cake.load > load:
            self.cake_factor += (self.new_cake_factor - self.cake_factor) * (1 - load / cake.load)

    def _shutoff(self) -> float:
        strength = self._speed**2 * self.pump_factor * (1 - self.starved_share)
        return self.spec.pump.shutoff_pressure * strength

    def _blockage_loss(self) -> float:
        """Half blocked, the line alone would take the pump's whole head at its greatest flow."""
        pump, share = self.spec.pump, self.blocked_share
        return pump.shutoff_pressure * (share / (1 - share) / pump.max_flow) ** 2

    def _balance(self) -> None:
        """Find the flow at which the losses take up the pump's head: Newton, kept in a bracket."""
        spec, kv = self.spec, self.valve.kv
        head = self._shutoff() - spec.filter.back_pressure
        if head <= 0 or kv < 1e-12 * spec.valve.kvs or self.blocked_share == 1:
            self.flow = 0.0
            return
        area = spec.filter.area
        square = spec.pump.shutoff_pressure / spec.pump.max_flow**2
        square += BAR * spec.slurry.density / 1000 / kv**2
        if self.blocked_share:
            square += self._blockage_loss()
        linear = self.viscosity * self.medium_resistance / area
        low, high = 0.0, math.sqrt(head / square)
        flow = self.flow if 0 < self.flow < high else high
        for _ in range(_MOST_ITERATIONS):
            drop, slope = self.cake.drop(flow / area)
            surplus = head - (square * flow + linear) * flow - drop
            step = surplus / (2 * square * flow + linear + slope / area)
            if abs(step) < _TOLERANCE * flow:
                self.flow, self._cake_drop = flow + step, drop + slope / area * step
                return
            low, high = (flow, high) if surplus > 0 else (low, flow)
            flow = flow + step if low < flow + step < high else (low + high) / 2
        self.flow = 0.0  # a pressed cake holds more than the pump can now give


def _water(kelvin: float) -> float:
    """Vogel's law for water, up to a constant factor."""
    return math.exp(507.88 / (kelvin - 149.3))
