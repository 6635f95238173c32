"""Reading the log."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Engine, Select, func, select

from rig.errors import InputError
from rig.estimation.sample import Sample
from rig.storage.schema import estimates, events, runs, samples


@dataclass(frozen=True)
class Run:
    """A run and its last estimate. It has no `ended_at` while it is open."""

    id: int
    started_at: float
    ended_at: float | None
    stop_reason: str | None
    time: float | None
    volume: float | None
    mean_flow: float | None
    alpha_c: float | None
    alpha: float | None
    medium_resistance: float | None
    compressibility: float | None


@dataclass(frozen=True)
class LoggedEvent:
    at: float
    time: float | None
    kind: str
    code: str
    text: str


def list_runs(engine: Engine, limit: int | None = None) -> list[Run]:
    """The latest runs, oldest first."""
    with engine.connect() as connection:
        rows = connection.execute(_runs().order_by(runs.c.id.desc()).limit(limit)).all()
    return [Run(*row) for row in reversed(rows)]


def find_run(engine: Engine, run_id: int | None = None) -> Run:
    """The run with this number, or else the last one."""
    query = _runs().order_by(runs.c.id.desc()).limit(1)
    with engine.connect() as connection:
        row = connection.execute(
            query if run_id is None else query.where(runs.c.id == run_id)
        ).first()
    if row is None:
        missing = "no run yet" if run_id is None else f"no run {run_id}; `rig runs` lists them"
        raise InputError(f"{engine.url.database}: holds {missing}")
    return Run(*row)


def rig_text_of(engine: Engine, run_id: int) -> str:
    with engine.connect() as connection:
        return str(connection.scalar(select(runs.c.rig_file).where(runs.c.id == run_id)))


def samples_of(engine: Engine, run_id: int) -> Iterator[Sample]:
    columns = [column for column in samples.c if column.name != "run_id"]
    query = select(*columns).where(samples.c.run_id == run_id).order_by(samples.c.time)
    with engine.connect() as connection:
        for row in connection.execute(query):
            yield Sample(*row)


def estimates_of(engine: Engine, run_id: int) -> list[dict[str, float | None]]:
    """Rows of the `estimates` table, by column."""
    query = select(estimates).where(estimates.c.run_id == run_id).order_by(estimates.c.time)
    with engine.connect() as connection:
        return [dict(row) for row in connection.execute(query).mappings()]


def events_of(engine: Engine, run_id: int) -> list[LoggedEvent]:
    query = select(*events.c["at", "time", "kind", "code", "text"]).where(events.c.run_id == run_id)
    with engine.connect() as connection:
        return [LoggedEvent(*row) for row in connection.execute(query.order_by(events.c.id))]


def _runs() -> Select[*tuple[Any, ...]]:
    other = estimates.alias()
    last = select(func.max(other.c.time)).where(other.c.run_id == runs.c.id).scalar_subquery()
    return select(
        *runs.c["id", "started_at", "ended_at", "stop_reason"],
        *estimates.c["time", "volume", "mean_flow", "alpha_c", "alpha"],
        *estimates.c["medium_resistance", "compressibility"],
    ).outerjoin_from(
        runs, estimates, (estimates.c.run_id == runs.c.id) & (estimates.c.time == last)
    )
