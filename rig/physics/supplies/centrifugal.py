"""A centrifugal pump, throttled by a valve or run by a drive."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from rig.physics.hydraulics import crossing

Point = tuple[float, float]

_EXPONENTS = [step / 20 for step in range(20, 81)]  # data sheets show 1.1 to 3.5


@dataclass(frozen=True)
class Pump:
    """P = shutoff_pressure · (1 − (q / max_flow)²), unless it is made `through` points."""

    kind: ClassVar[str] = "centrifugal"
    is_gas: ClassVar[bool] = False
    is_vacuum: ClassVar[bool] = False
    displaces: ClassVar[bool] = False
    runs_away: ClassVar[bool] = False
    stalls: ClassVar[bool] = False

    shutoff_pressure: float
    max_flow: float
    """Where the pressure would be zero. A data sheet ends before that, at `run_out`."""
    ramp_time: float = 0.0
    """From rest to full speed."""
    points: tuple[Point, ...] = ()
    """Flow and pressure from a data sheet, at full speed."""
    exponent: float = 2.0
    """Between the points, and beyond them, the pressure is linear in this power of the flow."""

    @classmethod
    def through(cls, points: Sequence[Point], ramp_time: float = 0.0) -> "Pump":
        """The flows must rise, and the pressure must fall between the last two points."""
        exponent = min(_EXPONENTS, key=lambda m: _bend(points, m)) if len(points) > 2 else 2.0
        powers = [(flow**exponent, pressure) for flow, pressure in points]
        shutoff = max(_along(powers[0], powers[1], 0.0), points[0][1])
        end = _along(powers[-2][::-1], powers[-1][::-1], 0.0)
        return cls(shutoff, end ** (1 / exponent), ramp_time, tuple(points), exponent)

    @property
    def most_pressure(self) -> float:
        return self.shutoff_pressure

    @property
    def most_flow(self) -> float:
        return self.max_flow

    @property
    def run_out(self) -> float:
        """The end of the curve, beyond which the pump may cavitate."""
        return self.points[-1][0] if self.points else self.max_flow

    @property
    def droop(self) -> float:
        """B in P = Pmax − B q², the parabola through both ends of the curve."""
        return self.shutoff_pressure / self.max_flow**2

    def pressure(self, flow: float, speed: float = 1.0) -> float:
        """By the affinity laws, flow goes as the speed and pressure as its square."""
        if not self.points:
            return self.shutoff_pressure * speed**2 - self.droop * flow**2
        knots = self._knots
        speed = max(speed, 1e-6)
        power = math.pow(max(flow, 0.0) / speed, self.exponent)
        after = min(max(bisect.bisect(knots, (power,)), 1), len(knots) - 1)
        return speed**2 * _along(knots[after - 1], knots[after], power)

    def flow(self, pressure: float) -> float:
        """At full speed. Where the curve is flat or humped, the largest at this pressure."""
        knots = (
            self._knots if self.points else [(0.0, self.shutoff_pressure), (self.max_flow**2, 0)]
        )
        for low, high in reversed(list(itertools.pairwise(knots))):
            if low[1] >= pressure and low[1] > high[1]:
                return math.pow(max(_along(low[::-1], high[::-1], pressure), 0), 1 / self.exponent)
        return 0.0

    def speed_for(self, flow: float, pressure: float) -> float:
        """The share of full speed that gives this flow and pressure, or 1 if none does."""
        return crossing(lambda speed: pressure - self.pressure(flow, speed), 0.0, 1.0)

    @cached_property
    def _knots(self) -> list[Point]:
        flowing = [(flow**self.exponent, pressure) for flow, pressure in self.points if flow > 0]
        return [(0.0, self.shutoff_pressure), *flowing]


def _along(first: Point, second: Point, x: float) -> float:
    return first[1] + (second[1] - first[1]) * (x - first[0]) / (second[0] - first[0])


def _bend(points: Sequence[Point], exponent: float) -> float:
    """How far the points lie from a straight line in this power of the flow."""
    powers = [(flow**exponent, pressure) for flow, pressure in points]
    return sum((y - _along(powers[0], powers[-1], x)) ** 2 for x, y in powers)
