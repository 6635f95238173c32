"""A scenario as it runs: the plant, its sensors and its outputs, safe to use from any thread."""

import math
import threading
from collections.abc import Callable
from operator import attrgetter
from typing import get_args

from simulators.instruments.sensors import Measurement, Sensor
from simulators.plant.plant import Plant
from simulators.scenarios.disturbances import Disturbances
from simulators.scenarios.events import Event
from simulators.scenarios.scenario import Scenario

_LONGEST_STEP = 2.0
_METERS = ("feed_flow", "filtrate_flow")
_TRUTHS = {
    "pump_pressure": attrgetter("pump_pressure"),
    "inlet_pressure": attrgetter("inlet_pressure"),
    "outlet_pressure": attrgetter("outlet_pressure"),
    "filtrate_mass": attrgetter("vessel.mass"),
    "filtrate_level": attrgetter("level"),
    "temperature": attrgetter("temperature"),
    "valve_position": attrgetter("valve.position"),
}


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.plant = Plant(scenario)
        self.time = 0.0
        self.sensors = {
            name: Sensor(name, scenario.instruments, scenario.seed)
            for name in get_args(Measurement)
        }
        self._disturbances = Disturbances(self.plant, self.sensors)
        self._coming = sorted(scenario.events, key=lambda event: event.at)
        self._outputs: dict[str, float] = {}
        self._pumped_for = self._idle_for = self._heartbeat_at = self._damped_flow = 0.0
        watched = "heartbeat" in scenario.signals
        self._watchdog = scenario.instruments.watchdog if watched else math.inf
        self._callbacks: list[Callable[[], None]] = []
        self._lock = threading.RLock()

    def advance_to(self, time: float) -> None:
        while self.time < time:
            with self._lock:
                span = time - self.time
                steps = math.ceil(span / _LONGEST_STEP)
                if steps > 0:  # unless another thread was there first
                    self._advance(self.time + span / steps if steps > 1 else time)
            for callback in self._callbacks:
                callback()

    def on_advance(self, callback: Callable[[], None]) -> None:
        """Call it after every step of plant time, with the world unlocked."""
        self._callbacks.append(callback)

    def read(self, name: str) -> float | None:
        with self._lock:
            if name in _TRUTHS:
                return self.sensors[name].measure(_TRUTHS[name](self.plant))
            if name in _METERS:
                return self.sensors[name].measure(self._damped_flow)
            if name == "ready":
                return float(self.plant.volume == 0)
            return self._outputs.get(name, 0.0)

    def write(self, name: str, value: float) -> None:
        with self._lock:
            outputs = self._outputs
            if name == "heartbeat" and value != outputs.get(name, 0.0):
                self._heartbeat_at = self.time
            outputs[name] = value
            if name == "valve":
                self.plant.valve.command(value)
            elif name == "pump":
                self.plant.pump_on = bool(value)
            elif name in ("recirculation", "wash"):
                self.plant.diverted = bool(outputs.get("recirculation") or outputs.get("wash"))

    def apply(self, event: Event) -> None:
        """Let it happen now, whatever its `at`."""
        with self._lock:
            self._disturbances.apply(event)

    def clean(self) -> None:
        """Clean the filter and empty the vessel."""
        with self._lock:
            self._disturbances.clean()
            self.plant.clean()

    def _advance(self, time: float) -> None:
        plant = self.plant
        seconds, self.time = time - self.time, time
        if plant.pump_on and self.time - self._heartbeat_at > self._watchdog:
            self.write("pump", 0.0)
        if plant.pump_on:
            self._pumped_for += seconds
            self._idle_for = 0.0
        else:
            self._idle_for += seconds
            cleaning_time = self.scenario.filter.cleaning_time
            if plant.volume and cleaning_time is not None and self._idle_for >= cleaning_time:
                self.clean()
        while self._coming and self._coming[0].at <= self._pumped_for:
            self.apply(self._coming.pop(0))
        self._disturbances.advance(seconds)
        plant.advance(seconds)
        damping = self.scenario.instruments.flow_damping
        kept = math.exp(-seconds / damping) if damping else 0.0
        self._damped_flow = plant.flow + kept * (self._damped_flow - plant.flow)
