"""Each product's memory of earlier cycles, between the controller and the log."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeVar

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from rig.config.rig_file import RigFile
from rig.control.controller import Controller
from rig.control.values import Event, Step
from rig.estimation.estimate import Finding
from rig.estimation.memory import MOST_RECORDS, Memory
from rig.estimation.whole_cycle.record import CycleRecord
from rig.service.past_memory import present_product, rebuilt_memory
from rig.storage import queries
from rig.storage.memories import stored_memory
from rig.storage.recorder import Recorder
from rig.storage.rows import event_row, memory_row
from rig.storage.step_records import latest_records

_LOOKS_EVERY = 2.0  # s, for runs that another program has imported or annotated
# Products whose memory is cached. While the log is blocked, only the cache has their latest cycles.
_MOST_HELD = 16

_Result = TypeVar("_Result")


class _Recalled(NamedTuple):
    memory: Memory
    rebuilt: bool = False


class MemoryKeeper:
    """An observer. It loads memories on another thread, and hands each over when it is ready."""

    def __init__(self, rig: RigFile, engine: Engine, recorder: Recorder) -> None:
        self._rig = rig
        self._engine = engine
        self._recorder = recorder
        self.product = present_product(rig, engine)
        self._held: dict[str, Memory] = {}
        self._awaited: dict[str, Future[_Recalled]] = {}
        self._records: Future[tuple[CycleRecord, ...]] | None = None
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()
        self._runs_changed = threading.Event()
        self._watcher = threading.Thread(target=self._watch_runs, name="runs", daemon=True)
        self._last_change = queries.latest_annotation(engine)
        if queries.standing(engine, "product") and self.product == rig.config.cycle.product:
            self._keep_product()  # or undoing the file's edit would revive the old choice
        # Runs of schema 0001 name no product. They count for the first that is named.
        self._first_product = queries.standing(engine, "first-product")
        if self._first_product is None and queries.runs_of_product(engine, None, 1):
            self._first_product = self.product
            recorder.keep("first-product", self.product)
        interrupted = queries.interrupted_run(engine)
        self._is_other_product = bool(
            interrupted and interrupted.product not in (None, self.product)
        )

    def attach(self, controller: Controller) -> None:
        self._controller = controller
        controller.remember(Memory(), self.product)
        if (stored := stored_memory(self._engine, self.product)) is not None:
            self._hold(self.product, stored)
        self._hand_over()
        self._read_records()
        self._watcher.start()

    def observe(self, step: Step) -> None:
        product = step.product
        if product != self.product:
            self.product = product
            self._is_other_product = False
            self._keep_product()
            self._hand_over()
            self._read_records()
        if step.forgot:
            self._records = None
            self._awaited.pop(product, None)
            self._store(product, Memory(), cleared=True)
        if step.memory is not None:
            self._learn(step.memory)
        if self._runs_changed.is_set():
            self._runs_changed.clear()
            self._held.clear()
            # Afresh, since a cycle that has just ended may have stored the old memory again.
            self._recall(product, afresh=True)
            self._read_records()
        if step.cycle_began and self._failure():
            self._recall(product)
        if step.cycle_began:
            self._read_records()
        if self._records and self._records.done() and product not in self._awaited:
            self._take_up_records(self._records)
        for name, future in list(self._awaited.items()):
            if future.done() and not future.exception():
                self._take_up(name, self._awaited.pop(name).result())

    def faults(self) -> list[Finding]:
        if not (failure := self._failure()):
            return []
        text = f"Earlier cycles cannot be read from the log: {getattr(failure, 'orig', failure)}."
        advice = "Check the log and its disk. The next cycle tries again; this one does without."
        return [Finding("memory-unread", text, advice)]

    def close(self) -> None:
        self._closing.set()
        for thread in filter(threading.Thread.is_alive, (*self._threads, self._watcher)):
            thread.join()

    def _keep_product(self) -> None:
        choice = {"chosen": self.product, "written": self._rig.config.cycle.product}
        self._recorder.keep("product", choice)

    def _failure(self) -> BaseException | None:
        future = self._awaited.get(self.product)
        return future.exception() if future and future.done() else None

    def _hand_over(self) -> None:
        if self.product in self._held:
            self._controller.remember(self._held[self.product])
        elif self.product not in self._awaited:
            self._recall(self.product)

    def _learn(self, memory: Memory) -> None:
        if self._is_other_product:  # the rig file named a new product while the cycle was open
            self._is_other_product = False
            self._controller.remember(self._held.get(self.product, Memory()))
        elif self.product in self._awaited:
            self._hold(self.product, memory)
        elif memory is not self._held.get(self.product):
            self._store(self.product, memory)

    def _take_up(self, product: str, recalled: _Recalled) -> None:
        """Cycles that ended during the wait come after those that were recalled."""
        earlier = recalled.memory
        since = self._held.get(product, Memory())
        memory = earlier.followed_by(since)
        (self._store if recalled.rebuilt or since.cycles else self._hold)(product, memory)
        if recalled.rebuilt:
            text = f"The memory was rebuilt from {len(earlier.cycles)} of the log's runs"
            self._recorder.add(event_row(Event("log", "memory-rebuilt", text), time.time()))
        if product == self.product:
            self._controller.remember(memory)

    def _hold(self, product: str, memory: Memory) -> None:
        self._held.pop(product, None)
        self._held[product] = memory
        if len(self._held) > _MOST_HELD:
            del self._held[next(iter(self._held))]

    def _store(self, product: str, memory: Memory, *, cleared: bool = False) -> None:
        self._hold(product, memory)
        self._recorder.add(memory_row(product, memory, cleared=cleared))

    def _recall(self, product: str, *, afresh: bool = False) -> None:
        def recall() -> _Recalled:
            stored = None if afresh else stored_memory(self._engine, product)
            return _Recalled(stored) if stored else self._rebuilt(product)

        self._awaited[product] = self._in_background(recall)

    def _read_records(self) -> None:
        """The steps of earlier cycles are read afresh, since oven samples are entered late."""
        product = self.product
        engine = self._engine

        def read() -> tuple[CycleRecord, ...]:
            first, _ = queries.stored_memory(engine, product) or (0, "")
            return tuple(latest_records(engine, product, MOST_RECORDS, first=first).values())

        if self._rig.config.process().has_whole_cycle:
            self._records = self._in_background(read)

    def _take_up_records(self, read: Future[tuple[CycleRecord, ...]]) -> None:
        """If the log could not be read, those that are held will do."""
        self._records = None
        memory = self._held.get(self.product, Memory())
        if not read.exception() and read.result() and read.result() != memory.records:
            self._hold(self.product, replace(memory, records=read.result()))
            self._controller.remember(self._held[self.product])

    def _in_background(self, job: Callable[[], _Result]) -> Future[_Result]:
        future: Future[_Result] = Future()

        def work() -> None:
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)

        thread = threading.Thread(target=work, name="memory", daemon=True)
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        thread.start()
        return future

    def _rebuilt(self, product: str) -> _Recalled:
        memory = rebuilt_memory(
            self._rig,
            self._engine,
            product,
            self._first_product,
            lambda: not self._closing.is_set(),
        )
        return _Recalled(memory or Memory(), rebuilt=memory is not None)

    def _watch_runs(self) -> None:
        while not self._closing.wait(_LOOKS_EVERY):
            with suppress(SQLAlchemyError):  # the log's own alarms tell of that
                if (change := queries.latest_annotation(self._engine)) != self._last_change:
                    self._last_change = change
                    self._runs_changed.set()
