"""The section in which an expert overrides the flow loop's own tuning."""

from typing import Annotated

from pydantic import AfterValidator, Field

from rig.config import fields
from rig.config.fields import Section
from rig.control.settings import Tuning

_GENTLE_RAMP = 0.02  # of the flow in each second


def _between(lowest: float, highest: float) -> AfterValidator:
    def check(share: float) -> float:
        if not lowest <= share <= highest:
            raise ValueError(f"must be from {lowest * 100:g} % to {highest * 100:g} %")
        return share

    return AfterValidator(check)


class TuningSection(Section):
    gain: float = Field(default=Tuning.gain, ge=0.02, le=1)
    ramp: Annotated[fields.Fraction, _between(0.001, 0.5)] = Tuning.ramp
    dead_band: Annotated[fields.Fraction, _between(0, 0.5)] | None = None
    start_position: Annotated[fields.Fraction, _between(0.02, 1)] | None = None
    meter_damping: fields.Delay = Tuning.meter_damping

    def tuning(self, gentle_period: float | None = None) -> Tuning:
        """`gentle_period` is the period of a precoat filter, which a fast ramp would cloud."""
        values = self.model_dump()
        if gentle_period and "ramp" not in self.model_fields_set:
            values["ramp"] = min(self.ramp, _GENTLE_RAMP * gentle_period)
        return Tuning(**values)
