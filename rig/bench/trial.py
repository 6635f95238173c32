"""The controller and a simulated plant joined directly, as fast as they can run."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

from rig.config.rig_file import RigConfig
from rig.control.controller import Controller
from rig.control.settings import Settings
from rig.control.values import Command, Outputs, Step
from rig.sensing.reading import Reading
from rig.signals import OUTPUTS
from simulators.scenarios.base_world import BaseWorld
from simulators.scenarios.scenario import BaseScenario, Scenario, overlay
from simulators.scenarios.world import World


def settings_for(scenario: BaseScenario) -> Settings:
    # The bench has no wires. Of the wiring it needs only the tank's cross-section.
    sections = scenario.rig_sections()
    unwired = {name: None for name in sections.get("signals", ()) if name != "filtrate_level"}
    sections = overlay(sections, {"links": None, "signals": unwired})
    settings = RigConfig.model_validate(sections).settings()
    return replace(settings, signals=frozenset(scenario.signals))


class ClosedLoop:
    def __init__(self, world: BaseWorld, settings: Settings | None = None) -> None:
        self.settings = settings or settings_for(world.scenario)
        self.world = world
        self.controller = Controller(self.settings)
        self._periods = self._steps = 0
        self._busy = 0.0
        self._pump_runs = False
        self._outputs = [name for name in OUTPUTS if name in self.settings.signals]

    @property
    def seconds_per_step(self) -> float:
        """Processor time, of the controller alone."""
        return self._busy / max(self._steps, 1)

    def step(self, commands: Sequence[Command] = ()) -> Step:
        """Run one period."""
        now = self._periods * self.settings.period
        self._periods += 1
        for moment in self.settings.quick_reads_before(now) if self._pump_runs else ():
            self.controller.note(self._read(self.settings.pulsing_signals, moment))
        readings = self._read(self.settings.signals, now)
        began = time.process_time()
        step = self.controller.step(now, readings, commands)
        self._busy += time.process_time() - began
        self._steps += 1
        self.send(step.outputs)
        return step

    def _read(self, names: Iterable[str], now: float) -> dict[str, Reading]:
        self.world.advance_to(now)
        values = {name: self.world.read(name) for name in names}
        return {n: Reading(v, now, "fault" if v is None else "good") for n, v in values.items()}

    def send(self, outputs: Outputs) -> None:
        self._pump_runs = outputs.pump
        for name in self._outputs:
            self.world.write(name, float(outputs[name]))

    def skip(self, seconds: float) -> None:
        """Let a rig at rest stand for so long, at no cost in steps of the controller."""
        self._periods += max(round(seconds / self.settings.period), 0)


class Trial(ClosedLoop):
    """On a plant whose cycle is one filtration."""

    world: World

    def __init__(self, scenario: Scenario, settings: Settings | None = None) -> None:
        super().__init__(World(scenario), settings)
