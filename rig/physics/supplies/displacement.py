"""A pump that moves a set volume each turn or stroke. It must never be throttled."""

import math
from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class DisplacementPump:
    kind: ClassVar[str] = "displacement"
    is_gas: ClassVar[bool] = False
    is_vacuum: ClassVar[bool] = False
    displaces: ClassVar[bool] = True

    max_flow: float
    """At full speed, against no pressure."""
    ramp_time: float = 0.0
    stall_pressure: float = math.inf
    """Of an air-diaphragm pump. Any other goes on pushing until something bursts."""

    @property
    def runs_away(self) -> bool:
        return math.isinf(self.stall_pressure)

    @property
    def stalls(self) -> bool:
        return not self.runs_away

    @property
    def most_pressure(self) -> float:
        return self.stall_pressure

    @property
    def most_flow(self) -> float:
        return self.max_flow

    def flow(self, pressure: float, speed: float = 1.0) -> float:
        """Without slip."""
        return max(speed * self.max_flow * (1 - pressure / self.stall_pressure), 0.0)
