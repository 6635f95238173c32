"""Where a driven rig stands among its steps, and what the readings permit there."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from rig.control.settings import Settings
from rig.physics.steps import CycleStep, StepKind
from rig.signals import Role, named

VENTED = 3e4  # Pa: more than a gauge's zero error, and less than would throw a plate open
_INFLATED = 0.5  # of a squeeze's pressure
_STILL_FED = 0.1  # of the usual flow: more than a feed meter's zero error

Values = Mapping[str, float]


@dataclass(frozen=True, slots=True)
class StepPosition:
    rig: Settings
    index: int = 0
    lasted: float = 0.0
    is_waiting: bool = False
    """The step is to begin, once nothing hinders it."""
    is_running: bool = False
    is_venting: bool = False
    gauge_is_in_doubt: bool = False
    """The membranes' gauge read as vented while they were last being inflated."""

    @property
    def step(self) -> CycleStep:
        return self.rig.process.steps[self.index]

    @property
    def squeeze(self) -> CycleStep | None:
        """The latest that has been reached, or else the first."""
        steps = self.rig.process.steps
        ordered = (*steps[self.index :: -1], *steps)
        return next((step for step in ordered if step.kind is StepKind.SQUEEZE), None)

    @property
    def holds_squeeze(self) -> bool:
        return "squeeze" in self.step.outputs and self.step.kind is not StepKind.SQUEEZE

    @property
    def inflated(self) -> float:
        """The least pressure that shows the squeeze to work."""
        stated = self.squeeze.pressure if self.squeeze else None
        return _INFLATED * stated if stated else VENTED

    def needs(self, *, of_this_step: bool) -> list[str]:
        """The inputs that every step needs, such as `closed`, and perhaps this step's too."""
        shared = set.intersection(*(set(step.needs) for step in self.rig.process.steps))
        shared.update(self.rig.signals & {"closed"}, self.step.needs if of_this_step else ())
        return sorted(shared)

    def missing_permit(self, values: Values, *, of_this_step: bool = False) -> str | None:
        for name in self.needs(of_this_step=of_this_step):
            if not values.get(name):
                return f"the input {name} {'is off' if name in values else 'cannot be read'}"
        return None

    def hindrance(self, values: Values) -> str | None:
        """What the step waits for, before its outputs go on."""
        if missing := self.missing_permit(values, of_this_step=True):
            return missing
        if self.index == 0:
            return self.pressure_at(["squeeze_pressure"] if self.squeeze else [], values)
        for name in named(Role.SWITCH, among=self.rig.signals):
            if name not in self.step.outputs and values.get(name) != 0:
                return f"{name} has not confirmed that it is {'shut' if name == 'vent' else 'off'}"
        if self.step.kind is StepKind.SQUEEZE and self.is_fed(values):
            return "the feed still flows"
        held = values.get("squeeze_pressure", 0.0)
        if self.holds_squeeze and held < (self.step.pressure or self.inflated):
            return "the membranes are not up to pressure"
        return None

    def is_fed(self, values: Values) -> bool:
        return values.get("feed_flow", 0.0) > _STILL_FED * self.rig.usual_flow(self.rig.recipe)

    def pressure_left(self, values: Values) -> str | None:
        """What keeps the filter from being opened."""
        if self.is_venting and self.gauge_is_in_doubt:
            return "squeeze_pressure read nothing while the squeeze was on, so it proves nothing"
        gauges = ["squeeze_pressure"] if self.squeeze else []
        return self.pressure_at([*gauges, "inlet_pressure"] if self.is_venting else gauges, values)

    def pressure_at(self, gauges: Iterable[str], values: Values) -> str | None:
        for name in gauges:
            if name in self.rig.signals and name not in values:
                return f"{name} cannot be read"
            if values.get(name, 0.0) > VENTED:
                return f"{name} reads {self.rig.show('pressure', values[name])}"
        return None
