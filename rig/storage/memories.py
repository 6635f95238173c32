"""The memory that the log keeps of each product."""

import json
from contextlib import suppress

from sqlalchemy import Engine

from rig.estimation.estimate import TrackRecord
from rig.estimation.memory import Memory
from rig.storage import queries


def stored_memory(engine: Engine, product: str) -> Memory | None:
    """None if it is missing, or is damaged and waits to be rebuilt."""
    with suppress(ValueError):
        if stored := queries.stored_memory(engine, product):
            return Memory.from_json(json.loads(stored[1]))
    return None


def track_record_of(engine: Engine, product: str) -> TrackRecord | None:
    memory = stored_memory(engine, product)
    return memory.track_record if memory else None
