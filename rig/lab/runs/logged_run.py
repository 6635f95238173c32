"""A run's conditions, estimates and events, as the log holds them."""

import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w
from sqlalchemy import Engine

from rig.config.rig_file import RigFile, parse_rig
from rig.estimation.estimate import Interval
from rig.physics.carman import REFERENCE_PRESSURE, Cake
from rig.physics.process import Mode, Process, Recipe
from rig.storage import queries

Row = dict[str, Any]

# These may name files and packages that are no longer there, and say nothing of the process.
_WIRING = ("links", "signals", "notify")


@dataclass(frozen=True)
class MeasuredCake:
    alpha_c: Interval
    medium_resistance: float | None
    compressibility: float | None
    pressure: float | None
    """The drop across the cake at which `alpha_c` holds."""

    def cake(self) -> Cake:
        s = (self.compressibility or 0.0) if self.pressure else 0.0
        to_reference = (REFERENCE_PRESSURE / (self.pressure or REFERENCE_PRESSURE)) ** s
        return Cake(self.alpha_c.value * to_reference, self.medium_resistance or 0.0, s)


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

    def last(self, name: str) -> Any:
        """A column of the last estimate."""
        return self.estimates[-1][name] if self.estimates else None

    def interval(self, name: str) -> Interval | None:
        return _interval(self.estimates[-1], name) if self.estimates else None

    def measured_cake(self) -> MeasuredCake | None:
        """From the last estimate that was made while filtrate flowed."""
        if not self.last("alpha_c"):
            return None
        known = [row for row in self.estimates if row["alpha_c"]]
        # A pump that is stopping leaves a trickle, which says nothing of the working pressure.
        flows = [row["flow"] or 0.0 for row in known]
        trickle = max(sorted(flows)[len(flows) // 2] / 10, 0.0)
        row = next((row for row in reversed(known) if (row["flow"] or 0.0) > trickle), known[-1])
        shear = self.process.viscosity * max(row["flow"] or 0.0, 0.0) / self.process.area
        return MeasuredCake(
            Interval(row["alpha_c"], row["alpha_c_low"], row["alpha_c_high"]),
            row["medium_resistance"],
            row["compressibility"],
            shear * row["alpha_c"] * max(row["volume"], 0.0) / self.process.area or None,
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


def _interval(row: Row, name: str) -> Interval | None:
    return (
        None if row[name] is None else Interval(row[name], row[f"{name}_low"], row[f"{name}_high"])
    )
