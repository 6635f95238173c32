"""When the cycle will end, and how sure that is: from many possible cakes and supplies."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rig.estimation.cake_fit import CAKE_DRAWS, CakeFit
from rig.estimation.estimate import Z90, Interval
from rig.estimation.supply_fit import SUPPLY_DRAWS, SupplyFit
from rig.physics.cycle import Path, Stop
from rig.physics.paths import Filters, Goal, Paths
from rig.physics.process import StopReason
from rig.physics.resistance import Array

_PAIRS = 48  # of possible cycles: more than there are unknowns, and few enough for one step
_TAIL = slice(1, 9)  # of the sorted ends: their mean is the one that 5 % lie beyond
_FAR = np.r_[0.0, np.geomspace(2e-4, 60, 400)]  # times the volume so far, still to come
_NEAR = np.r_[np.linspace(0, 1.6, 37), np.geomspace(1.7, 30, 17)]  # times the way to the end
_ENDLESS = 10.0  # as the logarithm of a ratio of times
CHARGE_ERROR = 0.03  # by which one charge of slurry differs from the last
_PROVEN_ROOM = 1.15  # times the longest cycle: a filter that was nearly full would have shown it
_SOONEST_FULL = 0.55  # of the forecast: with less, a wide forecast would turn into none
_WIDEST_FORECAST = 3.0  # its latest time over its earliest: a wider one is no use to anybody
_CURVE_POINTS = 24  # as many as a chart in a terminal can show
_MODEL_ERROR = 0.002  # of the time: what the tabulated paths are good for


def _draws() -> Array:
    """The best guess, then opposite pairs. They are the same each time, so that no forecast
    jitters, and orthogonal, so that a few have the spread of many."""
    noise = np.random.default_rng(0).standard_normal((_PAIRS, CAKE_DRAWS + SUPPLY_DRAWS))
    half = np.linalg.qr(noise)[0] * math.sqrt(_PAIRS)
    return np.vstack((np.zeros(half.shape[1]), half, -half))


FOR_CAKE, FOR_SUPPLY = np.hsplit(_draws(), [CAKE_DRAWS])


@dataclass(frozen=True, kw_only=True)
class Present:
    time: float
    volume: float
    viscosity: float
    gain_error: float
    """The share by which all volumes and flows may be wrong."""
    start_error: float = 0.0
    """The standard error of the volume, from a start that fell between two readings."""


@dataclass(frozen=True)
class Forecast:
    path: Path
    """The likeliest, from the cycle's start."""
    stop: Stop | None = None
    """None if nothing is seen to end it."""
    stop_time: Interval | None = None
    window: tuple[float, float] | None = None
    mean_flows: tuple[tuple[float, float], ...] = ()
    """Time and mean flow, from the present until some way past the stop."""
    full_from: float = math.inf
    """From when the filter would hold more cake than it is known to have room for."""


class Fitted(NamedTuple):
    """What today's readings say of the stop, before it is weighed."""

    stop_time: Interval | None = None
    """However wide."""
    cause: StopReason | None = None
    full_from: float = math.inf


def is_useful(stop: Interval, time: float) -> bool:
    return stop.high <= _WIDEST_FORECAST * max(stop.low, time)


def forecast(
    fit: CakeFit, supply: SupplyFit, now: Present, area: float, goal: Goal, proven: float
) -> Forecast:
    """`proven` is the most filtrate that an earlier cycle gave, or zero."""
    cakes = fit.possible(FOR_CAKE)

    start = now.time
    if not len(fit.points):  # the filter may take as long to fill as it did last time
        last = fit.course.cycles[-1]
        start = max(start, last.times[0] - last.throughputs[0] / last.fluxes[0])

    def paths(volumes: Array, rows: slice) -> Paths:
        filters = Filters(
            volumes,
            cakes.at(volumes / area, rows),
            cakes.medium[rows],
            cakes.compressibility[rows],
            now.viscosity / area / cakes.flow_error[rows],
            cakes.zero[rows],
        )
        flows, drops = (np.atleast_2d(each)[rows] for each in (supply.flows, supply.drops))
        line = flows * cakes.flow_error[rows], drops
        return Paths.of(filters, filters.flows_on(*line), supply.ceiling, start)

    scale = max(now.volume, fit.course.length * area / 5)
    ahead = Path.row(paths(now.volume + scale * _FAR, slice(1)))
    path = _with_past(ahead, fit, area)
    if (stop := ahead.end(goal)) is None:
        return Forecast(path)

    way = max(stop.volume - now.volume, 0.05 * scale)
    ends = paths(now.volume + way * _NEAR, slice(None)).ends(goal)
    spreads = np.sort(np.log(np.maximum(ends.times[1:], 1e-9) / max(ends.times[0], 1e-9)))
    spreads = np.clip(spreads, -_ENDLESS, _ENDLESS)
    floor = Z90 * _unseen_error(stop, now)
    early, late = (math.hypot(side[_TAIL].mean(), floor) for side in (spreads, spreads[::-1]))
    latest = min(stop.time * math.exp(late), max(goal.end_time or math.inf, stop.time))
    interval = Interval(stop.time, stop.time * math.exp(-early), latest)
    full_from = math.inf
    if goal.full_volume is None and 0 < _PROVEN_ROOM * proven < stop.volume:
        # The filter has never held so much cake, and may be full anywhere on the way.
        full_at = ahead.at(max(_PROVEN_ROOM * proven, now.volume))[0]
        full_from = max(full_at, _SOONEST_FULL * stop.time)

    volumes = np.linspace(now.volume, 1.2 * stop.volume, _CURVE_POINTS)
    times, flows = (np.interp(volumes, ahead.volumes, each) for each in (ahead.times, ahead.flows))
    curve = zip(times.tolist(), goal.mean_flow(times, volumes, flows).tolist(), strict=True)
    passed = stop.reason is StopReason.OPTIMUM and stop.volume <= now.volume
    best = path.stop(goal.downtime or 0.0, goal.wash) if passed else stop
    return Forecast(path, stop, interval, path.window(best, goal), tuple(curve), full_from)


def _unseen_error(stop: Stop, now: Present) -> float:
    """Of the time, from what no cake or supply shows. A wrong gain moves a limit of volume or
    flow, but not the best time."""
    to_come = 1 - now.time / max(stop.time, 1e-9)
    errors = {
        StopReason.CAKE_FULL: now.gain_error * to_come,
        StopReason.BATCH_DONE: now.gain_error * to_come,
        StopReason.LOW_FLOW: now.gain_error,
        StopReason.LIQUID_OUT: 2 * CHARGE_ERROR,  # the time goes as the square of the volume
        StopReason.TIME_LIMIT: -_MODEL_ERROR,
    }
    by_volume = (StopReason.OPTIMUM, StopReason.CAKE_FULL, StopReason.BATCH_DONE)
    shift = now.start_error / stop.flow / max(stop.time, 1e-9) if stop.reason in by_volume else 0.0
    return math.hypot(_MODEL_ERROR + errors.get(stop.reason, 0.0), shift)


def _with_past(ahead: Path, fit: CakeFit, area: float) -> Path:
    points = fit.points
    volumes = points.throughputs * area
    past = (np.diff(volumes, prepend=0.0) > 0) & (volumes < ahead.volumes[0])
    return Path(
        np.r_[points.times[past], ahead.times],
        np.r_[volumes[past], ahead.volumes],
        np.r_[(fit.shears / points.viscosities)[past] * area, ahead.flows],
        np.r_[fit.drops[past], ahead.drops],
    )
