"""Numbers for a PLC to show, written in an order that lets it trust them."""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress

from drivers.reading import DeviceError, Report

WITHDRAW = "advice"
"""The one output of a panel. Whatever it is set to, the latest advice is written at once."""
HIGHEST_COUNT = 32_767
"""It fits a signed register, which is the narrowest in any PLC."""

_SHORTEST_INTERVAL = 0.9
"""Seconds between writes. It is under 1 s so that jitter in a period of 1 s skips none."""
_REST_PER_WORK = 4
"""So that advice takes at most a fifth of a slow link's time."""


def unknown_code(low: float, high: float) -> float:
    """What stands for "not known" in a number with these limits. Zero would mean "stop now"."""
    return -1 if low < 0 else high


class AdvicePanel:
    """An instrument that only writes. It takes its turn with the reads, behind every command."""

    outputs = (WITHDRAW,)

    def __init__(
        self,
        writers: Mapping[str, Callable[[float], None]],
        flag: str,
        counter: str,
        now: Callable[[], float],
    ) -> None:
        """`flag` and `counter` name the validity flag and the life counter. Both are optional."""
        self._writers = writers
        self._flag = flag
        self._counter = counter
        self._now = now
        self.signals: list[str] = []
        """Empty: advice gives no readings, since no control depends on it."""
        self.failure: str | None = None
        """Why the last advice was not written whole."""
        self.misses = 0
        self._latest: Mapping[str, float] | None = None
        self._written: Mapping[str, float] | None = None
        self._count = 0
        self._due = -math.inf

    def post(self, advice: Mapping[str, float]) -> None:
        """From any thread. NaN is a number that is not known."""
        self._latest = dict(advice)

    def poll(self, report: Report, only: Collection[str] = ()) -> None:
        # With nothing new the counter stands still, which tells the PLC that control has hung.
        if self._latest is not self._written and self._now() >= self._due:
            self._write_all()

    def want(self, name: str, value: float) -> None:
        pass

    def send(self, name: str, report: Report) -> None:
        self._write_all()

    def _write_all(self) -> None:
        if (advice := self._latest) is None:
            return
        began = self._now()
        count = self._count % HIGHEST_COUNT + 1
        # The flag falls before the numbers change, and rises only after all have been written.
        flag = {self._flag: advice[self._flag]}
        numbers = {name: value for name, value in advice.items() if name != self._flag}
        in_order = numbers | flag if flag[self._flag] else flag | numbers
        try:
            for name, value in (*in_order.items(), (self._counter, count)):
                self._write(name, value)
            self._count = count
            self.misses = 0
            self.failure = None
        except DeviceError as error:
            self.misses = self.misses + 1 if error.unanswered else 0
            self.failure = f"{name}: {error}"
            if name != self._flag and not error.unanswered:
                with suppress(DeviceError):
                    self._write(self._flag, 0.0)
        self._written = advice
        now = self._now()
        self._due = max(began + _SHORTEST_INTERVAL, now + _REST_PER_WORK * (now - began))

    def _write(self, name: str, value: float) -> None:
        if name in self._writers:
            self._writers[name](value)
