"""A scenario as it runs: the plant, its sensors and its outputs, safe to use from any thread."""

import math
import threading
from collections.abc import Callable
from typing import get_args

from simulators.instruments.sensors import Input, Output, Sensor
from simulators.plant.plant import Plant
from simulators.scenarios.disturbances import Disturbances
from simulators.scenarios.events import Event
from simulators.scenarios.field_output import FieldOutput
from simulators.scenarios.plc import Plc
from simulators.scenarios.scenario import Scenario
from simulators.scenarios.taps import Taps

_LONGEST_STEP = 2.0


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.plant = Plant(scenario, scenario.seed)
        self.plc = Plc(scenario.plc, self.plant) if scenario.plc else None
        self.time = 0.0
        self.sensors = {
            name: Sensor(name, scenario.instruments, scenario.seed) for name in get_args(Input)
        }
        self.actuators = {name: FieldOutput() for name in get_args(Output)}
        self.actuators["regulator"].top = scenario.pressure_scale
        self.writes: list[tuple[float, str, float]] = []
        """Time, signal and value of every write to a rig that a PLC runs. It obeys none."""
        self._signals = frozenset(scenario.signals)
        self._taps = Taps(self.plant, self._signals, scenario.instruments.flow_damping)
        self._disturbances = Disturbances(self.plant, self.sensors | self.actuators)
        self._pumped_for = self._idle_for = self._heartbeat_at = 0.0
        self._coming: list[Event] = []
        self._schedule(None)
        self._schedule(1)
        self._watchdog = scenario.instruments.watchdog if "heartbeat" in self._signals else math.inf
        self._beat = 0.0
        self._callbacks: list[Callable[[], None]] = []
        self._lock = threading.RLock()
        self._actuate()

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
        """What a sensor measures, or what an output's device reports."""
        with self._lock:
            if name in self._taps.truths:
                return self.sensors[name].measure(self._taps.truths[name](), self.time)
            if name == "pump" and self.scenario.pump.reports_ramp and not self.plant.pump_on:
                return float(self.actuators[name].command or self.plant.supply.running)
            return self.actuators[name].command

    def truth(self, name: str) -> float:
        """What a perfect sensor would read, or what an output really does."""
        with self._lock:
            if name in self._taps.truths:
                return self._taps.truths[name]()
            if name == "pump":
                return float(self.plant.pump_on)
            return self.actuators[name].acting() * self.actuators[name].top

    def mean_pressure(self, gauge: str) -> float:
        """The truth at this gauge, as a mean over a pulse."""
        with self._lock:
            return self._taps.means[gauge]()

    def write(self, name: str, value: float) -> None:
        with self._lock:
            if self.plc:
                self.writes.append((self.time, name, value))
            if value != self.actuators[name].command:
                self.actuators[name].command = value
                self._actuate_one(name)

    def apply(self, event: Event) -> None:
        """Apply the event now, whatever its `at`."""
        with self._lock:
            self._disturbances.apply(event)
            self._actuate()

    def clean(self) -> None:
        """Clean the filter and empty the vessel."""
        with self._lock:
            self._disturbances.clean()
            self.plant.clean()
            self._coming = [event for event in self._coming if event.cycle is None]
            self._schedule(self.plant.cycle)

    def _schedule(self, cycle: int | None) -> None:
        self._coming += [
            event.model_copy(update={"at": self._pumped_for + event.at})
            for event in self.scenario.events
            if event.cycle == cycle
        ]
        self._coming.sort(key=lambda event: event.at)

    def _advance(self, time: float) -> None:
        plant = self.plant
        seconds, self.time = time - self.time, time
        if self.plc:
            self.plc.act(seconds)
            if self.plc.wants_cleaning:
                self.clean()
        elif self._watchdog_has_expired():
            self.actuators["pump"].command, plant.pump_on = 0.0, False
        if plant.pump_on:
            self._pumped_for += seconds
            self._idle_for = 0.0
        else:
            self._idle_for += seconds
            cleaning_time = None if self.plc else self.scenario.filter.cleaning_time
            if plant.volume and cleaning_time is not None and self._idle_for >= cleaning_time:
                self.clean()
        while self._coming and self._coming[0].at <= self._pumped_for:
            self.apply(self._coming.pop(0))
        if self._disturbances.advance(seconds):
            self._actuate()
        plant.advance(seconds)
        self._taps.advance(seconds)

    def _watchdog_has_expired(self) -> bool:
        """The watchdog is a relay of its own, so it stops a pump whose contactor has welded."""
        return self.time - self._heartbeat_at > self._watchdog

    def _actuate(self) -> None:
        for name in self.actuators:
            self._actuate_one(name)

    def _actuate_one(self, name: str) -> None:
        if self.plc:
            return
        plant, share = self.plant, self.actuators[name].acting()
        match name:
            case "valve" if plant.valve:
                plant.valve.command(share)
            case "pump":
                plant.pump_on = bool(share) and not self._watchdog_has_expired()
            case "speed" | "regulator" if name in self._signals:
                plant.supply.setting = share
            case "vent" if name in self._signals:
                plant.supply.vented = bool(share)
            case "dosing" if plant.body_feed and name in self._signals:
                plant.body_feed.setting = share
            case "recirculation" | "wash":
                diverters = (self.actuators["recirculation"], self.actuators["wash"])
                plant.diverted = any(diverter.acting() for diverter in diverters)
            case "heartbeat" if share != self._beat:
                self._beat, self._heartbeat_at = share, self.time
                self._actuate_one("pump")
