"""The present product, and a product's memory as it is rebuilt from the log's runs."""

from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile

from sqlalchemy import Engine

from rig.config.logged import logged_rig
from rig.config.rig_file import RigFile
from rig.errors import InputError
from rig.estimation.memory import SCORED_CYCLES, Memory
from rig.estimation.record import Recording
from rig.storage import queries

_RUNS_SEARCHED = 2 * SCORED_CYCLES  # false starts teach nothing
_TEACH_NOTHING = ("doubted", "joined-late")


def present_product(rig: RigFile, engine: Engine) -> str:
    """The operator's last choice, unless the rig file's product has been changed since."""
    written = rig.config.cycle.product
    match queries.standing(engine, "product"):
        case {"chosen": str(chosen), "written": then} if then == written:
            return chosen
    return written


def rebuilt_memory(
    rig: RigFile,
    engine: Engine,
    product: str,
    first_product: str | None = None,
    goes_on: Callable[[], bool] = lambda: True,
) -> Memory | None:
    """None if no run measured a cake. Runs that name no product count for `first_product`."""
    runs = queries.runs_of_product(engine, product, _RUNS_SEARCHED)
    if first_product is None:
        first_product = queries.standing(engine, "first-product")
    if first_product in (None, product):
        runs = queries.runs_of_product(engine, None, _RUNS_SEARCHED) + runs
    first_run_id, _ = queries.stored_memory(engine, product) or (0, "")
    measured = [run.id for run in runs if run.alpha_c and run.id >= first_run_id]
    doubted = {event.run_id for event in queries.events_coded(engine, _TEACH_NOTHING)}
    measured = [run_id for run_id in measured if run_id not in doubted]
    memory = Memory()
    for run_id in measured[-SCORED_CYCLES:]:
        with suppress(InputError):  # its rig file no longer loads
            config = logged_rig(queries.rig_text_of(engine, run_id), rig.path, run_id).config
            steps = takewhile(
                lambda _: goes_on(), queries.steps_of(engine, run_id, config.recipe())
            )
            signals = queries.signals_of(engine, run_id)
            recording = Recording(config.process(), signals, steps, memory)
            recording.record()
            memory = recording.learnt()
    return memory if measured else None
