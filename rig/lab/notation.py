"""SI values as engineers write them: a few digits, in a unit that suits the size."""

import math
from dataclasses import dataclass

from rig.estimation.estimate import Interval

UNKNOWN = "not known"
_LOOKS_ALIKE = 0.005  # of a value: ends this close to it have the same three digits


def number(value: float, digits: int = 3) -> str:
    """0.0458, 64.8, 13022 or 1.09e11."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -4 <= int(exponent) < 6:
        mantissa = f"{value:.{max(digits - 1 - int(exponent), 0)}f}"
        suffix = ""
    else:
        suffix = f"e{int(exponent)}"
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + suffix


@dataclass(frozen=True)
class Unit:
    """A unit for display. `size` is one of it in SI."""

    name: str
    size: float = 1.0
    digits: int = 3

    def bare(self, value: float | None, digits: int | None = None) -> str:
        """The number alone, for a column whose heading has the unit."""
        return "–" if value is None else number(value / self.size, digits or self.digits)

    def text(self, value: float | None, digits: int | None = None) -> str:
        return UNKNOWN if value is None else f"{self.bare(value, digits)} {self.name}".rstrip()

    def ranged(self, found: Interval | None, digits: int = 3) -> str:
        """64.8 m³ (61.2 to 66)."""
        if found is None:
            return UNKNOWN
        if math.isnan(found.low):  # two readings give no interval
            return self.text(found.value, digits)
        if found.high - found.low < _LOOKS_ALIKE * found.value:
            digits += 1
        low, high = self.bare(found.low, digits), self.bare(found.high, digits)
        return f"{self.text(found.value, digits)} ({low} to {high})"

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.name})" if self.name else quantity


BAR = Unit("bar", 1e5)
KG_PER_M3 = Unit("kg/m³")
M2 = Unit("m²", digits=4)
M3 = Unit("m³", digits=4)
M3_PER_H = Unit("m³/h", 1 / 3600, digits=4)
M_PER_H = Unit("m/h", 1 / 3600)
M_PER_KG = Unit("m/kg")
MM = Unit("mm", 1e-3)
MPA_S = Unit("mPa·s", 1e-3)
PER_M = Unit("1/m")
PER_M2 = Unit("1/m²")
PERCENT = Unit("%", 0.01)
PLAIN = Unit("")


def time_unit(longest: float) -> Unit:
    if longest < 600:
        return Unit("s")
    return Unit("min", 60) if longest < 5 * 3600 else Unit("h", 3600)


def volume_unit(largest: float) -> Unit:
    if largest < 1e-3:
        return Unit("mL", 1e-6)
    return Unit("L", 1e-3) if largest < 1 else M3


def flow_unit(largest: float) -> Unit:
    return Unit("L/h", 1e-3 / 3600) if largest * 3600 < 1 else M3_PER_H


def alpha_unit(solids: float | None) -> tuple[str, Unit]:
    """The name and the unit of the cake's resistance, which is α·c if the solids are not known."""
    return ("α", M_PER_KG) if solids else ("α·c", PER_M2)


def volume_text(volume: float | None) -> str:
    return volume_unit(abs(volume or 1)).text(volume, 4)


def flow_text(flow: float | None) -> str:
    return flow_unit(abs(flow or 1)).text(flow, 4)


def duration_text(seconds: float | None) -> str:
    """42.5 s, 12 min 5 s or 3 h 37 min."""
    if seconds is None:
        return UNKNOWN
    if seconds < 99.5:
        return f"{number(seconds)} s"
    if seconds < 3599.5:
        minutes, rest = divmod(round(seconds), 60)
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    hours, rest = divmod(round(seconds / 60), 60)
    return f"{number(hours)} h {rest} min" if rest and hours < 1000 else f"{number(hours)} h"
