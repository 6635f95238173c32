"""Supply, line, valve, filter and vessel in series.

Flows and pressures are means over a pulse of the pump, and `ripple` adds the rest. A vacuum is
reckoned as a pressure of the same size ahead of the filter.
"""

import math

from simulators.plant.body_feed import BodyFeed
from simulators.plant.cake import BAR, new_cake
from simulators.plant.clarity import Clarity
from simulators.plant.fouling import Fouling
from simulators.plant.spec import PlantSpec
from simulators.plant.supplies import new_supply
from simulators.plant.supplies.gas import GasOrVacuum
from simulators.plant.supplies.pulses import Ripple
from simulators.plant.supplies.supply import SHORTEST_STEP
from simulators.plant.valve import MotorValve
from simulators.plant.vessel import Receiver

_TOLERANCE = 1e-4  # of Newton's last step, which leaves an error of about its square
_MOST_ITERATIONS = 200
_SUDDEN = 0.1  # of the flow, in one step
_NO_FLOW = 1e-7  # of the supply's greatest flow: a dying flow has ended
_FRICTION_EXPONENT = 1.8  # turbulent flow in a smooth pipe
_FULL_HOUSING = 5e3  # Pa: the half metre of liquid in a filter that has just filled
_DRAINABLE = 0.3  # of the cake's volume: the liquid that gas can push out of its pores
_FIRST_DRAINING = 0.5  # of the flow, that goes on in the instant when gas enters the cake
_SMOOTH = Ripple()


class Plant:
    def __init__(self, spec: PlantSpec, seed: int = 0) -> None:
        self.spec = spec
        self._seed = seed
        self.supply = new_supply(spec)
        self.valve = MotorValve(spec.valve) if spec.valve else None
        self.vessel = Receiver(spec.vessel.tare, spec.slurry.density)
        self.body_feed = BodyFeed(spec.body_feed) if spec.body_feed else None
        self.cloth_age = 0.0
        """In cycles."""
        self.diverted = False
        """Clear liquid passes, as in recirculation or a wash: no cake and no filtrate are made."""
        self.flow = 0.0
        """Into the filter, and out of it too once it is full."""
        self.volume = 0.0
        """The filtrate since the last cleaning."""
        self.total_volume = 0.0
        """All that has ever left the filter, diverted or not."""
        self.peak_pressure = 0.0
        """The most that `pressure` has been, with the crests of pulses."""
        self.cycle = 0
        """From 1. Each cleaning begins the next."""
        self.viscosity = spec.slurry.viscosity
        self._temperature = spec.slurry.temperature
        self._area = spec.filter.area
        self._flow_scale = spec.flow_scale
        self._friction = spec.line.loss / math.pow(spec.flow_scale, _FRICTION_EXPONENT)
        self._stride = math.inf

        # What events disturb. The factors are 1 in a sound plant, and the shares 0.
        self.leaking_share = 0.0
        self.blocked_share = 0.0
        self.product_factor = 1.0
        """The resistance of this product's cake, against that of the usual one."""
        self.clean()

    def clean(self) -> None:
        """A clean and empty filter, an empty vessel and a fresh charge."""
        age = self.cloth_age + bool(self.volume)
        self.cycle += 1
        self.cake = new_cake(self.spec.cake)
        self.fouling = Fouling(self.spec, f"{self._seed} cycle {self.cycle}")
        self.clarity = Clarity(self.spec.clarity, self.spec.pressure_scale)
        self.volume = 0.0
        self.unfilled = self.spec.filter.empty_volume or 0.0
        """What the filter must still take before it gives filtrate."""
        self.vessel.drain(0.0)
        self.supply.clean()
        self.set_cloth_age(age)
        if self.body_feed:
            self.body_feed.given = 0.0
        self._dose = 0.0
        self._dosed_factor = 1.0
        self.cake_factor = 1.0
        """The resistance of the cake that is there, against that of a sound one."""
        self.new_cake_factor = 1.0
        """The same ratio for the cake that is being laid down."""
        self._charge = self.spec.slurry.charge or math.inf
        self._mobility = 1.0
        self._cake_drop = self._cake_slope = self._load_slope = 0.0

    def set_cloth_age(self, cycles: float) -> None:
        cloth = self.spec.cloth
        self.cloth_age = cycles
        aged = 1 + cloth.ageing * math.pow(cycles, cloth.ageing_exponent)
        self.medium_resistance = aged * self.fouling.clean_medium

    def advance(self, seconds: float) -> None:
        supply = self.supply
        if not supply.on and supply.stops_at_once:
            supply.level = supply.pressure = self.flow = 0.0
        while seconds > 0:
            if (longest := supply.longest_step()) < self._stride:
                self._stride = longest
            piece = min(seconds, self._stride)
            before = self.flow
            self._step(piece)
            seconds -= piece
            # Short steps through a sudden change keep the trapezoidal rule from ringing.
            if abs(self.flow - before) > _SUDDEN * before > 0:
                self._stride = max(piece / 2, SHORTEST_STEP)
            elif piece == self._stride:
                self._stride *= 2
        crest = self.ripple().crest if supply.pulses else 0.0
        self.peak_pressure = max(self.peak_pressure, self.pressure + crest)

    def _step(self, seconds: float) -> None:
        """The trapezoidal rule, with the flow at the step's end found on a predicted cake."""
        before = self.flow
        if self.valve:
            self.valve.advance(seconds)
        self.supply.advance(seconds, before)
        if self.unfilled:
            self._fill(seconds)
            return
        if before and not self.fouling.is_steady and not self.diverted:
            self.fouling.advance(seconds, before / self._area, self.cake.load)
        if self.body_feed and not self.diverted:
            self._dose = self.body_feed.dose(before)
            self._dosed_factor = self.body_feed.tightness(self.fouling.solids, self._dose)
            self.body_feed.given += self._dose * before * seconds
        if self.volume > self._charge:
            self._run_dry()
        self._pass(seconds / 2, before)
        self.cake.foresee(seconds / 2, *self._through_cake(before))
        self._balance()
        self._pass(seconds / 2, self.flow)
        passed = (before + self.flow) / 2 * seconds
        filtrate = 0.0 if self.diverted else passed
        self.total_volume += passed
        self.volume += filtrate
        self.vessel.advance(seconds, filtrate * (1 - self.leaking_share))

    @property
    def pump_on(self) -> bool:
        """Whether the supply really has power, whatever it is told and whatever it reports."""
        return self.supply.on

    @pump_on.setter
    def pump_on(self, on: bool) -> None:
        self.supply.on = on

    @property
    def temperature(self) -> float:
        return self._temperature

    @temperature.setter
    def temperature(self, kelvin: float) -> None:
        slurry = self.spec.slurry
        self._temperature = kelvin
        self.viscosity = slurry.viscosity * _water(kelvin) / _water(slurry.temperature)

    @property
    def filtrate_flow(self) -> float:
        return 0.0 if self.unfilled else self.flow

    @property
    def pump_pressure(self) -> float:
        return self.supply.pressure

    @property
    def pressure(self) -> float:
        """What the filter's `max_pressure` limits: the inlet's pressure, or a vacuum's depth."""
        return self.pump_pressure if self.spec.pump.kind == "vacuum" else self.inlet_pressure

    @property
    def inlet_pressure(self) -> float:
        if self.unfilled:
            return self._housing_pressure()
        if self._is_open_to_supply() and not self.flow:
            return max(self.supply.pressure - self.spec.line.static_head, self.outlet_pressure)
        return self.outlet_pressure + self.filter_drop

    @property
    def outlet_pressure(self) -> float:
        back_pressure = self.spec.filter.back_pressure
        if not self.blocked_share or self.unfilled:
            return back_pressure
        if self.blocked_share == 1:
            arriving = self.supply.pressure - self.spec.line.static_head
            return max(arriving if self._is_open_to_supply() else 0.0, back_pressure)
        return back_pressure + self._blockage_loss() * self.flow**2

    @property
    def filter_drop(self) -> float:
        if not self.flow or self.unfilled:
            return 0.0
        return self._cake_drop + self._medium_slope() * self.flow

    @property
    def level(self) -> float:
        return self.vessel.apparent_volume / self.spec.tank_area

    @property
    def alpha(self) -> float:
        """The true mean specific resistance, at the present drop across the cake."""
        return self._tightness() * self.cake.mean_alpha(self._cake_drop)

    @property
    def cake_thickness(self) -> float:
        return self.cake.load / self.spec.slurry.cake_density

    @property
    def liquid_is_out(self) -> bool:
        return self.volume > self._charge

    def ripple(self) -> Ripple:
        pulses = self.supply.pulses
        return pulses.ripple(self._load_slope) if pulses else _SMOOTH

    def drop_at(self, flow: float) -> float:
        """The drop across the filter if this were the flow."""
        if self.unfilled or not flow:
            return 0.0
        return self.cake.drop(flow / self._area)[0] + self._medium_slope() * flow

    def flow_for_drop(self, drop: float) -> float:
        """One step of Newton's method, from the present flow, toward this drop over the filter."""
        slope = self._cake_slope + self._medium_slope()
        if self.unfilled or not slope:
            return math.inf
        return self.flow + (drop - self.filter_drop) / slope

    def line_loss(self, flow: float) -> float:
        """The pressure lost outside the filter and the valve if this were the flow."""
        steady, square, _ = self._line()
        return steady + square * flow**2 + self._friction * math.pow(flow, _FRICTION_EXPONENT)

    def _fill(self, seconds: float) -> None:
        self._balance()
        self.unfilled = max(self.unfilled - self.flow * seconds, 0.0)
        self.vessel.advance(seconds, 0.0)
        if not self.unfilled:  # the liquid meets the medium, and the flow builds up anew
            self.flow = 0.0

    def _run_dry(self) -> None:
        """A pump loses its prime. Gas drains the cake ever more slowly, and blows through it."""
        self.supply.out_of_liquid = True
        if isinstance(self.supply, GasOrVacuum):
            drainable = _DRAINABLE * self.cake_thickness * self._area
            left = max(1 - (self.volume - self._charge) / drainable, 1e-3)
            self._mobility = _FIRST_DRAINING * left**2

    def _tightness(self) -> float:
        return self.cake_factor * self.product_factor * self.fouling.cake_factor

    def _through_cake(self, flow: float) -> tuple[float, float, float]:
        """Flux, viscosity and solids. A cake that resists more acts as a thicker liquid would."""
        solids = 0.0 if self.diverted or self._mobility < 1 else self.fouling.solids + self._dose
        return flow / self._area, self.viscosity * self._tightness() / self._mobility, solids

    def _pass(self, seconds: float, flow: float) -> None:
        cake = self.cake
        load = self.cake.load
        cake.advance(seconds, *self._through_cake(flow))
        laid_down = self.new_cake_factor * self._dosed_factor
        if self.cake_factor != laid_down and cake.load > load:
            self.cake_factor += (laid_down - self.cake_factor) * (1 - load / cake.load)

    def _is_open_to_supply(self) -> bool:
        return self.valve is None or self.valve.kv > 1e-12 * self._flow_scale

    def _housing_pressure(self) -> float:
        return _FULL_HOUSING * (1 - self.unfilled / (self.spec.filter.empty_volume or 1.0))

    def _medium_slope(self) -> float:
        resistance = self.medium_resistance + self.fouling.blinded_resistance
        return self.viscosity * resistance / (self._area * self._mobility)

    def _blockage_loss(self) -> float:
        """Half blocked, the line alone would take the pump's whole head at its greatest flow."""
        share = self.blocked_share
        if share == 1:
            return 0.0
        return self.spec.pressure_scale * (share / (1 - share) / self._flow_scale) ** 2

    def _line(self) -> tuple[float, float, float]:
        """The steady loss, and the coefficients of the losses in flow² and in flow."""
        spec = self.spec
        if self.unfilled:
            return spec.line.static_head + self._housing_pressure(), 0.0, 0.0
        square = self._blockage_loss() if self.blocked_share else 0.0
        return spec.line.static_head + spec.filter.back_pressure, square, self._medium_slope()

    def _balance(self) -> None:
        """Find the flow at which the losses equal the supply's pressure (bracketed Newton)."""
        supply = self.supply
        area = self._area
        is_full = not self.unfilled
        low, high = 0.0, supply.most_flow()
        steady, square, linear = self._line()
        dead_head = supply.pressure_at(0.0)[0]
        is_shut = not self._is_open_to_supply() or (self.blocked_share == 1 and is_full)
        if dead_head > steady and not is_shut:
            if self.valve:
                square += BAR * self.spec.slurry.density / 1000 / self.valve.kv**2
                high = min(high, math.sqrt(dead_head / square))
            flow = self.flow if 0 < self.flow < high else high
            for _ in range(_MOST_ITERATIONS):
                given, given_slope = supply.pressure_at(flow)
                drop, cake_slope = self.cake.drop(flow / area) if is_full else (0.0, 0.0)
                friction = self._friction and self._friction * flow ** (_FRICTION_EXPONENT - 1)
                surplus = given - steady - (square * flow + linear + friction) * flow - drop
                cake_slope /= area
                slope = 2 * square * flow + linear + _FRICTION_EXPONENT * friction + cake_slope
                step = surplus / (slope - given_slope)
                if abs(step) < _TOLERANCE * flow:
                    self.flow = flow + step
                    self._cake_drop = drop + cake_slope * step
                    self._cake_slope = cake_slope
                    self._load_slope = slope
                    supply.pressure = max(given + given_slope * step, 0.0)
                    if flow > _NO_FLOW * self._flow_scale:
                        return
                    break
                low, high = (flow, high) if surplus > 0 else (low, flow)
                flow = flow + step if low < flow + step < high else (low + high) / 2
        # No flow: the line is shut, or the supply is below the static head or the cake's stress.
        self.flow = 0.0
        self._load_slope = math.inf
        supply.pressure = max(dead_head, 0.0)


def _water(kelvin: float) -> float:
    """Vogel's law for water, up to a constant factor."""
    return math.exp(507.88 / (kelvin - 149.3))
