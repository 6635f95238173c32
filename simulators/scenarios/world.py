"""A scenario of one filtration after another, as it runs."""

from simulators.plant.plant import Plant
from simulators.scenarios.base_world import BaseWorld
from simulators.scenarios.disturbances import PlantDisturbances
from simulators.scenarios.plc import Plc
from simulators.scenarios.scenario import Scenario
from simulators.scenarios.taps import Taps


class World(BaseWorld):
    scenario: Scenario

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.plant = Plant(scenario, scenario.seed)
        self.plc = Plc(scenario.plc, self.plant) if scenario.plc else None
        self.actuators["regulator"].top = scenario.pressure_scale
        self._taps = Taps(self.plant, self._signals, scenario.instruments.flow_damping)
        self.sensors = {name: self.sensors[name] for name in self._taps.truths}
        self._disturbances = PlantDisturbances(self.plant, self.sensors | self.actuators)
        self._actuate()

    @property
    def is_clean(self) -> bool:
        return not self.plant.volume

    def read(self, name: str) -> float | None:
        with self._lock:
            if name in self._taps.truths:
                return self.sensors[name].measure(self._taps.truths[name](), self.time)
            if name == "pump" and self.scenario.pump.reports_ramp and not self.plant.pump_on:
                return float(self.actuators[name].command or self.plant.supply.running)
            return self.actuators[name].command

    def truth(self, name: str) -> float:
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

    def hidden_truths(self) -> dict[str, float]:
        plant = self.plant
        return {
            "cycle": plant.cycle,
            "cycle_filtrate_m3": plant.volume,
            "filter_drop_pa": plant.filter_drop,
            "alpha_m_per_kg": plant.alpha,
            "medium_resistance_per_m": plant.medium_resistance + plant.fouling.blinded_resistance,
            "cake_thickness_m": plant.cake_thickness,
        }

    def clean(self) -> None:
        with self._lock:
            self.plant.clean()
            self._begin_cycle(self.plant.cycle)

    def _advance(self, time: float) -> None:
        plant = self.plant
        seconds = time - self.time
        self.time = time
        if self.plc:
            self.plc.act(seconds)
            if self.plc.wants_cleaning:
                self.clean()
        elif self._watchdog_has_expired():
            self.actuators["pump"].command = 0.0
            plant.pump_on = False
        if plant.pump_on:
            self._pumped_for += seconds
            self._idle_for = 0.0
        else:
            self._idle_for += seconds
            cleaning_time = None if self.plc else self.scenario.filter.cleaning_time
            if plant.volume and cleaning_time is not None and self._idle_for >= cleaning_time:
                self.clean()
        self._disturb(seconds)
        plant.advance(seconds)
        self._taps.advance(seconds)

    def _actuate_one(self, name: str) -> None:
        if self.plc:
            return
        plant = self.plant
        share = self.actuators[name].acting()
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
                self._beat = share
                self._heartbeat_at = self.time
                self._actuate_one("pump")
