"""Writes steps to the log from a thread of its own, so that control never waits for the disk."""

import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import Engine

from rig.control.values import Step
from rig.errors import RigError
from rig.estimation.estimate import Finding
from rig.physics.process import Recipe
from rig.storage import rescue
from rig.storage.backlog import CAPACITY, Backlog
from rig.storage.rows import Row, loss_row, rows_of, saved_row, standing_row
from rig.storage.writer import Writer

_COMMIT_INTERVAL = 0.25  # s, and so about the most that a kill can lose
_BATCH = 500  # rows, so that catching up does not lock the log for long


class Recorder:
    def __init__(
        self, engine: Engine, rig_text: str, *, capacity: int = CAPACITY, patience: float = 10.0
    ) -> None:
        """A disk that gives no answer for `patience` seconds is taken to hang."""
        self._path = Path(str(engine.url.database))
        self._file = self._path.stat().st_ino
        self._rig_text = rig_text
        self._patience = patience
        self._writer = Writer(engine)
        self._backlog = Backlog(capacity)
        self._recipe: Recipe | None = None
        self._product: str | None = None
        # Only the control thread writes these:
        self._dropped = self._lost_before_cycle = 0
        # Only the writer's thread writes these:
        self._unfit = self._lost_logged = 0
        self._failure: str | None = None
        self._moved = False
        self._progress_at = time.monotonic()
        self._hurry = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def observe(self, step: Step) -> None:
        if step.cycle_began:
            self._lost_before_cycle = self._lost_logged
        rows = rows_of(
            step,
            time.time(),
            self._rig_text,
            recipe_changed=step.recipe != self._recipe,
            product_changed=self._product not in (None, step.product),
        )
        for row in rows:
            self.add(row)
        self._product = step.product
        if step.sample:
            self._recipe = step.recipe

    def add(self, row: Row) -> None:
        """Called on the control thread."""
        try:
            self._dropped += not self._backlog.add(row)
        except (TypeError, ValueError):
            self._dropped += 1

    def keep(self, name: str, value: object) -> None:
        """Stores a JSON value across a restart. `queries.standing` reads it back."""
        self.add(standing_row(name, value))

    def save(self, value: object) -> None:
        """The same for what the rig must not forget, which is written at once."""
        self.add(saved_row(value))
        self._hurry.set()

    def faults(self) -> list[Finding]:
        found = []
        if trouble := self._trouble():
            text = f"The log cannot be written: {trouble}. Its rows are waiting in memory."
            advice = "Free some disk space, or close the program that has the log locked."
            found.append(Finding("log-blocked", text, advice))
        if lost := self._lost - self._lost_before_cycle:
            advice = "Check whether the disk is full or failing. Control goes on."
            found.append(Finding("log-rows-lost", f"Rows lost from the log: {lost}.", advice))
        if self._moved:
            advice = "Put it back, or restart the service to begin a new log."
            found.append(Finding("log-moved", "The log's file was moved or deleted.", advice))
        return found

    def close(self) -> None:
        """Writes what waits, or else sets it aside for the next start. Raises if rows are lost."""
        self._closing.set()
        self._hurry.set()
        while self._thread.is_alive() and not self._hangs():
            self._thread.join(_COMMIT_INTERVAL)
        if lost := len(self._backlog) + self._lost - self._lost_logged:
            raise RigError(f"{self._path}: {lost} rows were lost: {self._trouble()}")

    @property
    def _lost(self) -> int:
        return self._dropped + self._unfit

    def _hangs(self) -> bool:
        return time.monotonic() - self._progress_at > self._patience

    def _trouble(self) -> str | None:
        return self._failure or ("the disk does not answer" if self._hangs() else None)

    def _work(self) -> None:
        closing = False
        while not closing:
            self._hurry.wait(_COMMIT_INTERVAL)
            self._hurry.clear()
            closing = self._closing.is_set()
            try:
                self._drain()
                self._failure = None
            except Exception as error:  # whatever it is, the rows stay for another try
                self._failure = str(getattr(error, "orig", error))
            self._progress_at = time.monotonic()
        if self._failure:
            self._set_aside()

    def _drain(self) -> None:
        # Only what waits now, so that a steady stream of rows cannot bring a commit for each.
        waiting = len(self._backlog)
        for done in range(0, waiting, _BATCH):
            rows = self._backlog.oldest(min(_BATCH, waiting - done))
            self._unfit += self._writer.write(rows)
            self._backlog.remove(len(rows))
            self._progress_at = time.monotonic()
        if lost := self._lost - self._lost_logged:
            self._writer.write([loss_row(lost, time.time())])
            self._lost_logged += lost
        if waiting:
            self._moved = not self._path.exists() or self._path.stat().st_ino != self._file

    def _set_aside(self) -> None:
        waiting = len(self._backlog)
        lost = self._lost - self._lost_logged

        def rows() -> Iterator[Row]:
            for row in self._backlog:
                self._progress_at = time.monotonic()
                yield row
            if lost:
                yield loss_row(lost, time.time())

        try:
            rescue.set_aside(rows(), self._path)
        except OSError:
            return  # `close` reports what is still in the backlog
        self._backlog.remove(waiting)
        print(
            f"{self._path}: {self._failure}. {waiting} rows are kept in"
            f" {rescue.rescue_path(self._path).name}, and the next `rig run` logs them.",
            file=sys.stderr,
        )
