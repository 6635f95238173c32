"""The sections for a precoat filter: the filtrate's clarity, the body feed and the cloth."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from rig import signals, units
from rig.config import fields
from rig.config.fields import Section
from rig.control.settings import Clarity
from rig.physics.process import BodyFeed

_Turbidity = Annotated[float, fields.quantity(units.kind_of(signals.TURBIDITY))]


class ClaritySection(Section):
    clear: _Turbidity
    clear_for: fields.Duration = 120.0
    breakthrough: _Turbidity | None = None
    on_breakthrough: Literal["alarm", "recirculate", "stop"] = "alarm"

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.breakthrough is not None and self.breakthrough < self.clear:
            raise ValueError("breakthrough must be at least as high as clear")
        return self

    def clarity(self) -> Clarity:
        # Twice the clear reading leaves room for a filtrate that was only just clear.
        breakthrough = self.breakthrough or 2 * self.clear
        return Clarity(self.clear, self.clear_for, breakthrough, self.on_breakthrough)


class BodyFeedSection(Section):
    dose: fields.Concentration
    max_rate: Annotated[float, fields.quantity(units.MASS_FLOW)] | None = None

    def body_feed(self) -> BodyFeed:
        return BodyFeed(self.dose, self.max_rate)


class ClothSection(Section):
    cleaning_time: fields.Duration | None = None
    change_time: fields.Duration | None = None

    def service_times(self) -> dict[str, float]:
        times = {"cloth-cleaned": self.cleaning_time, "cloth-changed": self.change_time}
        return {service: time for service, time in times.items() if time}
