"""What the constant-pressure law at the pump's shutoff pressure promises, and what comes of it."""

import math
from dataclasses import dataclass

from rig.physics.carman import ConstantPressure
from rig.physics.prediction import Cycle


@dataclass(frozen=True)
class CarmanView:
    pressure: float
    law: ConstantPressure
    stop_time: float
    volume: float
    mean_flow: float
    real_mean_flow: float
    """Of the real cycle, if it is stopped at `stop_time`."""


def carman_view(cycle: Cycle) -> CarmanView:
    process = cycle.process
    recipe = cycle.recipe
    wash = cycle.recipe.wash
    shutoff = process.supply.most_pressure
    law = ConstantPressure.of(
        cycle.cake, area=process.area, viscosity=process.viscosity, pressure=shutoff
    )
    # A wash of a share of the volume takes a time that grows as V², like the filtration itself.
    best = law.best_volume(
        (recipe.dead_time + wash.time) / (1 + 2 * wash.share / wash.flow_fraction)
    )
    volume = min(best, process.full_volume or math.inf, recipe.batch or math.inf)
    time = law.time(volume)
    wash_time = wash.duration(volume, 1 / (law.kp * volume + law.b))
    real = cycle.stopped_at(min(cycle.volume_at(time), cycle.most_volume))
    return CarmanView(
        shutoff, law, time, volume, volume / (time + wash_time + recipe.dead_time), real.mean_flow
    )
