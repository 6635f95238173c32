"""A checked copy of the log, as it was at one moment."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

from rig.errors import InputError
from rig.storage.engines import reading_engine
from rig.storage.inspection import check_every_page, explained
from rig.storage.whole_file import whole_file


def backup_name(log: Path, label: str = "backup") -> str:
    return f"{log.stem}-{label}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}.db"


def back_up(log: Path, target: Path) -> None:
    """The service may go on writing. The copy is one file that needs no other beside it."""
    if target.exists():
        raise InputError(f"{target}: exists already; choose another name")
    try:
        with whole_file(target, like=log) as draft:
            with explained(target):
                _copy(log, draft)
            with explained(log), reading_engine(draft) as copy:
                check_every_page(copy, log)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written: {error.strerror}; choose another place"
        ) from None


def _copy(log: Path, draft: Path) -> None:
    with (
        reading_engine(log) as engine,
        engine.connect() as connection,
        closing(sqlite3.connect(draft.absolute())) as copy,
    ):
        source = connection.connection.driver_connection
        assert source is not None
        copy.execute("PRAGMA journal_mode=OFF")
        source.backup(copy)  # in one step, or each of the service's commits would restart it
        copy.execute("PRAGMA schema_version")  # notices that the copied header asks for a WAL
        copy.execute("PRAGMA journal_mode=DELETE")
