"""Noise, calibration errors and faults between a true value and its reading."""

import math
import random
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from simulators.plant.wander import Wander
from simulators.quantities import Duration, Share, Spec, in_unit

Measurement = Literal[
    "pump_pressure",
    "inlet_pressure",
    "outlet_pressure",
    "feed_flow",
    "filtrate_flow",
    "filtrate_mass",
    "filtrate_level",
    "filtrate_volume",
    "temperature",
    "turbidity",
    "valve_position",
    "step",
    "squeeze_pressure",
    "conductivity",
    "feed_density",
]
Switch = Literal["ready", "running", "closed"]
Input = Literal[Measurement, Switch]
Output = Literal[
    "pump",
    "valve",
    "speed",
    "regulator",
    "vent",
    "dosing",
    "recirculation",
    "wash",
    "squeeze",
    "blow",
    "beacon",
    "heartbeat",
]
Signal = Literal[Input, Output]
WHOLE_CYCLE_SIGNALS = frozenset(
    {"step", "squeeze_pressure", "conductivity", "feed_density", "closed", "squeeze", "blow"}
)
"""Only a press or a Nutsche has these."""

_Pressure = Annotated[float, in_unit("Pa")]
_Flow = Annotated[float, in_unit("m3/s")]
_Mass = Annotated[float, in_unit("kg")]
_Volume = Annotated[float, in_unit("m3")]
_Length = Annotated[float, in_unit("m")]
_TemperatureDifference = Annotated[float, in_unit("delta_degC")]
_Error = Annotated[float, in_unit("dimensionless"), Field(ge=-1)]


def is_output(name: str, keys: Mapping[str, Any]) -> bool:
    """`keys` are the signal's in a rig file, which may declare switches of its own."""
    return name in get_args(Output) or keys.get("role") == "switch"


class ZeroSpec(Spec):
    pump_pressure: _Pressure | None = None
    inlet_pressure: _Pressure | None = None
    outlet_pressure: _Pressure | None = None
    feed_flow: _Flow | None = None
    filtrate_flow: _Flow | None = None
    filtrate_mass: _Mass | None = None
    filtrate_level: _Length | None = None
    filtrate_volume: _Volume | None = None
    temperature: _TemperatureDifference | None = None
    turbidity: Annotated[float, in_unit("NTU")] | None = None
    valve_position: _Error | None = None
    squeeze_pressure: _Pressure | None = None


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
    temperature_noise: _TemperatureDifference = Field(default=0.05, ge=0)
    turbidity_noise: Share = 0.03
    conductivity_noise: Share = 0.01
    density_noise: Share = 0.001
    volume_step: _Volume = Field(default=0.0, ge=0)
    """The totaliser counts in steps of this size."""
    noise_memory: Duration = 0.0
    """The time constant of the noise of gauges and meters. At 0 each reading's is new."""
    pressure_drift: _Pressure = Field(default=0.0, ge=0)
    """Of a gauge's zero."""
    flow_drift: Share = 0.0
    """Of a meter's gain."""
    drift_time: Annotated[float, in_unit("s"), Field(gt=0)] = 1800.0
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
    def __init__(self, name: Input, spec: SensorSpec, seed: int) -> None:
        # One stream for each signal, so that the order of polling changes nothing.
        self._random = random.Random(f"{seed} {name}")
        self._noise = self._relative_noise = zero_spread = gain_spread = drift = memory = 0.0
        self._capacity = math.inf
        self._volume_step = 0.0
        if name.endswith("_pressure"):
            self._noise = spec.pressure_noise
            drift = spec.pressure_drift
            memory = spec.noise_memory
            zero_spread = spec.pressure_zero_spread
            gain_spread = spec.pressure_gain_spread
        elif name.endswith("_flow"):
            self._relative_noise = spec.flow_noise
            gain_spread = spec.flow_gain_spread
            drift = spec.flow_drift
            memory = spec.noise_memory
        elif name == "filtrate_mass":
            self._noise = spec.mass_noise
            gain_spread = spec.vessel_gain_spread
            self._capacity = spec.scale_capacity or math.inf
        elif name == "filtrate_level":
            self._noise = spec.level_noise
            gain_spread = spec.vessel_gain_spread
        elif name == "filtrate_volume":
            self._volume_step = spec.volume_step
            gain_spread = spec.flow_gain_spread
        elif name == "temperature":
            self._noise = spec.temperature_noise
        elif name == "turbidity":
            self._relative_noise = spec.turbidity_noise
        elif name == "conductivity":
            self._relative_noise = spec.conductivity_noise
        elif name == "feed_density":
            self._relative_noise = spec.density_noise
        drawn_zero, drawn_gain = (self._random.gauss(0, s) for s in (zero_spread, gain_spread))
        stated_zero: float | None = getattr(spec.zero, name, None)
        self.zero = drawn_zero if stated_zero is None else stated_zero
        self.gain = 1 + next((e for signal, e in spec.gain.items() if signal == name), drawn_gain)
        self._slow_noise = Wander(1.0, memory, f"{seed} {name} noise") if memory else None
        self._drift = Wander(drift, spec.drift_time, f"{seed} {name} drift") if drift else None
        self._is_meter = name.endswith("_flow")
        self._read_at = 0.0

        # What events disturb.
        self.gain_factor = 1.0
        self.offset = 0.0
        self.silent = self.stuck_on = self.stuck_off = self.frozen = self.reversed = False
        self.top = 0.0
        """A reversed sensor reads this, less the truth."""
        self.spike_chance = 0.0
        self.spike_factor = 1.0
        self._last: float | None = None

    def calibrated(self, truth: float) -> float:
        """What a sound sensor reads at present, but for its noise."""
        drift = self._drift.value * (truth if self._is_meter else 1.0) if self._drift else 0.0
        return self.zero + self.gain * truth + drift

    def measure(self, truth: float, time: float) -> float | None:
        if self.silent or truth > self._capacity:
            return None
        if self.stuck_on or self.stuck_off:
            return float(self.stuck_on)
        if self.frozen and self._last is not None:
            return self._last
        seconds = time - self._read_at
        self._read_at = time
        noise = self._slow_noise.advance(seconds) if self._slow_noise else self._random.gauss()
        if self._drift:
            self._drift.advance(seconds)
        value = self.calibrated(self.gain_factor * truth) + self.offset
        value += (self._noise + self._relative_noise * truth) * noise
        if self._volume_step:
            value -= value % self._volume_step
        self._last = self.top - value if self.reversed else value
        if self.spike_chance and self._random.random() < self.spike_chance:
            return self._last * self.spike_factor
        return self._last
