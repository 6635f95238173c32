"""Flow through a growing cake and its medium (Carman, Ruth)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

REFERENCE_PRESSURE = 1e5
"""The drop across the cake, in Pa, at which `Cake.alpha_c` is stated."""


@dataclass(frozen=True)
class Cake:
    """A power-law cake: α = α(1 bar) · (Δp_cake / 1 bar)^s."""

    alpha_c: float
    """Specific resistance times solids per volume of filtrate, at 1 bar, in 1/m²."""
    medium_resistance: float = 0.0
    compressibility: float = 0.0

    def alpha_c_at(self, cake_pressure: float) -> float:
        ratio = max(cake_pressure, 0.0) / REFERENCE_PRESSURE
        return self.alpha_c * math.pow(ratio, self.compressibility)


def cake_thickness(volume: float, *, area: float, solids: float, cake_density: float) -> float:
    return solids * volume / (area * cake_density)


@dataclass(frozen=True)
class ConstantPressure:
    """The law t = kp V²/2 + b V."""

    kp: float
    b: float

    @classmethod
    def of(
        cls, cake: Cake, *, area: float, viscosity: float, pressure: float
    ) -> "ConstantPressure":
        return cls(
            kp=viscosity * cake.alpha_c_at(pressure) / (area**2 * pressure),
            b=viscosity * cake.medium_resistance / (area * pressure),
        )

    @classmethod
    def through(cls, times: ArrayLike, volumes: ArrayLike) -> "ConstantPressure":
        """The t/V line through clean points that start from an empty filter at t = 0."""
        slope, intercept = np.polyfit(np.asarray(volumes), np.divide(times, volumes), 1)
        return cls(kp=2 * float(slope), b=float(intercept))

    def cake(self, *, area: float, viscosity: float, pressure: float) -> Cake:
        """The rigid cake that gives this law."""
        return Cake(
            alpha_c=self.kp * area**2 * pressure / viscosity,
            medium_resistance=self.b * area * pressure / viscosity,
        )

    def time(self, volume: float) -> float:
        return self.kp * volume**2 / 2 + self.b * volume

    def volume(self, time: float) -> float:
        return (math.sqrt(self.b**2 + 2 * self.kp * time) - self.b) / self.kp

    def best_volume(self, downtime: float) -> float:
        """The volume at which stopping gives the highest mean flow."""
        return math.sqrt(2 * downtime / self.kp)
