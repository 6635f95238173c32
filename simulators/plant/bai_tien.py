"""Bai and Tien's cake: it consolidates from within while its surface moves outward.

The cake is cut into layers that hold equal shares of the solids, so the grid follows the surface.
Each step is implicit in the potential (see material.py), and moves liquid only from layer to layer,
so none is made or lost.
"""

from simulators.plant.material import Material
from simulators.plant.spec import BaiTienSpec


class BaiTienCake:
    def __init__(self, spec: BaiTienSpec, alpha: float, exponent: float) -> None:
        self._spec, self._material = spec, Material(spec, alpha, exponent)
        self.load = 0.0
        # From the medium outward.
        self._potentials = [0.0] * spec.layers
        self._pressed_out = [0.0] * spec.layers  # m³ of liquid for each m² of filter
        # The potential at the medium is `_remembered + _resistance · μ · flux`.
        self._remembered = self._resistance = 0.0

    @property
    def thickness(self) -> float:
        spec = self._spec
        return self.load / (spec.solidosity * spec.particle_density) - sum(self._pressed_out)

    def drop(self, flux: float, viscosity: float) -> tuple[float, float]:
        by_flux = self._resistance * viscosity
        drop, slope = self._material.drop.at(self._remembered + by_flux * flux)
        return drop, slope * by_flux

    def mean_alpha(self, drop: float) -> float:
        drop = max(drop, 1.0)
        return drop / self._material.potential.at(drop)[0]

    def advance(self, seconds: float, flux: float, viscosity: float, solids: float) -> None:
        passed = flux * seconds
        mean_squeeze = sum(self._pressed_out) / self.load if self.load else 0.0
        growth = solids * passed / (1 + solids * mean_squeeze)
        if self.load + growth == 0:
            return
        if self.load:
            self._regrid(growth)
        layer = (self.load + growth) / self._spec.layers
        conductance = seconds / (viscosity * layer)
        offsets, shares, stiffness = self._eliminate(layer, conductance)

        # Back from the medium to the surface, booking the liquid that crosses each face.
        potential = offsets[0] + passed / stiffness
        self._remembered = offsets[0]
        self._resistance = seconds / (viscosity * stiffness) + layer / 2
        last, leaving = self._spec.layers - 1, passed
        for i in range(last + 1):
            self._potentials[i] = potential
            outer = offsets[i + 1] + shares[i + 1] * potential if i < last else -potential
            entering = conductance * (potential - outer)
            self._pressed_out[i] += leaving - entering
            potential, leaving = outer, entering
        # Only the liquid that came in through the surface has left solids there.
        self.load += solids * max(leaving, 0.0)

    def _regrid(self, growth: float) -> None:
        """The faces move outward with the surface, so each layer takes solids from the next."""
        held, share = self._pressed_out, growth / self.load
        moved = [share * face * (held[face - 1] + held[face]) / 2 for face in range(1, len(held))]
        for face, liquid in enumerate(moved, 1):
            held[face - 1] += liquid
            held[face] -= liquid

    def _eliminate(
        self, layer: float, conductance: float
    ) -> tuple[list[float], list[float], float]:
        """Thomas's algorithm from the surface inward: Φ[i] = offsets[i] + shares[i] · Φ[i − 1].

        Also gives the liquid that the medium must take to raise the first layer's Φ by one.
        """
        count, squeeze_at = self._spec.layers, self._material.squeeze.at
        offsets, shares = [0.0] * count, [0.0] * count
        offset, share, stiffness = 0.0, -1.0, 0.0  # a mirror layer holds the surface at Φ = 0
        for i in reversed(range(count)):
            potential = self._potentials[i]
            squeeze, slope = squeeze_at(potential)
            known = self._pressed_out[i] - layer * (squeeze - slope * potential)
            stiffness = layer * slope + conductance * ((2 if i else 1) - share)
            offset = offsets[i] = (known + conductance * offset) / stiffness
            share = shares[i] = conductance / stiffness
        return offsets, shares, stiffness
