"""A motor valve: it travels at a fixed speed, and ignores small demands."""

import math

from simulators.plant.spec import ValveSpec

_RANGEABILITY = 50.0


class MotorValve:
    def __init__(self, spec: ValveSpec) -> None:
        self._spec = spec
        self.position = 0.0
        self._goal = 0.0

    def command(self, position: float) -> None:
        position = min(max(position, 0.0), 1.0)
        if abs(position - self._goal) > self._spec.dead_band or position in (0.0, 1.0):
            self._goal = position

    def advance(self, seconds: float) -> None:
        stroke = self._spec.stroke_time
        reach = seconds / stroke if stroke else 1.0
        self.position += min(max(self._goal - self.position, -reach), reach)

    @property
    def kv(self) -> float:
        """The flow of water at a drop of 1 bar."""
        match self._spec.characteristic:
            case "linear":
                share = self.position
            case "quick-opening":
                share = math.sqrt(self.position)
            case "equal-percentage":
                share = math.exp((self.position - 1) * math.log(_RANGEABILITY))
        return self._spec.kvs * share
