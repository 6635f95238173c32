"""A logged run joined with the rig file that was logged beside it."""

from dataclasses import replace
from pathlib import Path

from sqlalchemy import Engine

from rig.config.logged import logged_rig
from rig.config.own_signals import own_signals_in
from rig.lab.rig_units import RigUnits
from rig.lab.runs.logged_run import LoggedRun
from rig.storage import queries
from rig.storage.step_records import record_of


def load_run(engine: Engine, rig_path: Path, run_id: int | None) -> LoggedRun:
    """This run, or else the last one."""
    run = queries.find_run(engine, run_id)
    rig = logged_rig(queries.rig_text_of(engine, run.id), rig_path, run.id)
    written = rig.config.recipe()
    rows = queries.recipes_of(engine, run.id)
    recipes = [queries.recipe_from(row, written) for row in rows]
    estimates = queries.estimates_of(engine, run.id)
    process = rig.config.process()
    if estimates and (dose := estimates[-1].get("dose")) is not None:
        process = process.dosed(dose)
    return LoggedRun(
        run=run,
        name=rig.config.name,
        period=rig.config.cycle.period,
        shown=RigUnits.of(rig.config.display, rig.text, own_signals_in(rig.text)),
        process=replace(process, solids=run.solids or process.solids),
        recipes=recipes or [written],
        change_times=[row["time"] for row in rows[1:]],
        estimates=estimates,
        events=queries.events_of(engine, run.id),
        signals=queries.signals_of(engine, run.id),
        record=record_of(engine, run.id),
    )
