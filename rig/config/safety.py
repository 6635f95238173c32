"""The section that sets the interlocks."""

from rig.config import fields
from rig.config.fields import Section
from rig.control.interlocks import Limits


class SafetySection(Section):
    lost_after: fields.Duration = Limits.lost_after

    def limits(self) -> Limits:
        return Limits(**self.model_dump())
