"""Reads the records of whole cycles, each with its oven sample."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sqlalchemy import Engine, ScalarSelect, Select, case, func, select, tuple_

from rig.estimation.whole_cycle.record import CycleRecord
from rig.physics.weighed_cake import WeighedCake
from rig.storage.queries import LATEST_FIRST
from rig.storage.schema import annotations, runs, step_records

_PLACE = tuple_(runs.c.listed_at, runs.c.id)
_IS_SAMPLED = annotations.c.moisture.is_not(None) | (
    annotations.c.wet_mass.is_not(None) & annotations.c.dry_mass.is_not(None)
)
_RECORD = step_records.c.record
_WAS_FULL = case((func.json_valid(_RECORD), func.json_extract(_RECORD, "$.full_volume"))) > 0
_FILL_HOLDS_FOR = 1000  # cycles: some months, in which a cake may have changed


def latest_records(
    engine: Engine, product: str, count: int, *, first: int = 0, last: int | None = None
) -> dict[int, CycleRecord]:
    """By run, oldest first. Before the latest come up to half as many with an oven sample.

    If none of those was seen full, the last one that was comes first.
    None is looked at that is excluded, numbered below `first`, or later than run `last`.
    """
    query = _records().where(runs.c.product == product, runs.c.id >= first)
    query = query.where(annotations.c.excluded.is_not(True)).order_by(*LATEST_FIRST)
    if last is not None:
        query = query.where(_place_of(last) >= _PLACE)
    latest = _read(engine, query.limit(count))
    if latest:
        oldest = [*latest][-1]
        earlier = query.where(_place_of(oldest) > _PLACE)
        latest |= _read(engine, earlier.where(_IS_SAMPLED).limit(count // 2))
        if not any(record.full_volume for record in latest.values()):
            filled = earlier.where(runs.c.id > oldest - _FILL_HOLDS_FOR, _WAS_FULL)
            latest |= _read(engine, filled.limit(1))
    return dict(reversed(latest.items()))


def has_records(engine: Engine) -> bool:
    with engine.connect() as connection:
        return connection.scalar(select(step_records.c.run_id).limit(1)) is not None


def recorded_runs(engine: Engine, product: str) -> list[int]:
    """Those that have a record and are not excluded, oldest first."""
    query = _records().with_only_columns(runs.c.id).where(runs.c.product == product)
    query = query.where(annotations.c.excluded.is_not(True)).order_by(*LATEST_FIRST)
    with engine.connect() as connection:
        return list(connection.scalars(query))[::-1]


def _place_of(run_id: int) -> ScalarSelect[Any]:
    run = runs.alias()
    return select(run.c.listed_at, run.c.id).where(run.c.id == run_id).scalar_subquery()


def record_of(engine: Engine, run_id: int) -> CycleRecord | None:
    return _read(engine, _records().where(runs.c.id == run_id)).get(run_id)


def _records() -> Select[*tuple[Any, ...]]:
    weighed = annotations.c["wet_mass", "dry_mass", "thickness", "moisture"]
    joined = step_records.join(runs).outerjoin(annotations)
    return select(runs.c.id, step_records.c.record, *weighed).select_from(joined)


def _read(engine: Engine, query: Select[*tuple[Any, ...]]) -> dict[int, CycleRecord]:
    with engine.connect() as connection:
        rows = connection.execute(query).all()
    records = {}
    for run_id, text, *weighed in rows:
        with suppress(ValueError):  # a damaged one is as good as none
            record = CycleRecord.from_json(json.loads(text))
            records[run_id] = replace(record, oven_moisture=WeighedCake(*weighed).moisture)
    return records
