"""A run's conditions, estimates and events, as the log holds them."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from sqlalchemy import Engine

from rig.advice.past import cake_pressure, working_estimate
from rig.control.values import Phase
from rig.estimation.estimate import Interval
from rig.estimation.findings import RESISTANCE_CLIMBING, RESISTANCE_FALLING
from rig.estimation.whole_cycle.record import CycleRecord
from rig.lab.notation import duration_text
from rig.lab.planning.known_cake import KnownCake
from rig.lab.planning.plan import is_switched
from rig.lab.rig_units import RigUnits
from rig.lab.runs.trace import Trace
from rig.physics.process import Process, Recipe
from rig.storage import queries

_NOTABLE_FILL = 0.02  # of the run; the first filtrate always takes a few readings to show
_FILLED = "Run {} took {} to fill, which a plan leaves out. Add that to --downtime."
_CHANGED = "The cake changed during run {}, so its α may not be typical. --run chooses another."


@dataclass(frozen=True, kw_only=True)
class LoggedRun:
    run: queries.RunSummary
    name: str
    period: float
    shown: RigUnits
    process: Process
    """With this run's solids: as weighed, or else with the filter aid that it was given."""
    recipes: list[Recipe]
    """At the start, and after each change."""
    change_times: Sequence[float]
    """When each recipe after the first took over."""
    estimates: list[dict[str, Any]]
    events: list[queries.LoggedEvent]
    signals: frozenset[str]
    record: CycleRecord | None

    @property
    def is_switched(self) -> bool:
        return is_switched(self.process, self.recipes[0], self.signals)

    @property
    def filling_time(self) -> float:
        """Until the first filtrate."""
        phases = [event for event in self.events if event.kind == "phase"]
        for entered, left in pairwise(phases):
            if entered.code == Phase.FILLING:
                return left.time or 0.0
        return 0.0

    @property
    def was_slow_to_fill(self) -> bool:
        return self.filling_time > _NOTABLE_FILL * (self.last("time") or 0.0)

    @property
    def window(self) -> tuple[float, float] | None:
        opens, closes = self.last("window_from"), self.last("window_to")
        return None if opens is None or closes is None else (opens, closes)

    @property
    def cake_changed(self) -> bool:
        codes = (RESISTANCE_CLIMBING.code, RESISTANCE_FALLING.code)
        return any(event.code in codes for event in self.events)

    def trace(self, engine: Engine) -> Trace:
        samples = queries.samples_of(engine, self.run.id)
        return Trace.of(samples, self.signals, self.period, self._stated_pressure)

    def _stated_pressure(self, time: float) -> float | None:
        return self.recipes[bisect.bisect(self.change_times, time)].pressure_at(time)

    def last(self, name: str) -> Any:
        """A column of the last estimate."""
        return self.estimates[-1][name] if self.estimates else None

    def interval(self, name: str) -> Interval | None:
        if self.last(name) is None:
            return None
        return Interval(self.last(name), self.last(f"{name}_low"), self.last(f"{name}_high"))

    @property
    def alpha(self) -> Interval | None:
        alpha_c = self.interval("alpha_c")
        if alpha_c and self.run.solids:
            return alpha_c.scaled(1 / self.run.solids)
        return self.interval("alpha")

    def measured_cake(self) -> KnownCake | None:
        """From the last estimate that was made while filtrate flowed."""
        if (row := working_estimate(self.estimates)) is None:
            return None
        run = self.run
        cautions = []
        if self.cake_changed:
            cautions.append(_CHANGED.format(run.id))
        if run.excluded:
            cautions.append(f"Run {run.id} has been excluded.")
        if self.was_slow_to_fill:
            cautions.append(_FILLED.format(run.id, duration_text(self.filling_time)))
        return KnownCake(
            source=f"run {run.id}" + (f" ({run.product})" if run.product else ""),
            alpha=row["alpha_c"] / run.solids if run.solids else row["alpha"],
            alpha_c=row["alpha_c"],
            medium_resistance=row["medium_resistance"],
            compressibility=row["compressibility"],
            pressure=cake_pressure(row, self.process, self.record),
            cautions=tuple(cautions),
        )
