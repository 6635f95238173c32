"""The section in which an expert overrides the flow loop's own tuning."""

from pydantic import Field

from rig.config.fields import Section
from rig.control.flow_loop import Tuning


class TuningSection(Section):
    gain: float = Field(default=Tuning.gain, gt=0, le=1)

    def tuning(self) -> Tuning:
        return Tuning(**self.model_dump())
