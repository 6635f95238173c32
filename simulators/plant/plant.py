"""Pump, valve and filter in series."""

import math

from scipy.optimize import brentq

from simulators.plant.cake import PowerLawCake
from simulators.plant.spec import PlantSpec
from simulators.plant.valve import MotorValve


class Plant:
    def __init__(self, spec: PlantSpec) -> None:
        self.spec = spec
        self.valve = MotorValve(spec.valve)
        self.cake = PowerLawCake(spec.cake)
        self.pump_on = False
        self.flow = 0.0
        self.volume = 0.0
        """The filtrate since the last cleaning."""

    def clean(self) -> None:
        self.cake.load = self.volume = 0.0

    def advance(self, seconds: float) -> None:
        """One step of Heun's method."""
        spec, load = self.spec, self.cake.load
        per_volume = spec.slurry.solids / spec.filter.area
        first = self._balanced_flow()
        self.valve.advance(seconds)
        self.cake.load = load + per_volume * first * seconds
        passed = (first + self._balanced_flow()) / 2 * seconds
        self.cake.load = load + per_volume * passed
        self.volume += passed
        self.flow = self._balanced_flow()

    @property
    def pump_pressure(self) -> float:
        return self._head(self.flow) if self.pump_on else 0.0

    @property
    def inlet_pressure(self) -> float:
        return self._filter_drop(self.flow)

    def _head(self, flow: float) -> float:
        pump = self.spec.pump
        return pump.shutoff_pressure * (1 - (flow / pump.max_flow) ** 2)

    def _filter_drop(self, flow: float) -> float:
        flux, viscosity = flow / self.spec.filter.area, self.spec.slurry.viscosity
        medium = viscosity * flux * self.spec.filter.medium_resistance
        return medium + self.cake.drop(flux, viscosity)

    def _balanced_flow(self) -> float:
        kv = self.valve.kv
        if not self.pump_on or kv == 0:
            return 0.0
        valve_factor = 100 * self.spec.slurry.density / kv**2

        def surplus(flow: float) -> float:
            return self._head(flow) - valve_factor * flow**2 - self._filter_drop(flow)

        return float(brentq(surplus, 0.0, self.spec.pump.max_flow, xtol=math.ulp(0.0), rtol=1e-10))
