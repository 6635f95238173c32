"""One test as it was read, and the points that are made from it for fitting."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.lab.arrays import Array, Mask, runs_of

LONGEST_TABLE = 60
"""With more rows it is a log, which may hold idle stretches and several cycles."""
TARED = 0.02  # of all the filtrate: a first reading this small is zero
_STEADY_PRESSURE = 0.15  # a regulator that is set by hand wanders this much
_RISING = 0.06  # over the first four of a few readings: three times what a gauge scatters by
_STEADY_FLOW = 0.05  # a metering pump holds its rate this well
_NODES = np.array([-0.5, 0, 0.5]) * 0.6**0.5  # Gauss's rule
NODE_WEIGHTS = np.array([5, 8, 5]) / 18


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
    """Time zero may be the start of the test. False for times of day and timestamps."""
    name: str = ""
    rows: NDArray[np.intp] | None = None
    """Where they stand in their table."""
    feed: tuple[float, float] = (-math.inf, math.inf)
    """When its cycle was found to begin, and the feed to end."""


@dataclass(frozen=True)
class Window:
    """The stretch that the user asked for. An infinite end is left to the fit."""

    start: float = -math.inf
    end: float = math.inf

    def __post_init__(self) -> None:
        if self.start >= self.end:
            raise InputError("--from is not before --to")

    def holds(self, starts: Array, ends: Array) -> Mask:
        return (starts >= self.start - 1e-6) & (ends <= self.end + 1e-6)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    area: float
    viscosity: float
    solids: float | None = None
    downtime: float | None = None
    porosity: float | None = None
    moisture: float | None = None
    cake_density: float | None = None
    """These three are known only of a cake that was weighed."""


@dataclass(frozen=True)
class Specimen:
    """One test, with all that is known of it beforehand."""

    readings: Readings
    conditions: Conditions
    window: Window = Window()
    time_text: Callable[[float], str] = "{:.5g} s".format
    run: int | None = None
    """Its number in a rig's log."""


class Reason(StrEnum):
    LEAD_IN = "lead-in"
    NO_PRESSURE = "no-pressure"
    FILLING = "filling"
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
    uncounted: float = 0.0
    """The filtrate that passed meanwhile and is no part of the test's volume."""


@dataclass(frozen=True, kw_only=True)
class FitPoints:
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
    chords: bool = False
    """Each point spans the test from its start to one reading, as on a plot of t/V."""
    rounding: Array | None = None
    """The relative standard error that the readings' last digit puts into each resistance."""
    rival_flow: Array | None = None
    """A second estimate of the flow, if it had to be inferred between sparse readings."""
    zero_error: float = 0.0
    """How far off the empty vessel's reading, and with it every volume, may be."""
    unseen: float = 0.0
    """The most filtrate that may have passed before the first row, and is not counted."""
    start_error: float = 0.0
    """By how long, at most, the flow may have begun before or after time zero."""
    asked_until: float = math.inf
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.volume)

    @property
    def nodes(self) -> Array:
        """For each point, three volumes whose mean by `NODE_WEIGHTS` stands for its span."""
        widths = self.flow * (self.ends - self.starts) * self.differenced
        widths = 2 * self.volume if self.chords else widths
        return np.asarray(self.volume[:, None] + widths[:, None] * _NODES)

    @property
    def least_errors(self) -> Array:
        return np.zeros(len(self)) if self.rounding is None else self.rounding

    @property
    def course(self) -> tuple[Array, Array]:
        """The time spent filtering and the volume, as measured, up to --to."""
        clock, elapsed, volume = self.trace
        kept = (clock <= self.asked_until + 1e-6) & (np.diff(elapsed, prepend=-np.inf) > 0)
        return elapsed[kept], volume[kept]

    @property
    def from_the_start(self) -> bool:
        """No filtrate is known to have passed before the first point."""
        early = (Reason.NO_PRESSURE, Reason.FILLING, Reason.FIRST_POINTS, Reason.BY_REQUEST)
        return not any(s.reason in early and s.start < self.starts[0] for s in self.left_out)

    @property
    def shares(self) -> tuple[Array, Array]:
        """What each point stands for, of the time and of the filtrate of all the points."""
        edges = np.concatenate(
            (self.starts[:1], (self.ends[:-1] + self.starts[1:]) / 2, self.ends[-1:])
        )
        time, volume = (np.diff(reached) for reached in self.reached(edges))
        return time / time.sum(), volume / volume.sum()

    def only(self, kept: Mask) -> "FitPoints":
        names = ("starts", "ends", "volume", "flow", "pressure", "rounding", "rival_flow")
        columns = {name: getattr(self, name) for name in names}
        return replace(self, **{name: c[kept] for name, c in columns.items() if c is not None})

    def without(self, unfit: Mask, reason: Reason) -> "FitPoints":
        """Records these points as left out. Their filtrate still counts."""
        spans = spans_of(unfit, self.starts, self.ends, reason)
        return replace(self, left_out=[*self.left_out, *spans]).only(~unfit)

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
    # A first reading that is off is a slip, unless the others go on the same way.
    is_rising = len(pressure) > 3 and (np.diff(pressure[:4]) > 0).all()
    if is_rising and len(pressure) <= 12 and pressure[3] - pressure[0] > _RISING * pressure[3]:
        return False
    return spread(pressure) <= _STEADY_PRESSURE and not is_constant_rate(pressure, flow)


def spans_of(mask: Mask, starts: Array, ends: Array, reason: Reason) -> list[LeftOut]:
    return [LeftOut(float(starts[a]), float(ends[b - 1]), reason) for a, b in runs_of(mask)]
