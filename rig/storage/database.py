"""Opens the log, and brings its schema up to date."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Engine, create_engine
from sqlalchemy.exc import DBAPIError

from rig.errors import InputError


@contextmanager
def open_for_writing(path: Path) -> Iterator[Engine]:
    from alembic import command  # slow to import, and readers do not need it
    from alembic.config import Config

    with _opened(path) as engine:
        with engine.begin() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode=WAL")
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", "migrations:")
            command.upgrade(config, "head")
        yield engine


@contextmanager
def open_for_reading(path: Path) -> Iterator[Engine]:
    if not path.exists():
        raise InputError(f"{path}: there is no log yet; `rig run` makes it")
    with _opened(path) as engine:
        yield engine


@contextmanager
def _opened(path: Path) -> Iterator[Engine]:
    engine = create_engine(URL.create("sqlite", database=str(path)))
    try:
        yield engine
    except DBAPIError as error:
        raise InputError(f"{path}: cannot be used as the log: {error.orig}") from None
    finally:
        engine.dispose()
