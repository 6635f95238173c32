"""A rig that a PLC or a person runs. We follow its cycles and advise, and move nothing."""

import math

from rig.control.causes import Cause
from rig.control.clarity import ClarityWatch
from rig.control.cycle import Cycle
from rig.control.interlocks.interlocks import Interlocks
from rig.control.state import State
from rig.control.values import Action, Command, Outputs, Phase, Priority
from rig.estimation.cycle_finder import USUAL_DOWNTIME, CycleFinder
from rig.estimation.found_cycle import FoundCycle
from rig.physics.process import StopReason
from rig.sensing.demand import Demand
from rig.sensing.sample import Sample
from rig.sensing.sensing import Sensing

_NOT_OURS = "this rig is only observed, and nothing here can {}; use its own controls"
_LIMITS = ("over-pressure", "tank-full")
"""These keep the beacon lit after they are acknowledged, since nothing has been stopped."""
_JOINED_LATE = Cause(
    "joined-late",
    Priority.LOW,
    "Filtrate was flowing before this service began, so this cycle's time and volume are too low",
    "Do not rely on this stop time. The next cycle will be followed from its start.",
)
_RUNS_EMPTY = Cause(
    "no-filtrate",
    Priority.HIGH,
    "The PLC says that it filters, but no filtrate is measured",
    "Do not rely on the volume or the stop time. See whether the liquid has run out, the line is"
    " shut or a flow instrument has failed.",
    10.0,  # after a pause, the pressure is back before the flow
)
_FEED_GONE = Cause(
    "feed-stopped",
    Priority.LOW,
    "The PLC says that it filters, but there is neither flow nor pressure",
    "The feed tank may be empty, or its pump stopped. Check both.",
    120.0,  # longer than a PLC holds its feed to change over a tank or a pump
)


class Observed:
    def __init__(self, state: State, sensing: Sensing) -> None:
        self._state = state
        self._sensing = sensing
        self._finder = CycleFinder(state.settings.process, state.settings.signals)
        self._interlocks = Interlocks(state.settings, sensing)
        clarity = state.settings.clarity
        self._clarity = ClarityWatch(state.settings, clarity) if clarity else None
        self._followed: FoundCycle | None = None
        """The finder's cycle that was last taken up, perhaps ended by hand since."""
        self._over: tuple[Cycle, str] | None = None
        """The same as we had it, and its product, if the finder has ended it."""

    def carry_out(self, time: float, command: Command) -> str | None:
        state = self._state
        match command.action:
            case Action.START | Action.RESUME:
                if state.cycle or state.interrupted or state.record.ended:
                    return "a cycle is open; mark its end with stop first"
                self._finder.mark(time)
            case Action.STOP:
                state.calling = False
                if state.cycle:
                    state.enter(Phase.CLEANING, time)
            case Action.EMERGENCY_STOP | Action.PAUSE:
                return _NOT_OURS.format("stop it")
            case Action.RESET:
                return "an observed rig never trips"
            case _:
                return _NOT_OURS.format("change how it runs")
        return None

    def demand(self) -> Demand:
        """We cannot know what the supply is told, only whether its cycle runs."""
        state = self._state
        cycle = self._state.cycle
        progress = cycle.estimate.progress if cycle else None
        is_after_feed = progress is not None and progress.index > 0
        is_after_feed |= self.is_filling()
        flow = cycle.passed_flow if cycle else None
        return Demand(
            is_on=state.phase is Phase.FILTERING and not is_after_feed,
            presses=is_after_feed,
            usual_flow=flow or state.settings.usual_flow(state.recipe),
        )

    def guard(self, time: float, *, on_period: bool) -> None:
        state = self._state
        finder = self._finder
        values = self._sensing.believed
        self._interlocks.check(state.sent, state.recipe, wanted=True)
        if self._clarity:
            is_flowing = state.phase is Phase.FILTERING
            self._clarity.add(time, values.get("turbidity"), flowing=is_flowing, waiting=False)
        if cycle := state.waiting_cycle:
            self._settle(cycle, time)
        if on_period:
            finder.add(time, dict(values), state.recipe)
        found = finder.cycle
        if state.cycle and self._followed and found is not self._followed:
            ended = self._followed.ended or time
            by_step = self._followed.is_by_plc and "step" in values
            state.cycle.end_at(ended, StopReason.EXTERNAL if by_step else StopReason.OPERATOR)
            self._over = state.cycle, state.product
            state.enter(Phase.CLEANING, ended)
            state.calling = False
        elif state.cycle:
            state.cycle.may_be_over = finder.quiet_since is not None
            state.enter(Phase.PAUSED if finder.is_paused else Phase.FILTERING, time)
        elif found is None or state.record.ended:
            return
        elif found is not self._followed:
            self._begin(found, time)
        elif self._over:
            self._reopen(found, *self._over, time)

    def is_filling(self) -> bool:
        """Of slurry, as in a squeeze that the rig file does not list. A fill cannot be seen."""
        found = self._finder.cycle
        return found is not None and found.is_past_its_cake

    def steer(self, time: float, sample: Sample) -> None:
        """There is nothing to move."""

    def outputs(self, heartbeat: bool) -> Outputs:
        is_passed = any(cause.code in _LIMITS for cause in self._interlocks.alarms)
        beacon = self._state.needs_a_person or is_passed
        return Outputs(beacon=beacon, heartbeat=heartbeat)

    def feeds_watchdog(self) -> bool:
        return True

    def causes(self, time: float) -> list[Cause]:
        cycle = self._state.cycle
        watch = self._clarity
        cloudy = [watch.breakthrough("alarm")] if watch and watch.has_broken_through else []
        return (
            self._interlocks.alarms
            + cloudy
            + ([_JOINED_LATE] if cycle and not cycle.is_whole else [])
            + self._want_of_filtrate()
        )

    def _want_of_filtrate(self) -> list[Cause]:
        cycle = self._state.cycle
        found = self._finder.cycle
        plant = self._sensing.state
        if cycle is None or found is None:
            return []
        if self._finder.runs_empty:
            return [_RUNS_EMPTY]
        is_said_to_feed = found.is_by_plc and plant.demand.is_on and plant.flows.has_flowed
        is_gone = plant.pressure is not None and not plant.run_down.is_pressed(plant.drop)
        return [_FEED_GONE] if is_said_to_feed and is_gone and not plant.is_flowing else []

    def _begin(self, found: FoundCycle, time: float) -> None:
        state = self._state
        self._followed = found
        self._over = None
        state.enter(Phase.FILTERING, found.began)
        self._interlocks.renew()
        assert state.cycle is not None
        missed = self._missed(found, found.began, time)
        state.cycle.is_whole = found.start_was_seen and self._finder.recent[0][0] <= found.began
        state.cycle.catch_up(missed, state.recipe)
        state.record.lead_in = missed

    def _reopen(self, found: FoundCycle, cycle: Cycle, product: str, time: float) -> None:
        """What seemed its end was a long pause: the flow is back on the same cake."""
        state = self._state
        if product != state.product:
            self._finder.mark(time)
            return
        self._over = None
        stopped, _ = found.pauses[-1]
        state.record.lead_in = cycle.reopen(self._missed(found, stopped, time), state.recipe)
        state.record.resumed = state.was_filtering = True
        state.cycle = cycle
        state.enter(Phase.FILTERING, time)

    def _missed(self, found: FoundCycle, since: float, time: float) -> tuple[Sample, ...]:
        """The readings that it took to be sure."""
        went_on = found.pauses[-1][1] if found.pauses else -math.inf
        return tuple(
            Sample.of(read_at - found.began, values, filtering=read_at > went_on)
            for read_at, values in self._finder.recent
            if since <= read_at < time
        )

    def _settle(self, cycle: Cycle, time: float) -> None:
        """The rig ran on without us. Its cycle is still the same if there was no time to clean."""
        state = self._state
        if cycle.unsampled(time) > (state.recipe.downtime or USUAL_DOWNTIME) / 2:
            state.give_up_cycle()
            return
        state.resume_cycle(cycle, time, ran_on=True)
        state.was_filtering = True
        self._finder.mark(time)
        self._followed = self._finder.cycle
        if self._followed:
            self._followed.began = time - cycle.age(time)
