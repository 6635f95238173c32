"""Decides, by reading alone, whether a file is a log that can be used."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Column, Connection, Engine, Float, func, inspect, select
from sqlalchemy.exc import DBAPIError

from rig.errors import InputError
from rig.storage import schema

_SMALLEST_DATABASE = 512  # bytes: one of SQLite's smallest pages
_ELSEWHERE = "set `database` in the rig file to another name"


def revision_of(engine: Engine, path: Path) -> str | None:
    """None if the file holds nothing yet. Refuses a newer log, and what is not a log."""
    if 0 < path.stat().st_size < _SMALLEST_DATABASE:
        raise _damaged(path, "it is too short to be a database")
    with engine.connect() as connection:
        tables = set(inspect(connection).get_table_names())
        if not tables:
            return None
        if not tables >= {"alembic_version", "rig_files"}:
            raise InputError(f"{path}: is not a filter-rig log, and was left alone; {_ELSEWHERE}")
        revision = connection.exec_driver_sql(
            "SELECT max(version_num) FROM alembic_version"
        ).scalar()
        if not isinstance(revision, str):
            raise _damaged(path, "it does not name its schema")
        if not "0001" <= revision <= schema.REVISION:
            raise InputError(
                f"{path}: has schema {revision!r}, from a newer filter-rig than this one, which"
                f" knows up to {schema.REVISION!r}. It was left alone; upgrade filter-rig, or"
                f" {_ELSEWHERE}"
            )
        if revision == schema.REVISION and (missing := list(_missing(connection, tables))):
            raise _damaged(path, f"it lacks {', '.join(missing)}")
    return revision


def check_every_page(engine: Engine, path: Path) -> None:
    with engine.connect() as connection:
        verdict = str(connection.exec_driver_sql("PRAGMA quick_check(1)").scalar())
    if verdict != "ok":
        raise _damaged(path, verdict.splitlines()[-1])


def check_latest_pages(engine: Engine) -> None:
    """Reads what the service goes on to use: the last run, and the end of each table."""
    with engine.connect() as connection:
        last = connection.scalar(select(func.max(schema.runs.c.id)))
        for table in schema.metadata.sorted_tables:
            newest_first = [column.desc() for column in table.primary_key]
            connection.execute(select(table).order_by(*newest_first).limit(1000)).all()
            if "time" in table.c:
                connection.scalar(select(func.max(table.c.time + 0)).where(table.c.run_id == last))


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns SQLite's errors into a message with a remedy."""
    try:
        yield
    except (DBAPIError, sqlite3.Error) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        name = getattr(cause, "sqlite_errorname", "")
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            raise _damaged(path, str(cause)) from None
        remedy = (
            "close the other program that is using it"
            if name.startswith("SQLITE_BUSY")
            else "check the disk's free space, and the rights to the file and its folder"
        )
        raise InputError(f"{path}: cannot be used: {cause}; {remedy}") from None


def columns_of(connection: Connection, table: str) -> set[str]:
    return {row.name for row in connection.exec_driver_sql(f"PRAGMA main.table_info({table})")}


def added_column(name: str) -> Column[float]:
    """It is always quoted: a user names it, and SQLAlchemy does not know all of SQLite's words."""
    return Column(name, Float, quote=True)


def _missing(connection: Connection, tables: set[str]) -> Iterator[str]:
    for name, table in schema.metadata.tables.items():
        if name in tables:
            present = columns_of(connection, name)
            yield from (str(column) for column in table.c if column.name not in present)
        else:
            yield f"the table {name}"


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: is damaged, or is not a log ({cause}). It was left alone; move it aside, with"
        " any -wal file, then put a backup in its place or let `rig run` start a new log"
    )
