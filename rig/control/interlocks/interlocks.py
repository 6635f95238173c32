"""Goes through the rows each step. They hold in every mode."""

from dataclasses import replace

from rig.control.causes import Cause, with_reset
from rig.control.interlocks import (
    centrifugal,
    devices,
    filtrate,
    gauge,
    outlet,
    pressure,
    steps,
    stopping,
    supply,
)
from rig.control.interlocks.row import Interlock, Situation, Stage
from rig.control.interlocks.valve_travel import ValveTravel
from rig.control.settings import Settings
from rig.control.step_position import StepPosition
from rig.control.values import Outputs, Priority
from rig.physics.process import Recipe
from rig.sensing.sensing import Sensing
from rig.sensing.timer import OnDelay

ROWS = (
    devices.CONTROL_STALLED,
    *pressure.ROWS,
    *devices.ROWS,
    *supply.ROWS,
    *centrifugal.ROWS,
    *outlet.ROWS,
    *gauge.ROWS,
    *filtrate.ROWS,
    *stopping.ROWS,
    *steps.ROWS,
)
"""Of those that hold at once, the first names the trip, or words the alarm of its code."""

_ONLY_OBSERVED = "This rig is only observed: stop it with its own controls."


class Interlocks:
    def __init__(self, settings: Settings, sensing: Sensing) -> None:
        self._settings = settings
        self._sensing = sensing
        self._timers = {row: OnDelay() for row in ROWS if row.rigs.include(settings)}
        self._valve = ValveTravel(settings) if settings.process.valve else None
        self._now: Situation | None = None
        self._first_time: float | None = None
        self._armed_at: float | None = None
        self._switched_for = 0.0
        self.position = StepPosition(settings)
        self.alarms: list[Cause] = []

    def check(
        self, sent: Outputs, recipe: Recipe, *, wanted: bool, blind_for: float = 0.0
    ) -> Cause | None:
        """The trip, if any. `sent` are in force. `wanted`: the supply is to run, now or soon."""
        now = self._now = self._situation(sent, recipe, wanted, blind_for)
        stages = self._stages(now, wanted)
        found: dict[str, Cause] = {}
        for row, timer in self._timers.items():
            if row.stage not in stages or (row.can_tell and not row.can_tell(now)):
                continue
            text = row.condition(now)
            is_due = True
            if row.delay and (text or timer.seconds):
                is_due = timer.has_run(row.delay(now), now.plant.elapsed, is_present=bool(text))
            if text and is_due and row.code not in found:
                found[row.code] = self._cause(row, text, now)
        self.alarms = [cause for cause in found.values() if cause.priority is not Priority.TRIP]
        return next((cause for cause in found.values() if cause.priority is Priority.TRIP), None)

    def renew(self) -> None:
        """A new cycle begins, and so do the waits."""
        self._sensing.renew()
        for row, timer in self._timers.items():
            if row.stage is not Stage.ALWAYS:
                timer.seconds = 0.0

    def reset(self, code: str) -> None:
        """A person has seen to this trip. Any other wait goes on."""
        self._sensing.state.supply.renew()
        for row, timer in self._timers.items():
            if row.code == code:
                timer.seconds = 0.0

    def permit_start(self, setting: float) -> bool:
        """True once a valve is at this setting, and all that is needed has been heard from."""
        now = self._now
        armed_at = self._armed_at
        if now is None or armed_at is None or now.plant.pressure is None:
            return False
        if self._valve and not self._valve.has_reached(now.plant.time, setting):
            return False
        answered = (
            max(map(now.instruments.good_at, group)) for group in devices.needed_groups(now)
        )
        return min(answered) >= armed_at and not filtrate.vessel_is_full(now)

    def obstacle(self) -> str | None:
        """What would trip the rig again at once, and so stands in the way of a reset."""
        plant = self._sensing.state
        if plant.values.get("pump") != 0:
            return "the pump's switch has not confirmed that it is off"
        last = self._now or self._situation(Outputs(), self._settings.recipe, False, 0.0)
        now = replace(last, plant=plant, armed_at=None)
        return (
            pressure.is_over_the_limit(now)
            or devices.needed_signal_is_lost(now)
            or filtrate.vessel_is_full(now)
        )

    @property
    def is_ramping(self) -> bool:
        return self._now is not None and devices.pump_is_ramping(self._now)

    def _situation(
        self, sent: Outputs, recipe: Recipe, wanted: bool, blind_for: float
    ) -> Situation:
        plant = self._sensing.state
        instruments = self._sensing.instruments
        if self._first_time is None:
            self._first_time = plant.time
        # They stay armed after a stop, until the pump's switch has confirmed it.
        pump = plant.values.get("pump")
        if wanted or sent.pump or pump:
            if self._armed_at is None:
                self._armed_at = plant.time
        elif pump is not None:
            self._armed_at = None
        is_switched = self._now is None or sent.pump != self._now.sent.pump
        self._switched_for = 0.0 if is_switched else self._switched_for + plant.elapsed
        if self._valve:
            self._valve.track(plant.time, plant.elapsed, instruments)
            if wanted:
                self._valve.follow(plant.time, sent.valve)
            else:
                self._valve.rest(plant.time)
        return Situation(
            rig=self._settings,
            plant=plant,
            instruments=instruments,
            recipe=recipe,
            sent=sent,
            position=self.position,
            armed_at=self._armed_at,
            began_at=self._first_time,
            switched_for=self._switched_for,
            valve=self._valve,
            blind_for=blind_for,
        )

    def _stages(self, now: Situation, wanted: bool) -> list[Stage]:
        plant = now.plant
        stages = [Stage.ALWAYS, Stage.UNARMED if self._armed_at is None else Stage.ARMED]
        if wanted:
            stages.append(Stage.WANTED)
        if wanted and plant.demand.is_on:
            stages.append(Stage.RUNNING)
            if plant.supply.is_primed:
                stages.append(Stage.PRIMED)
            if not plant.is_filling:
                stages.append(Stage.FULL)
        return stages

    def _cause(self, row: Interlock, text: str, now: Situation) -> Cause:
        effect = row.effect
        advice = row.advice
        if effect is Priority.TRIP and self._settings.is_observed:
            effect = Priority.HIGH
            advice = f"{_ONLY_OBSERVED} {advice}"
        elif effect is Priority.TRIP:
            advice = with_reset(advice)
        return Cause(row.code, effect, text, advice, signals=frozenset(row.about(now)))
