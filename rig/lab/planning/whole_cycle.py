"""The plan of a press or a Nutsche: when it is full, its steps, and its dry solids a day."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rig.errors import InputError
from rig.estimation.whole_cycle.balance import balance_of, stated_full_volume
from rig.estimation.whole_cycle.experience import Experience
from rig.estimation.whole_cycle.next_times import safely_best
from rig.estimation.whole_cycle.record import CycleRecord
from rig.physics.balances import moisture_of
from rig.physics.prediction import Cycle
from rig.physics.process import Process, Recipe
from rig.physics.steps import FilterKind, StepKind

DAY = 86400.0
_LATEST_FILLS = 6  # cycles: few enough to follow the feed, and enough to pass over an odd one


@dataclass(frozen=True, kw_only=True)
class WholeCycle:
    times: Sequence[tuple[StepKind, float]]
    downtime: float
    dry_solids: float | None
    moisture: float | None
    cycles_logged: int = 0
    """That it rests on. With none, it rests on the cake's constants and the steps' timers."""
    duty: float | None = None
    """Dry solids a second that are asked for."""

    @property
    def length(self) -> float:
        return self.downtime + sum(time for _, time in self.times)

    @property
    def rate(self) -> float | None:
        return self.dry_solids and self.dry_solids / self.length

    @property
    def load(self) -> float | None:
        """The share of one filter's time that the duty takes."""
        return self.duty / self.rate if self.duty and self.rate else None

    def as_json(self) -> dict[str, object]:
        times: dict[str, float] = {}
        for kind, time in self.times:
            times[kind] = times.get(kind, 0.0) + time
        return {
            "step_times_s": times,
            "cycle_time_s": self.length,
            "dry_solids_kg": self.dry_solids,
            "dry_solids_kg_per_day": self.rate and self.rate * DAY,
            "moisture": self.moisture,
            "cycles_logged": self.cycles_logged,
            "filters_needed": self.load and math.ceil(self.load),
            "running_time_s_per_day": self.load and self.load / math.ceil(self.load) * DAY,
        }


class StepPlanner:
    """For the rig as its file describes it, and the whole cycles in its log."""

    def __init__(self, process: Process, records: Sequence[CycleRecord]) -> None:
        self._process = process
        self._experience = Experience(process, records)

    @property
    def feed_pressure(self) -> float | None:
        """As the rig file states it, or as the last logged feed ended."""
        logged = (record.feed.pressure for record in reversed(self._experience.recorded))
        return self._process.steps[0].pressure or next(logged, None)

    @property
    def later_times(self) -> list[float]:
        """Of the steps after the feed: their timers, or else as they were run."""
        steps = self._process.steps[1:]
        experience = self._experience
        logged = experience.present_times[1:] if experience.recorded else [0.0] * len(steps)
        return [step.time or time for step, time in zip(steps, logged, strict=True)]

    def with_later_steps(self, recipe: Recipe) -> Recipe:
        time = recipe.wash.time + sum(self.later_times)
        return replace(recipe, wash=replace(recipe.wash, time=time))

    def full_volume(
        self, process: Process, batch: float | None, *, has_own_density: bool
    ) -> float | None:
        """The filtrate at which a press is full or a Nutsche's charge is through.

        `process` has the solids that are planned for, which may not be the rig file's.
        """
        if process.kind is FilterKind.OTHER:
            return None
        logged = [model.full_volume for model in self._experience.models if model.full_volume]
        if logged and not has_own_density:
            return self._filled_by(process, statistics.median(logged[-_LATEST_FILLS:]))
        stated = replace(process, cake_density=process.cake_density or self._density_at_limit)
        volume = stated_full_volume(stated, stated.cake_density)
        if process.kind is FilterKind.NUTSCHE:
            return volume or process.charge or batch
        if volume is None:
            raise InputError(
                "nothing says how much filtrate fills this press; give filter.chamber_volume,"
                " the feed's solids and slurry.cake_density, or import some of its cycles"
            )
        return volume

    def warnings(self, whole: WholeCycle, cake_density: float | None) -> list[str]:
        texts = []
        if round(whole.moisture or 0.0, 3) > (self._process.max_moisture or 1.0):
            texts.append("This cake is wetter than cycle.max_moisture, so a real cycle is longer.")
        if self._experience.recorded:
            return texts
        texts += [
            f"The {step.kind} is left out: it has no time in the rig file, and was never logged."
            for step in self._process.steps[1:]
            if not step.time
        ]
        if self._process.kind.is_press and not cake_density:
            texts.append(
                "The cake is taken to form as dry as cycle.max_moisture. A wetter one fills the"
                " press sooner: give slurry.cake_density."
            )
        return texts

    def plan(self, feed: Cycle, recipe: Recipe, *, from_log: bool) -> WholeCycle:
        """`feed` is the predicted one, which is used if the log is not."""
        process = feed.process
        experience = self._experience
        kinds = [step.kind for step in process.steps]
        downtime = recipe.dead_time + recipe.wash.time
        if from_log and experience.recorded and recipe.downtime:
            best = safely_best(experience, experience.cautious_aim(recipe))
            solids, balance = experience.calibration.usual
            is_weighed = experience.recorded[-1].stated_solids
            return WholeCycle(
                times=list(zip(kinds, best.times, strict=True)),
                downtime=downtime,
                dry_solids=best.solids * solids.value / balance.value if is_weighed else None,
                moisture=best.moisture if experience.knows_moisture else None,
                cycles_logged=len(experience.recorded),
            )
        stated = balance_of(process, feed.stop.volume, None)
        per_volume = stated.solids_per_volume
        moisture = None
        dry = per_volume and per_volume * (feed.stop.volume + stated.held_volume)
        if dry and stated.densities and stated.contents and len(kinds) == 1:
            moisture = moisture_of(stated.densities.liquid_in(stated.contents, dry), dry)
        return WholeCycle(
            times=list(zip(kinds, [feed.stop.time, *self.later_times], strict=True)),
            downtime=recipe.dead_time + feed.stop.wash_time - sum(self.later_times),
            dry_solids=dry,
            moisture=moisture,
        )

    def _filled_by(self, process: Process, logged_volume: float) -> float:
        """A press holds the same dry solids, however thick the slurry that brings them."""
        logged = balance_of(self._process, logged_volume, None)
        planned = balance_of(process, logged_volume, None)
        if not (process.kind.is_press and logged.solids_per_volume and planned.solids_per_volume):
            return logged_volume
        dry_solids = logged.solids_per_volume * (logged_volume + logged.held_volume)
        if (volume := dry_solids / planned.solids_per_volume - planned.held_volume) <= 0:
            raise InputError("--solids: the slurry is as thick as the logged cakes; check it")
        return volume

    @property
    def _density_at_limit(self) -> float | None:
        """Only a cake that nothing dries further is as dense as its moisture says."""
        process = self._process
        if process.densities and process.max_moisture and len(process.steps) == 1:
            return process.densities.solids_per_volume(1 - process.max_moisture)
        return None
