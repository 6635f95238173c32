"""Puts rows into their tables."""

import json
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from sqlalchemy import Connection, Engine, Table, func, insert, select, update
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError, InterfaceError, ProgrammingError
from sqlalchemy.schema import CreateColumn, MetaData

from rig.storage.inspection import added_column, columns_of
from rig.storage.queries import LAST_OWN_RUN, interrupted_run
from rig.storage.rows import TABLES, Row, RowKind, with_own_columns
from rig.storage.schema import memories, rig_files, runs, standing

_BAD_ROW_ERRORS = (DataError, IntegrityError, InterfaceError, ProgrammingError)


class Writer:
    """Goes on with the log's last run if that was never closed."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        interrupted = interrupted_run(engine)
        self._run_id = interrupted.id if interrupted else None
        self._tables: dict[RowKind, Table] = {}
        """With the columns that this log is known to have."""

    def write(self, rows: Sequence[Row]) -> int:
        """Commits the rows together, and returns how many were unfit to store.

        If the database itself fails, DBAPIError is raised and the rows can be offered again.
        """
        run_id = self._run_id
        try:
            with self._engine.connect() as connection:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                unfit = sum(
                    self._write_group(connection, kind, [row.values for row in group])
                    for kind, group in groupby(rows, key=lambda row: row.kind)
                )
                connection.commit()
        except BaseException:
            self._run_id = run_id
            self._tables = {}
            raise
        return unfit

    def _write_group(
        self, connection: Connection, kind: RowKind, group: list[dict[str, Any]]
    ) -> int:
        """Stores the rows that can be stored, and returns how many could not."""
        unfit = 0
        connection.exec_driver_sql("SAVEPOINT rows")
        try:
            self._store(connection, kind, group)
        except Exception as error:
            if isinstance(error, DBAPIError) and not isinstance(error, _BAD_ROW_ERRORS):
                raise
            connection.exec_driver_sql("ROLLBACK TO rows")
            self._tables = {}
            if len(group) == 1:
                unfit = 1
            else:
                unfit = sum(self._write_group(connection, kind, [values]) for values in group)
        connection.exec_driver_sql("RELEASE rows")
        return unfit

    def _store(self, connection: Connection, kind: RowKind, group: list[dict[str, Any]]) -> None:
        this_run = update(runs).where(runs.c.id == self._run_id)
        if kind is RowKind.BEGIN:
            for values in group:
                self._begin(connection, **values)
        elif kind is RowKind.END:
            self._run_id = None
            connection.execute(this_run, group[0])
        elif kind is RowKind.RESUME:
            self._run_id = connection.scalar(select(LAST_OWN_RUN))
            last_run = update(runs).where(runs.c.id == self._run_id)
            connection.execute(last_run.values(ended_at=None, stop_reason=None))
        elif kind is RowKind.PRODUCT:
            connection.execute(this_run, group[-1])
        elif kind is RowKind.MEMORY:
            for values in group:
                self._remember(connection, **values)
        elif kind is RowKind.STANDING:
            connection.execute(insert(standing).prefix_with("OR REPLACE"), group)
        elif kind is RowKind.SAVED:
            last_id = connection.scalar(select(LAST_OWN_RUN))
            stored = {"name": kind.value, "value": json.dumps(group[-1] | {"last_run": last_id})}
            connection.execute(insert(standing).prefix_with("OR REPLACE"), stored)
        elif kind is not RowKind.ESTIMATE or self._run_id:  # between runs, an estimate is a repeat
            if kind is RowKind.SAMPLE:
                group = with_own_columns(group)
            table = self._table_for(connection, kind, group)
            statement = insert(table)
            # A run's last estimate may revise the one before, and a resumed run ends twice.
            if kind in (RowKind.ESTIMATE, RowKind.STEPS):
                statement = statement.prefix_with("OR REPLACE")
            rows = [values | {"run_id": self._run_of(connection, values)} for values in group]
            connection.execute(statement, rows)

    def _run_of(self, connection: Connection, values: dict[str, Any]) -> int | None:
        """A note that is typed after a run is about that run."""
        if self._run_id is None and values.get("kind") == "note":
            last: int | None = connection.scalar(select(LAST_OWN_RUN))
            return last
        return self._run_id

    def _table_for(
        self, connection: Connection, kind: RowKind, group: list[dict[str, Any]]
    ) -> Table:
        """Adds a column for each value that has none. SQLite rewrites no row to do so."""
        if kind not in self._tables:
            self._tables[kind] = TABLES[kind].to_metadata(MetaData())
        table = self._tables[kind]
        given = {name: None for row in group for name, value in row.items() if value is not None}
        for column in (added_column(name) for name in given if name not in table.c):
            table = self._tables[kind] = table.to_metadata(MetaData())  # or cached SQL lacks it
            table.append_column(column)
            if column.name not in columns_of(connection, table.name):
                definition = CreateColumn(column).compile(connection)
                connection.exec_driver_sql(f"ALTER TABLE {table.name} ADD COLUMN {definition}")
        return table

    def _remember(self, connection: Connection, product: str, learnt: str, cleared: bool) -> None:
        first_run_id = None
        if cleared:
            last = connection.scalar(select(func.max(runs.c.id))) or 0
            # The open run still counts, unless runs were imported while it was open.
            first_run_id = last if self._run_id == last else last + 1
        remember(connection, product, learnt, first_run_id)

    def _begin(self, connection: Connection, rig_text: str, **values: Any) -> None:
        abandoned = self._run_id
        self._run_id = None
        closing = update(runs).where(runs.c.id == abandoned)
        connection.execute(closing.values(ended_at=values["started_at"]))
        before = connection.scalar(select(runs.c.listed_at).where(runs.c.id == LAST_OWN_RUN))
        values["listed_at"] = max(values["started_at"], before or 0.0)
        run = insert(runs).values(rig_file_id=rig_file_id(connection, rig_text), **values)
        self._run_id = connection.execute(run).lastrowid


def rig_file_id(connection: Connection, text: str) -> int:
    known = connection.scalar(select(rig_files.c.id).where(rig_files.c.text == text))
    return int(known or connection.execute(insert(rig_files).values(text=text)).lastrowid)


def remember(
    connection: Connection, product: str, learnt: str, first_run_id: int | None = None
) -> None:
    changes: dict[str, Any] = {"learnt": learnt}
    if first_run_id is not None:
        changes["first_run_id"] = first_run_id
    connection.execute(
        sqlite.insert(memories)
        .values({"product": product, "first_run_id": 0} | changes)
        .on_conflict_do_update(index_elements=["product"], set_=changes)
    )
