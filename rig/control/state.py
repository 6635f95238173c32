"""The phase that the rig is in, and what happens on entering another."""

from dataclasses import dataclass, field, replace

from rig.control.actuators import new_actuator
from rig.control.alarms import Alarms
from rig.control.causes import Cause
from rig.control.cycle import Cycle
from rig.control.downtime import Downtime
from rig.control.filling import Filling
from rig.control.saved import LastCake, Setpoint
from rig.control.sequence import FEEDING, Row, Sequence, phase_of
from rig.control.setpoints import changed_recipe, given
from rig.control.settings import Settings
from rig.control.values import Command, Event, Outputs, Phase
from rig.estimation.memory import Memory
from rig.physics.process import StopReason
from rig.physics.steps import CycleStep
from rig.sensing.sample import Sample


@dataclass(slots=True)
class StepRecord:
    """What has happened since the last step was reported."""

    events: list[Event] = field(default_factory=list)
    refusals: tuple[str | None, ...] = ()
    sample: Sample | None = None
    lead_in: tuple[Sample, ...] = ()
    began: bool = False
    resumed: bool = False
    downtime: float | None = None
    ended: Cycle | None = None
    ended_by_trip: bool = False
    closed: bool = False
    """The cycle that ended is one that a crash had interrupted."""
    abandoned: StopReason | None = None
    forgot: bool = False


class State:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.recipe = settings.recipe
        self.sequence = Sequence(settings)
        self.alarms = Alarms(settings.trip_delay, self.log)
        self.downtime = Downtime(settings)
        self.record = StepRecord()
        self.phase = Phase.IDLE
        self.since = 0.0
        self.step_index = 0
        """Among the rig file's steps, of the open cycle or of the one that waits."""
        self.step_time = 0.0
        """For how long that step has run."""
        self.step_is_on = False
        """A step after the feed has begun, and no longer waits for the last one to stop."""
        self.steps_have_changed = False
        """The rig file no longer has the step of the cycle that waits."""
        self.is_washing = False
        """After the cycle, as `[wash]` says. It stays so if an exit cuts that short."""
        self.was_filtering = False
        """As this step began."""
        self.sent = Outputs()
        """The outputs in force."""
        self.actuator = new_actuator(settings)
        self.filling = Filling(settings)
        self.product = ""
        self.memory = Memory()
        self.cycle: Cycle | None = None
        self.interrupted: Cycle | None = None
        """Left open by a crash. No other can start until it is resumed or closed."""
        self.cut_short: Cycle | None = None
        """The last one, if a trip or an exit ended it and nothing has been started since."""
        self.last_cake: LastCake | None = None
        self.setpoints: dict[str, Setpoint] = {}
        """The operator's latest of each kind."""
        self.calling = False
        """A call to stop has not been answered yet."""

    @property
    def row(self) -> Row:
        row = self.sequence.row(self.phase, self.step_index if self.cycle else None)
        assert row is not None, self.phase
        return row

    @property
    def step(self) -> CycleStep:
        return self.settings.process.steps[self.step_index]

    @property
    def is_filling(self) -> bool:
        """The supply is on, and the filter is not yet known to be full. Also in a precoat."""
        return self.row.pumps and not self.row.step and not self.filling.is_over

    @property
    def needs_a_person(self) -> bool:
        return self.calling or self.phase is Phase.TRIPPED or self.alarms.needs_a_person

    @property
    def waiting_cycle(self) -> Cycle | None:
        return self.interrupted or self.cut_short

    def log(self, event: Event) -> None:
        self.record.events.append(event)

    def remember(self, memory: Memory) -> None:
        self.memory = memory
        for cycle in (self.cycle, self.waiting_cycle, self.record.ended):
            if cycle:
                cycle.remember(memory)

    def set(self, command: Command) -> str | None:
        """Takes a setpoint, or says why not."""
        recipe = changed_recipe(self.recipe, command, self.settings)
        if isinstance(recipe, str):
            return recipe
        self.recipe = recipe
        self.setpoints[command.action] = given(command, self.settings.recipe)
        return None

    def enter(self, phase: Phase, time: float) -> None:
        left = self.phase
        if phase is left:
            return
        self.phase = phase
        self.since = time
        self.step_is_on = False
        self.log(Event("phase", phase, phase.capitalize()))
        if self.is_washing:
            self.downtime.began = time
        self.is_washing = phase is Phase.WASH and self.step_index == 0
        if self.cycle:
            if phase is Phase.STARTING:
                self.actuator.restart(self.recipe)
            elif self.sequence.row(phase, self.step_index) is None:
                self._end_cycle(self.cycle, time)
        elif phase is Phase.STARTING:
            self.calling = False
            self.filling = Filling(self.settings, self.filling.learnt)
            self.cut_short = None
            self.step_index = 0
            self.step_time = 0.0
            self.steps_have_changed = False
            self.actuator.begin_cycle(self.recipe)
        elif phase in FEEDING:
            self._begin_cycle(time)
        elif left in (Phase.STARTING, Phase.PRECOAT) and phase is not Phase.PRECOAT:
            tripped = phase is Phase.TRIPPED
            self.record.abandoned = StopReason.TRIP if tripped else StopReason.OPERATOR

    def stop(self, time: float) -> None:
        phase = self.row.on_stop
        has_no_wash = self.cycle is not None and self.cycle.wash_time(self.recipe) <= 0
        if phase is Phase.WASH and has_no_wash and (skipped := self.sequence.row(phase, None)):
            phase = skipped.on_stop
        self.enter(phase, time)

    def next_step(self, time: float) -> None:
        self.calling = False
        if self.step_index + 1 == len(self.settings.process.steps):
            self.stop(time)
            return
        self.step_index += 1
        self.step_time = 0.0
        self.step_is_on = False
        self.since = time
        self.enter(phase_of(self.step), time)

    def trip(self, time: float, cause: Cause) -> None:
        if self.phase is not Phase.TRIPPED:
            self.alarms.latch(time, cause)
            self.enter(Phase.TRIPPED, time)

    def resume_cycle(self, cycle: Cycle, time: float, *, ran_on: bool = False) -> None:
        self.record.resumed = cycle is self.cut_short
        self.record.lead_in = cycle.resume(time, self.recipe, ran_on=ran_on)
        self.cycle = cycle
        self.interrupted = self.cut_short = None
        self.alarms.withdraw("interrupted")

    def give_up_cycle(self) -> None:
        if cycle := self.interrupted:
            self.last_cake = cycle.old_cake.left_behind()
            self.record.ended = cycle
            self.record.closed = True
            self.alarms.withdraw("interrupted")
        self.interrupted = self.cut_short = None

    def expect_downtime(self) -> None:
        self.recipe = replace(self.recipe, downtime=self.downtime.expected or None)

    def _begin_cycle(self, time: float) -> None:
        self.cycle = Cycle(self.settings, time, self.memory, self.last_cake)
        self.record.began = True
        self.record.downtime = self.downtime.end(time)
        self.expect_downtime()

    def _end_cycle(self, cycle: Cycle, time: float) -> None:
        self.cycle = None
        self.record.ended = cycle
        self.last_cake = cycle.old_cake.left_behind()
        self.record.ended_by_trip = self.phase is Phase.TRIPPED
        if self.record.ended_by_trip:
            self.cut_short = cycle
        self.downtime.began = time
        self.downtime.wash_time = cycle.wash_time(self.recipe)
