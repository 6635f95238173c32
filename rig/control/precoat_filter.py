"""What a precoat filter adds to the sequence: it waits for clear filtrate, and doses body feed."""

from rig.control.body_feed import BodyFeeder
from rig.control.causes import Cause
from rig.control.clarity import ClarityWatch
from rig.control.cycle import Cycle
from rig.control.sequence import FEEDING
from rig.control.state import State
from rig.control.values import Event, Phase
from rig.physics.process import StopReason
from rig.sensing.sample import Sample

_MOST_RECIRCULATIONS = 3  # in one cycle. A cake that keeps breaking will not mend


class PrecoatFilter:
    def __init__(self, state: State) -> None:
        self._state = state
        clarity = state.settings.clarity
        self._watch = ClarityWatch(state.settings, clarity) if clarity else None
        self._cycle: Cycle | None = None
        self._feeder: BodyFeeder | None = None
        self._breakthrough: Cause | None = None
        self._is_clearing = False

    @property
    def is_clear(self) -> bool:
        return self._watch is None or self._watch.has_run_clear

    @property
    def dosing(self) -> float:
        is_fed = self._state.phase in FEEDING and self._state.cycle is self._cycle
        return self._feeder.setting if self._feeder and is_fed else 0.0

    def guard(self, time: float, turbidity: float | None) -> None:
        state = self._state
        watch = self._watch
        if watch is None:
            return
        self._is_clearing &= state.phase is Phase.PAUSED
        waiting = self._is_clearing or state.phase is Phase.PRECOAT
        flowing = (waiting or state.phase is Phase.FILTERING) and not state.is_filling
        watch.add(time, turbidity, flowing=flowing, waiting=waiting)
        if self._is_clearing and watch.has_run_clear:
            state.log(Event("alarm", "breakthrough", "The filtrate has run clear again"))
            state.enter(Phase.FILTERING, time)
        if not self._is_clearing:
            self._breakthrough = None
        if watch.has_broken_through:
            self._respond(time, watch)

    def feed(self, cycle: Cycle, sample: Sample) -> None:
        settings = self._state.settings
        recipe = self._state.recipe
        if cycle is not self._cycle:
            feed = settings.process.body_feed
            rate = feed.max_rate if feed else None
            self._feeder = BodyFeeder(settings, recipe, rate) if rate else None
            self._cycle = cycle
        if self._feeder:
            self._feeder.update(sample, cycle, recipe)

    def causes(self) -> list[Cause]:
        causes = [self._breakthrough] if self._breakthrough else []
        if self._feeder and self._state.phase in FEEDING:
            causes += self._feeder.causes()
        return causes + (self._watch.causes() if self._watch else [])

    def _respond(self, time: float, watch: ClarityWatch) -> None:
        state = self._state
        response = watch.response
        cycle = state.cycle
        if response == "recirculate" and cycle and cycle.recirculations >= _MOST_RECIRCULATIONS:
            response = "stop"
        self._breakthrough = watch.breakthrough(response)
        if response == "recirculate":
            if cycle:
                cycle.recirculations += 1
            self._is_clearing = True
            state.enter(Phase.PAUSED, time)
        elif response == "stop" and cycle:
            cycle.called_for = StopReason.BREAKTHROUGH
            state.calling = True
            state.stop(time)
