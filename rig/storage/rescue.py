"""The file that keeps rows which the log would not take before the service ended."""

import json
import time
import uuid
from collections.abc import Iterable
from pathlib import Path

from sqlalchemy import Engine, select

from rig.control.values import Event
from rig.errors import InputError
from rig.storage.engines import beside
from rig.storage.rows import Row, RowKind, event_row, loss_row
from rig.storage.schema import events
from rig.storage.whole_file import whole_file
from rig.storage.writer import Writer


def rescue_path(log: Path) -> Path:
    return beside(log, ".unwritten")


def set_aside(rows: Iterable[Row], log: Path) -> None:
    """One line of JSON a row. The last is a unique event, so that no batch is logged twice."""
    text = f"The rows above reached the log late (batch {uuid.uuid4().hex[:12]})"
    receipt = event_row(Event("log", "log-rows-recovered", text), time.time())
    with whole_file(rescue_path(log), like=log) as draft, draft.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(row) + "\n" for row in rows)
        file.write(json.dumps(receipt) + "\n")


def take_in(engine: Engine, log: Path) -> None:
    path = rescue_path(log)
    if not path.exists():
        return
    try:
        lines = map(json.loads, path.read_bytes().splitlines())
        rows = [Row(RowKind(kind), dict(values)) for kind, values in lines]
        receipt = rows[-1].values["text"]
    except (ValueError, TypeError, LookupError):
        raise InputError(
            f"{path}: is damaged, so its rows cannot be logged; move it away"
        ) from None
    with engine.connect() as connection:
        taken = connection.scalar(select(events.c.id).where(events.c.text == receipt))
    if not taken and (unfit := Writer(engine).write(rows)):
        Writer(engine).write([loss_row(unfit, time.time())])
    path.unlink()
