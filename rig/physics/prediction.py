"""A cycle that has not been run: its course, its end, and a batch made of such cycles."""

import math
from dataclasses import dataclass, replace

from rig.physics.carman import Cake, cake_thickness
from rig.physics.cycle import Path, Stop, Supply, planned_supply
from rig.physics.paths import Goal
from rig.physics.process import Process, Recipe, StopReason


@dataclass(frozen=True)
class Batch:
    """Full cycles, then one that takes what is left. Times include every wash and cleaning."""

    volume: float
    cycles: int
    last_cycle: Stop
    time: float
    equal_cycles: int
    """The quickest way through is this many cycles of the same size."""
    equal_time: float


@dataclass(frozen=True)
class Cycle:
    """Made by `predict_cycle`."""

    process: Process
    recipe: Recipe
    cake: Cake
    supply: Supply
    path: Path
    stop: Stop
    """The first of the optimum, a full cake space, a finished batch and the limits."""
    optimum: Stop
    """The best stop if nothing ended the cycle sooner."""
    most_volume: float
    """Where the cake space is full or a limit is reached. Infinite if neither happens."""

    @property
    def first_flux(self) -> float:
        return float(self.path.flows[0]) / self.process.area

    @property
    def final_pressure(self) -> float:
        return self.pressure_at(self.stop.volume)

    @property
    def cake_thickness(self) -> float | None:
        area = self.process.area
        solids = self.process.solids
        density = self.process.cake_density
        if not (solids and density):
            return None
        return cake_thickness(self.stop.volume, area=area, solids=solids, cake_density=density)

    def volume_at(self, time: float) -> float:
        """The filtrate after this long, if nothing stops the cycle."""
        return self.path.volume_at(time)

    def pressure_at(self, volume: float) -> float:
        """The drop across the filter when this volume has passed."""
        return self.path.drop_at(volume)

    @property
    def window(self) -> tuple[float, float] | None:
        """The times between which stopping loses under 1 %. None without a downtime."""
        if self.process.has_whole_cycle:  # an earlier stop would also leave a wetter cake
            return None
        goal = replace(Goal.of(self.process, self.recipe), full_volume=self.most_volume)
        return self.path.window(self.stop, goal)

    def stopped_at(self, volume: float, reason: StopReason = StopReason.OPERATOR) -> Stop:
        """What the cycle gives if it is ended at this volume."""
        return self.path.stopped_at(volume, Goal.of(self.process, self.recipe), reason)

    def batch(self, volume: float) -> Batch:
        """The cycles that it takes to make this much filtrate."""
        each = min(self.optimum.volume, self.most_volume)
        cycles = max(math.ceil(volume / each - 1e-9), 1)
        last = self.stopped_at(volume - (cycles - 1) * each, StopReason.BATCH_DONE)
        time = (volume - last.volume) / self.stopped_at(each).mean_flow
        equal_time, equal_cycles = min(
            (volume / self.stopped_at(volume / count).mean_flow, count)
            for count in (cycles - 1, cycles)
            if count == cycles or (count > 0 and volume / count <= self.most_volume)
        )
        time += last.volume / last.mean_flow
        return Batch(volume, cycles, last, time, equal_cycles, equal_time)


def predict_cycle(
    process: Process, recipe: Recipe, cake: Cake, full_volume: float | None = None
) -> Cycle:
    """The cycle that this rig would run, with the outlet at atmospheric pressure.

    `full_volume` is the filtrate that fills a press or uses up a Nutsche's charge. The optimum is
    then no sooner than `process.min_fill` of it.

    Raises ValueError if the model cannot describe it.
    """
    if not (cake.alpha_c > 0 and cake.medium_resistance >= 0 and 0 <= cake.compressibility < 1):
        raise ValueError("a cake needs α·c above 0, Rm of 0 or more, and s from 0 to below 1")
    supply = planned_supply(process, recipe, cake.medium_resistance)
    path = Path.of(cake, supply, area=process.area, viscosity=process.viscosity)
    goal = Goal.of(process, recipe)
    optimum = path.stop(recipe.dead_time, recipe.wash)
    if recipe.downtime is not None and not 0 < optimum.volume < path.volumes[-1]:
        raise ValueError("the cake is so tight that the flow all but stops at once")
    limit = _pressure_limit(process, path, goal)
    stop = _first(path.end(goal), limit)
    if full_volume:
        goal = replace(goal, full_volume=full_volume)
        least = process.min_fill * full_volume
        if optimum.volume < least and recipe.downtime is not None:
            optimum = path.stopped_at(least, goal, StopReason.CAKE_FULL)
        best = None if recipe.downtime is None else optimum
        stop = _first(path.end(replace(goal, downtime=None)), best, limit)
        stop = stop and path.stopped_at(stop.volume, goal, stop.reason)
    if stop is None:
        raise ValueError("nothing ends this cycle: give a downtime, or a limit that it reaches")
    most = _first(path.end(replace(goal, downtime=None, batch=None)), limit)
    optimum = stop if recipe.downtime is None else optimum
    return Cycle(
        process, recipe, cake, supply, path, stop, optimum, most.volume if most else math.inf
    )


def _pressure_limit(process: Process, path: Path, goal: Goal) -> Stop | None:
    """Reached only where no loop holds the pressure. A pump behind a valve then trips, and any
    other supply is stopped just short of that."""
    limit = process.max_pressure if process.valve or not process.pump else process.held_pressure
    # The margin keeps a drop that is held at the limit from counting as past it.
    reached = path.end(Goal(None, end_pressure=limit * (1 + 1e-4)))
    reason = StopReason.TRIP if process.valve else StopReason.PRESSURE_LIMIT
    return reached and path.stopped_at(reached.volume, goal, reason)


def _first(*stops: Stop | None) -> Stop | None:
    return min((stop for stop in stops if stop), key=lambda stop: stop.volume, default=None)
