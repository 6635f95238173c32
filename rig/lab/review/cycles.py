"""The runs of a period, each with what the log knows of its cake and its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from sqlalchemy import Engine

from rig.advice.cakes import cakes_of
from rig.estimation.estimate import Interval
from rig.physics.process import Process
from rig.storage import queries
from rig.storage.queries import RunSummary
from rig.storage.step_records import record_of

FILTERING = "filtering"
"""The one step of a filter that has no others."""


@dataclass(frozen=True, kw_only=True)
class Cycle:
    run: RunSummary
    steps: Sequence[tuple[str, float]]
    """Each one's kind and seconds, in order."""
    dry_solids: float | None
    moisture: Interval | None
    alarms: Mapping[str, str]
    """The first text of each code."""
    last_estimate: Mapping[str, Any]

    @property
    def ended_at(self) -> float:
        """For a run that is still open, as far as it has come."""
        return self.run.ended_at or self.run.started_at + (self.run.time or 0.0)

    @property
    def volume(self) -> float:
        return self.run.volume or 0.0

    def time_in(self, kind: str) -> float:
        return sum(length for each, length in self.steps if each == kind)


@dataclass(frozen=True)
class Output:
    cycles: int
    volume: float
    dry_solids: float | None
    moisture: Interval | None
    """Of all the cakes together. Their errors are shared, and do not average out."""

    @classmethod
    def of(cls, cycles: Sequence[Cycle]) -> "Output":
        """Dry solids are given only if each cycle with filtrate has them."""
        solids = [cycle.dry_solids for cycle in cycles if cycle.volume]
        cakes = [(c.dry_solids, c.moisture) for c in cycles if c.dry_solids and c.moisture]
        return cls(
            len(cycles),
            sum(cycle.volume for cycle in cycles),
            None if None in solids or not cycles else sum(filter(None, solids)),
            _pooled(cakes) if cakes else None,
        )


def _pooled(cakes: Sequence[tuple[float, Interval]]) -> Interval:
    """From each cake's dry solids and moisture."""
    wet_masses = [dry / (1 - moisture.value) for dry, moisture in cakes]
    each = ((moisture.value, moisture.low, moisture.high) for _, moisture in cakes)
    return Interval(*(fmean(shares, wet_masses) for shares in zip(*each, strict=True)))


def read_cycles(engine: Engine, runs: Sequence[RunSummary], process: Process) -> list[Cycle]:
    cakes = cakes_of(engine, runs)
    cycles = []
    for run in runs:
        solids, moisture = cakes.get(run.id, (None, None))
        by_filtrate = process.solids * run.volume if process.solids and run.volume else None
        if (weighed := run.cake.moisture) is not None:
            moisture = Interval(weighed, weighed, weighed)
        alarms = [event for event in queries.events_of(engine, run.id) if event.kind == "alarm"]
        cycles.append(
            Cycle(
                run=run,
                steps=_steps(engine, run, process),
                dry_solids=run.cake.dry_mass or (solids.value if solids else by_filtrate),
                moisture=moisture,
                alarms={event.code: event.text for event in reversed(alarms)},
                last_estimate=(queries.estimates_of(engine, run.id) or [{}])[-1],
            )
        )
    return cycles


def _steps(engine: Engine, run: RunSummary, process: Process) -> list[tuple[str, float]]:
    if record := record_of(engine, run.id):
        return [(step.kind.value, step.duration) for step in record.steps]
    return [
        (process.steps[0].kind.value if process.has_whole_cycle else FILTERING, run.time or 0.0)
    ]
