"""What each signal could read on this rig, running or not."""

from dataclasses import dataclass

from rig import signals, units
from rig.config.rig_file import RigConfig

_NEGLIGIBLE = 1e-7
"""Of full scale. No instrument resolves it, but half of all scrambled floats are smaller."""
_MARGIN = 1.5
"""A data sheet's pressure or flow is not exceeded by more than this."""
_BACKFLOW = 0.1  # of the greatest flow, as when a line drains


@dataclass(frozen=True)
class Plausible:
    low: float
    high: float
    resolution: float

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high

    def is_negligible(self, change: float) -> bool:
        return 0 < abs(change) < self.resolution


def plausible_range(name: str, config: RigConfig) -> Plausible | None:
    """The signal table's, narrowed by the rig's own scales. None for an on/off signal."""
    if (measure := signals.SIGNALS[config.signals[name].wired_like(name)].measure) is None:
        return None
    process = config.process()
    limits = (process.supply.most_pressure, process.max_pressure)
    is_of_feed = measure is signals.PRESSURE and name != "squeeze_pressure"
    if is_of_feed and (known := [p for p in limits if p < measure.high]):
        return Plausible(measure.low, _MARGIN * max(known), _NEGLIGIBLE * max(known))
    if measure is signals.FLOW and (flow := process.flow_scale):
        return Plausible(-_BACKFLOW * flow, _MARGIN * flow, _NEGLIGIBLE * flow)
    return Plausible(measure.low, measure.high, measure.resolution)


def shown(name: str, value: float, digits: int = 6) -> str:
    return with_unit(signals.SIGNALS[name], value, digits)


def with_unit(signal: signals.Signal, value: float, digits: int = 6) -> str:
    if (measure := signal.measure) is None:
        return "on" if value else "off"
    if measure in (signals.NUMBER, signals.STEP_NUMBER):
        return f"{value:.{digits}g} {signal.own_unit}".rstrip()
    return f"{units.usual_conversion(measure).from_si(value):.{digits}g} {measure.usual_units[0]}"


def range_of(name: str, plausible: Plausible) -> str:
    return f"this rig reads {shown(name, plausible.low)} to {shown(name, plausible.high)}"
