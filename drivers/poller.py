"""The one owner of a link: a thread that reads its inputs and writes its outputs."""

import math
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, Protocol

from drivers.backoff import Backoff
from drivers.reading import DeviceError, Measured, PolledReading, Quality, Report
from drivers.right_of_way import Overtaken, RightOfWay

_URGENT_TRIES = 3
"""After these, a stop that is still unconfirmed takes turns with the reads."""
_SOUND_FOR = 60.0
"""Seconds since a link's last error, before it is given reads that can be done without."""


class Polled(Protocol):
    signals: list[str]
    misses: int

    @property
    def outputs(self) -> Collection[str]: ...

    def poll(self, report: Report, only: Collection[str] = ()) -> None:
        """With `only`, just those inputs are read, and nothing is written."""

    def want(self, name: str, value: float) -> None:
        """Note an output's new value. A poll sends it, if `send` has not."""

    def send(self, name: str, report: Report) -> None: ...


class _Job(NamedTuple):
    """A poll of the instrument, or with `output` a write."""

    instrument: Polled
    output: str | None = None
    value: float = 0.0
    only: tuple[str, ...] = ()


class Poller:
    def __init__(
        self,
        instruments: Sequence[Polled],
        right_of_way: RightOfWay,
        timeout: float,
        now: Callable[[], float],
        pump: str,
    ) -> None:
        """`pump` names the output whose zero goes ahead of everything."""
        self._instruments = instruments
        self._right_of_way = right_of_way
        self._now = now
        self._owners = {name: one for one in instruments for name in one.outputs}
        self._stop = _Job(self._owners[pump], pump) if pump in self._owners else None
        self._backoff = Backoff(instruments, timeout)
        self._changed = threading.Condition()
        self._commanded: dict[str, float] = {}
        self._writes: dict[str, _Job] = {}
        self._turns: list[_Job] = []
        self._readings: dict[str, PolledReading] = {}
        self._stop_tries = 0
        self._took: dict[_Job, float] = {}
        self._failed_at = -math.inf
        self._current: _Job | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._work, name="poller", daemon=True)
        self._thread.start()

    def poll(self) -> None:
        with self._changed:
            for instrument in sorted(self._instruments, key=lambda one: one.misses > 0):
                self._queue(_Job(instrument))
            self._changed.notify_all()

    def read_if_idle(self, inputs: Collection[str], seconds: float) -> None:
        """Once more, if the link is sound and idle, and as many as it can read in so long."""
        with self._changed:
            if self._current or self._has_work() or self._now() < self._failed_at + _SOUND_FOR:
                return
            for instrument in self._instruments:
                job = _Job(instrument, only=tuple(n for n in instrument.signals if n in inputs))
                took = min(self._took.get(each, math.inf) for each in (job, _Job(instrument)))
                if job.only and took <= seconds:
                    seconds -= took
                    self._queue(job)
            self._changed.notify_all()

    def command(self, values: Mapping[str, float]) -> None:
        with self._changed:
            for name, value in values.items():
                if name in self._owners:
                    job = _Job(self._owners[name], name, value)
                    is_new = self._commanded.get(name) != value
                    self._commanded[name] = value
                    if job == self._stop:
                        self._command_stop(job, name, is_new)
                    elif is_new:
                        self._writes[name] = job
                        self._turns = [turn for turn in self._turns if turn.output != name]
            self._changed.notify_all()

    def wait(self, timeout: float | None) -> bool:
        """Until all that was asked for has been tried."""
        with self._changed:
            return self._changed.wait_for(lambda: not (self._current or self._has_work()), timeout)

    def readings(self) -> dict[str, PolledReading]:
        with self._changed:
            return dict(self._readings)

    def close(self) -> None:
        """A waiting stop is still sent."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join()

    def _command_stop(self, stop: _Job, name: str, is_new: bool) -> None:
        self._writes.pop(name, None)
        reading = self._readings.get(name)
        if not is_new and reading and reading.value == 0:
            self._stop_tries = 0
            return
        if not is_new and (self._current == stop or self._right_of_way.is_set()):
            return
        self._stop_tries = 1 if is_new else self._stop_tries + 1
        if self._stop_tries <= _URGENT_TRIES:
            self._right_of_way.set()
        else:
            self._queue(stop)

    def _queue(self, job: _Job) -> None:
        if job not in self._turns:
            self._turns.append(job)

    def _has_work(self) -> bool:
        return bool(self._right_of_way.is_set() or self._writes or self._turns)

    def _work(self) -> None:
        while job := self._next_job():
            try:
                self._do(job)
            except Overtaken:
                self._put_back(job)
            except Exception as error:  # a dead thread would leave the last readings standing
                failure = DeviceError(Quality.FAULT, f"the driver failed: {error!r}")
                for name in [job.output] if job.output else job.only or job.instrument.signals:
                    self._report(name, failure)

    def _next_job(self) -> _Job | None:
        with self._changed:
            self._current = None
            if not self._has_work():
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._closing or self._has_work())
            if self._right_of_way.is_set():
                self._right_of_way.clear()
                self._current = self._stop
            elif self._closing:
                return None
            elif self._writes:
                self._current = self._writes.pop(next(iter(self._writes)))
            else:
                self._current = self._turns.pop(0)
            return self._current

    def _do(self, job: _Job) -> None:
        instrument = job.instrument
        began = self._now()
        if job.output:
            instrument.want(job.output, job.value)
        if job != self._stop and self._backoff.holds_back(instrument, began):
            return
        if job.output:
            instrument.send(job.output, self._report)
        else:
            instrument.poll(self._report, job.only)
            self._took[job] = self._now() - began
        self._backoff.note(instrument, self._now(), self._now() - began)

    def _put_back(self, job: _Job) -> None:
        with self._changed:
            if job.output is None:
                self._turns = [job, *(turn for turn in self._turns if turn != job)]
            elif job != self._stop and self._commanded[job.output] == job.value:
                self._writes.setdefault(job.output, job)

    def _report(self, name: str, outcome: Measured | DeviceError) -> None:
        now = self._now()
        with self._changed:
            errors = self._readings[name].errors if name in self._readings else 0
            if isinstance(outcome, DeviceError):
                self._failed_at = now
                reading = PolledReading(None, now, outcome.quality, str(outcome), errors=errors + 1)
            else:
                value, round_trip, detail = outcome
                reading = PolledReading(value, now, Quality.GOOD, detail, round_trip, errors)
            self._readings[name] = reading
