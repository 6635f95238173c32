"""Many possible courses of one cycle, a row each: how they run, and what ends them.

A plan has one row and a forecast has a hundred. Both are integrated and ended here.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.physics.process import Process, Programme, Recipe, StopReason, Wash
from rig.physics.resistance import Array, Values, cake_drop, cake_resistance, driven_shear


@dataclass(frozen=True)
class Goal:
    """What a cycle is run for, and the limits that end it sooner. None does not apply."""

    downtime: float | None
    wash: Wash = Wash()  # noqa: RUF009 (frozen)
    full_volume: float | None = None
    batch: float | None = None
    end_pressure: float | None = None
    end_flow: float | None = None
    end_time: float | None = None
    charge: float | None = None
    """The filtrate at which the liquid is expected to run out."""

    @classmethod
    def of(cls, process: Process, recipe: Recipe) -> "Goal":
        limits = recipe.batch, recipe.end_pressure, recipe.end_flow, recipe.end_time
        return cls(recipe.downtime, recipe.wash, process.full_volume, *limits)

    def mean_flow(self, time: Values, volume: Values, flow: Values) -> Array:
        """Over a whole cycle, with its wash and downtime, that stops at this point."""
        washing = self.wash.time + self.wash.share / self.wash.flow_fraction * volume / flow
        return np.asarray(volume / np.maximum(time + washing + (self.downtime or 0.0), 1e-300))


@dataclass(frozen=True)
class Filters:
    """Each row's filter, at each of the same volumes."""

    volumes: Array
    cakes: Array
    """The cake's resistance at 1 bar."""
    medium: Values
    compressibility: Values
    viscosity_per_area: Values
    zero: Values = 0.0
    """What the gauges show with no flow."""

    def drops(self, flows: Array) -> Array:
        shear = self.viscosity_per_area * flows
        return cake_drop(shear, self.cakes, self.compressibility) + shear * self.medium + self.zero

    def flows(self, drops: Values) -> Array:
        driving = np.maximum(drops - self.zero, 1e-3)
        shear = driven_shear(driving, self.cakes, self.medium, self.compressibility)
        return shear / self.viscosity_per_area

    def flows_on(self, flows: Array, drops: Array) -> Array:
        """On a supply that passes through these points in turn as the resistance rises.

        The cake that gives each point is explicit, so no equation has to be solved.
        """
        shear = self.viscosity_per_area * flows
        spare = drops - self.zero - shear * self.medium
        cakes = np.sign(spare) * cake_resistance(shear, np.abs(spare), self.compressibility)
        return 1 / interpolate_rows(self.cakes, np.maximum.accumulate(cakes, axis=1), 1 / flows)


@dataclass(frozen=True)
class Ends:
    """One for each row. A row that nothing ends has its last point, and no reason."""

    times: Array
    volumes: Array
    reasons: list[StopReason | None]


@dataclass(frozen=True)
class Paths:
    volumes: Array
    times: Array
    flows: Array
    drops: Array

    @classmethod
    def of(
        cls,
        filters: Filters,
        most_flows: Array,
        ceiling: float | Programme = math.inf,
        time: float = 0.0,
    ) -> "Paths":
        """From `time` on, at the flows that the supply can give, with the drop under a ceiling."""

        def flows_under(drop: Values) -> Array:
            return np.minimum(most_flows, filters.flows(drop))

        volumes = filters.volumes
        if isinstance(ceiling, Programme):
            times = _programmed_times(volumes, flows_under, ceiling, time)
            flows = flows_under(np.vectorize(ceiling.at)(times))
        else:
            flows = flows_under(ceiling) if math.isfinite(ceiling) else most_flows
            times = time + elapsed(volumes, flows)
        return cls(volumes, times, flows, filters.drops(flows))

    def ends(self, goal: Goal) -> Ends:
        """The first of the best mean flow and the limits."""
        volumes = np.broadcast_to(self.volumes, self.times.shape)
        # A flow that has yet to come up, as at the foot of a ramp, has not fallen to its limit.
        coming = np.maximum.accumulate(self.flows[:, ::-1], axis=1)[:, ::-1]
        limits = (
            (StopReason.CAKE_FULL, volumes, goal.full_volume),
            (StopReason.BATCH_DONE, volumes, goal.batch),
            (StopReason.LIQUID_OUT, volumes, goal.charge),
            (StopReason.PRESSURE_LIMIT, self.drops, goal.end_pressure),
            (StopReason.LOW_FLOW, 1 / coming, goal.end_flow and 1 / goal.end_flow),
            (StopReason.TIME_LIMIT, self.times, goal.end_time),
        )
        places = {None: np.full(len(self.times), len(self.volumes) - 1.0)} | {
            reason: _first_reached(values, level) for reason, values, level in limits if level
        }
        if goal.downtime is not None:
            places[StopReason.OPTIMUM] = self._best(goal, np.min(list(places.values()), axis=0))
        table = np.array(list(places.values()))
        reasons = list(places)
        place = table.min(axis=0)
        ended = [reasons[index] for index in table.argmin(axis=0)]
        rows = np.arange(len(place))
        before = np.minimum(place.astype(int), len(self.volumes) - 2)
        share = place - before
        slow = 1 / self.flows
        first, last = slow[rows, before], slow[rows, before + 1]
        # 1/flow is linear across a cell, so the time is a parabola through its two ends.
        passed = share * (2 * first + share * (last - first)) / (first + last)
        times = self.times[rows, before] + passed * np.diff(self.times)[rows, before]
        if goal.end_time:
            times[[reason is StopReason.TIME_LIMIT for reason in ended]] = goal.end_time
        return Ends(times, np.interp(place, np.arange(len(self.volumes)), self.volumes), ended)

    def _best(self, goal: Goal, limit: Array) -> Array:
        """Where the mean flow is highest, as a fractional column.

        A pressure step can give it a second, higher peak, so the whole row is searched.
        """
        volumes = self.volumes
        wash = goal.wash
        slow = 1 / self.flows
        # V² d/dV of the cycle's time per volume: it turns positive at a peak.
        excess = volumes * slow - self.times - (goal.downtime or 0.0) - wash.time
        if wash.share:
            slowing = np.gradient(slow, volumes, axis=1)
            excess = excess + wash.share / wash.flow_fraction * volumes**2 * slowing
        allowed = np.arange(len(volumes)) < limit[:, None] + 1
        best = np.argmax(np.where(allowed, goal.mean_flow(self.times, volumes, self.flows), -1), 1)
        rows = np.arange(len(best))
        last = len(volumes) - 1
        rising = excess[rows, best] < 0
        before = np.clip(best - 1 + rising, 0, last - 1)
        place = before + _share(excess[rows, before], excess[rows, before + 1], 0.0)
        return np.where(rising & (best == last), np.inf, np.where(rising | (best > 0), place, 0))


def elapsed(volumes: Array, flows: Array) -> Array:
    """The time since the first volume, along the last axis."""
    steps = np.diff(volumes) * (1 / flows[..., 1:] + 1 / flows[..., :-1]) / 2
    return np.concatenate((np.zeros_like(flows[..., :1]), np.cumsum(steps, axis=-1)), axis=-1)


def interpolate_rows(x: Array, known_x: Array, known_y: Array) -> Array:
    rows = max(len(np.atleast_2d(each)) for each in (x, known_x, known_y))
    tables = [np.broadcast_to(each, (rows, each.shape[-1])) for each in (x, known_x, known_y)]
    return np.array([np.interp(*row) for row in zip(*tables, strict=True)])


def _first_reached(values: Array, level: float) -> Array:
    """As a fractional column. Infinite in a row that never reaches the level."""
    after: NDArray[np.intp] = np.argmax(values >= level, axis=1)
    rows = np.arange(len(values))
    before = np.maximum(after - 1, 0)
    place = before + _share(values[rows, before], values[rows, after], level) * (after > 0)
    return np.where(values[rows, after] >= level, place, np.inf)


def _share(first: Array, last: Array, level: float) -> Array:
    rise = last - first
    return np.clip((level - first) / np.where(rise > 0, rise, 1e-30), 0.0, 1.0)


def _programmed_times(
    volumes: Array, flows_under: Callable[[float], Array], programme: Programme, time: float
) -> Array:
    """Each stair is a cycle at constant pressure, taken up where the stair before left off."""
    changes = [at for at, _ in programme.points if at > time]
    if programme.ramps and changes:
        stairs = len(volumes) // 8  # finer ones would be lost between the volumes
        changes = sorted({*changes, *np.linspace(time, changes[-1], stairs + 1)[1:].tolist()})
    times = stair = np.empty(0)
    for began, ends in itertools.pairwise([time, *changes, max([time, *changes]) + 1.0]):
        since = elapsed(volumes, flows_under(programme.at((began + ends) / 2)))
        if began == time:
            times = stair = time + since
        else:
            reached = interpolate_rows(np.array([began]), stair, volumes)
            stair = since + began - interpolate_rows(reached, volumes, since)
            times = np.where(volumes > reached, stair, times)
    return times
