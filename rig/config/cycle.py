"""The sections that say how a cycle is run."""

from typing import Literal, Self

from pydantic import Field, StrictBool, model_validator

from rig.config import fields
from rig.config.fields import Section
from rig.physics.process import Mode


class CycleSection(Section):
    mode: Mode = Mode.CONSTANT_RATE
    beta0: fields.Flux
    pressure: fields.Pressure | None = None
    downtime: fields.Duration
    batch: fields.Volume | None = None
    period: fields.Duration = 1.0
    at_optimum: Literal["signal", "stop"] = "signal"
    stop_warning: fields.Duration | None = None
    learn_downtime: StrictBool = False

    @model_validator(mode="after")
    def _has_setpoint(self) -> Self:
        if self.mode is Mode.CONSTANT_PRESSURE and self.pressure is None:
            raise ValueError('constant-pressure needs the drop to hold: add pressure = "2 bar"')
        return self


class PrecoatSection(Section):
    time: fields.Delay = 0.0


class WashSection(Section):
    time: fields.Delay = 0.0
    share: fields.Fraction = 0.0
    flow_fraction: fields.Fraction = Field(default=1.0, gt=0)
