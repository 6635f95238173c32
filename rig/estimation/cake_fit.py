"""Carman's law for a compressible cake, fitted to a run of blocks.

The parameters are stated at the latest block, where the data fix them best and where the forecast
begins.
"""

import math
from dataclasses import dataclass

import numpy as np

from rig.estimation.history import Blocks
from rig.estimation.least_squares import Prior, Solution, solve
from rig.physics.carman import REFERENCE_PRESSURE, Cake
from rig.physics.cycle import Array

CAKE = 0  # the drop across the cake
MEDIUM = 1  # the drop across the medium
COMPRESSIBILITY = 2
ZERO = 3  # the gauges' zero error
GROWTH = 4  # d ln(cake) / d ln(volume): one, unless the cake has changed its ways
BEND = 5  # how much lower the exponent 1/(1−s) was at no pressure: zero for a power law

HELD = 1e-7  # a prior spread that holds a parameter still
_MOST_COMPRESSIBILITY = 0.9
_MODEL_ERROR = 1e-4
_ROUGH = 1.3  # a noise factor that is more than chance
_ZERO_ERROR = 0.003  # of the pressure scale


@dataclass(frozen=True)
class Reference:
    flow: float
    volume: float
    viscosity: float

    @classmethod
    def latest(cls, blocks: Blocks) -> "Reference":
        return cls(float(blocks.flow[-1]), float(blocks.volume[-1]), float(blocks.viscosity[-1]))

    def drops(
        self,
        parameters: Array,
        flow: Array | float,
        volume: Array | float,
        viscosity: Array | float,
    ) -> tuple[Array, Array]:
        """Across the cake and across the medium, for each row of parameters."""
        cake, medium, s, _, growth, bend = parameters.T[..., None]
        shear = flow * viscosity / (self.flow * self.viscosity)
        load = np.maximum(shear * (1 + growth * (volume / self.volume - 1)), 1e-9)
        exponent = (1 / (1 - s) - bend) * np.log(load) + bend * (np.minimum(load, 1.0) - 1)
        exponent += bend * np.log(np.maximum(load, 1.0))  # the bend is not extrapolated
        return cake * np.exp(np.minimum(exponent, 20.0)), medium * shear


@dataclass(frozen=True)
class CakeFit:
    reference: Reference
    solution: Solution
    prior: Prior
    noise_factor: float
    """How much rougher the blocks are than their instruments' noise explains."""

    @property
    def parameters(self) -> Array:
        return self.solution.parameters

    @property
    def spreads(self) -> Array:
        return np.sqrt(np.diag(self.solution.covariance))

    def drop(self, flow: float, volume: float, viscosity: float) -> tuple[float, float]:
        """What the gauges should show, and its standard deviation."""
        nudge = 1e-3 * self.spreads
        rows = self.parameters + np.vstack((np.zeros_like(nudge), np.diag(nudge)))
        cake, medium = self.reference.drops(rows, flow, volume, viscosity)
        drops = (cake + medium)[:, 0] + rows[:, ZERO]
        gradient = (drops[1:] - drops[0]) / nudge
        return float(drops[0]), math.sqrt(max(gradient @ self.solution.covariance @ gradient, 0.0))

    def flow(self, drop: float, volume: float, viscosity: float) -> float:
        """The flow that this reading of the gauges drives."""
        flows = self.reference.flow * _FLOW_MULTIPLES
        cake, medium = self.reference.drops(self.parameters, flows, volume, viscosity)
        return float(np.interp(drop - self.parameters[ZERO], cake + medium, flows))

    def cake(self, parameters: Array, area: float) -> tuple[Cake, float]:
        """The textbook cake that goes on as this one does, and the volume at which it is empty."""
        cake, medium, s, _, growth, _ = parameters.tolist()
        reference = self.reference
        per_drop = area / (reference.viscosity * reference.flow)
        drive = REFERENCE_PRESSURE * (cake / REFERENCE_PRESSURE) ** (1 - s)
        alpha_c = drive * per_drop * area * growth / reference.volume
        return Cake(alpha_c, medium * per_drop, s), reference.volume * (1 - 1 / growth)

    def restated(self, reference: Reference) -> Array:
        """The parameters, at another reference."""
        parameters = self.parameters.copy()
        cake, medium = self.reference.drops(
            parameters, reference.flow, reference.volume, reference.viscosity
        )
        growth, ratio = parameters[GROWTH], reference.volume / self.reference.volume
        parameters[[CAKE, MEDIUM]] = cake[0], medium[0]
        parameters[GROWTH] = growth * ratio / max(1 + growth * (ratio - 1), 1e-3)
        return parameters


_FLOW_MULTIPLES = np.concatenate(([0.0], np.geomspace(0.05, 5, 150)))


def textbook_prior(scale: float) -> Prior:
    """For a cake that has grown evenly from nothing. `scale` is the most that the pump can give.

    Where the data cannot tell s, the cake is taken as rigid, as Ruth's line takes it.
    """
    return Prior(
        mean=np.array([0.0, 0.0, 0.0, 0.0, 1.0, 0.0]),
        spread=np.array([3 * scale, 3 * scale, 0.45, _ZERO_ERROR * scale, HELD, HELD]),
        low=np.array([1e-7 * scale, 0.0, 0.0, -scale, 0.01, -1.0]),
        high=np.array([9 * scale, 9 * scale, _MOST_COMPRESSIBILITY, scale, 1e3, 2.0]),
    )


def fit_cake(blocks: Blocks, prior: Prior, earlier: CakeFit | None) -> CakeFit:
    """`earlier` is a fit to much the same blocks, to start from."""
    reference = Reference.latest(blocks)
    noise_factor = earlier.noise_factor if earlier else 1.0
    flow_variance = blocks.flow_variance / blocks.flow**2
    scale = prior.high[ZERO]
    drop_variance = blocks.drop_variance + (_MODEL_ERROR * blocks.drop) ** 2 + (1e-5 * scale) ** 2

    def misfits(rows: Array) -> tuple[Array, Array]:
        """In standard deviations: the residuals, and what doubling the flow would add to them."""
        cake, medium = reference.drops(rows, blocks.flow, blocks.volume, blocks.viscosity)
        # The flow is noisy too. Leaving its share of the variance fixed would bias s.
        by_flow = cake / (1 - rows[:, [COMPRESSIBILITY]]) + medium
        spread = noise_factor * np.sqrt(drop_variance + by_flow**2 * flow_variance)
        return (cake + medium + rows[:, [ZERO]] - blocks.drop) / spread, by_flow / spread

    start = prior.mean.copy()
    start[[CAKE, MEDIUM]] = blocks.drop[-1] / 2
    if earlier:
        start = np.where(prior.spread > HELD, earlier.restated(reference), prior.mean)
    nudge = 1e-7 * np.array([scale, scale, 1, scale, 1, 1])
    solution = solve(lambda rows: misfits(rows)[0], start, prior, nudge)
    # A reading of a vessel that makes one block's flow too high makes the next one's too low.
    by_ends = misfits(solution.parameters[None])[1][0] / (blocks.flow * blocks.duration)
    shared = np.minimum(blocks.ends_variance[1:], blocks.ends_variance[:-1]) / 2
    solution = solution.with_neighbours(-shared * by_ends[1:] * by_ends[:-1])
    if len(blocks) >= 12:
        roughness = float(np.median(np.abs(np.diff(solution.residuals)))) / 0.954
        noise_factor = noise_factor * roughness if noise_factor * roughness > _ROUGH else 1.0
    return CakeFit(reference, solution, prior, noise_factor)
