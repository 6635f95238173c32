"""The best cycle that a plant can give, found by running it with no instruments in the way."""

import math
from dataclasses import dataclass

from simulators.plant.plant import Plant
from simulators.scenarios.plc import Plc, PlcSpec

_STEP = 0.01  # of the time so far. The peak is so flat that its height is good to 1 part in 10⁵
_FIRST_STEP = 1e-3  # of the dead time
_NEARLY = 0.95  # of `end_pressure`: from here the steps are shorter, so as not to overshoot it
_PAST_THE_PEAK = 0.99  # of the best mean flow


@dataclass(frozen=True)
class BestCycle:
    time: float
    volume: float
    flow: float
    drop: float
    load: float
    mean_flow: float


def best_cycle(plant: Plant, running: PlcSpec, room: float = math.inf) -> BestCycle:
    """Runs a clean `plant`. It ends sooner at a limit of `running`, or with `room` of filtrate."""
    plc = Plc(running.model_copy(update={"starts_at": 0.0}), plant)
    time = 0.0
    best = BestCycle(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    while plant.volume < room:
        seconds = max(_STEP * time, _FIRST_STEP * running.downtime)
        if plant.filter_drop > _NEARLY * (running.end_pressure or math.inf):
            seconds /= 10
        to_fill = (room - plant.volume) / plant.flow if plant.flow else math.inf
        seconds = min(seconds, max(min(to_fill, running.filter_for - time), seconds / 100))
        plc.act(seconds)
        if plc.cycle_time is None:
            break
        plant.advance(seconds)
        time += seconds
        mean = plant.volume / (time + running.downtime)
        if mean > best.mean_flow:
            state = plant.volume, plant.flow, plant.filter_drop, plant.cake.load
            best = BestCycle(time, *state, mean)
        elif mean < _PAST_THE_PEAK * best.mean_flow and plant.flow < mean:
            break
    return best
