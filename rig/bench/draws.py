"""Drawing the tables of a scenario at random."""

import math
import random
from collections.abc import Sequence
from typing import Any

from simulators.scenarios.scenario import overlay

Tables = dict[str, Any]
Curve = Sequence[tuple[float, float]]


class Draw(random.Random):
    def log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def sometimes(self, low: float, high: float) -> float:
        """Zero half of the time, and otherwise uniform."""
        return self.uniform(low, high) if self.random() < 0.5 else 0.0


def written(curve: Curve) -> list[list[str]]:
    return [[f"{flow} m3/s", f"{pressure} Pa"] for flow, pressure in curve]


def data_sheet(draw: Draw, shutoff: float, flow: float, last: float) -> Curve:
    """Points of a pump's curve, of which the last gives `last` of the shut-off pressure.

    Makers' curves fall as a power of the flow from 1.1 to 3.5, to within about 1 %.
    """
    power = draw.log_uniform(1.1, 3.5)
    count = draw.randint(4, 8)
    points = [(0.0, shutoff)]
    for number in range(1, count + 1):
        share = number / count
        fall = (1 - last) * share**power * (1 if number == count else draw.gauss(1, 0.03))
        points.append((flow * share, shutoff * (1 - fall)))
    return points


def laid(*layers: Tables) -> Tables:
    """Each layer is laid over those before it."""
    tables: Tables = {}
    for layer in layers:
        tables = overlay(tables, layer)
    return tables
