"""The interface of a cake model, and the power-law cake."""

from typing import Protocol

from simulators.plant.bai_tien import BaiTienCake
from simulators.plant.spec import CakeSpec

BAR = 1e5
_SEALED = 1e9  # bars before the power is taken; beyond any pump, and short of overflow


class CakeModel(Protocol):
    @property
    def load(self) -> float:
        """Dry solids on the medium, in kg/m²."""

    def foresee(self, seconds: float, flux: float, viscosity: float, solids: float) -> None:
        """Predict the cake at the end of a step with about this flux, for `drop` to use."""

    def drop(self, flux: float) -> tuple[float, float]:
        """The pressure across the cake at this flux, and its derivative by the flux."""

    def advance(self, seconds: float, flux: float, viscosity: float, solids: float) -> None:
        """Pass filtrate that leaves `solids` kg behind for each m³."""

    def mean_alpha(self, drop: float) -> float:
        """The specific resistance of the whole cake once it has settled under this drop."""


class PowerLawCake:
    """Its mean specific resistance is a power of the drop across it."""

    def __init__(self, spec: CakeSpec) -> None:
        self._alpha = spec.alpha
        self._compressibility = spec.compressibility
        self._power = 1 / (1 - spec.compressibility)
        self.load = self._bars_by_flux = 0.0

    def foresee(self, seconds: float, flux: float, viscosity: float, solids: float) -> None:
        self._bars_by_flux = viscosity * self._alpha * (self.load + solids * flux * seconds) / BAR

    def drop(self, flux: float) -> tuple[float, float]:
        drop: float = BAR * min(self._bars_by_flux * flux, _SEALED) ** self._power
        return drop, self._power * drop / flux

    def advance(self, seconds: float, flux: float, viscosity: float, solids: float) -> None:
        self.load += solids * flux * seconds

    def mean_alpha(self, drop: float) -> float:
        return float(self._alpha * (drop / BAR) ** self._compressibility)


def new_cake(spec: CakeSpec) -> CakeModel:
    if spec.bai_tien:
        return BaiTienCake(spec.bai_tien, spec.alpha, spec.compressibility)
    return PowerLawCake(spec)
