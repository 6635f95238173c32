"""Gas that presses on a charge of slurry, or a vacuum that draws the filtrate."""

import math
from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class GasSupply:
    """It gives the same pressure at any flow, until the liquid runs out."""

    is_gas: ClassVar[bool] = True
    displaces: ClassVar[bool] = False
    runs_away: ClassVar[bool] = False
    stalls: ClassVar[bool] = False

    supply_pressure: float
    """The most that it gives; of a vacuum, the depth."""
    ramp_time: float = 0.0
    is_vacuum: bool = False

    @property
    def kind(self) -> str:
        return "vacuum" if self.is_vacuum else "gas"

    @property
    def most_pressure(self) -> float:
        return self.supply_pressure

    @property
    def most_flow(self) -> float:
        return math.inf
