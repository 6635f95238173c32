"""Noise that is correlated in time."""

import math
import random


class Wander:
    """An Ornstein–Uhlenbeck process: normally distributed, with the time constant `memory`."""

    def __init__(self, spread: float, memory: float, seed: str) -> None:
        self._spread = spread
        self._memory = memory
        self._random = random.Random(seed)
        self.value = spread * self._random.gauss()

    def advance(self, seconds: float) -> float:
        kept = math.exp(-seconds / self._memory)
        fresh = self._spread * math.sqrt(1 - kept * kept)
        self.value = kept * self.value + fresh * self._random.gauss()
        return self.value
