"""Runs the rig file's steps in turn: when each may begin, and when it has ended."""

import math
from collections.abc import Callable

from rig.control.causes import trip
from rig.control.sequence import FEEDING
from rig.control.state import State
from rig.control.step_position import VENTED, StepPosition
from rig.control.values import Phase
from rig.estimation.whole_cycle.progress import Progress
from rig.physics.process import StopReason
from rig.physics.steps import FilterKind, StepKind
from rig.sensing.sensing import Sensing

_BEYOND_ITS_TIME = 2.0  # the most that a forecast may stretch a timer, where no max_time is given
_LONGEST_HOLD = 60.0  # s for which the membranes wait for the cake to be vented
_FEED_ON = (
    "A limit ended the feed too soon. Raise that limit, then reset and resume to feed on."
    " Or empty the press by hand."
)
_WASH_ON = "Check the wash liquid, its valve and the meters. Then reset, and resume to wash on."


class StepRunner:
    def __init__(self, state: State, sensing: Sensing, pump_may_start: Callable[[], bool]) -> None:
        self._state = state
        self._sensing = sensing
        self._pump_may_start = pump_may_start
        self._steps = state.settings.process.steps
        self._gauge_is_in_doubt = False

    @property
    def position(self) -> StepPosition:
        state = self._state
        row = self._state.row
        is_running = state.step_is_on if row.step else row.pumps
        return StepPosition(
            state.settings,
            state.step_index,
            state.step_time,
            is_waiting=row.is_active and not is_running,
            is_running=is_running,
            is_venting=row.phase is Phase.VENTING,
            gauge_is_in_doubt=self._gauge_is_in_doubt,
        )

    def count_time(self) -> None:
        """With each set of readings."""
        if self._state.was_filtering:
            self._state.step_time += self._sensing.state.elapsed
        self._watch_gauge()

    def _watch_gauge(self) -> None:
        membranes = self._sensing.state.values.get("squeeze_pressure")
        if self._state.phase in FEEDING or (membranes or 0.0) > VENTED:
            self._gauge_is_in_doubt = False
        elif self._state.sent["squeeze"] and membranes is not None:
            self._gauge_is_in_doubt = True

    def missing_permit(self) -> str | None:
        """Why nothing may be started."""
        return self.position.missing_permit(self._sensing.state.values)

    def may_begin(self) -> bool:
        return self.position.hindrance(self._sensing.state.values) is None

    def may_still_drive(self) -> bool:
        """Whether a later step's switch is commanded off, and has not confirmed that."""
        values = self._sensing.state.values
        sent = self._state.sent
        names = {name for step in self._steps[1:] for name in step.outputs} - {"pump"}
        return any(values.get(name) != 0 for name in names if not sent[name])

    def is_vented(self, _time: float) -> bool:
        is_held = self._state.sent["squeeze"]
        return not is_held and self.position.pressure_left(self._sensing.state.values) is None

    def switches(self) -> frozenset[str]:
        """Those that are on. One step's go off before the next one's go on."""
        state = self._state
        row = self._state.row
        if state.phase is Phase.VENTING:  # the membranes are let go last
            plant = self._sensing.state
            is_late = plant.time - state.since > _LONGEST_HOLD
            is_over = is_late or not self.position.pressure_at(["inlet_pressure"], plant.values)
            return frozenset(["squeeze"] if state.sent["squeeze"] and not is_over else [])
        if not row.step or state.step_is_on:
            return row.switches
        held = {"squeeze"} if state.step.kind is not StepKind.SQUEEZE else set()
        return frozenset(name for name in row.switches if state.sent[name] or name in held)

    def advance(self, time: float) -> None:
        """Each period."""
        state = self._state
        if state.phase in FEEDING:
            if state.cycle and self._feed_has_had_its_time():
                state.cycle.called_for = StopReason.TIME_LIMIT
                self.end_feed(time)
        elif state.step_is_on:
            self._end_when_due(time)
        elif state.row.step and state.row.is_active and time > state.since:
            has_pump = not state.row.pumps or state.sent.pump or self._pump_may_start()
            state.step_is_on = has_pump and self.may_begin()

    def end_feed(self, time: float) -> None:
        """At a limit, on its timer or at its best time."""
        state = self._state
        if len(self._steps) == 1:
            state.stop(time)
        elif lack := self._lack_of_cake():
            state.trip(time, trip("too-little-cake", f"The feed has ended, but {lack}", _FEED_ON))
        else:
            if cycle := state.cycle:  # the estimate's reason lapses with the feed
                cycle.called_for = cycle.called_for or cycle.estimate.stop_reason
            state.next_step(time)

    def end_by_hand(self, time: float) -> str | None:
        """None, or why the operator may not go on to the next step."""
        state = self._state
        if len(self._steps) == 1:
            return "this rig has no steps after its feed; use stop"
        if state.phase not in FEEDING and not state.step_is_on:
            return f"no step is running while {state.phase}"
        if state.step_index == 0 and (lack := self._lack_of_cake()):
            return lack
        state.next_step(time)
        return None

    def _feed_has_had_its_time(self) -> bool:
        state = self._state
        feed = self._steps[0]
        if state.step_time >= feed.max_time:
            return True
        if feed.time is None or state.step_time < feed.time:
            return False
        process = state.settings.process
        progress = self._progress()
        if state.settings.stop_at_optimum and progress and progress.end:
            return False
        return process.kind is FilterKind.OTHER or self._fill() >= process.min_fill

    def _end_when_due(self, time: float) -> None:
        state = self._state
        step = self._state.step
        progress = self._progress()
        lasted = state.step_time
        timer = step.time or math.inf
        longest = step.max_time if math.isfinite(step.max_time) else _BEYOND_ITS_TIME * timer
        is_best = progress is not None and progress.end_now
        if step.min_ratio:  # a requirement, which no timer can stand in for
            is_due = is_best
            if lasted >= longest and not is_due:
                why = progress.withheld if progress else None
                text = f"The wash has not reached its end in {longest / 60:.3g} min"
                state.step_time = 0.0  # should it be resumed
                state.trip(
                    time, trip("step-unfinished", f"{text}: {why}" if why else text, _WASH_ON)
                )
                return
        elif state.settings.stop_at_optimum and progress and progress.end:
            is_due = is_best or lasted >= longest
        else:
            is_due = lasted >= min(timer, longest)
        if is_due and lasted >= step.min_time:
            state.next_step(time)

    def _lack_of_cake(self) -> str | None:
        """A membrane that is inflated into an empty chamber tears."""
        least = self._state.settings.process.min_fill
        if all(step.kind is not StepKind.SQUEEZE for step in self._steps) or self._fill() >= least:
            return None
        known = f"is {self._fill():.0%}" if self._fill() else "is not known yet"
        return f"a squeeze needs a fill of {least:.0%}, and the fill {known}".replace("%", " %")

    def _fill(self) -> float:
        progress = self._progress()
        return (progress.fill if progress else None) or 0.0

    def _progress(self) -> Progress | None:
        state = self._state
        progress = state.cycle.estimate.progress if state.cycle else None
        return progress if progress and progress.index == state.step_index else None
