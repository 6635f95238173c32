"""The logged cycles of one product, as far as advice needs them."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Engine

from rig.control.values import Action
from rig.estimation.whole_cycle.record import CycleRecord
from rig.physics.carman import REFERENCE_PRESSURE, Cake
from rig.physics.process import Process, Recipe
from rig.storage import queries
from rig.storage.step_records import record_of

_RECENT = 12  # cycles; older ones say less about today's slurry than they cost to read
_MOST_RUNS = 5000  # the life of the longest-lived cloth
_TOO_SHORT = 0.2  # of the usual volume: a false start
SERVICES = (Action.CLOTH_CLEANED, Action.CLOTH_CHANGED)

Row = Mapping[str, Any]


@dataclass(frozen=True)
class RecentCycle:
    run: int
    volume: float
    mean_flow: float
    best_mean_flow: float | None
    """None unless the cycle ran to its advised stop."""
    cake: Cake | None
    dose: float | None


@dataclass(frozen=True)
class ClothLife:
    """From one service of the cloth to the next."""

    service: str | None
    """What began it. None for the start of the log."""
    cycles: int
    """Of every product. The fields below are of this product's cycles that measured Rm."""
    runs: tuple[int, ...]
    ages: tuple[int, ...]
    resistances: tuple[float, ...]


@dataclass(frozen=True)
class Past:
    process: Process
    recipe: Recipe
    """The settings in force when the last cycle ended."""
    product: str
    recent: Sequence[RecentCycle]
    lives: Sequence[ClothLife]

    @property
    def measured(self) -> list[tuple[RecentCycle, Cake]]:
        return [(cycle, cycle.cake) for cycle in self.recent if cycle.cake]


def read_past(
    engine: Engine, process: Process, written: Recipe, product: str | None, until: int | None
) -> Past:
    """Up to the run `until`. With no `product`, that of the last run."""
    runs = [run for run in queries.list_runs(engine, _MOST_RUNS) if run.ended_at is not None]
    if until in (ids := [run.id for run in runs]):
        runs = runs[: ids.index(until) + 1]
    if product is None:
        product = (runs[-1].product or "") if runs else ""
    own = [run for run in runs if (run.product or "") == product and run.volume and run.mean_flow]
    own = [run for run in own if not run.excluded]
    usual = statistics.median(run.volume or 0.0 for run in own[-_RECENT:]) if own else 0.0
    own = [run for run in own if (run.volume or 0.0) > _TOO_SHORT * usual]
    recipe = written
    if own and (rows := queries.recipes_of(engine, own[-1].id)):
        recipe = queries.recipe_from(rows[-1], written)
    recent = _recent(engine, own[-_RECENT:], process)
    services = [
        e for e in queries.events_coded(engine, SERVICES) if until is None or _before(e, runs)
    ]
    return Past(process, recipe, product, recent, _lives(runs, {r.id for r in own}, services))


def working_estimate(estimates: Sequence[Row]) -> Row | None:
    """The last estimate made while filtrate flowed. None if the final one gives no α·c."""
    known = [row for row in estimates if row["alpha_c"]]
    if not known or known[-1] is not estimates[-1]:
        return None
    # A pump that is stopping leaves a trickle, which says nothing of the working pressure.
    trickle = statistics.median(row["flow"] or 0.0 for row in known) / 10
    return next((row for row in reversed(known) if (row["flow"] or 0.0) > trickle), known[-1])


def cake_pressure(row: Row, process: Process, record: CycleRecord | None) -> float | None:
    """The drop across the cake, at which this estimate states α·c.

    For a log that lacks it, it is worked out from the flow, or from a whole cycle's `record`.
    """
    if logged := row.get("cake_drop"):
        return float(logged)
    pace = record.pace if record else max(row["flow"] or 0.0, 0.0) * max(row["volume"], 0.0)
    return float(process.viscosity * row["alpha_c"] * pace / process.area**2) or None


def _before(event: queries.LoggedEvent, runs: Sequence[queries.RunSummary]) -> bool:
    return bool(runs) and event.at <= (runs[-1].ended_at or 0.0)


def _recent(
    engine: Engine, runs: Sequence[queries.RunSummary], process: Process
) -> list[RecentCycle]:
    # All cycles share one s, or errors in s would look like changes of α·c at 1 bar.
    s = _median([run.compressibility for run in runs])
    medium = _median([run.medium_resistance for run in runs[-3:]])
    cycles = []
    for run in runs:
        estimates = queries.estimates_of(engine, run.id)
        last = estimates[-1]
        working = working_estimate(estimates)
        cake = None
        record = record_of(engine, run.id) if process.has_whole_cycle else None
        if working and (pressure := cake_pressure(working, process, record)):
            cake = Cake(working["alpha_c"] * (REFERENCE_PRESSURE / pressure) ** s, medium, s)
        reached_stop = last["stop_time"] is not None and last["stop_time"] <= last["time"]
        best = last["best_mean_flow"] if reached_stop else None
        volume = last["volume"]
        mean_flow = last["mean_flow"]
        cycles.append(RecentCycle(run.id, volume, mean_flow, best, cake, last.get("dose")))
    return cycles


def _median(values: Sequence[float | None]) -> float:
    return statistics.median([value for value in values if value is not None] or [0.0])


def _lives(
    runs: Sequence[queries.RunSummary], own: set[int], services: Sequence[queries.LoggedEvent]
) -> list[ClothLife]:
    lives = []
    starts = [(None, -float("inf")), *((event.code, event.at) for event in services)]
    for (service, began), (_, ended) in zip(
        starts, [*starts[1:], (None, float("inf"))], strict=True
    ):
        lived = [run for run in runs if began <= run.started_at < ended]
        seen = [
            (run.id, age, run.medium_resistance)
            for age, run in enumerate(lived)
            if run.id in own and run.medium_resistance is not None
        ]
        ids, ages, resistances = zip(*seen, strict=True) if seen else ((), (), ())
        lives.append(ClothLife(service, len(lived), ids, ages, resistances))
    return lives
