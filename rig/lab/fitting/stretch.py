"""Finds the stretch in which cake is really forming: the points that follow one law."""

import math
from collections.abc import Iterator

import numpy as np

from rig.estimation.student import student
from rig.lab.arrays import Array, Mask, runs_of
from rig.lab.fitting.laws import Curve, Law
from rig.lab.fitting.readings import FitPoints, LeftOut, Reason, Window

_SURE = 0.9995  # so that chance drops a point from under one test in twenty
_SURE_OF_FIRST = 0.995  # first points are often wrong, so less proof is asked
_TOLERANCE = 0.03
"""A point this close to the law stays in, however exact the others are."""
_MOST_ROUNDING = 6**0.5  # in standard errors: both ends of a step are off by half a digit
_CLEAR_CLIMB = 0.1  # above the law, by the last point: a gauge's drift gives less
_SMALLEST_CORE = 4  # points: two fix a line, and two more show its scatter
_LONGEST_START = 0.2  # of the filtrate: a cake has taken hold long before
_FAIR_AVERAGE = 0.15  # the scatter about one line up to which its slope still describes a test


def find_stretch(points: FitPoints, law: Law, window: Window) -> tuple[Mask, list[LeftOut]]:
    everything = np.ones(len(points), dtype=bool)
    used = _points_on_the_law(points, law, everything)
    if math.isinf(window.end):
        used = _before_an_emptying(points, law, used)
    first, last = np.flatnonzero(used)[[0, -1]]
    used[:first] = math.isfinite(window.start) or _levels_off(points, law, used)
    used[last + 1 :] = math.isfinite(window.end)
    return used, list(_reasons(points, law(points, used), used))


def _levels_off(points: FitPoints, law: Law, used: Mask) -> bool:
    """Whether the resistance levels off gradually. Its early points then belong in the fit."""
    first, last = np.flatnonzero(used)[[0, -1]]
    if first <= 2 or points.shares[1][:first].sum() < _LONGEST_START:
        return False
    misfit = law(points, used).misfit[: first + 1]
    whole = np.arange(len(points)) <= last
    gradual = misfit[0] < 0 and np.abs(np.diff(misfit)).max() < -misfit[0] / 2
    return bool(gradual and _scatter(law(points, whole), whole) < _FAIR_AVERAGE)


def _points_on_the_law(points: FitPoints, law: Law, allowed: Mask) -> Mask:
    """Starts from the half that fits best, and takes in each point that the law so far predicts."""
    cores = list(_cores(np.flatnonzero(allowed).tolist(), len(points), law(points, allowed)))
    if not cores:
        return allowed.copy()
    curves = [law(points, core) for core in cores]
    scatters = np.array([_error(points, *pair) for pair in zip(curves, cores, strict=True)])
    scatters[[curve.parameters[0] <= 0 for curve in curves]] += 1
    # Frames fill late, so of the halves that fit about equally well the earliest is trusted.
    used = cores[int(np.argmax(scatters <= 1.5 * scatters.min() + 1e-3))]
    while True:
        curve = law(points, used)
        distance = np.abs(curve.misfit)
        close = allowed & ~used & (distance < np.maximum(_margins(points, curve, used), _TOLERANCE))
        if not close.any():
            used = _without_strays(points, law, _before_a_kink(points, law, used))
            return _without_bent_end(points, law, used, allowed)
        # Add the nearest points first, so that the rest are judged by a better fit.
        used = used | (close & (distance <= max(np.median(distance[close]), _TOLERANCE / 3)))


def _cores(allowed: list[int], count: int, curve: Curve) -> Iterator[Mask]:
    size = max(len(allowed) // 2, _SMALLEST_CORE, len(curve.parameters) + 2)
    spare = len(allowed) - size
    if spare < 1:
        return
    choices = [allowed[a : a + size] for a in sorted({spare * n // 6 for n in range(7)})]
    if len(allowed) <= 12 and spare >= 2:
        # One wrong reading spoils the two points beside it, and with them every half.
        choices += [(allowed[:a] + allowed[a + 2 :])[:size] for a in range(1, size)]
    for choice in choices:
        yield np.isin(np.arange(count), choice)


def _before_a_kink(points: FitPoints, law: Law, used: Mask) -> Mask:
    """A steady climb can creep in point by point, so it is also tested as a whole."""
    indices = np.flatnonzero(used)
    whole = law(points, used)
    options = []
    for cut in indices[max(len(indices) // 2, _SMALLEST_CORE + 1) : -1]:
        head = used & (np.arange(len(used)) < cut)
        misfit = law(points, head).misfit
        climb = misfit[used & ~head]
        if climb[-1] > _CLEAR_CLIMB:
            ramp = np.arange(1, len(climb) + 1)
            unexplained = climb - ramp * (climb @ ramp) / (ramp @ ramp)
            options.append((np.sum(misfit[head] ** 2) + unexplained @ unexplained, head))
    if not options:
        return used
    squares, head = min(options, key=lambda option: option[0])
    freedom = len(indices) - len(whole.parameters) - 1
    gain = np.sum(whole.misfit[used] ** 2) - squares
    squares = max(squares, np.sum(_rounding(points, whole)[used] ** 2))
    return head if gain > student(freedom, _SURE) ** 2 * squares / freedom else used


def _without_strays(points: FitPoints, law: Law, used: Mask) -> Mask:
    """A small core predicts loosely, so each end is judged again by all the other points."""
    for end, sure in ((0, _SURE_OF_FIRST), (-1, _SURE)):
        while used.sum() > max(len(used) // 2, _SMALLEST_CORE + 1):
            index = np.flatnonzero(used)[end]
            others = used & (np.arange(len(used)) != index)
            curve = law(points, others)
            if abs(curve.misfit[index]) < max(
                _margins(points, curve, others, sure)[index], _TOLERANCE
            ):
                break
            used = others
    return used


def _without_bent_end(points: FitPoints, law: Law, used: Mask, allowed: Mask) -> Mask:
    """Where the end departs from the law, drops the points before it that begin to."""
    last = np.flatnonzero(used)[-1]
    if not allowed[last + 1 :].any():
        return used
    side = np.sign(law(points, used).misfit[last + 1])
    while used.sum() > max(allowed.sum() // 2, _SMALLEST_CORE + 2):
        last = np.flatnonzero(used)[-1]
        shorter = used & (np.arange(len(used)) < last)
        curve = law(points, shorter)
        if side * curve.misfit[last] < max(
            _margins(points, curve, shorter)[last] / 2, _TOLERANCE / 10
        ):
            break
        used = shorter
    return used


def _before_an_emptying(points: FitPoints, law: Law, used: Mask) -> Mask:
    """What follows an emptying of the vessel counts only if it continues what went before."""
    for span in points.left_out:
        earlier = points.ends <= span.end
        after = ~earlier
        enough = earlier.sum() >= max(len(points) / 3, 2 * _SMALLEST_CORE) and after.any()
        if span.reason is Reason.VESSEL_EMPTIED and enough and (used & after).any():
            before = _points_on_the_law(points, law, earlier)
            curve = law(points, before)
            later = used & after
            margin = max(float(np.median(_margins(points, curve, before)[later])) / 2, _TOLERANCE)
            mostly_off = later.sum() < after.sum() / 2
            if mostly_off or abs(np.median(curve.misfit[later])) > margin:
                return before
    return used


def _scatter(curve: Curve, used: Mask) -> float:
    return math.sqrt(np.sum(curve.misfit[used] ** 2) / (used.sum() - len(curve.parameters)))


def _error(points: FitPoints, curve: Curve, used: Mask) -> float:
    """Of one point. Rounded readings may scatter less than they err."""
    return max(_scatter(curve, used), math.sqrt(np.mean(_rounding(points, curve)[used] ** 2)))


def _rounding(points: FitPoints, curve: Curve) -> Array:
    return points.least_errors * curve.observed / curve.scale


def _margins(points: FitPoints, curve: Curve, used: Mask, sure: float = _SURE) -> Array:
    """How far each point may lie from a curve that was fitted to the used ones."""
    gradient = curve.gradient / curve.scale[:, None]
    gradient /= np.abs(gradient).max(axis=0) + 1e-300
    leverage = np.sum((gradient @ np.linalg.pinv(gradient[used])) ** 2, axis=1)
    spread = student(int(used.sum()) - len(curve.parameters), sure)
    margins = spread * _error(points, curve, used) * np.sqrt(1 + leverage)
    return np.asarray(np.maximum(margins, _MOST_ROUNDING * _rounding(points, curve)))


def _reasons(points: FitPoints, curve: Curve, used: Mask) -> Iterator[LeftOut]:
    for start, end in runs_of(~used):
        reason = Reason.OUTLIER
        if start == 0:
            reason = Reason.FIRST_POINTS
        elif end == len(points) and not _is_one_slip(points, curve.misfit[start:end]):
            climbs = np.median(curve.misfit[start:end]) > 0
            reason = Reason.RESISTANCE_CLIMBS if climbs else Reason.RESISTANCE_FALLS
        yield LeftOut(float(points.starts[start]), float(points.ends[end - 1]), reason)


def _is_one_slip(points: FitPoints, misfit: Array) -> bool:
    """A wrong reading puts the points on its two sides off the law in opposite ways."""
    return points.differenced and len(misfit) == 2 and misfit[0] * misfit[1] < 0
