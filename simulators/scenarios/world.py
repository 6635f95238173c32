"""A scenario as it runs: the plant, its sensors and its outputs, safe to use from any thread."""

import math
import threading

from simulators.instruments.sensors import Sensors
from simulators.plant.plant import Plant
from simulators.scenarios.scenario import Scenario

_LONGEST_STEP = 2.0


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.plant = Plant(scenario)
        self.time = 0.0
        self._sensors = Sensors(scenario.instruments, scenario.seed)
        self._outputs: dict[str, float] = {}
        self._lock = threading.RLock()

    def advance_to(self, time: float) -> None:
        with self._lock:
            span = time - self.time
            steps = math.ceil(span / _LONGEST_STEP)
            for _ in range(steps):
                self.plant.advance(span / steps)
            self.time = max(time, self.time)

    def read(self, name: str) -> float | None:
        with self._lock:
            plant = self.plant
            match name:
                case "pump_pressure":
                    truth = plant.pump_pressure
                case "inlet_pressure":
                    truth = plant.inlet_pressure
                case "filtrate_flow" | "feed_flow":
                    truth = plant.flow
                case "filtrate_mass":
                    truth = plant.volume * plant.spec.slurry.density
                case "valve_position":
                    truth = plant.valve.position
                case _:
                    truth = self._outputs.get(name, 0.0)
            return self._sensors.measure(name, truth)

    def write(self, name: str, value: float) -> None:
        with self._lock:
            self._outputs[name] = value
            if name == "valve":
                self.plant.valve.command(value)
            elif name == "pump":
                self.plant.pump_on = bool(value)
