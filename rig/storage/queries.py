"""Reading the log. Each query costs what it returns, however large the log has grown."""

import bisect
import functools
import json
import math
from collections.abc import Collection, Container, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from sqlalchemy import ColumnClause, ColumnElement, Engine, Row, Select, Table, column, func, select

from rig.errors import InputError
from rig.physics.process import Mode, Programme, Recipe
from rig.physics.weighed_cake import WeighedCake
from rig.sensing.sample import Sample
from rig.signals import SAMPLED_SIGNALS, SIGNALS
from rig.storage import schema
from rig.storage.inspection import added_column, columns_of
from rig.storage.schema import estimates, events, memories, recipes, rig_files, runs, samples

_PAGE = 2000
LATEST_FIRST = (runs.c.listed_at.desc(), runs.c.id.desc())
_own = runs.alias()
LAST_OWN_RUN = (
    select(_own.c.id).where(_own.c.source.is_(None)).order_by(_own.c.id.desc()).limit(1)
).scalar_subquery()
"""The number of the last run that the service logged itself."""


@dataclass(frozen=True)
class RunSummary:
    """A run and its last estimate. It has no `ended_at` while it is open."""

    id: int
    started_at: float
    ended_at: float | None
    stop_reason: str | None
    time: float | None
    volume: float | None
    mean_flow: float | None
    """With the downtime that was measured before it, or else with the one that was expected."""
    alpha_c: float | None
    alpha: float | None
    medium_resistance: float | None
    compressibility: float | None
    downtime: float | None = None
    """Between the run before and this one."""
    product: str | None = None
    source: str | None = None
    """The file that it was imported from."""
    name: str | None = None
    excluded: bool = False
    """From the memory, the advice and the fits."""
    cake: WeighedCake = field(default_factory=WeighedCake)

    @property
    def solids(self) -> float | None:
        """The run's own c, if its cake was weighed."""
        return self.cake.solids(self.volume)


@dataclass(frozen=True)
class LoggedEvent:
    at: float
    time: float | None
    kind: str
    code: str
    text: str
    run_id: int | None = None
    """None between runs."""
    value: float | None = None


def list_runs(engine: Engine, limit: int | None = None) -> list[RunSummary]:
    """The latest runs, oldest first."""
    rows = _fetch(engine, _runs().order_by(*LATEST_FIRST).limit(limit))
    return [_summary(row) for row in reversed(rows)]


def find_run(engine: Engine, run_id: int | None = None) -> RunSummary:
    """The run with this number, or else the last one."""
    query = _runs().order_by(*LATEST_FIRST).limit(1)
    rows = _fetch(engine, query if run_id is None else query.where(runs.c.id == run_id))
    if not rows:
        missing = "no run yet" if run_id is None else f"no run {run_id}; `rig runs` lists them"
        raise InputError(f"{engine.url.database}: holds {missing}")
    return _summary(rows[0])


def last_own_run(engine: Engine) -> RunSummary | None:
    """The last that was not imported."""
    return next(map(_summary, _fetch(engine, _runs().where(runs.c.id == LAST_OWN_RUN))), None)


def interrupted_run(engine: Engine) -> RunSummary | None:
    """The service's last run, if it was never closed."""
    run = last_own_run(engine)
    return run if run and run.ended_at is None else None


def recent_downtimes(engine: Engine, limit: int) -> list[float]:
    """The latest measured downtimes, oldest first."""
    query = select(runs.c.downtime).where(runs.c.downtime.is_not(None))
    rows = _fetch(engine, query.order_by(*LATEST_FIRST).limit(limit))
    return [row.downtime for row in reversed(rows)]


def rig_text_of(engine: Engine, run_id: int) -> str:
    query = select(rig_files.c.text).join_from(runs, rig_files).where(runs.c.id == run_id)
    return str(_fetch(engine, query)[0].text)


def signals_of(engine: Engine, run_id: int) -> frozenset[str]:
    """The signals that the rig had."""
    query = select(runs.c.signals).where(runs.c.id == run_id)
    return frozenset(_fetch(engine, query)[0].signals.split())


def was_paused(engine: Engine, run_id: int) -> bool:
    return _has_sample(engine, run_id, ~samples.c.filtering)


def had_outage(engine: Engine, run_id: int) -> bool:
    with engine.connect() as connection:
        if "outage" not in columns_of(connection, samples.name):
            return False
    return _has_sample(engine, run_id, column("outage").is_not(None))


def samples_of(engine: Engine, run_id: int) -> Iterator[Sample]:
    own = signals_of(engine, run_id) - SIGNALS.keys()
    known = {"time", "filtering", "outage", *SAMPLED_SIGNALS}
    for row in _paged(engine, _whole_rows(engine, samples, run_id, known | own), samples.c.time):
        values = row._asdict()
        read: Any = {name: value for name in own if (value := values.pop(name, None)) is not None}
        yield Sample(**values, own=read)


def estimates_of(engine: Engine, run_id: int) -> list[dict[str, Any]]:
    """Rows of the `estimates` table, by column."""
    query = _whole_rows(engine, estimates, run_id).order_by(estimates.c.time)
    return [row._asdict() for row in _fetch(engine, query)]


def recipes_of(engine: Engine, run_id: int) -> list[dict[str, Any]]:
    """The setpoints at the start and after each change: rows of `recipes`, by column."""
    query = _whole_rows(engine, recipes, run_id).order_by(recipes.c.time)
    return [row._asdict() for row in _fetch(engine, query)]


def recipe_from(row: Mapping[str, Any], written: Recipe) -> Recipe:
    """`written` is the rig file's, which gives the wash and whatever older logs left out."""
    values = {f.name: row[f.name] for f in fields(Recipe) if row.get(f.name) is not None}
    programme = None
    if row["programme"]:
        stored = json.loads(row["programme"])
        programme = Programme(tuple(map(tuple, stored["points"])), stored["ramps"])
    values |= {"mode": Mode(row["mode"]), "beta0": row["beta0"] or math.inf, "programme": programme}
    return replace(written, **values | {name: row[name] for name in ("pressure", "downtime")})


def steps_of(engine: Engine, run_id: int, written: Recipe) -> Iterator[tuple[Sample, Recipe]]:
    """The run's readings, each with the setpoints that held at its time."""
    rows = recipes_of(engine, run_id)
    changes = [row["time"] for row in rows[1:]]
    in_force = [recipe_from(row, written) for row in rows] or [written]
    for sample in samples_of(engine, run_id):
        yield sample, in_force[bisect.bisect(changes, sample.time)]


def stored_memory(engine: Engine, product: str) -> tuple[int, str] | None:
    """The first run that the product's memory may draw on, and the memory as JSON."""
    query = select(*memories.c["first_run_id", "learnt"]).where(memories.c.product == product)
    return next(((row.first_run_id, row.learnt) for row in _fetch(engine, query)), None)


def runs_of_product(engine: Engine, product: str | None, limit: int) -> list[RunSummary]:
    """The latest that have ended and count, oldest first. None asks for those of schema 0001."""
    query = _runs().where(runs.c.product.is_not_distinct_from(product))
    query = query.where(schema.annotations.c.excluded.is_not(True))
    query = query.where(runs.c.ended_at.is_not(None)).order_by(*LATEST_FIRST).limit(limit)
    return [_summary(row) for row in reversed(_fetch(engine, query))]


def standing(engine: Engine, name: str) -> Any:
    """What `Recorder.keep` last stored under this name, or None."""
    query = select(schema.standing.c.value).where(schema.standing.c.name == name)
    try:
        return next((json.loads(row.value) for row in _fetch(engine, query)), None)
    except ValueError:
        return None


def events_of(engine: Engine, run_id: int) -> list[LoggedEvent]:
    query = _events().where(events.c.run_id == run_id).order_by(events.c.id)
    return [LoggedEvent(*row) for row in _fetch(engine, query)]


def notes_from(engine: Engine, first_run_id: int) -> dict[int, list[str]]:
    """The operator's notes on this run and on later ones, by run."""
    query = _events().where(events.c.run_id >= first_run_id, events.c.kind == "note")
    notes: dict[int, list[str]] = {}
    for row in _fetch(engine, query.order_by(events.c.run_id, events.c.id)):
        notes.setdefault(row.run_id, []).append(row.text)
    return notes


def latest_annotation(engine: Engine) -> int | None:
    """Changes whenever any run is imported, or annotated other than by a note."""
    query = select(func.max(events.c.id)).where(events.c.code.in_(("annotated", "imported")))
    latest: int | None = _fetch(engine, query)[0][0]
    return latest


def recent_events(engine: Engine, limit: int) -> list[LoggedEvent]:
    """The latest events, in runs and between them, oldest first."""
    rows = _fetch(engine, _events().order_by(events.c.id.desc()).limit(limit))
    return [LoggedEvent(*row) for row in reversed(rows)]


def events_coded(engine: Engine, codes: Collection[str]) -> list[LoggedEvent]:
    query = _events().where(events.c.code.in_(codes)).order_by(events.c.id)
    return [LoggedEvent(*row) for row in _fetch(engine, query)]


def all_events(engine: Engine) -> Iterator[LoggedEvent]:
    query = _events().add_columns(events.c.id)
    return (LoggedEvent(*row[:-1]) for row in _paged(engine, query, events.c.id))


@functools.cache
def _runs() -> Select[*tuple[Any, ...]]:
    other = estimates.alias()
    last = select(func.max(other.c.time)).where(other.c.run_id == runs.c.id).scalar_subquery()
    expected = select(recipes.c.downtime).where(recipes.c.run_id == runs.c.id)
    joined = runs.outerjoin(
        estimates, (estimates.c.run_id == runs.c.id) & (estimates.c.time == last)
    ).outerjoin(schema.annotations)
    return select(
        *runs.c["id", "started_at", "ended_at", "stop_reason"],
        *estimates.c["time", "volume", "mean_flow", "alpha_c", "alpha"],
        *estimates.c["medium_resistance", "compressibility"],
        *runs.c["downtime", "product", "source", "signals"],
        expected.order_by(recipes.c.time.desc()).limit(1).scalar_subquery().label("expected"),
        *schema.annotations.c["name", "excluded", "wet_mass", "dry_mass", "thickness", "moisture"],
    ).select_from(joined)


def _summary(row: Row[*tuple[Any, ...]]) -> RunSummary:
    values = row._asdict()
    cake = WeighedCake(*map(values.pop, ("wet_mass", "dry_mass", "thickness", "moisture")))
    values["excluded"] = bool(values["excluded"])
    expected = values.pop("expected") or 0.0
    washes = "wash" in values.pop("signals").split()
    if values["mean_flow"] and values["downtime"] is not None:
        cycle_time = values["time"] + values["downtime"]
        if washes:  # the rig's own wash lies outside both. One by hand is in the downtime
            cycle_time += max(values["volume"] / values["mean_flow"] - values["time"] - expected, 0)
        values["mean_flow"] = values["volume"] / cycle_time
    run = RunSummary(**values, cake=cake)
    # A cake that was weighed knows its c better than the rig file does.
    return replace(run, alpha=run.alpha_c / run.solids) if run.alpha_c and run.solids else run


def _events() -> Select[*tuple[Any, ...]]:
    return select(*events.c["at", "time", "kind", "code", "text", "run_id", "value"])


def _has_sample(engine: Engine, run_id: int, condition: ColumnElement[bool]) -> bool:
    query = select(samples.c.time).where(samples.c.run_id == run_id, condition)
    return bool(_fetch(engine, query.limit(1)))


def _whole_rows(
    engine: Engine, table: Table, run_id: int, only: Container[str] | None = None
) -> Select[*tuple[Any, ...]]:
    """With the columns that the writer has added to this log."""
    with engine.connect() as connection:
        added = sorted(columns_of(connection, table.name) - set(table.c.keys()))
    columns: list[ColumnClause[Any]] = [*table.c, *map(added_column, added)]
    wanted = [c for c in columns if only is None or c.name in only]
    return select(*wanted).where(table.c.run_id == run_id)


def _fetch(engine: Engine, query: Select[*tuple[Any, ...]]) -> list[Row[*tuple[Any, ...]]]:
    with engine.connect() as connection:
        return list(connection.execute(query).all())


def _paged(
    engine: Engine, query: Select[*tuple[Any, ...]], key: ColumnElement[Any]
) -> Iterator[Row[*tuple[Any, ...]]]:
    """Holds no read open between pages: a stalled reader would make the write-ahead log grow."""
    query = query.order_by(key).limit(_PAGE)
    rows = _fetch(engine, query)
    while rows:
        yield from rows
        rows = _fetch(engine, query.where(key > rows[-1]._mapping[key]))
