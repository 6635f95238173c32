"""One filtration: its clock, its estimate, and the calls to stop it."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import replace

from rig.control.actuators.feedback import MeasuredFlow
from rig.control.causes import DOUBTS, Cause
from rig.control.old_cake import OldCake
from rig.control.saved import UNKNOWN_OUTAGE, Gap, LastCake, SavedCycle
from rig.control.settings import Settings
from rig.control.values import Alarm, Event, Priority
from rig.estimation.estimate import Estimate
from rig.estimation.estimator import Estimator
from rig.estimation.memory import Memory
from rig.estimation.record import why_it_ended
from rig.estimation.tail import ended_at
from rig.physics.process import Recipe, StopReason
from rig.sensing.sample import Sample
from rig.signals import METERS, VESSELS

_WARNING_SHARE = 1 / 6  # of the downtime: five minutes for a cleaning of half an hour
_LAST_SHARE = 0.1  # of a cycle that has no downtime to go by
_LONGEST_DRAIN = 3600  # periods
_FADING_READINGS = 15  # more than a scale takes to show that the flow has stopped
_TICK = 1e-3  # the log's rows are keyed by their time
_STOP_TEXT = {
    StopReason.OPTIMUM: "the mean flow is at its best",
    StopReason.CAKE_FULL: "the cake space is full",
    StopReason.BATCH_DONE: "the batch is done",
    StopReason.PRESSURE_LIMIT: "the pressure has reached its limit",
    StopReason.LOW_FLOW: "the flow has fallen to its limit",
    StopReason.TIME_LIMIT: "the time is up",
    StopReason.LIQUID_OUT: "no more filtrate comes. The liquid has run out, or the line is shut",
}


class Cycle:
    def __init__(
        self, settings: Settings, time: float, memory: Memory, before: LastCake | None = None
    ) -> None:
        self._settings = settings
        self.old_cake = OldCake(settings, before)
        self._estimator = Estimator(settings.process, settings.signals, memory)
        self._began = time
        self._sampled: float | None = None
        self._flows: deque[float] = deque(maxlen=_FADING_READINGS)
        self._called: StopReason | None = None
        self._called_step = 0
        self._drained: list[Gap] = []
        self._gaps: tuple[Gap, ...] = ()
        self._counters = settings.signals.intersection(VESSELS) or METERS
        """A vessel shows what passed while it was not read, so it comes before the meters."""
        self._counted_at = time
        self._is_unwatched = False
        self._is_in_memory = False
        """It was learnt from when it was cut short, and must not count twice."""
        self.recirculations = 0
        self.is_whole = True
        """False if its start was missed. Nothing is then learnt from it."""
        self.is_doubted = False
        """An instrument misled it at some time. Nothing is then learnt from it either."""
        self.doubt: str | None = None
        """Why its forecast cannot be relied on just now."""
        self.may_be_over = False
        """The flow has stopped, and the estimate stands until it shows whether for good."""
        self._memory = memory
        self._ended: float | None = None
        self._ended_by = StopReason.OPERATOR
        self.estimate = self._estimator.estimate
        self.stop_soon = False
        self.called_for: StopReason | None = None
        """Why it is being ended, if the estimator cannot know."""
        self.causes: list[Cause] = []
        """For alarms about the cake."""

    @property
    def flow(self) -> float | None:
        return self._estimator.flow

    @property
    def drop(self) -> float | None:
        return self._estimator.drop

    @property
    def measured_flow(self) -> MeasuredFlow | None:
        flow = self._estimator.flow
        return None if flow is None else MeasuredFlow(flow, self._estimator.flow_source)

    @property
    def is_sound(self) -> bool:
        return self.is_whole and not (self.is_doubted or self._estimator.has_lost_count)

    @property
    def volume(self) -> float:
        return self._estimator.volume

    @property
    def passed_flow(self) -> float | None:
        """The flow shortly before filtrate was last measured."""
        return self._flows[0] if self._flows else None

    def age(self, time: float) -> float:
        return time - self._began

    def wash_time(self, recipe: Recipe) -> float:
        return recipe.wash.duration(self._estimator.volume, self._flows[-1] if self._flows else 0)

    def remember(self, memory: Memory) -> None:
        self._is_in_memory &= bool(memory.cycles)
        if self._is_in_memory:
            memory = replace(memory, cycles=memory.cycles[:-1])
        self._memory = memory
        self._estimator.remember(memory)

    def learn(self) -> Memory:
        """At its end: the memory for the next cycle."""
        learnt = self._estimator.learnt() if self.is_sound else self._memory
        self._is_in_memory = learnt.cycles != self._memory.cycles
        return learnt

    def saved(self, *, has_ended: bool) -> SavedCycle:
        return SavedCycle(
            began=self._began,
            has_ended=has_ended,
            is_whole=self.is_whole,
            is_doubted=self.is_doubted,
            is_in_memory=self._is_in_memory,
            said_stop_soon=self.stop_soon,
            said_stop_now=self._called,
            called_for=self.called_for,
            recirculations=self.recirculations,
            cake_before=self.old_cake.before,
            gaps=self._gaps,
        )

    @classmethod
    def restored(cls, settings: Settings, saved: SavedCycle, memory: Memory) -> "Cycle":
        """It has still to catch up with its logged samples."""
        cycle = cls(settings, saved.began, Memory(), saved.cake_before)
        cycle.is_whole = saved.is_whole
        cycle.is_doubted = saved.is_doubted
        cycle.stop_soon = saved.said_stop_soon
        cycle.called_for = saved.called_for
        cycle.recirculations = saved.recirculations
        cycle._called = saved.said_stop_now
        cycle._gaps = saved.gaps
        cycle._drained = list(saved.gaps)
        cycle._is_unwatched = True
        cycle._is_in_memory = saved.is_in_memory
        cycle.remember(memory)
        return cycle

    def catch_up(self, samples: Iterable[Sample], recipe: Recipe) -> None:
        """With samples that were missed, or logged before a restart."""
        for sample in samples:
            self._estimator.absorb(sample, recipe)
            self.old_cake.add(sample, self._estimator.drop, self._estimator.volume)
            self._note_flow(sample)
            self._sampled = sample.time
            if any(getattr(sample, name) is not None for name in self._counters):
                self._counted_at = self._began + sample.time
        self.estimate = self._estimator.refresh(recipe)

    def outage(self, time: float) -> float:
        """For how long its filtrate has not been watched."""
        return _since(self._counted_at, time)

    def unsampled(self, time: float) -> float:
        """Shorter than the outage if the vessel had fallen silent before it."""
        return _since(self._began + (self._sampled or 0.0), time)

    def wait(self, time: float, values: Mapping[str, float], *, flows: bool) -> None:
        """Each period while it waits to be resumed. Stored pressure may go on filtering."""
        if outage := self._end_of_outage(time, values):
            # Kept at once, since someone may empty the vessel before the cycle is resumed.
            self._gaps += (Gap(dict(values), outage),)
            self._drained.append(self._gaps[-1])
        elif flows and len(self._drained) < _LONGEST_DRAIN:
            self._drained.append(Gap(dict(values), 0.0))
        self._is_unwatched = values.keys().isdisjoint(self._counters)

    def resume(self, time: float, recipe: Recipe, *, ran_on: bool = False) -> tuple[Sample, ...]:
        """The periods in which filtrate came meanwhile join it as a pause, still to be logged.

        An outage is no part of the cycle, unless the rig is known to have run on through it.
        """
        period = self._settings.period
        last = self._sampled or 0.0
        samples = tuple(
            Sample.of(last + n * period, gap.readings, filtering=False, outage=gap.outage or None)
            for n, gap in enumerate(self._drained, 1)
        )
        outage = self.outage(time)
        ran_for = self.unsampled(time) if ran_on else 0.0
        self._drained = []
        self._gaps = ()
        self.catch_up(samples, recipe)
        self._is_unwatched &= not ran_on
        self._counted_at = time - outage
        self._began = time - (self._sampled or 0.0) - max(period, ran_for)
        return samples

    def _end_of_outage(self, time: float, values: Mapping[str, float]) -> float | None:
        """How long it lasted, if these readings end one."""
        if values.keys().isdisjoint(self._counters):
            return None
        outage = self.outage(time) if self._is_unwatched else None
        self._counted_at = time
        self._is_unwatched = False
        return outage

    def end_at(self, time: float, ended_by: StopReason) -> None:
        """Someone else ended it then, which only the time since has shown."""
        self._ended = self.age(time)
        self._ended_by = ended_by

    def reopen(self, missed: Iterable[Sample], recipe: Recipe) -> tuple[Sample, ...]:
        """After `end_at` and `close`. Returns those of the samples that are still to be logged."""
        new = tuple(sample for sample in missed if sample.time > (self._sampled or 0.0) + _TICK)
        self._ended = None
        self.may_be_over = False
        self.catch_up(new, recipe)
        return new

    def sample(self, time: float, values: Mapping[str, float], filtering: bool) -> Sample:
        age = time - self._began
        if self._sampled is not None:
            age = max(age, self._sampled + _TICK)
        self._sampled = age
        outage = self._end_of_outage(time, values)
        return Sample.of(age, values, filtering=filtering, outage=outage)

    def update(self, sample: Sample, recipe: Recipe) -> bool:
        """True if the estimate was refreshed."""
        refreshed = self._estimator.update(sample, recipe)
        self.old_cake.add(sample, self._estimator.drop, self._estimator.volume)
        if self.may_be_over:
            return False
        self._note_flow(sample)
        self.estimate = estimate = self._without_doubtful_steps(self._estimator.estimate)
        if self.doubt and not estimate.stop_now:
            self.estimate = estimate.without_forecast(self.doubt)
        if self._estimator.liquid_is_out:
            self.estimate = replace(estimate, stop_reason=StopReason.LIQUID_OUT)
        elif self.old_cake.may_fill_the_space:
            self.estimate = replace(estimate, stop_reason=StopReason.CAKE_FULL)
        if refreshed:
            delay = self._settings.trip_delay
            self.causes = [
                Cause(f.code, Priority.LOW, f.text, f.advice, delay, f.signals, is_inferred=True)
                for f in estimate.findings
            ]
        return refreshed

    def _without_doubtful_steps(self, estimate: Estimate) -> Estimate:
        """The moisture rests on all the readings so far. A later step's end falls to its timer."""
        progress = estimate.progress
        if progress is None or not self.is_doubted:
            return estimate
        progress = replace(progress, moisture=None)
        if self.doubt and progress.index > self._called_step:
            progress = replace(progress, end=None, end_now=False, withheld=self.doubt)
        return replace(estimate, progress=progress)

    def judge_by(self, causes: Iterable[Cause | Alarm]) -> None:
        """The alarms of this moment."""
        self.doubt = None
        for cause in causes:
            if cause.code in DOUBTS and cause.priority is not Priority.LOW:
                self.doubt = DOUBTS[cause.code]
                self.is_doubted |= not self._may_pass(cause.code)
        if not self.is_whole:
            self.doubt = "the start of this cycle was missed"

    def _may_pass(self, code: str) -> bool:
        """The estimator knows whether a silence was too long, and some cycles end on no flow."""
        process = self._settings.process
        ends_dry = process.has_whole_cycle or process.supply.is_gas or process.supply.stalls
        return (code == "no-filtrate" and ends_dry) or code == "instrument-lost"

    def _note_flow(self, sample: Sample) -> None:
        if sample.filtering and (flow := self._estimator.flow):
            self._flows.append(flow)

    def call(self, time: float, recipe: Recipe) -> Event | None:
        """Says "stop soon" and "stop now". A limit that follows the optimum is said again."""
        reason = self.estimate.stop_reason
        stop = self.estimate.stop_time
        progress = self.estimate.progress
        if progress and progress.end_now and progress.index > self._called_step:
            self._called_step = progress.index
            return Event("stop", "end-step", f"End the {progress.kind} now")
        if reason and reason is not self._called:
            self._called = reason
            self.stop_soon = True
            if progress and reason is StopReason.OPTIMUM:
                return Event("stop", "stop-now", "End the feed now: this is its best time")
            return Event("stop", "stop-now", f"Stop now: {_STOP_TEXT.get(reason, reason)}")
        if stop and not self.stop_soon:
            left = stop.value - self.age(time)
            usual = _WARNING_SHARE * recipe.dead_time or _LAST_SHARE * stop.value
            if left <= (self._settings.stop_warning or usual):
                self.stop_soon = True
                span = f"{left / 60:.0f} min" if left > 90 else f"{max(left, 0):.0f} s"
                return Event("stop", "stop-soon", f"Stop soon: in about {span}")
        return None

    def close(self, recipe: Recipe, *, tripped: bool, refit: bool) -> None:
        """Without `refit` nothing is computed, as after a fault in the software."""
        reason = self.called_for or self.estimate.stop_reason
        last = self._estimator.finish(recipe) if refit else self.estimate
        record = last.record if self.is_sound else None
        if self._ended is not None:
            time = max(self._ended, self.estimate.time + _TICK)
            last = ended_at(time, last, self.estimate, recipe)
            reason = why_it_ended(last, self.estimate, self._ended_by)
        reason = StopReason.TRIP if tripped else reason or last.stop_reason or StopReason.OPERATOR
        last = self._without_doubtful_steps(last)
        self.estimate = replace(last, stop_reason=reason, record=record)


def _since(then: float, time: float) -> float:
    return time - then if time >= then else UNKNOWN_OUTAGE  # the wall clock has been set back
