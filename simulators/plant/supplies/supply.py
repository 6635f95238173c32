"""The interface of a supply, and the ramp that all kinds share."""

import math
from abc import ABC, abstractmethod

from simulators.plant.spec import PlantSpec
from simulators.plant.supplies.pulses import Pulses

SHORTEST_STEP = 1e-4
_RAMP_STEP = 0.25  # of a whole ramp: the most that one step of the plant may cover


class PlantSupply(ABC):
    def __init__(self, spec: PlantSpec) -> None:
        self._pump = pump = spec.pump
        self._rise_time = pump.spin_up if pump.ramp_time is None else pump.ramp_time
        self._fall_time = pump.ramp_time or 0.0
        self.on = False
        self.setting = 1.0
        """What it is asked for while on, as a share of its full speed or pressure."""
        self.level = 0.0
        """The share that it has reached."""
        self.vented = False
        self.pressure = 0.0
        """At its outlet, as a mean over a pulse. For a vacuum, the depth."""
        self.out_of_liquid = False
        self.pulses: Pulses | None = None

        # What events disturb.
        self.strength = 1.0
        self.starved_share = 0.0

    @property
    def running(self) -> bool:
        """True through a ramp to rest too."""
        return self.on or self.level > 0

    @property
    def stops_at_once(self) -> bool:
        """Whether the flow ends in the instant that it is switched off."""
        return False

    def longest_step(self) -> float:
        gap = self._goal() - self.level
        if -_RAMP_STEP < gap < _RAMP_STEP:
            return math.inf
        return max(_RAMP_STEP * (self._rise_time if gap > 0 else self._fall_time), SHORTEST_STEP)

    def advance(self, seconds: float, flow: float) -> None:
        """Move on to the end of a step that begins with this flow."""
        goal = self._goal()
        if goal > self.level:
            rise = seconds / self._rise_time if self._rise_time else 1.0
            self.level = min(self.level + rise, goal)
        elif goal < self.level:
            fall = seconds / self._fall_time if self._fall_time else 1.0
            self.level = max(self.level - fall, goal)

    def delivery(self, flow: float) -> float:
        """What passes its own outlet while `flow` passes the filter."""
        return flow

    def clean(self) -> None:
        """The filter is opened, and the feed is charged again."""
        self.pressure = 0.0
        self.out_of_liquid = False

    @abstractmethod
    def pressure_at(self, flow: float) -> tuple[float, float]:
        """The pressure that it gives with this flow, and its derivative by the flow."""

    @abstractmethod
    def most_flow(self) -> float:
        """A flow at which it has no pressure left."""

    @abstractmethod
    def setting_for(self, flow: float, pressure: float) -> float:
        """The share at which it would settle on this flow and pressure. It may be beyond 1."""

    def _output_share(self) -> float:
        """The share of a sound pump's head or sweep that this one gives."""
        return 0.0 if self.out_of_liquid else self.strength * (1 - self.starved_share)

    def _goal(self) -> float:
        return min(self.setting * (1 + self._pump.setting_error), 1.0) if self.on else 0.0
