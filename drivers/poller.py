"""The one owner of a link: a thread that reads its inputs and writes its outputs."""

import threading
import time
from collections.abc import Callable, Mapping
from functools import partial

from drivers.reading import DeviceError, Reading


class Poller:
    def __init__(
        self,
        inputs: Mapping[str, Callable[[], float]],
        outputs: Mapping[str, Callable[[float], None]],
        close: Callable[[], None],
        now: Callable[[], float],
    ) -> None:
        self._inputs, self._outputs, self._close, self._now = inputs, outputs, close, now
        self._changed = threading.Condition()
        self._reads: list[str] = []
        self._writes: dict[str, float] = {}
        self._readings: dict[str, Reading] = {}
        self._busy = self._closing = False
        self._thread = threading.Thread(target=self._work, name="poller", daemon=True)
        self._thread.start()

    def poll(self) -> None:
        with self._changed:
            self._reads += [name for name in self._inputs if name not in self._reads]
            self._changed.notify_all()

    def command(self, values: Mapping[str, float]) -> None:
        with self._changed:
            self._writes |= {name: value for name, value in values.items() if name in self._outputs}
            self._changed.notify_all()

    def wait(self, timeout: float | None) -> bool:
        """Until all that was asked for has been tried."""
        with self._changed:
            return self._changed.wait_for(
                lambda: not (self._busy or self._reads or self._writes), timeout
            )

    def readings(self) -> dict[str, Reading]:
        with self._changed:
            return dict(self._readings)

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join()
        self._close()

    def _work(self) -> None:
        while job := self._next_job():
            name, exchange = job
            errors = self._readings[name].errors if name in self._readings else 0
            began = time.monotonic()
            try:
                value = exchange()
                reading = Reading(
                    value, self._now(), round_trip=time.monotonic() - began, errors=errors
                )
            except DeviceError as error:
                reading = Reading(None, self._now(), error.quality, str(error), errors=errors + 1)
            with self._changed:
                self._readings[name] = reading

    def _next_job(self) -> tuple[str, Callable[[], float]] | None:
        with self._changed:
            self._busy = False
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._closing or self._reads or self._writes)
            if self._closing:
                return None
            self._busy = True
            if self._writes:
                name = next(iter(self._writes))
                return name, partial(self._write, name, self._writes.pop(name))
            name = self._reads.pop(0)
            return name, self._inputs[name]

    def _write(self, name: str, value: float) -> float:
        self._outputs[name](value)
        return value
