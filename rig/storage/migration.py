"""Brings a log's schema up to date, wholly or not at all."""

from pathlib import Path

from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

import migrations
from rig.errors import RigError

SCRIPTS = Path(migrations.__file__).parent


def migrate(engine: Engine, path: Path) -> None:
    from alembic import command  # half a second, which a log that is up to date is spared
    from alembic.config import Config

    with engine.connect() as connection:
        # SQLite alters a table by making it anew, which its children would forbid.
        connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
        # Left to itself, the driver would commit each CREATE and ALTER separately.
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
        try:
            command.upgrade(config, "head")
        except Exception as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            raise RigError(f"{path}: could not be migrated, and is as it was: {cause}") from None
        connection.commit()
        connection.exec_driver_sql("PRAGMA foreign_keys=ON")
