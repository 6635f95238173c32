"""A logged run joined with the rig file that was logged beside it."""

import tomllib
from dataclasses import replace
from pathlib import Path

import tomli_w
from sqlalchemy import Engine

from rig.config.rig_file import RigFile, parse_rig
from rig.lab.planning.known_cake import KnownCake
from rig.lab.rig_units import RigUnits
from rig.lab.runs.logged_run import LoggedRun
from rig.physics.process import Mode
from rig.storage import queries
from rig.storage.database import open_for_reading

# These may name files and packages that are no longer there, and say nothing of the process.
_WIRING = ("links", "signals", "notify")
_RUNS_SEARCHED = 200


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
        rig.config.name,
        rig.config.cycle.period,
        RigUnits.of(rig.config.display, rig.text),
        rig.config.process(),
        recipes or [written],
        queries.estimates_of(engine, run.id),
        queries.events_of(engine, run.id),
    )


def cake_from_run(rig: RigFile, run_id: int | None) -> KnownCake | None:
    """Of this run, or else of the last one that measured the cake. None if there is none."""
    if run_id is None and not rig.database.exists():
        return None
    with open_for_reading(rig.database) as engine:
        if run_id is None:
            measured = [run.id for run in queries.list_runs(engine, _RUNS_SEARCHED) if run.alpha_c]
            if not measured:
                return None
            run_id = measured[-1]
        return load_run(engine, rig.path, run_id).measured_cake()
