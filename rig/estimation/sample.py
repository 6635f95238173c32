"""One period's readings: all that the estimator sees, and one row of the log."""

from dataclasses import dataclass, fields


@dataclass(frozen=True, slots=True)
class Sample:
    """SI units and gauge pressures. None is a bad reading, or an instrument that the rig lacks."""

    time: float
    """Since filtration began."""
    pump_pressure: float | None = None
    inlet_pressure: float | None = None
    outlet_pressure: float | None = None
    feed_flow: float | None = None
    filtrate_flow: float | None = None
    filtrate_mass: float | None = None
    filtrate_level: float | None = None
    temperature: float | None = None
    valve_position: float | None = None
    valve: float | None = None
    """The position that the valve was last told to take, from 0 to 1."""
    filtering: bool = True
    """False while no filtrate is being made, as in a pause."""


SAMPLED_SIGNALS = tuple(
    field.name for field in fields(Sample) if field.name not in ("time", "filtering")
)
