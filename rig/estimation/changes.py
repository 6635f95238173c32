"""Looks in a fit's residuals for the ways in which a cake leaves the textbook.

Each is a score test: by how much would the misfit fall, if the model had one more term?
"""

import numpy as np

from rig.estimation.cake_fit import BEND, ZERO, CakeFit
from rig.estimation.history import Blocks
from rig.physics.cycle import Array

# In χ² with one degree of freedom. A cycle tries some ten thousand change points.
_BEND_EVIDENCE = 14.0
_CHANGE_EVIDENCE = 32.0
_SMALLEST_CHANGE = 0.015  # of the present drop
_BLOCKS_AFTER_A_CHANGE = 3  # fewer may be a knock
_MOST_PULL = 4.0


def is_bent(fit: CakeFit) -> bool:
    """Whether the compressibility itself changes with pressure."""
    evidence, _ = _score(fit, fit.solution.jacobian[:, [BEND]].T)
    return bool(evidence[0] > _BEND_EVIDENCE)


def change_point(fit: CakeFit, blocks: Blocks) -> int | None:
    """The first block after a jump in the resistance, or in the rate at which it grows."""
    candidates = len(blocks) - _BLOCKS_AFTER_A_CHANGE
    if candidates < 1:
        return None
    cake, medium = fit.reference.drops(fit.parameters, blocks.flow, blocks.volume, blocks.viscosity)
    # What a rise in the drop by a share of itself does to each residual.
    effect = (cake + medium) * fit.solution.jacobian[:, ZERO]
    since = np.maximum(1 - blocks.volume[:candidates, None] / blocks.volume, 0.0)
    shapes = np.vstack((np.sign(since), since / since[:, [-1]]))
    evidence, size = _score(fit, shapes * effect)
    best = int(np.argmax(evidence))
    if evidence[best] > _CHANGE_EVIDENCE and abs(size[best]) > _SMALLEST_CHANGE:
        return best % candidates + 1
    return None


def _score(fit: CakeFit, terms: Array) -> tuple[Array, Array]:
    """For each row of `terms`: the evidence for it, and its coefficient."""
    solution = fit.solution
    # Outliers were weighted down in the fit. Here they count in full, up to a limit.
    left = solution.residuals + solution.jacobian @ solution.free_step / solution.weights
    overlap = terms @ solution.jacobian
    novelty = np.sum(terms**2, axis=1) - np.sum(overlap @ solution.covariance * overlap, axis=1)
    novelty = np.maximum(novelty, 1e-9)
    pull = terms @ np.clip(left * solution.weights, -_MOST_PULL, _MOST_PULL)
    return pull**2 / novelty, pull / novelty
