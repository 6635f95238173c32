"""A cake whose mean specific resistance is a power of the drop across it."""

import math

from simulators.plant.spec import CakeSpec


class PowerLawCake:
    def __init__(self, spec: CakeSpec) -> None:
        self._spec = spec
        self.load = 0.0
        """Dry solids on the medium, in kg/m²."""

    def drop(self, flux: float, viscosity: float) -> float:
        bars_if_rigid = viscosity * flux * self._spec.alpha * self.load / 1e5
        return 1e5 * math.pow(bars_if_rigid, 1 / (1 - self._spec.compressibility))
