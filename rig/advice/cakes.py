"""The dry solids and the moisture of logged runs, calibrated on the oven samples around them."""

from collections.abc import Sequence

from sqlalchemy import Engine

from rig.estimation.whole_cycle.calibration import Cake, Calibration
from rig.storage.queries import RunSummary
from rig.storage.step_records import latest_records, record_of, recorded_runs

# Runs are calibrated in fixed batches, with those to either side, so that a long log takes no
# longer for each run and a run's figures do not depend on which others are listed.
_BATCH = 30
_MARGIN = 12


def cakes_of(engine: Engine, runs: Sequence[RunSummary]) -> dict[int, Cake]:
    """By run. Only a press, a Nutsche or a filter with steps has any."""
    cakes: dict[int, Cake] = {}
    wanted = {run.id for run in runs}
    for product in {run.product or "" for run in runs}:
        recorded = recorded_runs(engine, product)
        for first in range(0, len(recorded), _BATCH):
            if batch := wanted.intersection(recorded[first : first + _BATCH]):
                last = recorded[: first + _BATCH + _MARGIN][-1]
                records = latest_records(engine, product, _BATCH + 2 * _MARGIN, last=last)
                calibration = Calibration(list(records.values()))
                cakes |= {n: calibration.cake(i) for i, n in enumerate(records) if n in batch}
    for run in runs:
        if run.excluded and (record := record_of(engine, run.id)):
            cakes[run.id] = Calibration([record]).cake(0)
    return cakes
