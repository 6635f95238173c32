"""What is known of a rig before it runs, and how it is meant to be run."""

import itertools
import math
from dataclasses import dataclass, replace
from enum import StrEnum

from rig.physics.balances import Densities
from rig.physics.hydraulics import Valve
from rig.physics.steps import CycleStep, FilterKind, Prices, StepKind
from rig.physics.supplies.centrifugal import Pump
from rig.physics.supplies.displacement import DisplacementPump
from rig.physics.supplies.gas import GasSupply
from rig.physics.supplies.unknown import UnknownSupply
from rig.physics.water import WATER_DENSITY, water_viscosity

_USUAL_PRESSURE = 1e5  # for a rig that states neither a supply nor a limit
_HELD_SHARE = 0.95  # of `max_pressure`: room for the gauge's error and the loop's overshoot


class Mode(StrEnum):
    CONSTANT_RATE = "constant-rate"
    FIXED_VALVE = "fixed-valve"
    CONSTANT_PRESSURE = "constant-pressure"
    MANUAL = "manual"
    OBSERVE = "observe"
    """A PLC or a person runs the rig, and we move nothing."""


class StopReason(StrEnum):
    OPTIMUM = "optimum"
    CAKE_FULL = "cake-full"
    BATCH_DONE = "batch-done"
    PRESSURE_LIMIT = "pressure-limit"
    LOW_FLOW = "low-flow"
    TIME_LIMIT = "time-limit"
    LIQUID_OUT = "liquid-out"
    BREAKTHROUGH = "breakthrough"
    OPERATOR = "operator"
    EXTERNAL = "external"
    """A PLC's sequence ended it, or whoever ran the rig whose record was imported."""
    TRIP = "trip"


@dataclass(frozen=True)
class BodyFeed:
    dose: float
    """The part of the slurry's solids that is filter aid."""
    max_rate: float | None = None
    """Of dry aid, with our dosing pump at full speed. None if someone else doses."""


@dataclass(frozen=True, kw_only=True)
class Process:
    """The hardware and the slurry."""

    area: float
    max_pressure: float = math.inf
    viscosity: float
    pump: Pump | DisplacementPump | GasSupply | None = None
    valve: Valve | None = None
    density: float = WATER_DENSITY
    solids: float | None = None
    cake_density: float | None = None
    max_cake: float | None = None
    temperature: float = 293.15
    """At which `viscosity` holds."""
    tank_area: float | None = None
    """Cross-section of the filtrate tank, when its level is measured."""
    body_feed: BodyFeed | None = None
    kind: FilterKind = FilterKind.OTHER
    chamber_volume: float | None = None
    """Of all a press's chambers together."""
    min_fill: float = 1.0
    """The share of a press's chambers that the cake must take up before the feed may end."""
    charge: float | None = None
    """The volume of slurry that a Nutsche is given."""
    feed_solids: float | None = None
    """Dry solids by mass of slurry."""
    particle_density: float | None = None
    max_moisture: float | None = None
    """Liquid by mass of wet cake."""
    steps: tuple[CycleStep, ...] = (CycleStep(kind=StepKind.FEED),)
    """The feed comes first."""
    prices: Prices | None = None

    @property
    def has_whole_cycle(self) -> bool:
        """Whether there is more to a cycle than a feed that can end at any time."""
        return self.kind is not FilterKind.OTHER or len(self.steps) > 1

    @property
    def densities(self) -> Densities | None:
        return Densities(self.density, self.particle_density) if self.particle_density else None

    def step_index(self, plc_step: float | None) -> int | None:
        """Which of `steps` a value of the `step` signal means. None for one of the downtime."""
        meant = (index for index, step in enumerate(self.steps) if plc_step in step.plc_steps)
        return next(meant, None)

    @property
    def supply(self) -> Pump | DisplacementPump | GasSupply | UnknownSupply:
        return self.pump or UnknownSupply()

    @property
    def pressure_scale(self) -> float:
        """The size of the pressures on this rig, for thresholds and priors."""
        known = (self.supply.most_pressure, self.max_pressure, _USUAL_PRESSURE)
        return next(pressure for pressure in known if math.isfinite(pressure))

    @property
    def working_pressure(self) -> float:
        """The most that the supply gives and the filter takes."""
        return min(self.pressure_scale, self.max_pressure)

    @property
    def held_pressure(self) -> float:
        """The most that a control loop allows, so as not to trip on `max_pressure`."""
        return _HELD_SHARE * self.max_pressure

    @property
    def flow_scale(self) -> float | None:
        """The size of the flows on this rig. None where only the filter decides them."""
        most = self.supply.most_flow
        return most if math.isfinite(most) else None

    @property
    def centrifugal(self) -> Pump:
        if not isinstance(self.pump, Pump):
            raise ValueError("this needs a rig with a centrifugal pump")
        return self.pump

    @property
    def throttle(self) -> Valve:
        if self.valve is None:
            raise ValueError("this needs a rig with a throttling valve")
        return self.valve

    def dosed(self, dose: float) -> "Process":
        """With this much filter aid in the slurry."""
        if self.body_feed is None:
            return self
        solids = self.solids and self.solids - self.body_feed.dose + dose
        return replace(self, solids=solids, body_feed=replace(self.body_feed, dose=dose))

    def volume_per_unit(self, vessel: str) -> float:
        """The filtrate for each SI unit that this signal reads."""
        per_unit = {"filtrate_mass": 1 / self.density, "filtrate_level": self.tank_area or 0.0}
        return per_unit.get(vessel, 1.0)

    @property
    def full_volume(self) -> float | None:
        """The filtrate that has passed when the cake space is full."""
        if self.solids and self.cake_density and self.max_cake:
            return self.max_cake * self.area * self.cake_density / self.solids
        return None

    def viscosity_at(self, temperature: float) -> float:
        """Taken to change in proportion to water's."""
        return self.viscosity * (water_viscosity(temperature) / water_viscosity(self.temperature))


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


@dataclass(frozen=True)
class Programme:
    """The drop across the filter to hold as a cycle goes on. The last one holds to the end."""

    points: tuple[tuple[float, float], ...]
    """Time since filtration began, and drop. The times rise."""
    ramps: bool = False
    """Whether the drop moves evenly from each point to the next, or steps on reaching it."""

    def at(self, time: float) -> float:
        for (began, drop), (ends, next_drop) in itertools.pairwise(self.points):
            if time < ends:
                share = max(time - began, 0.0) / (ends - began) if self.ramps else 0.0
                return drop + share * (next_drop - drop)
        return self.points[-1][1]


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How a cycle is run. The operator may change it in mid-cycle."""

    mode: Mode
    beta0: float = math.inf
    """The flux to hold, in m/s. In constant-pressure mode, the most that is allowed."""
    downtime: float | None = None
    """Without it there is no optimum, and only a limit ends the cycle."""
    pressure: float | None = None
    """The drop across the filter to hold. On an observed rig it stands in for a gauge."""
    programme: Programme | None = None
    """In place of `pressure`."""
    batch: float | None = None
    wash: Wash = Wash()
    end_pressure: float | None = None
    """The drop across the filter at which the cycle is over."""
    end_flow: float | None = None
    end_time: float | None = None
    dose: float | None = None
    """Of filter aid, for each volume of filtrate."""

    @property
    def dead_time(self) -> float:
        """The downtime that a mean flow counts."""
        return self.downtime or 0.0

    def pressure_at(self, time: float) -> float | None:
        return self.programme.at(time) if self.programme else self.pressure
