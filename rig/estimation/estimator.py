"""Follows one cycle from its readings alone, and says when to stop."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from rig.estimation import findings
from rig.estimation.cake_load import CakeLoad
from rig.estimation.cake_tracker import FEWEST_BLOCKS
from rig.estimation.estimate import Estimate
from rig.estimation.forecast import Present
from rig.estimation.goals import Goals, goals_of
from rig.estimation.hindsight import feed_score, fitted_at, right_stop
from rig.estimation.history import Blocks
from rig.estimation.measurements import JITTER, Measurements
from rig.estimation.memory import MOST_RECORDS, SCORED_CYCLES, Memory
from rig.estimation.outlook import Outlook
from rig.estimation.scorekeeper import Scorekeeper
from rig.estimation.scores import Score
from rig.estimation.stop_signal import StopSignal
from rig.estimation.whole_cycle.overlay import with_progress
from rig.estimation.whole_cycle.record import worth_keeping
from rig.estimation.whole_cycle.step_finder import blocks_under_pressure
from rig.estimation.whole_cycle.tracker import StepTracker
from rig.physics.carman import cake_thickness
from rig.physics.cycle import Stop
from rig.physics.paths import Goal
from rig.physics.process import Process, Recipe, StopReason
from rig.sensing.counting.flow_from_pressures import (
    FlowFromPressures,
    flow_before_any_fit,
    is_measurable_drop,
)
from rig.sensing.sample import Sample

# Between estimates, when no block closes: a share of the cycle so far, within these times.
_SILENT_SHARE = 0.05
_SHORTEST_SILENCE = 2.0  # s
_LONGEST_SILENCE = 20.0  # s
_SILENT_SAMPLES = 6
# Where the steps' tracker counts down, the fits give only the constants and the limits. They are
# most of a step's cost, so they wait for this many samples unless a limit is within this factor.
_SAMPLES_BETWEEN_FITS = 30
_LIMIT_IS_NEAR = 1.5


class Estimator:
    def __init__(
        self, process: Process, signals: Collection[str], memory: Memory | None = None
    ) -> None:
        """`signals` names the instruments that the rig has."""
        self._process = process
        self._signals = signals
        self._measurements = Measurements(process, signals)
        self._load = CakeLoad(process)
        self._recipe: Recipe | None = None
        self._recipe_since = 0.0
        self._goal = Goal(None)
        self._filtering = False
        self._samples = 0
        self._signal = StopSignal()
        self._scorekeeper = Scorekeeper()
        self._steps = StepTracker(process, signals) if process.has_whole_cycle else None
        self._formed: tuple[Blocks, Present] | None = None
        """All that the fits get, once the cake has stopped forming."""
        self._feed_stop: StopReason | None = None
        self.estimate = Estimate(time=0.0, volume=0.0, withheld="too few readings so far")
        self.remember(memory or Memory())

    @property
    def volume(self) -> float:
        """What was measured, with short gaps bridged."""
        measurements = self._measurements
        fed = max(measurements.volume - measurements.uncounted, 0.0) * measurements.flows.gain
        return fed + self._steps.later_volume if self._steps else fed

    @property
    def has_lost_count(self) -> bool:
        return self._measurements.has_lost_count

    @property
    def flow(self) -> float | None:
        """The flow now, from the quickest instrument that can be believed."""
        if self._steps and self._steps.index:
            return self._steps.flow
        flow = self._measurements.flow
        return None if flow is None else flow * self._measurements.flows.gain

    @property
    def flow_source(self) -> str:
        return self._measurements.flows.source

    @property
    def drop(self) -> float | None:
        """Across the filter, as last read."""
        return self._measurements.drop

    @property
    def stopped_since(self) -> float | None:
        """When the flow ceased, if it has."""
        return self._measurements.flows.stopped_since

    @property
    def liquid_is_out(self) -> bool:
        if self._steps and (self._steps.index or (self._formed and self._process.kind.is_press)):
            return False
        return self._measurements.liquid_is_out and not (self._steps and self._steps.was_blocked)

    @property
    def best_stop(self) -> Stop | None:
        """After `finish`: the best stop in hindsight, which may lie before or after the end."""
        ahead = self._outlook.forecast
        return ahead.path.end(self._goal) if ahead and not self._steps else None

    def finish(self, recipe: Recipe) -> Estimate:
        """At the cycle's end: refit without what came after the flow gave way."""
        history = self._measurements.history
        count = len(history.blocks)
        history.keep(blocks_under_pressure(history.blocks))
        if self._measurements.drop_tail() or len(history.blocks) < count:
            self._start_fits()
        if self._steps is None:
            return self.refresh(recipe)
        record = self._steps.finish()
        self._follow(recipe)
        last = self._refresh(recipe, fresh=True, counts_down=self.estimate.progress is not None)
        self.estimate = replace(last, record=record, stop_reason=self._feed_stop)
        return self.estimate

    def remember(self, memory: Memory) -> None:
        """In place of the one that the cycle began with. The fits start afresh."""
        self._memory = memory
        self._scorekeeper.remember(memory.scores)
        if self._steps:
            self._steps.remember(memory.records)
        self._start_fits()

    def _start_fits(self) -> None:
        self._outlook = Outlook(self._process, self._signals, self._memory)
        self._fitted_at = -math.inf
        """In samples."""
        at_once = self._memory.cycles or self._samples
        self._refresh_at = -math.inf if at_once else math.inf  # until the first block

    def learnt(self, *, scored: bool = True) -> Memory:
        """The memory for the next cycle. One too short to teach anything leaves it as it was.

        To score a recorded cycle takes three more fits, which old ones can do without.
        """
        memory = self._memory
        record = self.estimate.record
        if not self.has_lost_count:
            fits = self._outlook.learnt(self.volume if self.liquid_is_out else 0.0)
            memory = replace(memory, cycles=fits.cycles, supply=fits.supply)
            if score := self._score(with_forecasts=scored):
                memory = replace(memory, scores=(*memory.scores, score)[-SCORED_CYCLES:])
        if record is None:
            return memory
        return replace(memory, records=worth_keeping((*memory.records, record), MOST_RECORDS))

    def update(self, sample: Sample, recipe: Recipe) -> bool:
        """Take the next sample. True if `estimate` was refreshed."""
        closed = self.absorb(sample, recipe)
        changed = self._follow(recipe)
        due = self._filtering and self._signal.is_due(sample.time, self.volume, self._goal)
        if self._steps:
            due = due and not self._steps.index
            changed |= self._steps.has_news(recipe)
            closed &= self._is_fit_due() or not sample.filtering
        if closed or due or changed or sample.time >= self._refresh_at:
            self._refresh(recipe, fresh=due)
            return True
        return False

    def absorb(self, sample: Sample, recipe: Recipe) -> bool:
        """Take a sample without refitting: the fast way to catch up with a stored cycle.

        True if there is now something new to fit.
        """
        measurements = self._measurements
        cake = self._outlook.cake
        if self._samples and sample.time <= self._time:
            return False
        self._samples += 1
        if steps := self._steps:
            steps.add(sample, measurements.drop_in(sample, recipe))
            if steps.index:
                return False
            sample = steps.as_filtrate(sample)
        if sample.filtering:
            measurements.add(sample, recipe)
            self._signal.watch(measurements.drop)
            if steps and measurements.liquid_is_out:
                steps.doubt_an_early_end()
        pausing = self._filtering and not sample.filtering
        self._filtering = sample.filtering
        closing = pausing or measurements.is_block_full(hurry=cake.misses_latest_block)
        if closing:
            measurements.close_block(self._infer_flow, cake.since)
        if not sample.filtering:
            measurements.rest(sample)
        self._load.add(sample, self.volume, recipe)
        return closing

    def refresh(self, recipe: Recipe) -> Estimate:
        """Refit and forecast now."""
        self._follow(recipe)
        return self._refresh(recipe, fresh=True)

    @property
    def _time(self) -> float:
        return self._steps.time if self._steps else self._measurements.time

    def _follow(self, recipe: Recipe) -> bool:
        """True if the recipe has been changed."""
        if recipe is self._recipe or recipe == self._recipe:
            return False
        changed = self._recipe is not None
        self._recipe = recipe
        self._fitted_at = -math.inf
        self._recipe_since = self._measurements.time if changed else 0.0
        self._goal = self._goals(recipe).called
        return changed

    def _goals(self, recipe: Recipe) -> Goals:
        full_volume = self._load.full_volume(recipe)
        return goals_of(self._process, self._signals, recipe, self._measurements, full_volume)

    def _refresh(self, recipe: Recipe, *, fresh: bool, counts_down: bool = True) -> Estimate:
        measurements = self._measurements
        flows = self._measurements.flows
        steps = self._steps
        blocks, now = self._to_fit()
        outlook = self._outlook
        silence = min(max(_SILENT_SHARE * measurements.time, _SHORTEST_SILENCE), _LONGEST_SILENCE)
        if steps:  # their tracker asks for an estimate whenever it has news
            silence = max(silence, _SILENT_SAMPLES * measurements.period)
        self._refresh_at = self._time + silence - JITTER * measurements.period
        self._goal, foreseen = self._goals(recipe)
        if fresh or self._is_fit_due():
            outlook.update(blocks, now, recipe, self._recipe_since, foreseen, fresh=fresh)
            self._fitted_at = self._samples
        estimate = outlook.described(self._measured(), now, foreseen, foreseen != self._goal)
        if estimate.dose is not None and estimate.alpha_c and estimate.alpha:
            solids = self._load.as_given().solids or math.inf
            estimate = replace(estimate, alpha=estimate.alpha_c.scaled(1 / solids))
        may_rise = len(blocks) < FEWEST_BLOCKS or bool(
            outlook.supply and outlook.supply.raises_pressure_after(now.time)
        )
        if doubt := self._doubt():
            estimate = estimate.without_forecast(doubt)
            may_rise = True
        if self._formed:
            estimate = estimate.without_forecast("the cake has formed")
        is_fed = self._filtering and not (steps and steps.index)
        flow = flows.expected * flows.gain if is_fed else None
        estimate = self._signal.judge(estimate, flow, self._goal, may_rise=may_rise)
        if not (steps or doubt or estimate.stop_now):
            estimate = self._scorekeeper.weighed(estimate, outlook.fitted, recipe)
        if steps and counts_down:
            estimate = with_progress(estimate, steps.progress(recipe), self._process.kind)
        self._feed_stop = estimate.stop_reason or self._feed_stop
        self.estimate = estimate
        return estimate

    def _is_fit_due(self) -> bool:
        if self._steps is None or self._outlook.forecast is None:
            return True
        limit = self._outlook.fitted.stop_time
        is_near = limit is not None and limit.low < _LIMIT_IS_NEAR * self._time
        has_waited = self._samples >= self._fitted_at + _SAMPLES_BETWEEN_FITS
        return has_waited or (is_near and not self._formed)

    def _to_fit(self) -> tuple[Blocks, Present]:
        measurements = self._measurements
        flows = self._measurements.flows
        steps = self._steps
        has_formed = steps is not None and bool(steps.index or steps.full_at)
        if self._formed and has_formed:
            return self._formed
        blocks = measurements.history.blocks.scaled(flows.gain)
        now = Present(
            time=measurements.time,
            volume=measurements.volume * flows.gain,
            viscosity=measurements.viscosity,
            gain_error=flows.gain_error,
            start_error=measurements.start_error,
        )
        if steps and steps.full_at:
            blocks = blocks[blocks.volume + blocks.flow * blocks.duration / 2 <= steps.full_at]
            if len(blocks):
                now = replace(now, time=float(blocks.time[-1]), volume=float(blocks.volume[-1]))
            self._start_fits()
        self._formed = (blocks, now) if has_formed else None
        return blocks, now

    def _score(self, *, with_forecasts: bool) -> Score | None:
        """None unless the cycle ran under one recipe, and far enough to show the right stop."""
        recipe = self._recipe
        if self._recipe_since or recipe is None:
            return None
        if self._steps:
            return feed_score(self._steps, recipe) if with_forecasts else None
        blocks, end = self._to_fit()
        goal = self._goals(recipe).foreseen
        if self.liquid_is_out:
            goal = replace(goal, charge=end.volume)
        stop = right_stop(self._outlook.forecast, goal, end, self.drop, self.estimate.stop_reason)
        if stop is None or len(blocks) < FEWEST_BLOCKS:
            return None
        outlook = Outlook(self._process, self._signals, self._memory)
        again = partial(
            fitted_at, outlook=outlook, blocks=blocks, end=end, recipe=recipe, goal=goal
        )
        return self._scorekeeper.score(*stop, recipe, again if with_forecasts else None)

    def _doubt(self) -> str | None:
        if self._measurements.is_unmeasured:
            return "no filtrate is measured"
        return "some of the filtrate was not measured" if self.has_lost_count else None

    def _measured(self) -> Estimate:
        process = self._load.as_given()
        measurements = self._measurements
        volume = self.volume
        goal = self._goal
        washing = goal.wash.duration(volume, measurements.flows.expected * measurements.flows.gain)
        downtime = self._recipe.dead_time if self._steps and self._recipe else goal.downtime or 0.0
        cycle_time = self._time + washing + downtime
        thickness = None
        if process.solids and process.cake_density and not process.chamber_volume:
            thickness = cake_thickness(
                volume, area=process.area, solids=process.solids, cake_density=process.cake_density
            )
        return Estimate(
            time=self._time,
            volume=volume,
            flow=self.flow,
            cake_thickness=thickness,
            dose=self._load.dose,
            track_record=self._memory.track_record,
            mean_flow=volume / cycle_time if cycle_time > 0 else 0.0,
            withheld="too few readings so far",
            findings=tuple(findings.about(measurements.flows)),
        )

    def _infer_flow(
        self, pump_pressure: float | None, drop: float | None, volume: float
    ) -> FlowFromPressures:
        """In the first instrument's flows, as `volume` is."""
        process = self._process
        measurements = self._measurements
        outlook = self._outlook
        fit = outlook.cake.fit
        gain = measurements.flows.gain
        if self._steps and self._steps.full_at:  # the cake no longer sets the flow
            fit = None
        if not (fit and outlook.supply and outlook.forecast and len(fit.points) >= FEWEST_BLOCKS):
            return flow_before_any_fit(process, pump_pressure, drop)
        by_supply = outlook.supply.flow(pump_pressure, drop)
        by_supply = by_supply and by_supply / gain
        if drop is None and by_supply is None:
            return FlowFromPressures(by_cake=outlook.forecast.path.at(volume * gain)[1] / gain)
        if drop is None or not is_measurable_drop(float(fit.drops[-1]), process):
            return FlowFromPressures(by_supply=by_supply)
        shear = fit.shear_at(drop, volume * gain / process.area)
        return FlowFromPressures(shear / measurements.viscosity * process.area / gain, by_supply)
