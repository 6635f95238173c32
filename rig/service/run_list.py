"""The logged runs as scripts read them. It imports little, because `rig runs` must be quick."""

from pathlib import Path
from typing import Any

from sqlalchemy import Engine

from rig.estimation.estimate import interval_keys
from rig.physics.weighed_cake import WeighedCake
from rig.storage.queries import RunSummary, notes_from
from rig.storage.step_records import has_records
from rig.text.json_text import finite, utc


def runs_json(rig_path: Path, engine: Engine, runs: list[RunSummary]) -> list[dict[str, Any]]:
    notes = notes_from(engine, min(run.id for run in runs)) if runs else {}
    porosities = _porosities(runs, engine, rig_path)
    cakes = cake_keys(runs, engine)
    return [
        _run_json(run, notes.get(run.id, []), porosities.get(run.id)) | cakes[run.id]
        for run in runs
    ]


def cake_keys(runs: list[RunSummary], engine: Engine) -> dict[int, dict[str, float | None]]:
    """What was weighed or sampled stands before what the balance says, and has no interval."""
    balances = {}
    if has_records(engine):
        from rig.advice.cakes import cakes_of  # NumPy is slow to import

        balances = cakes_of(engine, runs)
    cakes = {}
    for run in runs:
        solids, moisture = balances.get(run.id, (None, None))
        keys = interval_keys("dry_solids", "_kg", solids) | interval_keys("moisture", "", moisture)
        if run.cake.solids_mass:
            keys |= interval_keys("dry_solids", "_kg", None) | {
                "dry_solids_kg": run.cake.solids_mass
            }
        if run.cake.moisture is not None:
            keys |= interval_keys("moisture", "", None) | {"moisture": run.cake.moisture}
        cakes[run.id] = keys | {"oven_moisture": run.cake.moisture}
    return cakes


def _porosities(runs: list[RunSummary], engine: Engine, rig_path: Path) -> dict[int, float | None]:
    weighed = [run for run in runs if run.cake != WeighedCake()]
    if not weighed:
        return {}
    from rig.config.rig_file import load_rig  # slow to import
    from rig.service.annotating import porosity_of

    rig = load_rig(rig_path)
    return {run.id: porosity_of(run.cake, rig, engine, run.id) for run in weighed}


def _run_json(run: RunSummary, notes: list[str], porosity: float | None) -> dict[str, object]:
    values = {
        "run": run.id,
        "started_at": utc(run.started_at),
        "ended_at": None if run.ended_at is None else utc(run.ended_at),
        "stop_reason": run.stop_reason,
        "downtime_s": run.downtime,
        "time_s": run.time,
        "volume_m3": run.volume,
        "mean_flow_m3_per_s": run.mean_flow,
        "alpha_m_per_kg": run.alpha,
        "alpha_c_per_m2": run.alpha_c,
        "medium_resistance_per_m": run.medium_resistance,
        "compressibility": run.compressibility,
        "product": run.product,
        "source": run.source,
        "notes": notes,
        "name": run.name,
        "excluded": run.excluded,
        "wet_mass_kg": run.cake.wet_mass,
        "dry_mass_kg": run.cake.dry_mass,
        "thickness_m": run.cake.thickness,
        "solids_kg_per_m3": run.solids,
        "porosity": porosity,
    }
    return {key: finite(value) for key, value in values.items()}
