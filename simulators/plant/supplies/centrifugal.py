"""A centrifugal pump, at a fixed speed or on a drive."""

import math
from itertools import accumulate, pairwise

import numpy as np

from simulators.plant.polyline import Polyline
from simulators.plant.spec import PlantSpec
from simulators.plant.supplies.supply import PlantSupply

_PIECES = 16  # between two points of a data sheet
_LEAST_FALL = 1e-3  # of the shut-off pressure over the whole curve, so that a flow is unique
_SLOWEST = 0.05  # of full speed: where the search for a speed starts from rest


class CentrifugalPump(PlantSupply):
    """By the affinity laws, flow goes as the speed and pressure as its square."""

    def __init__(self, spec: PlantSpec) -> None:
        super().__init__(spec)
        self._shutoff = spec.pressure_scale
        self._runout = spec.flow_scale
        self._curve = _smooth_curve(spec.pump.curve) if spec.pump.curve else None
        if self._curve:
            self._shutoff = self._curve.at(0.0)[0]
            pressure, slope = self._curve.at(self._runout)
            self._runout -= pressure / slope

    @property
    def stops_at_once(self) -> bool:
        return not self._fall_time

    def pressure_at(self, flow: float) -> tuple[float, float]:
        return self._at_speed(self.level, flow) if self.level else (0.0, 0.0)

    def most_flow(self) -> float:
        return self.level * self._runout * math.sqrt(max(self.strength, 1.0))

    def setting_for(self, flow: float, pressure: float) -> float:
        speed = max(self.level, _SLOWEST, flow / self._runout)
        for _ in range(3):  # from the last answer, Newton's method needs no more
            given, slope = self._at_speed(speed, flow)
            by_speed = (2 * given - flow * slope) / speed
            if by_speed <= 0:
                return 1.0
            speed = min(max(speed + (pressure - given) / by_speed, speed / 2), 2.0)
        return speed

    def _at_speed(self, speed: float, flow: float) -> tuple[float, float]:
        full_speed_flow = flow / speed
        if self._curve:
            pressure, slope = self._curve.at(full_speed_flow)
        else:
            slope = -2 * self._shutoff * full_speed_flow / self._runout**2
            pressure = self._shutoff + slope * full_speed_flow / 2
        lost = self._shutoff * (1 - self._output_share())
        return speed * speed * (pressure - lost), speed * slope


def _smooth_curve(points: tuple[tuple[float, float], ...]) -> Polyline:
    """A falling cubic through the points (Fritsch and Butland), straight beyond the last."""
    flows = [flow for flow, _ in points]
    least = _LEAST_FALL * points[0][1] / flows[-1]
    level = accumulate((pressure + least * flow for flow, pressure in points), min)
    pressures = [pressure - least * flow for flow, pressure in zip(flows, level, strict=True)]
    chords = np.diff(pressures) / np.diff(flows)
    slopes = [chords[0] / 2, *(2 * a * b / (a + b) for a, b in pairwise(chords)), chords[-1]]
    t = np.linspace(0, 1, _PIECES + 1)[1:]
    x, y = [flows[0]], [pressures[0]]
    for i, chord in enumerate(chords):
        width = flows[i + 1] - flows[i]
        bend = (1 - t) * (slopes[i] - chord) - t * (slopes[i + 1] - chord)
        x.extend(flows[i] + width * t)
        y.extend(pressures[i] + width * t * (chord + (1 - t) * bend))
    return Polyline(np.array(x), np.array(y))
