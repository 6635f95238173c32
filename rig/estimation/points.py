"""A cycle's blocks as the resistance law needs them: for each unit of area, with errors."""

from functools import cached_property

import numpy as np

from rig.estimation.history import Blocks
from rig.physics.resistance import Array

# As shares of the cycle so far: how long an instrument's error takes to change.
_FLOW_DRIFT_TIME = 0.03
_GAUGE_DRIFT_TIME = 0.2
_UNTIDY_START = 0.05  # of the drop, while lines fill and the first solids settle in the cloth
_START_SHARE = 0.015  # of the throughput so far
_NEIGHBOURS = 3.0  # blocks on either side: an instrument's slow noise is shared by one or two
_STEADIEST_FLOW = 0.003  # as a share, so that no one precise block decides its neighbours' line


class Points:
    def __init__(self, blocks: Blocks, area: float) -> None:
        self.times: Array = blocks.time
        self.fluxes: Array = blocks.flow / area
        self.widths: Array = self.fluxes * blocks.duration
        self.throughputs: Array = np.maximum.accumulate(
            np.maximum(blocks.volume / area, self.widths / 2)
        )
        self.viscosities: Array = blocks.viscosity
        self.shears: Array = self.fluxes * blocks.viscosity
        self.drops: Array = blocks.drop
        self.drop_variances: Array = blocks.drop_variance
        self.untidiness: Array = _UNTIDY_START * np.exp(
            -self.throughputs / (_START_SHARE * self.throughputs[-1:])
        )

        # A reading of a vessel that makes one block's flow too high makes the next one's too low.
        ends = np.minimum(blocks.ends_variance, blocks.flow_variance * blocks.duration**2)
        passed = blocks.flow * blocks.duration
        shared = -0.49 * np.minimum(ends[1:], ends[:-1]) / (passed[1:] * passed[:-1])
        self.flow_noise: Array = np.diag(blocks.flow_variance / blocks.flow**2)
        """Covariance, as shares of the flows. The two below are correlations."""
        after = np.arange(1, len(blocks))
        self.flow_noise[after, after - 1] = self.flow_noise[after - 1, after] = shared
        apart = np.abs(self.times - self.times[:, None]) / max(blocks.duration.sum(), 1e-9)
        self.flow_drift: Array = np.exp(-apart / _FLOW_DRIFT_TIME)
        self.gauge_drift: Array = np.exp(-apart / _GAUGE_DRIFT_TIME)

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def flow_scatter(self) -> Array:
        """The logarithm of each block's shear over that of a line through its neighbours."""
        along = np.log(self.throughputs)
        shears = np.log(self.shears)
        order = np.arange(len(self))
        weights = np.exp(-(((order - order[:, None]) / _NEIGHBOURS) ** 2) / 2)
        weights /= np.diag(self.flow_noise) + _STEADIEST_FLOW**2
        weights /= weights.sum(axis=1, keepdims=True)
        centred = along - (weights @ along)[:, None]
        slopes = (weights * centred) @ shears / (np.sum(weights * centred**2, axis=1) + 1e-9)
        return np.asarray(shears - weights @ shears - slopes * np.diag(centred))
