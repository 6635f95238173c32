"""A run's conditions, estimates and events, as the log holds them."""

import statistics
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w
from sqlalchemy import Engine

from rig.config.rig_file import RigFile, parse_rig
from rig.estimation.estimate import Interval
from rig.estimation.findings import RESISTANCE_CLIMBING, RESISTANCE_FALLING
from rig.lab.planning.known_cake import KnownCake
from rig.physics.process import Mode, Process, Recipe
from rig.storage import queries

Row = dict[str, Any]

# These may name files and packages that are no longer there, and say nothing of the process.
_WIRING = ("links", "signals", "notify")
_CHANGED = "The cake changed during run {}, so its α may not be typical. --run chooses another."


@dataclass(frozen=True)
class LoggedRun:
    run: queries.Run
    rig: RigFile
    """As it was when the run began, without its wiring."""
    process: Process
    recipes: list[Recipe]
    """At the start, and after each change."""
    estimates: list[Row]
    events: list[queries.LoggedEvent]

    @property
    def cake_changed(self) -> bool:
        codes = (RESISTANCE_CLIMBING.code, RESISTANCE_FALLING.code)
        return any(event.code in codes for event in self.events)

    def last(self, name: str) -> Any:
        """A column of the last estimate."""
        return self.estimates[-1][name] if self.estimates else None

    def interval(self, name: str) -> Interval | None:
        if self.last(name) is None:
            return None
        return Interval(self.last(name), self.last(f"{name}_low"), self.last(f"{name}_high"))

    def measured_cake(self) -> KnownCake | None:
        """From the last estimate that was made while filtrate flowed."""
        if not self.last("alpha_c"):
            return None
        known = [row for row in self.estimates if row["alpha_c"]]
        # A pump that is stopping leaves a trickle, which says nothing of the working pressure.
        trickle = statistics.median(row["flow"] or 0.0 for row in known) / 10
        row = next((row for row in reversed(known) if (row["flow"] or 0.0) > trickle), known[-1])
        shear = self.process.viscosity * max(row["flow"] or 0.0, 0.0) / self.process.area
        return KnownCake(
            source=f"run {self.run.id}",
            alpha=row["alpha"],
            alpha_c=row["alpha_c"],
            medium_resistance=row["medium_resistance"],
            compressibility=row["compressibility"],
            pressure=shear * row["alpha_c"] * max(row["volume"], 0.0) / self.process.area or None,
            cautions=(_CHANGED.format(self.run.id),) if self.cake_changed else (),
        )


def load_run(engine: Engine, rig_path: Path, run_id: int | None) -> LoggedRun:
    """This run, or else the last one."""
    run = queries.find_run(engine, run_id)
    document = tomllib.loads(queries.rig_text_of(engine, run.id))
    text = tomli_w.dumps({key: value for key, value in document.items() if key not in _WIRING})
    rig = parse_rig(text, Path(f"{rig_path}, as logged with run {run.id}"))
    written = rig.config.recipe()
    recipes = [
        replace(
            written,
            mode=Mode(row["mode"]),
            beta0=row["beta0"],
            pressure=row["pressure"],
            downtime=row["downtime"],
        )
        for row in queries.recipes_of(engine, run.id)
    ]
    return LoggedRun(
        run,
        rig,
        rig.config.process(),
        recipes or [written],
        queries.estimates_of(engine, run.id),
        queries.events_of(engine, run.id),
    )
