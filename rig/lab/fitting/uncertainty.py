"""How well the points fix a law's parameters, when the kind of error is not known either.

A stopwatch's error enters two neighbouring points with opposite signs, while an unsteady slurry
moves many points together. Each kind is tried, and weighted by its likelihood.
"""

import math
from collections.abc import Iterator

import numpy as np

from rig.estimation.estimate import Interval
from rig.lab.arrays import Array, Mask
from rig.lab.fitting.laws import Curve
from rig.lab.fitting.readings import FitPoints

DRAWS = 4000


def plausible_parameters(points: FitPoints, curve: Curve, used: Mask) -> tuple[Array, Array]:
    """The best parameters, and a row for each of many sets drawn as the data make them likely."""
    scale = curve.scale[used]
    gradient = curve.gradient[used] / scale[:, None]
    units = np.abs(gradient).max(axis=0) + 1e-300
    count, unknowns = gradient.shape
    freedom = count - unknowns
    shifts, roots, evidence = [], [], []
    for covariance in _kinds_of_error(points, curve, used):
        lower = np.linalg.cholesky(covariance / np.outer(scale, scale))
        whitened = np.linalg.solve(lower, np.column_stack((gradient / units, curve.misfit[used])))
        left, sizes, right = np.linalg.svd(whitened[:, :-1], full_matrices=False)
        sizes = np.maximum(sizes, 1e-9 * sizes[0])
        explained = left.T @ whitened[:, -1]
        squares = np.sum((whitened[:, -1] - left @ explained) ** 2) + 1e-300
        shifts.append(right.T @ (explained / sizes))
        roots.append(right.T / sizes @ right * np.sqrt(squares))
        # The restricted likelihood, with the size of the error integrated out.
        spent = np.log(np.diag(lower)).sum() + np.log(sizes).sum()
        evidence.append(-spent - freedom / 2 * np.log(squares))
    weights = np.exp(np.array(evidence) - max(evidence))
    weights /= weights.sum()

    random = np.random.default_rng(0)  # the same table always gives the same intervals
    kinds = np.searchsorted(np.cumsum(weights), (np.arange(DRAWS) + 0.5) / DRAWS)
    errors = random.standard_normal((DRAWS, unknowns))
    errors /= np.sqrt(random.chisquare(freedom, (DRAWS, 1)))
    draws = np.array(shifts)[kinds] + np.einsum("nij,nj->ni", np.array(roots)[kinds], errors)
    per_volume = np.linalg.lstsq(gradient / units, curve.growth[used] / scale, rcond=None)[0]
    draws += random.normal(0, points.zero_error, (DRAWS, 1)) * per_volume
    best = weights @ np.array(shifts)
    return curve.parameters + best / units, curve.parameters + random.permutation(draws) / units


def interval(values: Array) -> Interval:
    """The best value comes first, and the draws after it. With no draws, the ends are NaN."""
    value = values[0]
    if len(values) == 1:
        return Interval(float(value), math.nan, math.nan)
    low, high = np.percentile(values[1:], [5, 95], method="nearest")
    return Interval(float(value), float(min(low, value)), float(max(high, value)))


def _kinds_of_error(points: FitPoints, curve: Curve, used: Mask) -> Iterator[Array]:
    size = np.maximum(curve.fitted, 0.3 * curve.observed)[used]
    size /= size.mean()
    if not points.differenced:
        places = np.flatnonzero(used)
        apart = np.abs(places[:, None] - places)
        for power in (0, 1, 2):
            for correlation in (-0.4, -0.2, 0.0, 0.0, 0.2, 0.4, 0.6, 0.8, 0.95):
                yield correlation**apart * np.outer(size, size) ** power
        return
    starts, ends = points.starts[used], points.ends[used]
    widths = points.flow[used] * (ends - starts)
    moments = np.union1d(starts, ends)
    signs = (ends[:, None] == moments) * 1.0 - (starts[:, None] == moments)
    differences = signs / widths[:, None]
    unsteady = _normalised(np.diag(size**2 / widths))
    if np.ptp(points.pressure) > 0:
        # A gauge's error enters the intervals on both sides of its reading alike.
        sides = np.abs(signs) * size[:, None]
        unsteady = 0.05 * unsteady + 0.95 * _normalised(sides @ sides.T)
        yield from [unsteady] * 5
    # A stopwatch errs by a fixed time. A scale errs by a volume, which is more time later on.
    for errors in (np.ones(len(moments)), np.interp(moments, (starts + ends) / 2, size)):
        reading = _normalised(differences * errors**2 @ differences.T)
        # A few points cannot tell the kinds apart, so the kind with wide intervals weighs more.
        for share in (0.001, 0.3, 0.9, 1.0, 1.0):
            yield share * unsteady + (1 - share) * reading


def _normalised(covariance: Array) -> Array:
    return covariance / float(np.diag(covariance).mean())
