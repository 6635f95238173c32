"""What is known of a rig before it runs, and how it is meant to be run."""

import math
from dataclasses import dataclass
from enum import StrEnum

from rig.physics.hydraulics import Pump, Valve


class Mode(StrEnum):
    CONSTANT_RATE = "constant-rate"
    FIXED_VALVE = "fixed-valve"
    CONSTANT_PRESSURE = "constant-pressure"
    MANUAL = "manual"


class StopReason(StrEnum):
    OPTIMUM = "optimum"
    CAKE_FULL = "cake-full"
    BATCH_DONE = "batch-done"
    OPERATOR = "operator"
    TRIP = "trip"


@dataclass(frozen=True, kw_only=True)
class Process:
    """The hardware and the slurry."""

    area: float
    max_pressure: float
    viscosity: float
    pump: Pump
    valve: Valve
    density: float = 1000.0
    solids: float | None = None
    cake_density: float | None = None
    max_cake: float | None = None
    temperature: float = 293.15
    """At which `viscosity` holds."""
    tank_area: float | None = None
    """Cross-section of the filtrate tank, when its level is measured."""

    @property
    def full_volume(self) -> float | None:
        """The filtrate that has passed when the cake space is full."""
        if self.solids and self.cake_density and self.max_cake:
            return self.max_cake * self.area * self.cake_density / self.solids
        return None

    def viscosity_at(self, temperature: float) -> float:
        """Taken to change in proportion to water's (Vogel's equation), from −20 to 150 °C."""
        now, stated = (min(max(t, 253.15), 423.15) - 140 for t in (temperature, self.temperature))
        return self.viscosity * math.pow(10, 247.8 / now - 247.8 / stated)


@dataclass(frozen=True)
class Wash:
    """A set time, plus a share of the filtrate's volume at a fraction of the final flow."""

    time: float = 0.0
    share: float = 0.0
    flow_fraction: float = 1.0

    def duration(self, volume: float, final_flow: float) -> float:
        if self.share == 0 or final_flow <= 0:
            return self.time
        return self.time + self.share * volume / (self.flow_fraction * final_flow)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How a cycle is run. The operator may change it in mid-cycle."""

    mode: Mode
    beta0: float
    """The flux to hold, in m/s. In constant-pressure mode, the most that is allowed."""
    downtime: float
    pressure: float | None = None
    """The drop across the filter to hold in constant-pressure mode."""
    batch: float | None = None
    wash: Wash = Wash()
