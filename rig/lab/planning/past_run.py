"""The cake as the online estimator saw it in a past run."""

from sqlalchemy import Engine

from rig.config.rig_file import RigFile
from rig.lab.planning.known_cake import KnownCake
from rig.lab.runs.logged_run import load_run
from rig.storage import queries
from rig.storage.database import open_for_reading

_RUNS_SEARCHED = 200
_WIDEST_FAIR_INTERVAL = 1.5


def cake_from_run(rig: RigFile, run_id: int | None) -> KnownCake | None:
    """Of this run, or else of the last one that measured the cake. None if there is none."""
    if run_id is None and not rig.database.exists():
        return None
    with open_for_reading(rig.database) as engine:
        if run_id is not None:
            return _cake(engine, rig, run_id)
        runs = queries.list_runs(engine, _RUNS_SEARCHED)
        measured = [run.id for run in runs if run.alpha_c]
        return _cake(engine, rig, measured[-1]) if measured else None


def _cake(engine: Engine, rig: RigFile, run_id: int) -> KnownCake | None:
    logged = load_run(engine, rig.path, run_id)
    if (measured := logged.measured_cake()) is None:
        return None
    alpha_c, solids = measured.alpha_c, logged.process.solids
    cautions = []
    if alpha_c.high > _WIDEST_FAIR_INTERVAL * alpha_c.low:
        cautions.append(f"Run {run_id} fixed α only loosely. Choose a longer run with --run.")
    return KnownCake(
        source=f"run {run_id}",
        alpha=alpha_c.value / solids if solids else None,
        alpha_c=alpha_c.value,
        medium_resistance=measured.medium_resistance,
        compressibility=measured.compressibility,
        pressure=measured.pressure,
        cautions=tuple(cautions),
    )
