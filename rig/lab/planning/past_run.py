"""The cake as the online estimator saw it in a past run."""

from rig.config.rig_file import RigFile
from rig.lab.planning.known_cake import KnownCake
from rig.lab.runs.logged_run import load_run
from rig.storage import queries
from rig.storage.database import open_for_reading

_RUNS_SEARCHED = 200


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
