"""SQLite connections: those that write durably, and those that cannot write at all."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Engine, NullPool, create_engine, event
from sqlalchemy.pool import ConnectionPoolEntry

from rig.errors import RigError

_PRAGMAS = (
    "synchronous=FULL",  # a commit survives a power cut
    "foreign_keys=ON",
    "journal_size_limit=8000000",  # gives space back after a long read held up checkpoints
)


def beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


@contextmanager
def writing_engine(path: Path, lock_wait: float) -> Iterator[Engine]:
    def connect() -> sqlite3.Connection:
        connection = sqlite3.connect(path.absolute(), timeout=lock_wait, check_same_thread=False)
        for pragma in _PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")
        return connection

    engine = create_engine(_url(path), creator=connect)
    closed = False

    @event.listens_for(engine, "checkin")
    def close_a_late_one(_: object, entry: ConnectionPoolEntry) -> None:
        """Another thread may still be at work when the log is closed."""
        if closed:
            entry.close()

    try:
        yield engine
    finally:
        closed = True
        engine.dispose()


@contextmanager
def reading_engine(path: Path) -> Iterator[Engine]:
    """Leaves a log at rest exactly as it is, and needs no right to write in its folder.

    Even a read-only connection makes -wal and -shm files, which would belong to the reader and
    could shut the service out. An immutable one does not, but cannot see a writer arrive.
    """
    path = path.resolve()
    versions_read: set[int] = set()

    def connect() -> sqlite3.Connection:
        version = path.stat().st_mtime_ns
        at_rest = not any(beside(path, ending).exists() for ending in ("-wal", "-journal"))
        if at_rest:
            versions_read.add(version)
        return sqlite3.connect(f"{path.as_uri()}?mode=ro&immutable={at_rest:d}", uri=True)

    try:
        yield create_engine(_url(path), creator=connect, poolclass=NullPool)
    finally:
        if versions_read and versions_read != {path.stat().st_mtime_ns}:
            raise RigError(f"{path}: changed while it was being read; run the command again")


def _url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))
