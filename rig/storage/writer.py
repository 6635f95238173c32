"""Puts rows into their tables."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from sqlalchemy import Connection, Engine, insert, select, update
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError, InterfaceError, ProgrammingError

from rig.storage.queries import interrupted_run
from rig.storage.rows import TABLES, Kind, Row
from rig.storage.schema import rig_files, runs

_FAULTS_OF_THE_ROW = (DataError, IntegrityError, InterfaceError, ProgrammingError)


class Writer:
    """Goes on with the log's last run if that was never closed."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        interrupted = interrupted_run(engine)
        self._run_id = interrupted.id if interrupted else None

    def write(self, rows: Sequence[Row]) -> int:
        """Commits the rows together, and returns how many were unfit to store.

        If the database itself fails, DBAPIError is raised and the rows can be offered again.
        """
        run_id = self._run_id
        try:
            with self._engine.connect() as connection:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                unfit = sum(
                    self._write_fit(connection, kind, [row.values for row in group])
                    for kind, group in groupby(rows, key=lambda row: row.kind)
                )
                connection.commit()
        except BaseException:
            self._run_id = run_id
            raise
        return unfit

    def _write_fit(self, connection: Connection, kind: Kind, group: list[dict[str, Any]]) -> int:
        unfit = 0
        connection.exec_driver_sql("SAVEPOINT rows")
        try:
            self._store(connection, kind, group)
        except Exception as error:
            if isinstance(error, DBAPIError) and not isinstance(error, _FAULTS_OF_THE_ROW):
                raise
            connection.exec_driver_sql("ROLLBACK TO rows")
            if len(group) == 1:
                unfit = 1
            else:
                unfit = sum(self._write_fit(connection, kind, [values]) for values in group)
        connection.exec_driver_sql("RELEASE rows")
        return unfit

    def _store(self, connection: Connection, kind: Kind, group: list[dict[str, Any]]) -> None:
        if kind is Kind.BEGIN:
            for values in group:
                self._begin(connection, **values)
        elif kind is Kind.END:
            run_id, self._run_id = self._run_id, None
            connection.execute(update(runs).where(runs.c.id == run_id), group[0])
        elif kind is not Kind.ESTIMATE or self._run_id:  # between runs it is the last one's
            statement = insert(TABLES[kind])
            if kind is Kind.ESTIMATE:  # a run's last estimate may revise the one before
                statement = statement.prefix_with("OR REPLACE")
            connection.execute(statement, [values | {"run_id": self._run_id} for values in group])

    def _begin(self, connection: Connection, rig_text: str, **values: Any) -> None:
        abandoned, self._run_id = self._run_id, None
        closing = update(runs).where(runs.c.id == abandoned)
        connection.execute(closing.values(ended_at=values["started_at"]))
        known = connection.scalar(select(rig_files.c.id).where(rig_files.c.text == rig_text))
        text_id = known or connection.execute(insert(rig_files).values(text=rig_text)).lastrowid
        run = insert(runs).values(rig_file_id=text_id, **values)
        self._run_id = connection.execute(run).lastrowid
