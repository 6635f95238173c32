"""Looks in a fit's residuals for the ways in which a cake leaves the textbook.

Each is a score test: by how much would the misfit fall, if the model had one more term?
"""

import numpy as np

from rig.estimation.cake_fit import BEND, CAKE, HELD, MEDIUM, CakeFit
from rig.estimation.history import Blocks
from rig.physics.cycle import Array

# In χ² with one degree of freedom. A cycle tries some ten thousand change points.
_BEND_EVIDENCE = 5.0
_CHANGE_EVIDENCE = 32.0
_SMALLEST_CHANGE = 0.015  # of the present drop
_BLOCKS_AFTER_A_CHANGE = 3  # fewer may be a knock
_MOST_PULL = 3.0


def is_bent(fit: CakeFit) -> bool:
    """Whether the compressibility itself changes with pressure."""
    evidence, _ = _score(fit, fit.solution.jacobian[:, [BEND]].T)
    return bool(evidence[0] > _BEND_EVIDENCE)


def change_point(fit: CakeFit, blocks: Blocks) -> int | None:
    """The first block after a jump in the resistance, or in the rate at which it grows."""
    candidates = len(blocks) - _BLOCKS_AFTER_A_CHANGE
    if candidates < 1:
        return None
    # What a rise in the resistance by a share of itself does to each residual.
    effect = fit.solution.jacobian[:, [CAKE, MEDIUM]] @ fit.parameters[[CAKE, MEDIUM]]
    since = np.maximum(1 - blocks.volume[:candidates, None] / blocks.volume, 0.0)
    shapes = np.vstack((np.sign(since), since / since[:, [-1]]))
    evidence, size = _score(fit, shapes * effect)
    if fit.prior.spread[BEND] > HELD:
        # The bend is only a rough shape, and a slight misfit long ago is not news.
        long_ago = blocks.volume[:candidates] < blocks.volume[-1] / 2
        evidence[np.tile(long_ago, 2)] /= 10
    best = int(np.argmax(evidence))
    # Instruments that are rougher than their noise explains also wander.
    smallest = _SMALLEST_CHANGE * min(fit.noise_factor, 3.0)
    if evidence[best] > _CHANGE_EVIDENCE and abs(size[best]) > smallest:
        return best % candidates + 1
    return None


def _score(fit: CakeFit, terms: Array) -> tuple[Array, Array]:
    """For each row of `terms`: the evidence for it, and its coefficient."""
    solution, prior = fit.solution, fit.prior
    # The prior counts as further readings, which no term touches.
    design = np.vstack((solution.jacobian * prior.spread, np.eye(len(prior.mean))))
    offsets = (solution.parameters - prior.mean) / prior.spread
    residuals = np.concatenate((_without_knocks(solution.residuals), offsets))
    explained = np.linalg.qr(design)[0]
    overlap = terms @ explained[: terms.shape[1]]
    novelty = np.sum(terms**2, axis=1) - np.sum(overlap**2, axis=1)
    pull = terms @ residuals[: terms.shape[1]] - overlap @ (residuals @ explained)
    return pull**2 / np.maximum(novelty, 1e-6), pull / np.maximum(novelty, 1e-6)


def _without_knocks(residuals: Array) -> Array:
    """Cuts down large residuals, unless there are enough of them in a row to be a change."""
    reach = _BLOCKS_AFTER_A_CHANGE - 1
    padded = np.concatenate((np.zeros(reach), np.abs(residuals), np.zeros(reach)))
    runs = np.min([padded[i : len(padded) - reach + i] for i in range(reach + 1)], axis=0)
    sustained = np.max([runs[i : i + len(residuals)] for i in range(reach + 1)], axis=0)
    limits = np.maximum(2 * sustained, _MOST_PULL)
    return np.clip(residuals, -limits, limits)
