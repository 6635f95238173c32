"""The step function. It has no I/O and no clock, so hours of plant time run in seconds.

A step has two halves. `guard` obeys commands and interlocks, and is quick; `report` estimates and
steers the supply. A service writes the outputs between the two, so that no fit delays a trip.
"""

from collections.abc import Iterable, Mapping, Sequence

from rig.control.actuators.logged_setting import LoggedSetting
from rig.control.causes import LAST_TRIP, Cause, alarm, trip
from rig.control.cycle import Cycle
from rig.control.driven import Driven
from rig.control.filling import Filling
from rig.control.instruments import Instruments
from rig.control.observed import Observed
from rig.control.operator import Operator
from rig.control.sequence import FEEDING
from rig.control.setpoints import changed_recipe
from rig.control.settings import Settings
from rig.control.state import State, StepRecord
from rig.control.values import Command, Outputs, Phase, Priority, Reading, Step
from rig.estimation.estimate import Estimate, Finding
from rig.estimation.memory import Memory
from rig.estimation.sample import Sample
from rig.physics.process import Mode, Recipe

_INTERRUPTED = Cause(
    "interrupted",
    Priority.HIGH,
    "A cycle was interrupted by a crash or a power cut",
    "Resume it if the cake is still in place, or else close it.",
)


class Controller:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._state = State(settings)
        self._instruments = Instruments(settings)
        kind = Observed if settings.recipe.mode is Mode.OBSERVE else Driven
        self._rig = kind(self._state, self._instruments)
        self._operator = Operator(self._state, self._rig.carry_out)
        self._time = 0.0
        self._on_period = self._heartbeat = False
        self._estimate: Estimate | None = None

    def recall_downtimes(self, gaps: Iterable[float], last_ended: float | None) -> None:
        """From before a restart: the gaps between cycles, oldest first, and when the last ended."""
        self._state.downtime.remember(gaps)
        self._state.downtime.began = last_ended
        self._state.expect_downtime()

    def remember(self, memory: Memory) -> None:
        """What earlier cycles of this product taught. An open cycle takes it up too."""
        self._state.remember(memory)

    def recall_product(self, product: str) -> None:
        self._state.product = product

    def recall_interrupted(
        self, samples: Iterable[Sample], setpoints: Iterable[Command], outage: float | None = None
    ) -> None:
        """Offer the operator a cycle whose last sample came at most `outage` seconds ago."""
        state, cycle = self._state, Cycle(self._settings, 0.0, self._state.memory)
        recipe = state.recipe
        for command in setpoints:  # as commands, since the rig file's limits may have changed
            if isinstance(changed := changed_recipe(recipe, command, self._settings), Recipe):
                recipe = changed
        setting = LoggedSetting(self._settings.actuator)
        state.filling = Filling(self._settings)
        cycle.catch_up(setting.watch(state.filling.watch(samples, recipe)), recipe, outage)
        setting.hand_to(state.actuator, recipe)
        state.interrupted, state.interrupted_recipe = cycle, recipe
        self._estimate = cycle.estimate

    def recall_tripped(self, samples: Iterable[Sample], setpoints: Iterable[Command]) -> None:
        """The last cycle, if a trip ended it. It can be resumed, but stands in no start's way."""
        self.recall_interrupted(samples, setpoints)
        state = self._state
        state.last_cycle = state.tripped_cycle = state.interrupted
        state.interrupted = None
        if state.tripped_cycle:
            state.tripped_cycle.is_whole = False  # the stored memory has it already

    def recall_trip(self, code: str, text: str) -> None:
        """One that nobody had reset or acknowledged when the last service ended."""
        self._state.last_trip = alarm(LAST_TRIP, f"The last service tripped on {code}: {text}")

    def step(
        self, time: float, readings: Mapping[str, Reading], commands: Sequence[Command] = ()
    ) -> Step:
        self.guard(time, readings, commands)
        return self.report()

    def note(self, readings: Mapping[str, Reading]) -> None:
        """Those of `settings.pulsing_signals` that were taken between two polls."""
        self._instruments.pulses.add(readings)

    def guard(
        self,
        time: float,
        readings: Mapping[str, Reading],
        commands: Sequence[Command] = (),
        *,
        on_period: bool = True,
    ) -> Outputs:
        """Between periods, with `on_period` false, no sample is taken and no timed phase ends."""
        state = self._state
        self._time, self._on_period = time, on_period
        state.was_filtering = state.phase in FEEDING
        self._instruments.take(time, readings)
        state.record.refusals = tuple([self._operator.obey(time, command) for command in commands])
        self._rig.guard(time, on_period=on_period)
        self._beat()
        return self._rig.outputs(self._heartbeat)

    def report(self, faults: Sequence[Finding] = ()) -> Step:
        """`faults` are troubles outside the controller. Each becomes an alarm."""
        state, record, refreshed = self._state, self._state.record, False
        cycle = record.ended or state.cycle
        if cycle and not record.closed and (self._on_period or record.ended):
            filtering = (state.was_filtering or record.began) and not self._rig.is_empty()
            record.sample = cycle.sample(self._time, self._instruments.means, filtering)
            refreshed = cycle.update(record.sample, state.recipe)
            if cycle is state.cycle:
                self._steer(cycle, record.sample)
        if record.ended:
            record.ended.close(state.recipe, tripped=record.ended_by_trip, refit=True)
        return self._summary(refreshed, faults)

    def fail(self, text: str) -> Step:
        """Trip, in place of a step that raised an exception."""
        state = self._state
        state.trip(self._time, trip("software-fault", text))
        if ended := state.record.ended:
            ended.close(state.recipe, tripped=True, refit=False)
        return self._summary(False, ())

    def shut_down(self) -> Step:
        """The last step: an open cycle ends, with no wash and no recirculation."""
        state = self._state
        if state.phase is not Phase.TRIPPED:
            state.enter(Phase.IDLE, self._time)
        if ended := state.record.ended:
            ended.close(state.recipe, tripped=False, refit=True)
        state.calling = self._heartbeat = False
        return self._summary(False, ())

    def _beat(self) -> None:
        # Waiting for each edge to be confirmed keeps a slow bus from skipping them in pairs.
        confirmed = self._instruments.values.get("heartbeat", self._heartbeat) == self._heartbeat
        if confirmed and self._rig.feeds_watchdog():
            self._heartbeat = not self._heartbeat

    def _steer(self, cycle: Cycle, sample: Sample) -> None:
        state = self._state
        if call := cycle.call(self._time, state.recipe):
            state.log(call)
            state.calling = True
        self._rig.steer(self._time, sample)

    def _causes(self, faults: Sequence[Finding]) -> list[Cause]:
        state = self._state
        causes = [Cause(f.code, Priority.HIGH, f.text, f.advice) for f in faults]
        if state.interrupted:
            causes.append(_INTERRUPTED)
        if (shown := state.alarms.find(LAST_TRIP)) and shown.acknowledged:
            state.last_trip = None
            state.alarms.withdraw(LAST_TRIP)
        if state.last_trip:
            causes.append(state.last_trip)
        bad = self._instruments.bad
        causes += self._rig.causes(self._time)
        if state.cycle:
            # What the estimator makes of a lost signal is the same news again.
            causes += [c for c in state.cycle.causes if not any(name in c.text for name in bad)]
        return causes

    def _summary(self, refreshed: bool, faults: Sequence[Finding]) -> Step:
        state = self._state
        state.alarms.update(self._time, self._causes(faults))
        record, state.record = state.record, StepRecord()
        cycle = record.ended or state.cycle
        if cycle:
            self._estimate = cycle.estimate
        if record.ended:
            state.memory = record.ended.learnt()
        state.sent = self._rig.outputs(self._heartbeat)
        return Step(
            time=self._time,
            phase=state.phase,
            readings=self._instruments.readings,
            outputs=state.sent,
            recipe=state.recipe,
            sample=record.sample,
            lead_in=record.lead_in,
            cycle_time=cycle.age(self._time) if cycle and not record.closed else None,
            flow=cycle.flow if cycle and not record.closed else None,
            estimate=self._estimate,
            refreshed=refreshed or record.ended is not None,
            cycle_began=record.began,
            can_resume=state.tripped_cycle is not None,
            cycle_resumed=record.resumed,
            cycle_ended=record.ended is not None,
            memory=state.memory if record.ended else None,
            product=state.product,
            cycles_in_memory=len(state.memory.cycles),
            forgot=record.forgot,
            abandoned=record.abandoned,
            interrupted=state.interrupted is not None,
            stop_soon=state.cycle is not None and state.cycle.stop_soon,
            downtime=record.downtime,
            alarms=state.alarms.listed(),
            events=tuple(record.events),
            refusals=record.refusals,
        )
