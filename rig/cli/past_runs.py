"""What a rig's log gives a plan: a measured cake, and the whole cycles of its product."""

from sqlalchemy import Engine

from rig.advice.advise import whole_cycles
from rig.api.logged import load_run
from rig.config.rig_file import RigFile
from rig.estimation.whole_cycle.record import CycleRecord
from rig.lab.planning.known_cake import KnownCake
from rig.service.past_memory import present_product
from rig.storage import queries
from rig.storage.database import open_for_reading

_RUNS_SEARCHED = 200  # an older cake says little about today's


def cake_from_run(rig: RigFile, run_id: int | None) -> KnownCake | None:
    if run_id is None and not rig.database.exists():
        return None
    with open_for_reading(rig.database) as engine:
        run = _planned_from(rig, engine, run_id)
        return load_run(engine, rig.path, run.id).measured_cake() if run else None


def records_up_to(rig: RigFile, run_id: int | None) -> list[CycleRecord]:
    with open_for_reading(rig.database) as engine:
        run = _planned_from(rig, engine, run_id)
        return list(whole_cycles(engine, run.product or "", run_id).values()) if run else []


def _planned_from(rig: RigFile, engine: Engine, run_id: int | None) -> queries.RunSummary | None:
    """With no `run_id`, the latest that measured its cake, of the present product if any did."""
    if run_id is not None:
        return queries.find_run(engine, run_id)
    product = present_product(rig, engine)
    latest_first = queries.list_runs(engine, _RUNS_SEARCHED)[::-1]
    return max(
        (run for run in latest_first if not run.excluded),
        key=lambda run: (bool(run.alpha_c), (run.product or "") == product),
        default=None,
    )
