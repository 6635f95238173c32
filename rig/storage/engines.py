"""SQLite connections: those that write durably, and those that cannot write at all."""

import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Engine, NullPool, create_engine, event
from sqlalchemy.pool import ConnectionPoolEntry

from rig.errors import InputError, RigError

_PRAGMAS = (
    "synchronous=FULL",  # a commit survives a power cut
    "foreign_keys=ON",
    "journal_size_limit=8000000",  # gives space back after a long read held up checkpoints
)


def beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def sqlite_uri(file_uri: str) -> str:
    """SQLite refuses a host, so that of a Windows share has to be part of the path."""
    return re.sub(r"^file://(?=[^/])", "file:////", file_uri)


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
    def close_if_returned_late(_: object, entry: ConnectionPoolEntry) -> None:
        """Another thread may still be at work when the log is closed."""
        if closed:
            entry.close()

    try:
        yield engine
    finally:
        closed = True
        engine.dispose()


@contextmanager
def reading_engine(path: Path, *, owner: bool = False) -> Iterator[Engine]:
    """Leaves a log at rest exactly as it is, and needs no right to write in its folder.

    Even a read-only connection makes -wal and -shm files, which would belong to the reader and
    could shut the service out. An immutable one does not, but cannot see a writer arrive.
    A -wal file cannot be read without a -shm file, so all but the `owner` then read a copy.
    """
    path = path.resolve()
    if not owner and beside(path, "-wal").exists() and not beside(path, "-shm").exists():
        with _engine_on_copy(path) as engine:
            yield engine
        return
    versions_read: set[int] = set()

    def connect() -> sqlite3.Connection:
        version = path.stat().st_mtime_ns
        at_rest = not any(beside(path, ending).exists() for ending in ("-wal", "-journal"))
        if at_rest:
            versions_read.add(version)
        return sqlite3.connect(
            f"{sqlite_uri(path.as_uri())}?mode=ro&immutable={at_rest:d}", uri=True
        )

    try:
        yield create_engine(_url(path), creator=connect, poolclass=NullPool)
    finally:
        if versions_read and versions_read != {path.stat().st_mtime_ns}:
            raise _changed(path)


@contextmanager
def _engine_on_copy(path: Path) -> Iterator[Engine]:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "log.db")
        version = path.stat().st_mtime_ns
        try:
            for ending in ("-wal", ""):
                shutil.copyfile(beside(path, ending), beside(copy, ending))
        except OSError as error:
            raise InputError(
                f"{path}: has no -shm file, and cannot be copied to read it: {error.strerror};"
                " check the rights to it, and the free space for temporary files"
            ) from None
        if path.stat().st_mtime_ns != version:
            raise _changed(path)
        yield create_engine(_url(path), creator=lambda: sqlite3.connect(copy), poolclass=NullPool)


def _changed(path: Path) -> RigError:
    return RigError(f"{path}: changed while it was being read; run the command again")


def _url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))
