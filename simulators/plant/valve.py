"""A motor valve: the actuator drives the stem, and the stem drives the plug."""

import math

from simulators.plant.spec import ValveSpec

_SEAT = 0.02  # of the travel, over which an equal-percentage plug closes on its seat


class MotorValve:
    def __init__(self, spec: ValveSpec) -> None:
        self._spec = spec
        self.stiction = spec.stiction
        """The stem stays put until the actuator is this far ahead, and then jumps to it."""
        self.backlash = spec.backlash
        """The travel that is lost between stem and plug on each reversal."""
        self.seized = False
        self.position = 0.0
        """Of the stem, which is what a position transmitter sees."""
        self.kv = 0.0
        """The flow of water at a drop of 1 bar."""
        self._goal = self._actuator = self._plug = 0.0

    def command(self, position: float) -> None:
        position = min(max(position, 0.0), 1.0)
        if abs(position - self._goal) > self._spec.dead_band or position in (0.0, 1.0):
            self._goal = position

    def advance(self, seconds: float) -> None:
        if self.seized or self.position == self._goal == self._actuator:
            return
        stroke = self._spec.stroke_time
        reach = seconds / stroke if stroke else 1.0
        self._actuator = min(max(self._goal, self._actuator - reach), self._actuator + reach)
        if self._actuator in (0.0, 1.0):  # at its stops the actuator's whole force bears
            self.position = self._plug = self._actuator
        elif abs(self._actuator - self.position) > self.stiction:
            self.position = self._actuator
            play = self.backlash / 2
            self._plug = min(max(self._plug, self.position - play), self.position + play)
        self.kv = self._spec.kvs * self._share(self._plug)

    def position_for(self, kv: float) -> float:
        share = min(kv / self._spec.kvs, 1.0)
        match self._spec.characteristic:
            case "linear":
                return share
            case "quick-opening":
                return share**2
            case "equal-percentage":
                return max(1 + math.log(share, self._spec.rangeability), _SEAT) if share else 0.0

    def _share(self, plug: float) -> float:
        match self._spec.characteristic:
            case "linear":
                return plug
            case "quick-opening":
                return math.sqrt(plug)
            case "equal-percentage":
                return math.pow(self._spec.rangeability, plug - 1) * min(plug / _SEAT, 1.0)
