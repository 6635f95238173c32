"""The courses that a fitted law gives: first the best fit's, then one for each draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from rig.lab.arrays import Array, Mask
from rig.lab.fitting.readings import Conditions, FitPoints, is_constant_pressure
from rig.physics.carman import Cake
from rig.physics.cycle import Path, Supply
from rig.physics.resistance import Resistance

_SLOWED = 0.9  # of the highest flow: below this, the pump is on its curve
_MOST_PATHS = 120  # each takes a millisecond or two, and these place a 90 % interval well enough


class Reached(NamedTuple):
    time: float
    volume: float


@dataclass(frozen=True)
class Lines:
    """At constant pressure: t = kp V²/2 + b V + delay."""

    kp: Array
    b: Array
    basis: str = "at the test's pressure"
    delay: Array | float = 0.0

    def through(self, point: Reached) -> "Lines":
        return replace(self, delay=point.time - self._times_at(point.volume) + self.delay)

    def stops(self, downtime: float) -> tuple[Array, Array]:
        volumes = np.sqrt(2 * np.maximum(downtime + self.delay, 0.0) / self.kp)
        return self._times_at(volumes), volumes

    def best_time_at(self, volume: float) -> float:
        return float(self._times_at(volume)[0])

    def _times_at(self, volume: Array | float) -> Array:
        return (self.kp * volume / 2 + self.b) * volume + self.delay


@dataclass(frozen=True)
class Paths:
    """Any law, on any supply."""

    paths: list[Path]
    basis: str

    def through(self, point: Reached) -> "Paths":
        return replace(self, paths=[path.through(*point) for path in self.paths])

    def stops(self, downtime: float) -> tuple[Array, Array]:
        stops = [path.stop(downtime) for path in self.paths]
        return np.array([stop.time for stop in stops]), np.array([stop.volume for stop in stops])

    def best_time_at(self, volume: float) -> float:
        return self.paths[0].at(volume)[0]


Courses: TypeAlias = Lines | Paths


def at_constant_pressure(cakes: Sequence[Cake], pressure: float, conditions: Conditions) -> Paths:
    supply = Supply(pressure, 0.0, math.inf)
    area = conditions.area
    viscosity = conditions.viscosity
    paths = [Path.of(cake, supply, area=area, viscosity=viscosity) for cake in cakes[:_MOST_PATHS]]
    return Paths(paths, Lines.basis)


def fed_as_at_the_end(
    laws: Sequence[Cake | Resistance], points: FitPoints, used: Mask, conditions: Conditions
) -> Paths:
    laws = laws[:_MOST_PATHS]
    flow = points.flow[used]
    pressure = points.pressure[used]
    area = conditions.area
    viscosity = conditions.viscosity
    ceiling = float(np.median(np.sort(flow)[-3:]))
    if is_constant_pressure(pressure, flow):
        last = float(np.median(pressure))
        basis = Lines.basis
    else:
        best = laws[0] if isinstance(laws[0], Resistance) else Resistance.of(laws[0])
        last = float(best.drop(flow[-1] / area, points.volume[used][-1] / area, viscosity))
        basis = "at the test's highest flow, up to its last pressure"
    supplies = [Supply(last, 0.0, ceiling)] * len(laws)
    late = (flow < _SLOWED * ceiling) & (np.arange(len(flow)) >= len(flow) / 2)
    falling = late.sum() >= 5 and np.median(np.diff(flow[late])) < 0
    if falling and (curves := _pump_curves(flow[late], pressure[late], ceiling, len(laws))):
        supplies = curves
        basis = "on the pump curve that the end of the test shows"
    paths = [
        Path.of(law, supply, area=area, viscosity=viscosity)
        for law, supply in zip(laws, supplies, strict=True)
    ]
    return Paths(paths, basis)


def _pump_curves(flow: Array, pressure: Array, ceiling: float, count: int) -> list[Supply]:
    """Δp = head − loss·q²: the best fit, then draws. Empty if the points show no such curve."""
    best, covariance = np.polyfit((flow / ceiling) ** 2, pressure, 1, cov=True)
    if not -best[0] > max(3 * np.sqrt(covariance[0, 0]), 1e-6 * best[1]):
        return []
    draws = np.random.default_rng(0).multivariate_normal(
        best, covariance, count - 1, check_valid="ignore"
    )
    return [
        Supply(max(head, best[1] / 2), max(-slope, 0.0) / ceiling**2, ceiling)
        for slope, head in (best, *draws)
    ]
