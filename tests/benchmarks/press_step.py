"""The step function's cost on random presses: python -m tests.benchmarks.press_step FIRST COUNT

Each has a row every 10 s, and is timed over eight cycles, discharge and all. An ordinary rig
is timed before and after, to show how fast the machine is just then.
"""

import statistics
import sys

from rig.bench.scenarios import new_world
from rig.bench.trial import ClosedLoop, Trial
from simulators.presses.population import random_press
from simulators.scenarios.scenario import built_in
from tests.support import START

CYCLES = 8
SLOW_ROWS = {"cycle": {"period": "10 s"}, "safety": {"lost_after": "40 s"}}


def ordinary():
    trial = Trial(built_in("cellar"))
    trial.step(START)
    for _ in range(2000):
        trial.step()
    return 1e3 * trial.seconds_per_step


def press(seed):
    loop = ClosedLoop(new_world(random_press(seed, rig=SLOW_ROWS)))
    while len(loop.world.outcomes) < CYCLES:
        loop.step()
    return 1e3 * loop.seconds_per_step


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    before = ordinary()
    costs = [press(seed) for seed in range(first, first + count)]
    print("Presses, ms:", *(f"{cost:.2f}" for cost in costs))
    print(f"Mean {statistics.fmean(costs):.2f}; an ordinary rig {before:.2f} and {ordinary():.2f}")
