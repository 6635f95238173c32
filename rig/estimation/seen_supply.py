"""A supply of which nothing is stated, from how flow and drop have answered a rising resistance."""

import math
from dataclasses import dataclass

import numpy as np

from rig.estimation.cake_fit import CakeFit
from rig.estimation.memory import PastCycle
from rig.estimation.pump_fit import SLOWDOWNS
from rig.physics.process import Programme
from rig.physics.resistance import Array

_SHARES = np.linspace(0, 1, 201)
_FEWEST_POINTS = 5  # a level and a slope, and three more to show the scatter
_WINDOWS = (0.1, 0.4, 0.65, 0.8, 0.9)  # where each begins, as a share of the time so far
_STEADINESS = 0.002  # of flow and drop: no supply keeps closer than this to its curve
_REGULATED = 6.0  # χ² within which a flow or a drop is taken to be held
_CURVE_ERROR = 0.25  # of the logarithm of the curve's exponent: data sheets show 1.1 to 3.5
_OTHER_SETTING = math.log(1.15)  # beyond wear and drift: someone has set the rig otherwise
_LEVEL_ERROR = 0.007  # of today's supply against the remembered one, once it has been read
_UNSEEN_LEVEL_ERROR = 0.03  # the same before the first readings
_READING_ERROR = 0.005  # of a remembered flow or drop, which the fit has already smoothed
_RAISED = 1.3  # times the lowest flow and drop so far: no wander lifts both by this
_OFF_PROGRAMME = 1.2  # times its drop: a hand on a regulator comes closer than this
_STAIR = 1.08  # the ratio of two drops that is a step, and not a regulator's wander
_MOST_STAIRS = 12  # each costs the forecast a path of its own


@dataclass(frozen=True)
class LocalCurve:
    """Through one point, as a pump's curve falls."""

    flux: float
    drop: float
    share: float
    """Of the head, lost before the filter: 0 holds the drop, and 1 holds the flow."""
    share_error: float

    @property
    def holds_flow(self) -> bool:
        return self.share == 1

    @classmethod
    def through(
        cls, times: Array, fluxes: Array, drops: Array, flux_errors: Array, drop_errors: Array
    ) -> "LocalCurve":
        """By as much of the past as lies on one curve: a PLC may hold the flow, then the drop."""
        flux = float(np.median(fluxes[-3:]))
        drop = max(float(np.median(drops[-3:])), 1e-9)
        shares = _SHARES[:, None]
        heads = (1 - shares) * drops / drop + shares * (fluxes / flux) ** 2
        variances = ((1 - shares) * drop_errors / drop) ** 2 + _STEADINESS**2
        variances = variances + (2 * shares * flux_errors * fluxes / flux**2) ** 2
        for began in _WINDOWS:
            first = int(np.searchsorted(times, began * times[-1]))
            recent = slice(max(min(first, len(times) - _FEWEST_POINTS), 0), None)
            weights = 1 / variances[:, recent]
            head = np.average(heads[:, recent], axis=1, weights=weights)
            # Beyond three deviations a point's pull stops growing, so one knock bends nothing.
            misses = np.abs(heads[:, recent] - head[:, None]) * np.sqrt(weights)
            misfits = np.sum(np.minimum(misses, 3) * (2 * misses - np.minimum(misses, 3)), axis=1)
            roughness = max(misfits.min() / misses.shape[1], 1.0)
            if roughness < 2:
                break
        excess = (misfits - misfits.min()) / (2 * roughness)  # halved, for errors that drift
        best = int(np.argmin(excess))
        held = 0 if excess[0] <= excess[-1] else len(_SHARES) - 1
        best = held if excess[held] < _REGULATED else best
        error = math.sqrt(np.average((_SHARES - _SHARES[best]) ** 2, weights=np.exp(-excess / 2)))
        level = float(np.clip(head[best], 0.5, 2.0))
        return cls(flux * math.sqrt(level), drop * level, float(_SHARES[best]), error)

    def line(self, draws: Array) -> tuple[Array, Array]:
        """Fluxes, and for each draw the drops at which they are given."""
        share = np.clip(self.share + self.share_error * draws[:, [0]], 0.0, 0.9995)
        exponent = 2 * np.exp(_CURVE_ERROR * draws[:, [1]])
        slowed = np.r_[SLOWDOWNS[70:0:-10], 1 / SLOWDOWNS]  # from a little before the point
        rise = share / (1 - share) * 2 / exponent * (1 - slowed**exponent)
        return self.flux * slowed, self.drop * (1 + rise)


def present_curve(fit: CakeFit) -> LocalCurve:
    points = fit.points
    flux_errors = points.fluxes * np.sqrt(np.diag(points.flow_noise)) * fit.roughness.noise
    drop_errors = np.sqrt(points.drop_variances) * fit.roughness.noise
    return LocalCurve.through(points.times, points.fluxes, points.drops, flux_errors, drop_errors)


def remembered_line(past: PastCycle, fit: CakeFit, draws: Array) -> tuple[Array, Array] | None:
    """Fluxes and drops as in an earlier cycle, unless the rig is plainly set otherwise today."""
    times, fluxes, drops = (np.array(each) for each in (past.times, past.fluxes, past.drops))
    drops = drops - past.zero + fit.zero
    columns = times, fluxes, drops, _READING_ERROR * fluxes, _READING_ERROR * drops
    end = LocalCurve.through(*columns)
    later_fluxes, later_drops = end.line(draws)
    beyond = later_drops[0] / later_fluxes > drops[-1] / fluxes[-1]
    level = 0.0
    error = _UNSEEN_LEVEL_ERROR
    if len(points := fit.points) > 2:
        recent = slice(max(len(points) - 8, 2), None)
        today = (fit.shears / points.viscosities)[recent]
        # Today's resistance may be beyond any that was seen.
        known = np.r_[fluxes, later_fluxes[beyond]]
        resistances = np.maximum.accumulate(np.r_[drops, later_drops[0, beyond]] / known)
        then = np.exp(np.interp(fit.drops[recent] / today, resistances, np.log(known)))
        # Below the first resistance that was seen, it may be the drop that is held.
        ratios = np.log(today / then)
        by_drop = np.log(np.maximum(fit.drops[recent], 1e-9) / max(drops[2], 1e-9))
        unseen = (fit.drops[recent] / today < resistances[2]) & (np.abs(by_drop) < np.abs(ratios))
        level = float(np.median(np.where(unseen, by_drop, ratios)))
        error = _LEVEL_ERROR
        if abs(level) > _OTHER_SETTING and len(points) > _FEWEST_POINTS:
            return None
    start = LocalCurve.through(*(each[2:14] for each in columns))
    before = (fluxes[2], 0.0) if start.holds_flow else (3 * fluxes[2], drops[2])
    earlier_drops = np.tile(np.r_[before[1], drops[2:]], (len(draws), 1))
    scale = np.exp(level + error * draws[:, [2]])
    return (
        np.r_[before[0], fluxes[2:], later_fluxes[beyond]] * scale,
        np.hstack((earlier_drops, later_drops[:, beyond])) * scale,
    )


def remembered_programme(past: PastCycle) -> Programme | None:
    """The drop against time, if something raised it: no fixed supply gives more flow as well."""
    times, fluxes, drops = (np.array(each[2:]) for each in (past.times, past.fluxes, past.drops))
    if (
        not np.any(
            (fluxes > _RAISED * np.minimum.accumulate(fluxes))
            & (drops > _RAISED * np.minimum.accumulate(drops))
        )
        or drops.min() <= 0
    ):
        return None
    stair = _STAIR
    while True:
        starts = [0]
        for index in range(1, len(drops)):
            if not 1 / stair < drops[index] / drops[starts[-1]] < stair:
                starts.append(index)
        if len(starts) <= _MOST_STAIRS:
            break
        stair **= 1.3
    began = np.r_[0.0, (times[1:] + times[:-1]) / 2][starts]
    levels = [float(np.median(each)) for each in np.split(drops, starts[1:])]
    return Programme(tuple(zip(began.tolist(), levels, strict=True)))


def follows(programme: Programme, time: float, drop: float) -> bool:
    """Whether today's drop is the programme's, give or take a hand that is early or late."""
    levels = [programme.at(share * time) for share in (0.8, 1.0, 1.25)]
    return min(levels) / _OFF_PROGRAMME < drop < max(levels) * _OFF_PROGRAMME
