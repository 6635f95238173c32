"""What ends a cycle: the recipe's goal, with the limits that the rig itself sets."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from rig.estimation.measurements import Measurements
from rig.physics.paths import Goal
from rig.physics.process import Mode, Process, Recipe
from rig.physics.supplies.displacement import DisplacementPump

_A_DROP = 1e-9  # m³. A limit of zero would mean none


class Goals(NamedTuple):
    called: Goal
    """The one for which the stop is called."""
    foreseen: Goal
    """The same, with the pressure at which the rig trips."""


def goals_of(
    process: Process,
    signals: Collection[str],
    recipe: Recipe,
    measurements: Measurements,
    full_volume: float | None,
) -> Goals:
    goal = replace(Goal.of(process, recipe), full_volume=full_volume)
    if process.has_whole_cycle:  # the steps' tracker finds the best end, so only limits are left
        goal = replace(goal, downtime=None)
    if goal.downtime:
        untimed = measurements.unlogged_time + measurements.flows.first_rush.untimed
        goal = replace(goal, downtime=goal.downtime + untimed)

    def under(pressure: float) -> Goal:
        drop = min(pressure - max(measurements.outlet, 0.0), goal.end_pressure or math.inf)
        return replace(goal, end_pressure=drop if math.isfinite(drop) else None)

    if recipe.mode is Mode.OBSERVE:
        return Goals(under(process.max_pressure), under(process.max_pressure))
    # Our own supply is stopped once a limit may have been reached, measured or not.
    if uncounted := measurements.uncounted * measurements.flows.gain:
        goal = replace(
            goal,
            full_volume=goal.full_volume and max(goal.full_volume - uncounted, _A_DROP),
            batch=goal.batch and max(goal.batch - uncounted, _A_DROP),
        )
    if isinstance(process.pump, DisplacementPump) and "speed" not in signals:
        return Goals(under(process.held_pressure), under(process.held_pressure))
    return Goals(goal, under(process.max_pressure))
