"""The throttling valve, and the flow that a head drives through losses."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from rig.physics.water import WATER_DENSITY

Characteristic = Literal["linear", "equal-percentage", "quick-opening"]

_KV_PRESSURE = 1e5  # Kv is the flow of water at a drop of one bar
_CLOSE = 1e-8  # of a function's fall between its two ends
_MOST_STEPS = 60  # about ten are usual, and a control step must end in a bounded time


@dataclass(frozen=True)
class Valve:
    """Positions run from 0, shut, to 1. A loss is k in Δp = k q²."""

    kvs: float
    characteristic: Characteristic = "equal-percentage"
    stroke_time: float = 0.0
    rangeability: float = 50.0

    def kv(self, position: float) -> float:
        if self.characteristic == "equal-percentage":
            return self.kvs * math.pow(self.rangeability, position - 1)
        return self.kvs * (position if self.characteristic == "linear" else math.sqrt(position))

    def loss(self, position: float, density: float) -> float:
        kv = self.kv(position)
        return _KV_PRESSURE * density / WATER_DENSITY / kv**2 if kv > 0 else math.inf

    def position(self, loss: float, density: float) -> float:
        """Where the valve has this loss, or the end of its travel nearest to that."""
        open_loss = self.loss(1.0, density)
        if loss <= open_loss:
            return 1.0
        share = math.sqrt(open_loss / loss)
        if self.characteristic == "equal-percentage":
            return max(1 + math.log(share, self.rangeability), 0.0) if share > 0 else 0.0
        return share if self.characteristic == "linear" else share**2


def driven_flow(head: float, loss: float, resistance: float) -> float:
    """The q that solves head = loss·q² + resistance·q."""
    if head <= 0:
        return 0.0
    return 2 * head / (resistance + math.sqrt(resistance**2 + 4 * loss * head))


def crossing(surplus: Callable[[float], float], low: float, high: float) -> float:
    """Where a falling function passes zero, or the end nearest to that (the Illinois method)."""
    above, below = surplus(low), surplus(high)
    if above <= 0 or below >= 0:
        return low if above <= 0 else high
    middle = low
    close_enough = _CLOSE * (above - below)
    last = 0.0
    for _ in range(_MOST_STEPS):
        middle = low + (high - low) * above / (above - below)
        left = surplus(middle)
        if abs(left) <= close_enough:
            break
        share = 0.5 if left * last > 0 else 1.0
        if left > 0:
            low = middle
            above = left
            below = share * below
        else:
            high = middle
            below = left
            above = share * above
        last = left
    return middle
