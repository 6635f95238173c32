"""When a filter that is fed as in the test should stop."""

from collections.abc import Callable

import numpy as np

from rig.lab.arrays import Array
from rig.lab.fitting.results import Conditions, FittedTest, Optimum
from rig.lab.fitting.uncertainty import interval
from rig.physics.carman import Cake, ConstantPressure
from rig.physics.cycle import Path, Supply

_SLOWED = 0.9


def at_constant_pressure(laws: Array, downtime: float) -> Optimum:
    """`laws` has a row of Kp and B for the best fit, and then one for each draw."""
    kp, b = np.maximum(laws[:, 0], 1e-3 * laws[0, 0]), np.maximum(laws[:, 1], 0.0)
    volumes = np.sqrt(2 * downtime / kp)
    time_at = ConstantPressure(kp[0], b[0]).time
    return _optimum(downtime + b * volumes, volumes, downtime, "at the test's pressure", time_at)


def as_fed(cakes: list[Cake], test: FittedTest, conditions: Conditions, downtime: float) -> Optimum:
    """The best cake comes first, and the draws after it."""
    flow, pressure = test.points.flow[test.used], test.points.pressure[test.used]
    ceiling = float(np.median(np.sort(flow)[-3:]))
    late = (flow < _SLOWED * ceiling) & (np.arange(len(flow)) >= len(flow) / 2)
    supplies = [Supply(test.pressure, 0.0, ceiling)] * len(cakes)
    basis = "at the test's highest flow, up to its last pressure"
    if late.sum() >= 5 and np.median(np.diff(flow[late])) < 0:
        supplies = _pump_curves(flow[late], pressure[late], ceiling, len(cakes)) or supplies
    if follows_pump := supplies[0].loss > 0:
        basis = "on the pump curve that the end of the test shows"
    paths = [
        Path.of(cake, supply, area=conditions.area, viscosity=conditions.viscosity)
        for cake, supply in zip(cakes, supplies, strict=True)
    ]
    stops = [
        (path.through(test.time, test.volume) if follows_pump else path).stop(downtime)
        for path in paths
    ]
    best = paths[0].through(test.time, test.volume) if follows_pump else paths[0]
    times, volumes = np.array([(stop.time, stop.volume) for stop in stops]).T
    return _optimum(times, volumes, downtime, basis, lambda volume: best.at(volume)[0])


def _pump_curves(flow: Array, pressure: Array, ceiling: float, count: int) -> list[Supply]:
    """Δp = head − loss·q²: the best fit, then draws. Empty if the points show no such curve."""
    best, covariance = np.polyfit((flow / ceiling) ** 2, pressure, 1, cov=True)
    if not -best[0] > 3 * np.sqrt(covariance[0, 0]):
        return []
    draws = np.random.default_rng(0).multivariate_normal(
        best, covariance, count - 1, check_valid="ignore"
    )
    return [
        Supply(max(head, best[1] / 2), max(-slope, 0.0) / ceiling**2, ceiling)
        for slope, head in (best, *draws)
    ]


def _optimum(
    times: Array, volumes: Array, downtime: float, basis: str, time_at: Callable[[float], float]
) -> Optimum:
    along = np.linspace(0, 1.15 * volumes[0], 80)
    path = np.array([time_at(volume) for volume in along]), along
    mean_flows = volumes / (times + downtime)
    return Optimum(interval(times), interval(volumes), interval(mean_flows), basis, path)
