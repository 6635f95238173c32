"""One whole cycle, for any supply and control mode: its path, its end and its window.

The mean flow V/(t + θ) peaks where the flow has fallen to it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rig.physics.carman import Cake
from rig.physics.hydraulics import driven_flow
from rig.physics.paths import Filters, Goal, Paths, elapsed
from rig.physics.process import Mode, Process, Programme, Recipe, StopReason, Wash
from rig.physics.resistance import Array, Resistance, cake_resistance
from rig.physics.supplies.centrifugal import Pump
from rig.physics.supplies.displacement import DisplacementPump

WINDOW_LOSS = 0.01
"""The share of the best throughput that a stop at either end of the window loses."""

# Multiples of the first 1/flow. The spacing keeps times within about 0.01 %.
_SLOWDOWNS = 1 + np.concatenate(([0.0], np.geomspace(1e-5, 1e4, 700)))
# Where only the filter limits the first flow, it may be any number of times the last.
_UNTHROTTLED_SLOWDOWNS = 1 + np.concatenate(([0.0], np.geomspace(1e-5, 1e8, 1000)))
_FIRST_FILM = 1e-7  # m of throughput: with no medium, the first flow is the flow through this
_LEAST_MEDIUM = 1.0  # 1/m, where a cloth has 1e10
# Shares of the cake that builds while the first flow is held.
_STEADY = np.linspace(0, 1, 200, endpoint=False)
# In m, from a film to beyond any filter's life. A blocking law is inverted at these.
_THROUGHPUTS = np.concatenate(([0.0], np.geomspace(1e-7, 1e4, 4000)))


@dataclass(frozen=True)
class Supply:
    """What feeds the filter: Δp = head − loss·q² − sag(q), under a controller's ceilings."""

    head: float
    loss: float = 0.0
    max_flow: float = math.inf
    max_pressure: float = math.inf
    sag: Callable[[float], float] | None = None
    """For a curve that is no parabola. It needs a finite `max_flow`."""
    programme: Programme | None = None
    """A ceiling on the drop that changes with time."""

    def pressure(self, flow: Array) -> Array:
        sag = np.vectorize(self.sag, otypes=[float])(flow) if self.sag else 0.0
        return np.minimum(self.head - self.loss * flow**2 - sag, self.max_pressure)

    def first_flow(self, resistance: float) -> float:
        """The flow through a clean filter that takes Δp = resistance·q."""
        if self.sag:
            flows = np.linspace(self.max_flow, 0, 400)
            return float(np.interp(0.0, self.pressure(flows) - resistance * flows, flows))
        by_pressure = self.max_pressure / resistance if resistance > 0 else math.inf
        has_losses = resistance or self.loss
        by_curve = driven_flow(self.head, self.loss, resistance) if has_losses else math.inf
        return min(self.max_flow, by_pressure, by_curve)


def planned_supply(process: Process, recipe: Recipe, medium_resistance: float = 0.0) -> Supply:
    """The supply that the recipe's mode gives, with the rig as its file describes it."""
    pump = process.pump
    flow = recipe.beta0 * process.area
    by_pressure = recipe.mode in (Mode.CONSTANT_PRESSURE, Mode.OBSERVE)
    left_alone = recipe.mode in (Mode.FIXED_VALVE, Mode.MANUAL)
    setpoint = (recipe.pressure if by_pressure else None) or math.inf
    programme = recipe.programme if by_pressure else None
    if programme:
        setpoint = max(drop for _, drop in programme.points)
    if recipe.mode not in (Mode.MANUAL, Mode.OBSERVE):
        setpoint = min(setpoint, process.held_pressure)
    first_drop = process.viscosity * medium_resistance * recipe.beta0
    is_set_once = left_alone and math.isfinite(flow)
    if isinstance(pump, Pump) and is_set_once and not process.valve:
        speed = pump.speed_for(flow, first_drop)
        head = pump.pressure(0.0, speed)
        most = speed * pump.max_flow
        return Supply(head, 0.0, most, setpoint, lambda q: head - pump.pressure(q, speed))
    if isinstance(pump, Pump):
        loss = process.valve.loss(1.0, process.density) if process.valve else 0.0
        if is_set_once:
            spare = pump.pressure(flow) - first_drop
            loss = max(spare / flow**2, loss)
            flow = math.inf
        if not pump.points:
            return Supply(pump.shutoff_pressure, pump.droop + loss, flow, setpoint, None, programme)
        head = pump.shutoff_pressure
        flow = min(flow, pump.max_flow)
        return Supply(head, loss, flow, setpoint, lambda q: head - pump.pressure(q), programme)
    if isinstance(pump, DisplacementPump):
        flow = min(flow, pump.max_flow)
        stall = pump.stall_pressure
        if math.isfinite(stall):
            return Supply(
                stall, 0.0, flow, setpoint, lambda q: stall * q / pump.max_flow, programme
            )
        # This pump has no stall pressure, so the path is cut off at twice the pressure limit.
        limit = min(process.max_pressure, recipe.end_pressure or math.inf, setpoint)
        head = 2 * (limit if math.isfinite(limit) else process.pressure_scale)
        return Supply(head, 0.0, flow, setpoint, None, programme)
    head = min(process.supply.most_pressure, setpoint, first_drop if is_set_once else math.inf)
    if head == 0:
        raise ValueError("a regulator that is set once to give β₀ needs the medium's resistance")
    if math.isinf(head):
        raise ValueError("nothing says what drives the flow: give cycle.pressure, or a [pump]")
    return Supply(head, 0.0, flow, setpoint, None, programme)


@dataclass(frozen=True)
class Stop:
    time: float
    volume: float
    flow: float
    wash_time: float
    mean_flow: float
    reason: StopReason


@dataclass(frozen=True)
class Path:
    """Time, flow and the drop across the filter, as the volume grows."""

    times: Array
    volumes: Array
    flows: Array
    drops: Array

    @classmethod
    def of(
        cls, cake: Cake | Resistance, supply: Supply, *, area: float, viscosity: float
    ) -> "Path":
        """What a medium gains by blocking is compressed with the cake, if that is compressible."""
        law = Resistance.of(cake) if isinstance(cake, Cake) else cake
        medium = float(law.medium_resistance)
        s = law.compressibility
        per_flow = viscosity / area
        deposits = law.at(_THROUGHPUTS) - medium
        unthrottled = not supply.loss and math.isinf(supply.max_flow)
        first = supply.first_flow(per_flow * medium)
        if unthrottled:
            top = min(supply.head, supply.max_pressure)
            first = min(first, float(law.flux(top, _FIRST_FILM, viscosity)) * area)
        # The volume is explicit in the flow, so the path is tabulated where the flow changes.
        flows = first / (_UNTHROTTLED_SLOWDOWNS if unthrottled else _SLOWDOWNS)
        shear = per_flow * flows
        cakes = cake_resistance(shear, supply.pressure(flows) - shear * medium, s)
        cakes = np.concatenate((cakes[0] * _STEADY, cakes))
        flows = np.concatenate((np.full(len(_STEADY), first), flows))
        if isinstance(cake, Cake):
            volumes = area * (cakes / cake.alpha_c)
        else:
            volumes = area * np.interp(cakes, deposits, _THROUGHPUTS)
        grown = np.diff(np.maximum.accumulate(volumes), prepend=-1.0) > 0
        if supply.programme:  # or the first flow at each step would have no bound
            medium = max(medium, _LEAST_MEDIUM)
        filters = Filters(volumes[grown], cakes[None, grown], medium, s, per_flow)
        return cls.row(Paths.of(filters, flows[None, grown], supply.programme or math.inf))

    @classmethod
    def row(cls, paths: Paths) -> "Path":
        """The first row of `paths`."""
        return cls(paths.times[0], paths.volumes, paths.flows[0], paths.drops[0])

    @property
    def steady_time(self) -> float:
        """How long the first flow is held."""
        fallen = np.flatnonzero(self.flows != self.flows[0])
        return float(self.times[fallen[0] - 1 if len(fallen) else -1])

    def at(self, volume: float) -> tuple[float, float]:
        """The time and the flow when this volume has passed."""
        before = max(int(np.searchsorted(self.volumes, volume)) - 1, 0)
        flow = 1 / float(np.interp(volume, self.volumes, 1 / self.flows))
        volumes = np.array([self.volumes[before], volume])
        flows = np.r_[self.flows[before], flow]
        return float(self.times[before] + elapsed(volumes, flows)[-1]), flow

    def drop_at(self, volume: float) -> float:
        return float(np.interp(volume, self.volumes, self.drops))

    def volume_at(self, time: float) -> float:
        """The inverse of `at`: interpolation, then one step of Newton's method."""
        near = float(np.interp(time, self.times, self.volumes))
        reached, flow = self.at(near)
        return near + (time - reached) * flow

    def through(self, time: float, volume: float) -> "Path":
        """The same path, shifted in time to pass through a point that was reached."""
        return replace(self, times=self.times + (time - self.at(volume)[0]))

    def stop(
        self,
        downtime: float,
        wash: Wash = Wash(),  # noqa: B008 (frozen)
        *,
        full_volume: float | None = None,
    ) -> Stop:
        """The first of the best mean flow and a full cake space."""
        goal = Goal(downtime, wash, full_volume)
        return self.end(goal) or self.stopped_at(float(self.volumes[-1]), goal, StopReason.OPTIMUM)

    def end(self, goal: Goal) -> Stop | None:
        """The first of the best mean flow and the goal's limits, if the path reaches any."""
        paths = Paths(self.volumes, self.times[None], self.flows[None], self.drops[None])
        ends = paths.ends(goal)
        if (reason := ends.reasons[0]) is None:
            return None
        exactly = {StopReason.CAKE_FULL: goal.full_volume, StopReason.BATCH_DONE: goal.batch}
        if reason is StopReason.TIME_LIMIT:
            exactly[reason] = self.volume_at(float(ends.times[0]))
        return self.stopped_at(exactly.get(reason) or float(ends.volumes[0]), goal, reason)

    def stopped_at(self, volume: float, goal: Goal, reason: StopReason) -> Stop:
        time, flow = self.at(volume)
        mean_flow = float(goal.mean_flow(time, volume, flow))
        return Stop(time, volume, flow, goal.wash.duration(volume, flow), mean_flow, reason)

    def window(self, stop: Stop, goal: Goal) -> tuple[float, float] | None:
        """The times about this stop between which stopping loses under `WINDOW_LOSS`.

        It never goes past a limit. Without a downtime there is no throughput to lose.
        """
        if goal.downtime is None:
            return None
        spare = goal.mean_flow(self.times, self.volumes, self.flows) / stop.mean_flow - 1
        spare += WINDOW_LOSS

        def edge(side: slice) -> float:
            volumes = np.r_[stop.volume, self.volumes[side]]
            left = np.r_[WINDOW_LOSS, spare[side]]
            if (out := int(np.argmax(left < 0))) == 0:
                return self.at(float(volumes[-1]))[0]
            pair = [out, out - 1]
            return self.at(float(np.interp(0.0, left[pair], volumes[pair])))[0]

        after = int(np.searchsorted(self.volumes, stop.volume))
        opens = edge(slice(after - 1, None, -1)) if after else stop.time
        if stop.reason is not StopReason.OPTIMUM:
            return opens, stop.time
        limit = self.end(replace(goal, downtime=None))
        return opens, max(min(edge(slice(after, None)), limit.time if limit else math.inf), opens)
