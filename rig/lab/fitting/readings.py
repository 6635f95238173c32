"""One test as it was read, and the points that are made from it for fitting."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from rig.lab.arrays import Array, Mask, runs_of

_STEADY_PRESSURE = 0.15
_STEADY_FLOW = 0.05


@dataclass(frozen=True, kw_only=True)
class Readings:
    """Times rise, and there are no gaps. There is a volume, or else a flow."""

    time: Array
    pressure: Array
    volume: Array | None = None
    """What the vessel holds: it may be untared, knocked or emptied."""
    flow: Array | None = None
    filtering: Mask | None = None
    stopwatch: bool = True
    """Time zero may be the start of the test, as a clock's midnight is not."""
    name: str = ""


@dataclass(frozen=True)
class Window:
    """The stretch that the user asked for. An infinite end is left to the fit."""

    start: float = -math.inf
    end: float = math.inf

    def holds(self, starts: Array, ends: Array) -> Mask:
        return (starts >= self.start - 1e-6) & (ends <= self.end + 1e-6)


class Reason(StrEnum):
    LEAD_IN = "lead-in"
    FIRST_POINTS = "first-points"
    OUTLIER = "outlier"
    VESSEL_EMPTIED = "vessel-emptied"
    VESSEL_DISTURBED = "vessel-disturbed"
    PAUSE = "pause"
    RESISTANCE_CLIMBS = "resistance-climbs"
    RESISTANCE_FALLS = "resistance-falls"
    TAIL = "tail"
    OTHER_RUN = "other-run"
    BY_REQUEST = "by-request"


@dataclass(frozen=True, order=True)
class LeftOut:
    """From when to when, in the table's own times."""

    start: float
    end: float
    reason: Reason


@dataclass(frozen=True, kw_only=True)
class Points:
    """Volume since the start, flow and pressure, each over a short span of the test."""

    starts: Array
    ends: Array
    volume: Array
    flow: Array
    pressure: Array
    trace: tuple[Array, Array, Array]
    """The table's time, the time spent filtering, and the volume with no jumps."""
    differenced: bool = False
    """Each point lies between two readings, and shares their errors with its neighbours."""
    rival_flow: Array | None = None
    """If the flow had to be inferred between sparse readings: another way of doing so."""
    zero_error: float = 0.0
    """How far off the empty vessel's reading, and with it every volume, may be."""
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.volume)

    def reached(self, times: Array) -> tuple[Array, Array]:
        """The time spent filtering and the volume, at these times of the table."""
        clock, elapsed, volume = self.trace
        return np.interp(times, clock, elapsed), np.interp(times, clock, volume)


def spread(values: Array) -> float:
    """The range without its extremes, as a share of the median."""
    low, middle, high = np.percentile(values, [10, 50, 90], method="nearest")
    return float((high - low) / middle)


def is_constant_rate(pressure: Array, flow: Array) -> bool:
    return spread(flow) < min(_STEADY_FLOW, spread(pressure) / 2)


def is_constant_pressure(pressure: Array, flow: Array) -> bool:
    return spread(pressure) <= _STEADY_PRESSURE and not is_constant_rate(pressure, flow)


def spans_of(mask: Mask, starts: Array, ends: Array, reason: Reason) -> list[LeftOut]:
    return [LeftOut(float(starts[a]), float(ends[b - 1]), reason) for a, b in runs_of(mask)]
