"""Ways to run a rig in a test."""

import sys
from contextlib import contextmanager

from rig.bench.simulated_rig import PlantClock, simulated_rig
from rig.control.values import Action, Command
from rig.service.assembly import open_service

RIG = [sys.executable, "-m", "rig"]
START = [Command(Action.START)]


@contextmanager
def wired(scenario, folder, protocol=None):
    """The simulated rig and a service on its ports. Time moves only with `service.tick()`."""
    with (
        simulated_rig(scenario, folder / "rig.toml", protocol) as simulated,
        open_service(simulated.rig, PlantClock(simulated.world)) as service,
    ):
        yield simulated, service


def until(advance, condition, limit=20_000):
    """Call `advance` until the step that it returns meets the condition."""
    for _ in range(limit):
        if condition(step := advance()):
            return step
    raise AssertionError(f"the condition was not met in {limit} periods")
