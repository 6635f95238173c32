"""The alarm for a rig that stays far from its setpoint.

A flux that falls once the cake takes all the pressure is how a cycle goes, and raises nothing.
"""

import math

from rig.control.actuators.actuator import held_drop
from rig.control.causes import Cause
from rig.control.settings import Settings
from rig.control.values import Priority
from rig.physics.process import Mode, Recipe
from rig.physics.supplies.centrifugal import Pump
from rig.physics.supplies.displacement import DisplacementPump
from rig.sensing.plant_state import PlantState
from rig.sensing.timer import OnDelay
from rig.signals import FLOW_SIGNALS

_FAR = 0.15  # of the setpoint: beyond what a sticky valve's dead band leaves
_TRICKLE = 0.05  # of β₀: too little for a loop to steer by, so it asks for no more
_MEAN_PERIODS = 15  # so that neither pulses nor spikes count
_PATIENCE = 60  # periods, beyond the time for the travel: twice what a loop takes to settle
_LINE = 0.35  # the most of a sound supply's pressure that the line takes, or of its flow that slips
_ADVICE = {
    "valve": "The valve may be stuck. If it moves, check [pump] and [valve] in the rig file.",
    "speed": "The drive may be in local control or ignore its reference, or the pump be worn.",
    "regulator": "The regulator may be stuck, the supply weak, or a line leaking.",
    None: "The supply may be weak, or a line leaking.",
}


class OffSetpoint:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        process = settings.process
        travel = process.supply.ramp_time + (process.valve.stroke_time if process.valve else 0.0)
        self._patience = (_PATIENCE + 1) * settings.period + travel
        self._read_from = {
            "flux": settings.signals & frozenset(FLOW_SIGNALS),
            "pressure": settings.signals & {"inlet_pressure", "outlet_pressure"},
        }
        self._means: dict[str, float] = {}
        self._filtered_for = 0.0
        self._far = OnDelay()
        self._reached = 0.0
        """The highest flux setpoint that this cycle has come near."""
        self.cause: Cause | None = None

    def rest(self, *, cycle_open: bool) -> None:
        self._means = {}
        self._filtered_for = 0.0
        self.cause = None
        if not cycle_open:
            self._far = OnDelay()
            self._reached = 0.0

    def resume(self, recipe: Recipe) -> None:
        """After a crash the cake may be too thick for β₀, and that is no fault."""
        self._reached = recipe.beta0

    def add(
        self,
        plant: PlantState,
        age: float,
        flow: float | None,
        recipe: Recipe,
        *,
        is_saturated: bool,
    ) -> None:
        """Each period of filtering. `is_saturated`: the loop asks for all that it may."""
        readings = {"flow": flow, "pressure": plant.pressure, "outlet": plant.back_pressure}
        for name, value in readings.items():
            if value is not None:
                mean = self._means.setdefault(name, value)
                self._means[name] += (value - mean) / _MEAN_PERIODS
        # A line that is shut has an alarm of its own.
        is_shut = plant.flows.nothing_for > self._settings.trip_delay
        cause = None if is_shut else self._judge(age, recipe, is_saturated)
        period = self._settings.period
        self._filtered_for += period
        if self._filtered_for >= period / self._settings.tuning.ramp:  # the ramp from rest is over
            is_far = self._far.has_run(self._patience, period, is_present=cause is not None)
            self.cause = cause if is_far else None

    def _judge(self, time: float, recipe: Recipe, is_saturated: bool) -> Cause | None:
        settings = self._settings
        means = self._means
        process = self._settings.process
        if recipe.mode is Mode.MANUAL or "flow" not in means or "pressure" not in means:
            return None
        flux = means["flow"] / process.area
        drop = means["pressure"] - means.get("outlet", 0.0)
        if flux > (1 - _FAR) * recipe.beta0:
            self._reached = max(self._reached, recipe.beta0)
        is_flat_out = (is_saturated or flux < _TRICKLE * recipe.beta0) and self._gives_its_all()
        if settings.actuator and flux > (1 + _FAR) * recipe.beta0:
            return self._cause("flux", flux, recipe.beta0, Priority.HIGH)
        if math.isfinite(wanted := held_drop(recipe, time)):
            if drop > (1 + _FAR) * wanted:
                return self._cause("pressure", drop, wanted, Priority.HIGH)
            most = min(process.supply.most_pressure, process.held_pressure) - means.get("outlet", 0)
            near = (1 - _FAR) * wanted
            is_on_its_way = flux > (1 - _FAR) * recipe.beta0 or (is_flat_out and near <= most)
            if drop < near and not is_on_its_way:
                return self._cause("pressure", drop, wanted, Priority.LOW)
        elif settings.actuator and flux < (1 - _FAR) * recipe.beta0:
            may_fall = is_flat_out or recipe.mode is Mode.FIXED_VALVE
            if self._reached < recipe.beta0 or not may_fall:
                priority = Priority.LOW if may_fall else Priority.HIGH
                return self._cause("flux", flux, recipe.beta0, priority)
        return None

    def _gives_its_all(self) -> bool:
        """Whether the flow and the pressure are what a sound supply gives when flat out."""
        process = self._settings.process
        flow = self._means["flow"]
        pump = process.pump
        pressure = self._means["pressure"]
        gives = process.supply.most_pressure
        if isinstance(pump, Pump):
            gives = pump.pressure(flow)
            gives -= process.valve.loss(1.0, process.density) * flow**2 if process.valve else 0.0
        elif isinstance(pump, DisplacementPump):
            if flow > (1 - _LINE) * pump.max_flow:
                return True
            gives *= 1 - flow / pump.max_flow
        return (
            pressure > min(gives, process.held_pressure) - _LINE * self._settings.working_pressure
        )

    def _cause(self, kind: str, value: float, setpoint: float, priority: Priority) -> Cause:
        show = self._settings.show
        what = "flux" if kind == "flux" else "drop across the filter"
        text = f"The {what} stays at {show(kind, value)}; its setpoint is {show(kind, setpoint)}"
        advice = f"{_ADVICE[self._settings.actuator]} If all is sound, choose another setpoint."
        return Cause("off-setpoint", priority, text, advice, signals=self._read_from[kind])
