"""The cost of a step of the simulated plant: python -m tests.benchmarks.simulator"""

import time

from simulators.scenarios.scenario import built_in
from simulators.scenarios.world import World

STEPS = 10_000


def microseconds_per_step(name):
    world = World(built_in(name))
    world.write("valve", 0.7)
    world.write("pump", 1)
    began = time.process_time()
    for second in range(1, STEPS + 1):
        world.advance_to(second)
    return (time.process_time() - began) / STEPS * 1e6


if __name__ == "__main__":
    for name in ("compressible", "bai-tien-3"):
        print(f"{name}: {microseconds_per_step(name):.0f} µs a step")
