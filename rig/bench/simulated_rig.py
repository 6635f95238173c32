"""A scenario served on real ports, with the rig file that reaches it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from rig.config.rig_file import RigFile, load_rig
from simulators.instruments.rack import Rack
from simulators.instruments.standard_wiring import standard_wiring
from simulators.scenarios.scenario import Scenario, overlay
from simulators.scenarios.world import World


@dataclass(frozen=True)
class SimulatedRig:
    world: World
    rack: Rack
    rig: RigFile


@contextmanager
def simulated_rig(
    scenario: Scenario, path: Path, protocol: str | None = None
) -> Iterator[SimulatedRig]:
    """Writes the rig file to `path`."""
    world = World(scenario)
    sections = overlay(standard_wiring(scenario.signals, protocol), scenario.rig_sections())
    with Rack(sections, world) as rack:
        del sections["links"], sections["signals"]
        path.write_text(tomli_w.dumps(sections | rack.wiring), "utf-8")
        yield SimulatedRig(world, rack, load_rig(path))


class PlantClock:
    """Plant time that moves only when the service asks, so that a busy machine changes nothing."""

    lockstep = True

    def __init__(self, world: World, speed: float | None = None) -> None:
        self._world = world
        self.speed = speed
        """Plant seconds in a real one, at most. None runs flat out."""
        self._woke = time.monotonic()

    def now(self) -> float:
        return self._world.time

    def sleep_until(self, moment: float) -> None:
        if self.speed:
            self._woke = max(
                self._woke + (moment - self.now()) / self.speed, time.monotonic() - 0.1
            )
            time.sleep(max(self._woke - time.monotonic(), 0.0))
        self._world.advance_to(moment)
