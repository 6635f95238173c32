"""The step function. It has no I/O and no clock, so hours of plant time run in seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rig.control.flow_loop import FlowLoop
from rig.control.interlocks import Interlocks
from rig.control.settings import Settings
from rig.control.values import Action, Alarm, Command, Event, Outputs, Phase, Reading, Step
from rig.estimation.estimate import Estimate
from rig.estimation.estimator import Estimator
from rig.estimation.sample import SAMPLED_SIGNALS, Sample
from rig.physics.process import StopReason

_STALE_PERIODS = 3


class Controller:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._recipe = settings.recipe
        self._interlocks = Interlocks(settings.process, settings.limits, settings.period)
        self._phase = Phase.IDLE
        self._phase_began = 0.0
        self._good_at: dict[str, float] = {}
        self._trip: Alarm | None = None
        self._events: list[Event] = []
        self._estimate: Estimate | None = None
        self._stop_asked = False
        self._new_cycle()

    def step(
        self, time: float, readings: Mapping[str, Reading], commands: Sequence[Command] = ()
    ) -> Step:
        settings = self._settings
        readings = {name: self._fresh(time, readings.get(name)) for name in settings.signals}
        self._good_at |= {name: r.time for name, r in readings.items() if r.value is not None}
        was_filtering = self._phase is Phase.FILTERING
        began_at = self._phase_began
        refusals = tuple(self._obey(time, command) for command in commands)

        stroked = time - self._phase_began >= settings.process.valve.stroke_time + settings.period
        starting = self._phase is Phase.STARTING and stroked
        if starting or self._phase is Phase.FILTERING:
            self._trip = self._interlocks.check(time, readings, self._good_at)
            if self._trip:
                self._events.append(Event("trip", self._trip.code, self._trip.text))
                self._enter(Phase.TRIPPED, time)
            elif starting:
                self._enter(Phase.FILTERING, time)
                began_at = time

        sample, refreshed, ended = None, False, False
        if was_filtering or self._phase is Phase.FILTERING:
            values = {name: readings[name].value for name in SAMPLED_SIGNALS if name in readings}
            sample = Sample(time - began_at, filtering=True, **values)
            refreshed = self._filter(time, sample)
            ended = self._phase is not Phase.FILTERING
            if ended:
                self._end_cycle()

        active = self._phase in (Phase.STARTING, Phase.FILTERING)
        outputs = Outputs(self._phase is Phase.FILTERING, self._loop.position if active else 0.0)
        events, self._events = tuple(self._events), []
        return Step(
            time=time,
            phase=self._phase,
            readings=readings,
            outputs=outputs,
            recipe=self._recipe,
            sample=sample,
            estimate=self._estimate,
            refreshed=refreshed or ended,
            cycle_began=sample is not None and not was_filtering,
            cycle_ended=ended,
            alarms=(self._trip,) if self._trip else (),
            events=events,
            refusals=refusals,
        )

    def _new_cycle(self) -> None:
        settings = self._settings
        self._loop = FlowLoop(
            settings.process, settings.period, settings.tuning, self._recipe, settings.signals
        )
        self._estimator = Estimator(settings.process, settings.signals)

    def _fresh(self, time: float, reading: Reading | None) -> Reading:
        if reading is None:
            return Reading(None, time, "missing")
        if (
            reading.value is not None
            and time - reading.time > _STALE_PERIODS * self._settings.period
        ):
            return Reading(None, reading.time, "stale")
        return reading

    def _obey(self, time: float, command: Command) -> str | None:
        if command.action is Action.START and self._phase in (Phase.IDLE, Phase.CLEANING):
            self._new_cycle()
            self._enter(Phase.STARTING, time)
        elif command.action is Action.STOP and self._phase in (Phase.STARTING, Phase.FILTERING):
            self._enter(Phase.CLEANING if self._phase is Phase.FILTERING else Phase.IDLE, time)
        elif command.action is Action.RESET and self._phase is Phase.TRIPPED:
            self._trip = None
            self._enter(Phase.IDLE, time)
        else:
            return f"cannot {command.action} while {self._phase}"
        self._events.append(Event("operator", command.action, f"Operator: {command.action}"))
        return None

    def _filter(self, time: float, sample: Sample) -> bool:
        signalled = self._estimator.estimate.stop_now
        refreshed = self._estimator.update(sample, self._recipe)
        self._estimate = self._estimator.estimate
        if self._estimate.stop_reason and not signalled:
            reason = self._estimate.stop_reason
            self._events.append(Event("stop", "stop-now", f"Stop now: {reason}"))
            if self._settings.stop_at_optimum and self._phase is Phase.FILTERING:
                self._enter(Phase.CLEANING, time)
        if sample.time > 3 * self._settings.period:
            self._loop.update(sample, self._estimator.flow, self._recipe)
        return refreshed

    def _end_cycle(self) -> None:
        last = self._estimator.refresh(self._recipe)
        reason = StopReason.TRIP if self._trip else last.stop_reason or StopReason.OPERATOR
        self._estimate = replace(last, stop_reason=reason)

    def _enter(self, phase: Phase, time: float) -> None:
        self._phase, self._phase_began = phase, time
        self._events.append(Event("phase", phase, phase.capitalize()))
