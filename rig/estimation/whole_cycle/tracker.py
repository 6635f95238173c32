"""Follows the steps of one cycle from its samples, on a live rig or from a record alike."""

import math
import statistics
from collections.abc import Collection, Sequence

from rig.estimation.estimate import Interval
from rig.estimation.whole_cycle.balance import balance_of, stated_full_volume
from rig.estimation.whole_cycle.countdown import Countdown
from rig.estimation.whole_cycle.feed_marks import FeedMark, FeedMarks
from rig.estimation.whole_cycle.filling import FillWatch
from rig.estimation.whole_cycle.meters import Meters
from rig.estimation.whole_cycle.progress import Moment, Progress
from rig.estimation.whole_cycle.record import CycleRecord
from rig.estimation.whole_cycle.step_course import StepCourse
from rig.estimation.whole_cycle.step_finder import StepFinder
from rig.physics.process import Process, Recipe
from rig.physics.steps import FilterKind, StepKind
from rig.sensing.sample import Sample

_MOST_UNREAD = 0.1  # of the time: with more, the volumes are guesses
_SURELY_FORMING = 0.97  # of the filtrate at which it was seen full, which is a little late
_LIKELY_FULL = 0.7  # of the filtrate at which earlier cycles were full
_LOOSEST_CAKE = 0.4  # of a stated cake density, or of the density at the moisture limit
_NUTSCHE_FALL = 0.6  # a settling slurry slows a little; one that has run out all but stops
_NUTSCHE_LEAST = 0.8  # of the filtrate that its charge holds
_LIKELY_OUT = 0.9  # the same: a measured charge varies little
_MOST_PORES = 0.85  # of a cake's volume
_LIKELY_PORES = 0.7  # few cakes of crystals are more open


class StepTracker:
    def __init__(self, process: Process, signals: Collection[str]) -> None:
        self._process = process
        self._meters = Meters(process, signals)
        self._finder = StepFinder(process, signals)
        self._courses = [StepCourse(step) for step in process.steps]
        self._watch = _fill_watch(process)
        self._countdown = Countdown(process, ())
        self._marks = FeedMarks()
        self._fed = 0.0
        self._to_prime = 0.0 if self._meters.sees_filtrate else process.chamber_volume or 0.0
        self._time: float | None = None
        self._first_half: tuple[int, float] | None = None
        self._span = self._period = self._unread = 0.0
        self._drop = 1.0
        self._running: int | None = None
        self.was_blocked = False
        self.index = 0
        """Of the step that is running, or that ran last."""

    def remember(self, past: Sequence[CycleRecord]) -> None:
        self._countdown = Countdown(self._process, past)
        earlier = [record.full_volume for record in past[-6:] if record.full_volume]
        if earlier:
            share = _LIKELY_FULL if self._process.kind.is_press else _LIKELY_OUT
            self._watch.likely_volume = share * statistics.median(earlier)

    @property
    def time(self) -> float:
        return self._time or 0.0

    @property
    def full_at(self) -> float | None:
        """Once the chambers are full or the liquid is out: the filtrate up to which cake formed."""
        return _SURELY_FORMING * self._watch.full.volume if self._watch.full else None

    @property
    def later_volume(self) -> float:
        """The filtrate since the feed ended. Washings are not counted."""
        pairs = zip(self._process.steps[1:], self._courses[1:], strict=True)
        return sum(course.volume for step, course in pairs if step.kind is not StepKind.WASH)

    @property
    def flow(self) -> float | None:
        return self._meters.flow if self._meters.is_read else None

    def add(self, sample: Sample, drop: float | None) -> None:
        """Each reading stands for half the time to the one before it and the one after."""
        span = sample.time - (sample.time if self._time is None else self._time)
        first, second = self._meters.add(sample, span)
        before = self._running
        now = self._finder.add(sample, self._meters.flow, drop, is_full=self._may_be_full)
        self._fed += (sample.feed_flow or 0.0) * span
        if self._time is None:
            self._first_half = None if now is None else (now, self._meters.flow)
        elif self._first_half:
            index, flow = self._first_half
            self._count(index, span / 2, flow * span / 2)
            self._courses[index].volume_error = abs(flow) * span / math.sqrt(12)
            self._first_half = None
        self._time = sample.time
        self._span = span
        self._running = now
        if now != before or not self._period:
            self._period = span
        lasted = span / 2 if sample.filtering else 0.0
        if before is not None:
            self._count(before, lasted, first)
            if now != before:
                self._courses[before].mark()
        if now is None:
            return
        self.index, course = now, self._courses[now]
        if now != before and not course.time:  # it began at any moment since the last sample
            course.volume_error = abs(second) / math.sqrt(3)
        self._count(now, lasted, second)
        course.mark()
        if self._process.steps[now].kind in (StepKind.SQUEEZE, StepKind.BLOW):
            course.unread += 0.0 if self._meters.is_filtrate_read else span
        elif not self._meters.is_read:
            self._unread += span
        if now == 0:
            self._follow_feed(sample, drop, span)
        elif self._process.steps[now].kind is StepKind.SQUEEZE:
            course.pressure = sample.squeeze_pressure or course.pressure
        elif course.washings:
            course.washings.add(course.volume, sample.conductivity)

    @property
    def _may_be_full(self) -> bool:
        is_through = self._courses[0].volume > self._watch.likely_volume > 0
        return bool(self._watch.full) or (self._process.kind is FilterKind.NUTSCHE and is_through)

    def doubt_an_early_end(self) -> None:
        """Called while the flow seems to be over. Far short of its charge, a Nutsche is blocked."""
        if self._process.kind is FilterKind.NUTSCHE:
            self.was_blocked |= self._courses[0].volume < self._watch.likely_volume

    def as_filtrate(self, sample: Sample) -> Sample:
        """Without the feed that only fills a press's empty chambers."""
        is_priming = self._to_prime > 0
        if self._meters.sees_filtrate:
            is_priming = self._fed < (self._process.chamber_volume or 0.0)
        if sample.feed_flow is None or not is_priming:
            return sample
        return sample.but(feed_flow=sample.filtrate_flow or 0.0)

    def has_news(self, recipe: Recipe) -> bool:
        return self._countdown.is_due(self._moment(), recipe)

    def progress(self, recipe: Recipe) -> Progress:
        """It is worked out anew only when there may be news."""
        return self._countdown.progress(self._moment(), self._record, recipe)

    def _moment(self) -> Moment:
        course = self._courses[self.index]
        return Moment(
            index=self.index,
            time=self.time,
            elapsed=course.time,
            span=self._span,
            is_running=self._running is not None,
            is_full=self._watch.full is not None,
            washings=course.washings,
        )

    def finish(self) -> CycleRecord | None:
        """None for a cycle without filtrate, or one that the instruments did not follow."""
        if self._running is not None:
            self._count(self._running, self._span / 2, self._meters.flow * self._span / 2)
            self._running = None
        record = self._record()
        return record and record.rounded()

    @property
    def feed_time(self) -> float:
        return self._courses[0].time

    def feed_end_at(self, time: float, recipe: Recipe) -> Interval | None:
        """What the feed's countdown showed at an earlier time, or would have."""
        mark = self._marks.latest_by(time)
        return mark and self._feed_end(mark, recipe)

    def right_feed_end(self, recipe: Recipe) -> float | None:
        """In hindsight."""
        return self._marks.right_end(lambda mark: self._feed_end(mark, recipe))

    def _count(self, index: int, span: float, volume: float) -> None:
        if index == 0 and self._to_prime > 0:
            primed = min(volume, self._to_prime)
            self._to_prime -= primed
            volume -= primed
        self._courses[index].add(span, volume)

    def _follow_feed(self, sample: Sample, drop: float | None, span: float) -> None:
        feed = self._courses[0]
        self._meters.weigh_feed(sample, span)
        self._drop = self._drop if drop is None else drop
        if sample.filtering and self._meters.is_read:
            self._watch.add(feed.time, feed.volume, self._drop)
            feed.pressure = drop and self._watch.drop
            if self._marks.is_due(sample.time):
                self._marks.add(self._feed_mark())

    def _feed_mark(self) -> FeedMark:
        feed = self._courses[0]
        return FeedMark(
            time=self.time,
            elapsed=feed.time,
            span=self._span,
            volume=feed.volume,
            pressure=feed.pressure,
            solids=self._meters.measured_solids,
            pace=self._watch.pace,
            full_volume=self._watch.full.volume if self._watch.full else None,
        )

    def _feed_end(self, mark: FeedMark, recipe: Recipe) -> Interval | None:
        now = Moment(
            index=0,
            time=mark.time,
            elapsed=mark.elapsed,
            span=mark.span,
            is_running=True,
            is_full=mark.full_volume is not None,
            washings=None,
        )
        return self._countdown.afresh().progress(now, lambda: self._record_at(mark), recipe).end

    def _record(self) -> CycleRecord | None:
        return self._record_at(self._feed_mark())

    def _record_at(self, mark: FeedMark) -> CycleRecord | None:
        """With the feed as it stood then."""
        sees_filtrate = self._meters.sees_filtrate
        if mark.volume <= 0 or mark.elapsed <= 0 or self._unread > _MOST_UNREAD * self.feed_time:
            return None
        is_beyond_charge = mark.volume > (self._process.charge or math.inf)
        if is_beyond_charge and len(self._courses) > 1 and not self._finder.is_told:
            return None  # a wash has been taken for more of the feed
        feed = self._courses[0].until(mark)
        later = (
            course.record(is_metered=sees_filtrate and course.unread <= _MOST_UNREAD * course.time)
            for course in self._courses[1:]
        )
        return CycleRecord(
            steps=(feed.record(is_metered=True), *later),
            balance=balance_of(self._process, feed.volume, mark.solids),
            period=self._period,
            pace=mark.pace,
            full_volume=mark.full_volume,
        )


def _fill_watch(process: Process) -> FillWatch:
    if process.kind is FilterKind.OTHER:
        return FillWatch(math.inf)
    densities = process.densities
    if process.kind is FilterKind.NUTSCHE:
        loosest = (1 - _MOST_PORES) * densities.particles if densities else None
        held = stated_full_volume(process, process.cake_density or loosest)
        least = _NUTSCHE_LEAST * (held or (process.charge or 0.0) / 4)
        watch = FillWatch(least, _NUTSCHE_FALL)
        loose = (1 - _LIKELY_PORES) * densities.particles if densities else None
        likely = stated_full_volume(process, process.cake_density or loose)
        watch.likely_volume = _LIKELY_OUT * (likely or 0.0)
        return watch
    density = process.cake_density
    if densities and process.max_moisture and not density:
        density = densities.solids_per_volume(1 - process.max_moisture)
    least = stated_full_volume(process, density and _LOOSEST_CAKE * density) or 0.0
    return FillWatch(least)
