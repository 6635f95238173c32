"""What a rig's recorded cycles teach: when it is full, how it dries, and what times to try."""

import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from rig.estimation.estimate import Z90
from rig.estimation.whole_cycle.best_times import Aim, Cycles, Range
from rig.estimation.whole_cycle.calibration import Calibration, Correction
from rig.estimation.whole_cycle.capacity import Capacity, capacity_of
from rig.estimation.whole_cycle.cycle_model import CycleModel, Scaling
from rig.estimation.whole_cycle.record import CycleRecord
from rig.estimation.whole_cycle.scaling import learnt_scaling
from rig.physics.process import Process, Recipe
from rig.physics.steps import CycleStep, FilterKind, StepKind

FEED_STRIDE = 1.5
LATER_STRIDE = 2.0
"""A step's time goes at most this factor beyond what was tried, and no time more than doubles."""
FEWEST_ROWS = 3
"""A shorter step could not be judged."""
_LATEST = 6  # cycles, which show how the rig is run now
_FAR_TOO_WET = 0.005  # above the limit: more than two oven samples can be out by
_TRIM = 0.25  # of a timer: the noise of oven samples seldom moves a good one further
_FALSE_START = 0.25  # of the usual filtrate

_MOST_CYCLES = 0.8  # the share that a timer gives the fill they need. All would cost too much
_NEARLY_FULL = 0.95  # which will do in a chamber press, so long as the usual cycle is full


class Experience:
    def __init__(self, process: Process, records: Sequence[CycleRecord]) -> None:
        """The latest last. Those of other steps than the rig file's are left out."""
        self._process = process
        self.places = _usual_places(process, records)
        """Of the records that are used."""
        self.recorded = [records[place] for place in self.places]
        self.calibration = Calibration(self.recorded)

    @cached_property
    def models(self) -> list[CycleModel]:
        pairs = zip(self.calibration.records, self.calibration.corrections, strict=True)
        return [self.model_of(record, correction) for record, correction in pairs]

    @cached_property
    def scaling(self) -> Scaling:
        return learnt_scaling(self.models)

    def model_of(self, record: CycleRecord, correction: Correction) -> CycleModel:
        model = CycleModel.of(record, correction.balance.value)
        later = tuple(
            replace(step, wash_volume=max(step.wash_volume or 0.0, stated.min_ratio * step.liquid))
            if stated.min_ratio and model.liquid_left()
            else step
            for step, stated in zip(model.later, self._process.steps[1:], strict=False)
        )
        full = record.full_volume
        if self.capacity and (full is None or self._process.kind is FilterKind.MEMBRANE_PRESS):
            per_volume = self._filling_factor(correction) * (
                record.balance.solids_per_volume or 1.0
            )
            full = max(self.capacity.solids / per_volume - model.held_volume, 0.0)
        return replace(model, later=later, full_volume=full)

    def _filling_factor(self, correction: Correction) -> float:
        """Without a filtrate meter the balance's also makes up for the textbook laws."""
        is_metered = all(record.is_metered for record in self.recorded)
        return (correction.balance if is_metered else correction.solids).value

    def with_todays_feed(self, model: CycleModel, record: CycleRecord) -> CycleModel:
        """A feed that runs faster than usual may be thinner, and fill a membrane press later."""
        paces = [each.pace for each in self.recorded[-_LATEST:] if each.pace > 0]
        is_known = record.full_volume or record.balance.is_feed_measured
        if self._process.kind is not FilterKind.MEMBRANE_PRESS or is_known or not paces:
            return model
        faster = max(record.pace / statistics.median(paces), 1.0)
        return replace(model, full_volume=model.full_volume and faster * model.full_volume)

    @cached_property
    def capacity(self) -> Capacity | None:
        if not self._process.kind.is_press:
            return None
        factors = list(map(self._filling_factor, self.calibration.corrections))
        return capacity_of(self._process, self.recorded, factors)

    @cached_property
    def present_times(self) -> list[float]:
        """The timers of the latest cycle, or the usual times if each cycle has its own."""
        records = self.recorded[-_LATEST:]
        same = [record.durations for record in records if records[-1].has_timers_of(record)]
        if len(same) > 1:
            return list(map(float, np.mean(same, axis=0)))
        return list(map(float, np.median([record.durations for record in records[-3:]], axis=0)))

    @property
    def has_retimed(self) -> bool:
        """Whether the timers have had more than a trim."""
        return not all(self.recorded[-1].has_timers_of(each, _TRIM) for each in self.recorded)

    @cached_property
    def cycles(self) -> Cycles:
        return Cycles(self.models, self.scaling)

    def aim(self, recipe: Recipe) -> Aim:
        """With no limit and no price on water, a dried cake is to stay as dry as it is."""
        process = self._process
        limit = self._process.max_moisture
        pays_for_water = process.prices and process.prices.per_wet_tonne
        if limit is None and self.recorded and not pays_for_water:
            is_dried = any(step.dries for step in self.recorded[-1].steps)
            limit = self.present_moisture if is_dried else None
        dead_time = recipe.dead_time + recipe.wash.time
        return Aim(process=process, dead_time=dead_time, max_moisture=limit)

    def cautious_aim(self, recipe: Recipe) -> Aim:
        """Without a sample, a cake is made wetter only as far as is sure to be within the limit."""
        aim = self.aim(recipe)
        made = self.present_moisture
        limit = self._process.max_moisture
        if made is None or limit is None or self.calibration.samples:
            return aim
        return replace(aim, max_moisture=min(max(made, limit - Z90 * self.moisture_error), limit))

    @cached_property
    def present_moisture(self) -> float | None:
        """Of the mean cake at the present times."""
        if not self.recorded or self.calibration.cake(-1).moisture is None:
            return None
        aim = Aim(process=self._process, dead_time=0.0, max_moisture=None)
        return self.cycles.result(self.present_times, aim).moisture

    @property
    def knows_moisture(self) -> bool:
        return self.present_moisture is not None

    @cached_property
    def moisture_error(self) -> float:
        """One standard deviation of the mean moisture of the latest cycles."""
        calibration = self.calibration
        moisture = calibration.cake(-1).moisture
        if moisture is None:
            return 0.0
        per_log = (
            (moisture.high - moisture.low) / 2 / Z90 / calibration.corrections[-1].balance.error
        )
        return per_log * calibration.mean_error

    @cached_property
    def ranges(self) -> list[Range | None]:
        """The times that may be chosen next for each step."""
        around = self.present_times
        steps = self._process.steps
        limit = self._process.max_moisture
        # What a step does to a cake that is far too wet says little of what it does to a dry one.
        is_far_too_wet = (self.present_moisture or 0.0) > (limit or 1.0) + _FAR_TOO_WET
        shortest_seen = FEWEST_ROWS * self.recorded[-1].period
        ranges: list[Range | None] = [self._feed_range(around[0])]
        for index, (step, time) in enumerate(zip(steps[1:], around[1:], strict=True)):
            shortest = time if is_far_too_wet else min(time, shortest_seen)
            free = later_range(step, time, self.models[-_LATEST:], index, shortest)
            ranges.append(free if self.knows_moisture or free is None else (time, time))
        return ranges

    @property
    def is_fill_only_bounded(self) -> bool:
        """Whether a membrane press's fill is known only from its squeezes."""
        is_known = self.capacity is not None and not self.capacity.is_bound
        return self._process.kind is FilterKind.MEMBRANE_PRESS and not is_known

    @cached_property
    def least_feed_time(self) -> float | None:
        """At which the feed may end. None if that is not known."""
        kind = self._process.kind
        share = self._process.min_fill
        if kind is FilterKind.OTHER:
            return 0.0
        known = [(model.feed, model.full_volume) for model in self.models if model.full_volume]
        known = known[-3 * _LATEST :]
        if not known:
            return None

        def time_to(fill: float, of_cycles: float) -> float:
            times = [float(feed.time_at(fill * full)) for feed, full in known]
            return float(np.quantile(times, of_cycles))

        if kind is FilterKind.CHAMBER_PRESS:
            return max(time_to(1.0, 0.5), time_to(_NEARLY_FULL, _MOST_CYCLES))
        return time_to(share, _MOST_CYCLES)

    def _feed_range(self, tried: float) -> Range:
        kind = self._process.kind
        least = self.least_feed_time
        feeds = [record.feed.duration for record in self.recorded]
        shortest = max(min(tried, *feeds) / FEED_STRIDE, tried / LATER_STRIDE)
        longest = tried * FEED_STRIDE
        if least is None:  # it has never been seen full, or the fill cannot be told
            least = longest if kind is FilterKind.CHAMBER_PRESS else tried
        elif self.is_fill_only_bounded:  # that is no reason to give up a feed that has served
            least = min(least, tried, float(np.quantile(feeds, 1 - _MOST_CYCLES)))
        if not self.knows_moisture and any(step.dries for step in self.recorded[-1].steps):
            least = longest = max(least, tried)  # nothing shows what another feed does to the cake
        shortest = min(max(shortest, least), longest)
        if kind is FilterKind.NUTSCHE:
            longest = shortest
        return within_limits(self._process.steps[0], shortest, longest)


def later_range(
    step: CycleStep, tried: float, models: Sequence[CycleModel], index: int, shortest: float = 0.0
) -> Range | None:
    """None for a wash that takes what it needs. `index` counts from the step after the feed."""
    is_known = all(model.later[index].curve for model in models)
    if step.kind is StepKind.WASH and is_known:
        return None
    if not is_known or not all(model.liquid_left() for model in models):
        return (tried, tried)
    return within_limits(step, max(tried / LATER_STRIDE, shortest), tried * LATER_STRIDE)


def within_limits(step: CycleStep, shortest: float, longest: float) -> Range:
    low, high = (min(max(time, step.min_time), step.max_time) for time in (shortest, longest))
    return low, high


def _usual_places(process: Process, records: Sequence[CycleRecord]) -> list[int]:
    """Without false starts, or cycles that skipped other steps, or lacked a meter, unlike most."""
    kinds = [step.kind for step in process.steps]
    places = [p for p, each in enumerate(records) if [s.kind for s in each.steps] == kinds]
    if not places:
        return []
    usual = statistics.median(records[place].feed.volume for place in places[-2 * _LATEST :])
    places = [place for place in places if records[place].feed.volume > _FALSE_START * usual]
    ran = {p: (records[p].is_metered, *(time > 0 for time in records[p].durations)) for p in places}
    counts = Counter(ran[place] for place in places[-_LATEST:])
    commonest = max(counts, key=lambda steps: (counts[steps], sum(steps)))
    return [place for place in places if ran[place] == commonest]
