"""What people add to a logged run. Its readings are never changed, and each edit is an event."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from sqlalchemy import Connection, Engine, insert, select, update
from sqlalchemy.dialects import sqlite

from rig.errors import InputError
from rig.physics.weighed_cake import WeighedCake
from rig.storage import queries
from rig.storage.schema import annotations, events, memories, runs
from rig.text.weighed import amount_text

MEASURED = ("wet_mass", "dry_mass", "thickness", "moisture")
EDITABLE = ("name", "note", "product", "excluded", *MEASURED)
_LONGEST = {"name": 60, "product": 60, "note": 2000}
# In kg and m: far beyond the largest press, and below what any balance or ruler shows.
_MOST = {"wet_mass": 1e7, "dry_mass": 1e7, "thickness": 100.0}
_LEAST = 1e-12


def annotate(
    engine: Engine,
    run_id: int,
    edits: Mapping[str, Any],
    check_cake: Callable[[WeighedCake], None] = lambda _: None,
) -> None:
    """Makes all of the edits or none. None clears a value, and a note is added to the others.

    `check_cake` may refuse the cake as it would then stand, from what it knows of the rig.
    """
    queries.find_run(engine, run_id)
    edits = {key: _checked(key, value) for key, value in edits.items()}
    with engine.connect() as connection:
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        query = select(annotations, runs.c.product).outerjoin_from(runs, annotations)
        before = connection.execute(query.where(runs.c.id == run_id)).one()._asdict()
        before["excluded"] = bool(before["excluded"])
        changes = {key: value for key, value in edits.items() if value != before.get(key)}
        if changes.keys() & MEASURED:
            cake = WeighedCake(*((before | changes)[key] for key in MEASURED))
            _check_masses(cake)
            check_cake(cake)
        _store(connection, run_id, changes, before)
        connection.commit()


def _store(
    connection: Connection, run_id: int, changes: dict[str, Any], before: dict[str, Any]
) -> None:
    if own := {key: value for key, value in changes.items() if key in annotations.c}:
        statement = sqlite.insert(annotations).values(run_id=run_id, **own)
        connection.execute(statement.on_conflict_do_update(index_elements=["run_id"], set_=own))
    if "product" in changes:
        connection.execute(update(runs).where(runs.c.id == run_id), {"product": changes["product"]})
    if changes.keys() & {"product", "excluded"}:
        # An empty memory is rebuilt from the runs. Version 0.1's runs may count for any product.
        stale = update(memories).values(learnt="")
        if (product := before["product"]) is not None:
            stale = stale.where(memories.c.product.in_([product, changes.get("product", product)]))
        connection.execute(stale)
    for key, value in changes.items():
        event = {"kind": "note", "code": "note", "text": value}
        if key != "note":
            text = f"Run {run_id}: {_edit_text(key, value, before[key])}"
            event = {"kind": "operator", "code": "annotated", "text": text}
        connection.execute(insert(events).values(run_id=run_id, at=time.time(), **event))


def _checked(key: str, value: Any) -> Any:
    label = key.replace("_", " ")
    if key not in EDITABLE:
        raise InputError(f"a run has no {label}; it has {', '.join(EDITABLE)}")
    if key == "excluded":
        return bool(value)
    if key in _LONGEST:
        # Text that was typed in another encoding holds surrogates, which SQLite refuses.
        text = str(value or "").strip().encode(errors="backslashreplace").decode()
        if len(text) > _LONGEST[key]:
            raise InputError(f"the {label} is over {_LONGEST[key]} characters long")
        if key == "note" and not text:
            raise InputError("the note is empty")
        return text if key == "product" else text or None
    if value is None:
        return None
    if key == "moisture" and not 0 <= value < 1:
        raise InputError(
            f"a moisture of {100 * value:g} % is impossible: it is the liquid's share of the wet"
            " cake's mass, so it is under 100 %"
        )
    if key != "moisture" and not value > 0:
        raise InputError(f"the {label} must be above zero")
    if key != "moisture" and not _LEAST <= value <= _MOST[key]:
        raise InputError(f"no cake has a {label} of {amount_text(key, value)}: check its unit")
    return float(value)


def _check_masses(cake: WeighedCake) -> None:
    if cake.wet_mass and cake.dry_mass and cake.dry_mass > cake.wet_mass:
        raise InputError(
            f"the dry mass, {amount_text('dry_mass', cake.dry_mass)}, is above the wet mass,"
            f" {amount_text('wet_mass', cake.wet_mass)}; check both, and take off the dish"
        )


def _edit_text(key: str, value: Any, old: Any) -> str:
    if key == "excluded":
        return "excluded" if value else "included again"
    now = "cleared" if value is None else f"set to {_value_text(key, value)}"
    was = "" if old is None else f" (was {_value_text(key, old)})"
    return f"{key.replace('_', ' ')} {now}{was}"


def _value_text(key: str, value: Any) -> str:
    return amount_text(key, value) if key in MEASURED else f'"{value}"'
