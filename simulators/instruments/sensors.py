"""Noise, calibration errors and faults between a true value and its reading."""

import math
import random
from typing import Annotated, Literal

from pydantic import Field

from simulators.quantities import Duration, Share, Spec, in_unit

Measurement = Literal[
    "pump_pressure",
    "inlet_pressure",
    "outlet_pressure",
    "feed_flow",
    "filtrate_flow",
    "filtrate_mass",
    "filtrate_level",
    "temperature",
    "valve_position",
]
Signal = Literal[
    Measurement, "ready", "pump", "valve", "recirculation", "wash", "beacon", "heartbeat"
]

_Pressure = Annotated[float, in_unit("Pa")]
_Flow = Annotated[float, in_unit("m3/s")]
_Mass = Annotated[float, in_unit("kg")]
_Length = Annotated[float, in_unit("m")]
_Warming = Annotated[float, in_unit("delta_degC")]
_Error = Annotated[float, in_unit("dimensionless"), Field(ge=-1)]


class ZeroSpec(Spec):
    pump_pressure: _Pressure | None = None
    inlet_pressure: _Pressure | None = None
    outlet_pressure: _Pressure | None = None
    feed_flow: _Flow | None = None
    filtrate_flow: _Flow | None = None
    filtrate_mass: _Mass | None = None
    filtrate_level: _Length | None = None
    temperature: _Warming | None = None
    valve_position: _Error | None = None


class SensorSpec(Spec):
    """Noises and spreads are standard deviations."""

    signals: tuple[Signal, ...] = (
        "pump_pressure",
        "inlet_pressure",
        "filtrate_flow",
        "filtrate_mass",
    )
    pressure_noise: _Pressure = Field(default=2000.0, ge=0)
    flow_noise: Share = 0.01
    flow_damping: Duration = 0.0
    """The flowmeters' time constant."""
    mass_noise: _Mass = Field(default=0.0, ge=0)
    level_noise: _Length = Field(default=0.0, ge=0)
    temperature_noise: _Warming = Field(default=0.05, ge=0)
    zero: ZeroSpec = ZeroSpec()
    gain: dict[Measurement, _Error] = Field(default_factory=dict)
    """How much too high each signal reads. One that is not listed is drawn from its spread."""
    pressure_zero_spread: _Pressure = Field(default=0.0, ge=0)
    pressure_gain_spread: Share = 0.0
    flow_gain_spread: Share = 0.0
    vessel_gain_spread: Share = 0.0
    """Of the scale and of the level gauge."""
    scale_capacity: Annotated[_Mass, Field(gt=0)] | None = None
    watchdog: Annotated[float, in_unit("s"), Field(gt=0)] = 10.0
    """With a heartbeat among the signals: how long it may stand still before the pump drops."""


class Sensor:
    def __init__(self, name: Measurement, spec: SensorSpec, seed: int) -> None:
        # One stream for each signal, so that the order of polling changes nothing.
        self._random = random.Random(f"{seed} {name}")
        self._noise = self._relative_noise = zero_spread = gain_spread = 0.0
        self._capacity = math.inf
        if name.endswith("_pressure"):
            self._noise = spec.pressure_noise
            zero_spread, gain_spread = spec.pressure_zero_spread, spec.pressure_gain_spread
        elif name.endswith("_flow"):
            self._relative_noise, gain_spread = spec.flow_noise, spec.flow_gain_spread
        elif name == "filtrate_mass":
            self._noise, gain_spread = spec.mass_noise, spec.vessel_gain_spread
            self._capacity = spec.scale_capacity or math.inf
        elif name == "filtrate_level":
            self._noise, gain_spread = spec.level_noise, spec.vessel_gain_spread
        elif name == "temperature":
            self._noise = spec.temperature_noise
        drawn_zero, drawn_gain = (self._random.gauss(0, s) for s in (zero_spread, gain_spread))
        stated_zero: float | None = getattr(spec.zero, name)
        self.zero = drawn_zero if stated_zero is None else stated_zero
        self.gain = 1 + spec.gain.get(name, drawn_gain)

        # What events disturb.
        self.gain_factor = 1.0
        self.silent = self.zeroed = self.frozen = False
        self.spike_chance = 0.0
        self.spike_factor = 1.0
        self._last: float | None = None

    def measure(self, truth: float) -> float | None:
        if self.silent or truth > self._capacity:
            return None
        if self.zeroed:
            return 0.0
        if self.frozen and self._last is not None:
            return self._last
        noise = (self._noise + self._relative_noise * truth) * self._random.gauss()
        self._last = self.zero + self.gain * self.gain_factor * truth + noise
        if self.spike_chance and self._random.random() < self.spike_chance:
            return self._last * self.spike_factor
        return self._last
