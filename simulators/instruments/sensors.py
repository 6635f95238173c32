"""Noise and calibration errors between a true value and its reading."""

import random
from typing import Annotated

from pydantic import Field

from simulators.quantities import Spec, in_unit


class SensorSpec(Spec):
    signals: tuple[str, ...] = ("pump_pressure", "inlet_pressure", "filtrate_flow", "filtrate_mass")
    pressure_noise: Annotated[float, in_unit("Pa"), Field(ge=0)] = 2000.0
    flow_noise: Annotated[float, in_unit("dimensionless"), Field(ge=0)] = 0.01
    mass_noise: Annotated[float, in_unit("kg"), Field(ge=0)] = 0.0


class Sensors:
    def __init__(self, spec: SensorSpec, seed: int) -> None:
        self._spec, self._seed = spec, seed
        # One stream for each signal, so that the order of polling changes nothing.
        self._streams: dict[str, random.Random] = {}

    def measure(self, name: str, truth: float) -> float:
        if name not in self._streams:
            self._streams[name] = random.Random(f"{self._seed} {name}")
        noise = self._streams[name].gauss()
        if name.endswith("_pressure"):
            return truth + self._spec.pressure_noise * noise
        if name.endswith("_flow"):
            return truth * (1 + self._spec.flow_noise * noise)
        if name == "filtrate_mass":
            return truth + self._spec.mass_noise * noise
        return truth
