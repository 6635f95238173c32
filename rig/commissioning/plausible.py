"""What each signal could read on this rig, running or not."""

from dataclasses import dataclass
from typing import NamedTuple

from rig import units
from rig.config.rig_file import RigConfig
from rig.config.signals import KINDS


class Measure(NamedTuple):
    json_suffix: str
    usual_units: tuple[str, ...]
    """The first is the one that is shown."""


MEASURES = {
    units.PRESSURE: Measure("_pa", ("bar", "kPa", "mbar", "psi", "Pa", "MPa")),
    units.FLOW: Measure("_m3_per_s", ("m3/h", "L/min", "L/h", "L/s", "mL/min", "m3/s")),
    units.MASS: Measure("_kg", ("kg", "g")),
    units.LENGTH: Measure("_m", ("m", "cm", "mm")),
    units.TEMPERATURE: Measure("_k", ("degC", "degF", "K")),
    units.FRACTION: Measure("", ("%",)),
}
_NEGLIGIBLE = 1e-7
"""Of full scale. No instrument resolves it, but half of all scrambled floats are smaller."""


@dataclass(frozen=True)
class Plausible:
    low: float
    high: float
    resolution: float

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high

    def is_negligible(self, change: float) -> bool:
        return 0 < abs(change) < self.resolution


def plausible_range(kind: units.Kind, config: RigConfig) -> Plausible:
    pressure = max(config.pump.shutoff_pressure, config.filter.max_pressure)
    flow = config.pump.max_flow
    return {
        units.PRESSURE: Plausible(-1.1e5, 1.5 * pressure, _NEGLIGIBLE * pressure),
        units.FLOW: Plausible(-0.1 * flow, 1.5 * flow, _NEGLIGIBLE * flow),
        units.MASS: Plausible(-1e5, 2e6, 1e-8),
        units.LENGTH: Plausible(-1.0, 50.0, 1e-7),
        units.TEMPERATURE: Plausible(233.0, 473.0, 1e-5),
        units.FRACTION: Plausible(-0.05, 1.05, _NEGLIGIBLE),
    }[kind]


def shown(name: str, value: float) -> str:
    if (kind := KINDS[name]) is None:
        return "on" if value else "off"
    unit = MEASURES[kind].usual_units[0]
    return f"{units.conversion(unit, kind).from_si(value):.6g} {unit}"
