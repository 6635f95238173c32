"""Robust least squares with priors and bounds, in a bounded time.

SciPy's solvers take several times as long on so small a problem, and this one runs between two
readings on the control thread.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rig.physics.cycle import Array

_MOST_ITERATIONS = 12
_MOST_HALVINGS = 6
_OUTLIER = 3.0  # standard deviations, beyond which a residual's pull stops growing


@dataclass(frozen=True)
class Prior:
    mean: Array
    spread: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Solution:
    parameters: Array
    covariance: Array
    residuals: Array
    """In standard deviations."""
    jacobian: Array
    weights: Array
    """Below one for outliers."""

    def with_neighbours(self, correlations: Array) -> "Solution":
        """With the covariance that holds if each residual is so correlated with the next."""
        influence = (self.jacobian * self.weights[:, None]) @ self.covariance
        crossed = influence[:-1].T @ (influence[1:] * correlations[:, None])
        return replace(self, covariance=self.covariance + crossed + crossed.T)


def solve(
    residuals_of: Callable[[Array], Array], start: Array, prior: Prior, nudge: Array
) -> Solution:
    """`residuals_of` maps each row of parameters to a row of residuals in standard deviations."""

    def cost(residuals: Array, parameters: Array) -> float:
        pull = np.minimum(np.abs(residuals), _OUTLIER)
        offsets = (parameters - prior.mean) / prior.spread
        return float(pull @ (2 * np.abs(residuals) - pull) + offsets @ offsets)

    nudges = np.vstack((np.zeros_like(nudge), np.diag(nudge)))
    parameters = np.clip(start, prior.low, prior.high)
    rows = residuals_of(parameters + nudges)
    for iteration in range(_MOST_ITERATIONS + 1):
        residuals = rows[0]
        weights = np.sqrt(_OUTLIER / np.maximum(np.abs(residuals), _OUTLIER))
        jacobian = (rows[1:] - residuals).T / nudge
        # In units of the prior's spread the matrix has no eigenvalue below one.
        scaled = jacobian * prior.spread * weights[:, None]
        curvature = scaled.T @ scaled + np.eye(len(nudge))
        descent = (prior.mean - parameters) / prior.spread - scaled.T @ (residuals * weights)
        step = _step_within_bounds(curvature, descent, parameters, prior)
        if step @ descent < 0.01 or iteration == _MOST_ITERATIONS:
            break
        before = cost(residuals, parameters)
        for halvings in range(_MOST_HALVINGS):
            moved = np.clip(parameters + step * prior.spread / 3**halvings, prior.low, prior.high)
            rows = residuals_of(moved + nudges)
            if cost(rows[0], moved) < before:
                parameters = moved
                break
        else:
            break
    covariance = np.linalg.inv(curvature) * np.outer(prior.spread, prior.spread)
    return Solution(parameters, covariance, residuals, jacobian, weights)


def _step_within_bounds(curvature: Array, descent: Array, parameters: Array, prior: Prior) -> Array:
    """Newton's step, with each parameter that would cross a bound held at it."""
    lowest, highest = ((bound - parameters) / prior.spread for bound in (prior.low, prior.high))
    step = np.linalg.solve(curvature, descent).astype(float)
    free = np.ones(len(step), dtype=bool)
    while (crossed := (step < lowest) | (step > highest)).any():
        # Only the first to be met: the others may stay inside once it is held.
        held = np.clip(step, lowest, highest)
        first = np.argmin(np.where(crossed, held / np.where(crossed, step, 1.0), np.inf))
        step[first], free[first] = held[first], False
        rest = descent[free] - curvature[np.ix_(free, ~free)] @ step[~free]
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], rest)
    return step
