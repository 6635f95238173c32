"""Whoever runs a rig that the controller only watches: a PLC, or a person."""

import math
from itertools import pairwise
from typing import Literal, Self

from pydantic import model_validator

from simulators.plant.cake import BAR
from simulators.plant.plant import Plant
from simulators.plant.spec import Flow, Flux, Pressure, Time
from simulators.quantities import Duration, Spec

PlcMode = Literal["constant-rate", "fixed-valve", "constant-pressure", "flat-out"]

_UNDER_THE_LIMIT = 0.95  # of the filter's `max_pressure`, where a careful operator holds it
_TRIMMED = 0.99  # of the flux, at which a fixed valve is left alone


class PlcSpec(Spec):
    mode: PlcMode
    flux: Flux | None = None
    """To hold. At constant pressure, the most that is allowed."""
    pressure: Pressure | None = None
    pressure_steps: tuple[tuple[Duration, Pressure], ...] = ()
    starts_at: Duration = 30.0
    filter_for: Time
    downtime: Time
    end_pressure: Pressure | None = None
    end_flow: Flow | None = None

    @model_validator(mode="after")
    def _has_its_setpoint(self) -> Self:
        if self.mode in ("constant-rate", "fixed-valve") and not self.flux:
            raise ValueError(f'{self.mode} needs the flux to hold: add flux = "2 m/h"')
        if self.mode == "constant-pressure" and not (self.pressure or self.pressure_steps):
            raise ValueError('constant-pressure needs the drop to hold: add pressure = "2 bar"')
        if any(before[0] >= after[0] for before, after in pairwise(self.pressure_steps)):
            raise ValueError("the times of pressure_steps must rise")
        return self

    def drop_at(self, time: float) -> float:
        """The highest drop allowed across the filter at this time of the cycle."""
        if self.mode != "constant-pressure":
            return math.inf
        drop = self.pressure or self.pressure_steps[0][1]
        for start, pressure in self.pressure_steps:
            if time >= start:
                drop = pressure
        return drop


class Plc:
    """It is perfectly tuned: it works each setting out from the plant's truth."""

    def __init__(self, spec: PlcSpec, plant: Plant) -> None:
        self._spec = spec
        self._plant = plant
        self.cycle_time: float | None = None
        """How long it has been filtering. None between cycles."""
        self._rest_left = spec.starts_at
        self._is_trimmed = self._has_flowed = False

    @property
    def wants_cleaning(self) -> bool:
        is_resting = self.cycle_time is None
        return is_resting and self._plant.volume > 0 and self._rest_left < self._spec.downtime / 2

    def act(self, seconds: float) -> None:
        """Set the plant for the coming step."""
        if self.cycle_time is None and self._rest_left <= 0:
            self.cycle_time = 0.0
            self._is_trimmed = self._has_flowed = False
        elif self.cycle_time is not None and self._is_over(self.cycle_time):
            self.cycle_time = None
            self._rest_left = self._spec.downtime
        supply = self._plant.supply
        supply.on = self.cycle_time is not None
        supply.vented = not supply.on
        if self.cycle_time is None:
            self._rest_left -= seconds
        else:
            self._hold(self._spec.drop_at(self.cycle_time))
            self.cycle_time += seconds

    def _is_over(self, time: float) -> bool:
        spec = self._spec
        plant = self._plant
        is_low = plant.filtrate_flow < (spec.end_flow or 0.0)
        self._has_flowed |= not is_low
        return (
            time >= spec.filter_for
            or plant.filter_drop >= (spec.end_pressure or math.inf)
            or (self._has_flowed and is_low)
        )

    def _hold(self, drop: float) -> None:
        spec = self._spec
        plant = self._plant
        supply = plant.supply
        hardware = plant.spec
        flow = hardware.flow_scale
        if spec.flux and spec.mode != "flat-out":
            flow = spec.flux * hardware.filter.area
        limit = _UNDER_THE_LIMIT * hardware.filter.max_pressure - plant.outlet_pressure
        drop = max(min(drop, limit), 0.0)
        flow = max(min(flow, plant.flow_for_drop(drop)), 0.0)
        pressure = plant.line_loss(flow) + min(plant.drop_at(flow), drop)
        if plant.valve is None:
            asked = supply.setting_for(flow, pressure) / (1 + hardware.pump.setting_error)
            supply.setting = max(asked, 0.0)
        elif not self._is_trimmed:
            spare = (supply.pressure_at(flow)[0] - pressure) / BAR * 1000 / hardware.slurry.density
            plant.valve.command(plant.valve.position_for(flow / spare**0.5) if spare > 0 else 1.0)
            self._is_trimmed = spec.mode == "fixed-valve" and abs(plant.flow - flow) < (
                (1 - _TRIMMED) * flow
            )
