"""Bai and Tien's cake: it consolidates from within while its surface moves outward.

The cake is cut into layers that hold equal shares of the solids, so the grid follows the surface.
Each step is implicit in the potential (see material.py), and moves liquid only from layer to layer,
so none is made or lost.
"""

from typing import NamedTuple

from simulators.plant.material import Material
from simulators.plant.spec import BaiTienSpec


class _Elimination(NamedTuple):
    """A step's equations, eliminated from the surface inward (Thomas's algorithm).

    Φ[i] = offsets[i] + shares[i] · Φ[i − 1], and Φ[0] = offsets[0] + filtrate / stiffness.
    """

    layer: float
    conductance: float
    pressed_out: list[float]
    offsets: list[float]
    shares: list[float]
    stiffness: float


class BaiTienCake:
    def __init__(self, spec: BaiTienSpec, alpha: float, exponent: float) -> None:
        self._spec = spec
        self._material = Material(spec, alpha, exponent)
        self.load = 0.0
        # From the medium outward.
        self._potentials = [0.0] * spec.layers
        self._pressed_out = [0.0] * spec.layers  # m³ of liquid for each m² of filter
        # The potential at the medium will be `_remembered + _by_flux · flux`.
        self._remembered = self._by_flux = 0.0

    @property
    def thickness(self) -> float:
        spec = self._spec
        return self.load / (spec.solidosity * spec.particle_density) - sum(self._pressed_out)

    def foresee(self, seconds: float, flux: float, viscosity: float, solids: float) -> None:
        if step := self._set_up(seconds, flux, viscosity, solids):
            self._remembered = step.offsets[0]
            self._by_flux = seconds / step.stiffness + viscosity * step.layer / 2

    def drop(self, flux: float) -> tuple[float, float]:
        drop, slope = self._material.drop.at(self._remembered + self._by_flux * flux)
        return drop, slope * self._by_flux

    def advance(self, seconds: float, flux: float, viscosity: float, solids: float) -> None:
        step = self._set_up(seconds, flux, viscosity, solids)
        if step is None:
            return
        self._pressed_out = step.pressed_out
        last = self._spec.layers - 1
        leaving = flux * seconds
        potential = step.offsets[0] + leaving / step.stiffness
        for i in range(last + 1):
            self._potentials[i] = potential
            outer = step.offsets[i + 1] + step.shares[i + 1] * potential if i < last else -potential
            entering = step.conductance * (potential - outer)
            self._pressed_out[i] += leaving - entering
            potential = outer
            leaving = entering
        if flux:  # only the liquid that came in through the surface has left solids there
            self.load += solids * max(leaving, 0.0)

    def mean_alpha(self, drop: float) -> float:
        drop = max(drop, 1.0)
        return drop / self._material.potential.at(drop)[0]

    def _set_up(
        self, seconds: float, flux: float, viscosity: float, solids: float
    ) -> _Elimination | None:
        mean_squeeze = sum(self._pressed_out) / self.load if self.load else 0.0
        growth = solids * flux * seconds / (1 + solids * mean_squeeze)
        if self.load + growth == 0:
            return None
        count = self._spec.layers
        squeeze_at = self._material.squeeze.at
        layer = (self.load + growth) / count
        conductance = seconds / (viscosity * layer)
        pressed_out = self._regridded(growth)
        offsets = [0.0] * count
        shares = [0.0] * count
        offset = 0.0
        share = -1.0  # a mirror layer holds the surface at Φ = 0
        stiffness = 0.0
        for i in reversed(range(count)):
            potential = self._potentials[i]
            squeeze, slope = squeeze_at(potential)
            known = pressed_out[i] - layer * (squeeze - slope * potential)
            stiffness = layer * slope + conductance * ((2 if i else 1) - share)
            offset = offsets[i] = (known + conductance * offset) / stiffness
            share = shares[i] = conductance / stiffness
        return _Elimination(layer, conductance, pressed_out, offsets, shares, stiffness)

    def _regridded(self, growth: float) -> list[float]:
        """The faces move outward with the surface, so each layer takes solids from the next."""
        before = self._pressed_out
        after = self._pressed_out.copy()
        share = growth / self.load if self.load else 0.0
        for face in range(1, len(before)):
            liquid = share * face * (before[face - 1] + before[face]) / 2
            after[face - 1] += liquid
            after[face] -= liquid
        return after
