"""Writes steps to the log from a thread of its own, so that control never waits for the disk."""

import queue
import threading
import time
from dataclasses import asdict

from sqlalchemy import Connection, Engine, insert, update

from rig.control.values import Step
from rig.estimation.estimate import Finding
from rig.storage import schema
from rig.storage.queries import interrupted_run


class Recorder:
    def __init__(self, engine: Engine, rig_text: str) -> None:
        self._engine, self._rig_text = engine, rig_text
        self._queue: queue.SimpleQueue[tuple[float, Step] | None] = queue.SimpleQueue()
        interrupted = interrupted_run(engine)
        self._run_id = interrupted.id if interrupted else None
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def observe(self, step: Step) -> None:
        self._queue.put((time.time(), step))

    def faults(self) -> list[Finding]:
        return []

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join()

    def _work(self) -> None:
        while entry := self._queue.get():
            with self._engine.begin() as connection:
                self._write(connection, *entry)

    def _write(self, connection: Connection, at: float, step: Step) -> None:
        if step.cycle_began:
            text = insert(schema.rig_files).values(text=self._rig_text)
            run = insert(schema.runs).values(
                rig_file_id=connection.execute(text).lastrowid,
                signals=" ".join(sorted(step.readings)),
                started_at=at,
                downtime=step.downtime,
            )
            self._run_id = connection.execute(run.returning(schema.runs.c.id)).scalar_one()
        run_id, sample, estimate = self._run_id, step.sample, step.estimate
        for event in step.events:
            when = {"run_id": run_id, "at": at, "time": sample.time if sample else None}
            connection.execute(insert(schema.events), when | asdict(event))
        if sample:
            connection.execute(insert(schema.samples), {"run_id": run_id, **asdict(sample)})
        if estimate and step.refreshed and run_id:
            row = {"run_id": run_id, "time": estimate.time, "volume": estimate.volume}
            for name in schema.ESTIMATED:
                if known := getattr(estimate, name):
                    row |= {name: known.value, f"{name}_low": known.low, f"{name}_high": known.high}
            replacing = insert(schema.estimates).prefix_with("OR REPLACE")
            connection.execute(replacing, row | {"mean_flow": estimate.mean_flow})
        if step.cycle_ended:
            reason = estimate.stop_reason if estimate else None
            ended = update(schema.runs).where(schema.runs.c.id == run_id)
            connection.execute(ended.values(ended_at=at, stop_reason=reason))
            self._run_id = None
