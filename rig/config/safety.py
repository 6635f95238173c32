"""The section that sets the interlocks."""

from pydantic import Field

from rig.config import fields
from rig.config.fields import Section
from rig.control.settings import Limits


class SafetySection(Section):
    lost_after: fields.Duration = Limits.lost_after
    trip_delay: fields.Duration | None = None
    priming_time: fields.Delay | None = None
    valve_tolerance: fields.Fraction = Field(default=Limits.valve_tolerance, gt=0, lt=1)
    max_mass: fields.Mass | None = None
    max_level: fields.Length | None = None

    def limits(self) -> Limits:
        return Limits(**self.model_dump())
