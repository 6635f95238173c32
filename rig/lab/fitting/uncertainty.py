"""How well the points fix a law's parameters, when the kind of error is not known either.

A stopwatch's error enters two neighbouring points with opposite signs, while an unsteady slurry
moves many points together. Each kind is tried, and weighted by its likelihood.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rig.estimation.estimate import Interval
from rig.lab.arrays import Array, Mask
from rig.lab.fitting.laws import Curve
from rig.lab.fitting.readings import FitPoints

DRAWS = 4000  # they place the ends of an interval to 2 % of its half-width


class _Solution(NamedTuple):
    """Under one kind of error."""

    shift: Array
    root: Array
    """Of the shift's covariance, times the degrees of freedom."""
    evidence: float


def plausible_parameters(
    points: FitPoints, curve: Curve, used: Mask, slope_error: float = 0.0
) -> tuple[Array, Array]:
    """The best parameters, and a row for each of many sets drawn as the data make them likely."""
    gradient, units = _scaled_gradient(curve, used)
    count, unknowns = gradient.shape
    shifts, roots, evidence = map(np.array, zip(*_solutions(points, curve, used), strict=True))
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()

    random = np.random.default_rng(0)  # the same table always gives the same intervals
    kinds = np.searchsorted(np.cumsum(weights), (np.arange(DRAWS) + 0.5) / DRAWS)
    errors = random.standard_normal((DRAWS, unknowns))
    errors /= np.sqrt(random.chisquare(count - unknowns, (DRAWS, 1)))
    draws = shifts[kinds] + np.einsum("nij,nj->ni", roots[kinds], errors)
    shared = (
        (volume_errors(points, random, DRAWS), curve.growth),
        (random.normal(0, slope_error, (DRAWS, 1)), curve.per_compressibility),
    )
    for sizes, effect in shared:
        per_unit = np.linalg.lstsq(gradient, (effect / curve.scale)[used], rcond=None)[0]
        draws -= sizes * per_unit
    best = weights @ shifts
    return curve.parameters + best / units, curve.parameters + random.permutation(draws) / units


def volume_errors(points: FitPoints, random: np.random.Generator, count: int) -> Array:
    """Draws of the filtrate that all the points lack alike, as a column."""
    errors = random.normal(0, points.zero_error, (count, 1))
    # A flow that was there at the first row began with it as often as before it.
    return errors + np.maximum(random.uniform(-1, 1, (count, 1)), 0.0) * points.unseen


def log_evidence(points: FitPoints, curve: Curve, used: Mask) -> float:
    """For comparing curves with as many parameters through the same points."""
    return float(np.logaddexp.reduce([one.evidence for one in _solutions(points, curve, used)]))


def _scaled_gradient(curve: Curve, used: Mask) -> tuple[Array, Array]:
    gradient = curve.gradient[used] / curve.scale[used, None]
    units = np.abs(gradient).max(axis=0) + 1e-300
    return gradient / units, units


def _solutions(points: FitPoints, curve: Curve, used: Mask) -> Iterator[_Solution]:
    scale = curve.scale[used]
    gradient, _ = _scaled_gradient(curve, used)
    unknowns = gradient.shape[1]
    freedom = gradient.shape[0] - gradient.shape[1]
    rounding = _rounding(points, curve, used) / scale[:, None]
    columns = np.column_stack((gradient, curve.misfit[used], rounding))
    for covariance in _kinds_of_error(points, curve, used):
        lower = np.linalg.cholesky(covariance / np.outer(scale, scale))
        whitened = np.linalg.solve(lower, columns)
        left, sizes, right = np.linalg.svd(whitened[:, :unknowns], full_matrices=False)
        sizes = np.maximum(sizes, 1e-9 * sizes[0])
        explained = left.T @ whitened[:, unknowns:]
        unexplained = np.sum((whitened[:, unknowns:] - left @ explained) ** 2, axis=0)
        # Rounded readings may lie on a line by chance, and are no better for it.
        squares = max(unexplained[0], unexplained[1:].sum()) + 1e-300
        # The restricted likelihood, with the size of the error integrated out.
        spent = np.log(np.diag(lower)).sum() + np.log(sizes).sum()
        yield _Solution(
            right.T @ (explained[:, 0] / sizes),
            right.T / sizes @ right * np.sqrt(squares),
            -spent - freedom / 2 * np.log(squares),
        )


def _rounding(points: FitPoints, curve: Curve, used: Mask) -> Array:
    """A column for each reading: the standard error that its last digit puts into each point."""
    sizes = (points.least_errors * curve.observed)[used]
    if not points.differenced:
        return np.diag(sizes)[:, sizes > 0]
    return np.asarray(_ends_of(points, used) * sizes[:, None] / math.sqrt(2))


def _ends_of(points: FitPoints, used: Mask) -> Array:
    """A row for each point and a column for each reading: 1 at its end, and −1 at its start."""
    starts, ends = points.starts[used], points.ends[used]
    moments = np.union1d(starts, ends)
    return np.asarray((ends[:, None] == moments) * 1.0 - (starts[:, None] == moments))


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
    if points.chords:
        # An error in V moves a point off the line by Δt/ΔV at its end, over V.
        per_volume = (curve.fitted / points.volume + curve.growth)[used]
        for power in (0, 1, 2):  # the error may be fixed, or a share of the volume
            yield _normalised(np.diag(per_volume**2 * points.volume[used] ** power))
        return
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
    signs = _ends_of(points, used)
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
