"""What a PLC says of the cycle: by its `step` signal, or else by a `running` flag."""

from collections.abc import Mapping

from rig.physics.process import Process
from rig.sensing.counting.first_rush import gained_between

FEED = 0
_BLIP = 5.0  # s. A new state that is read sooner than this after the old one must be read twice


class PlcWord:
    def __init__(self, process: Process) -> None:
        self._steps = {
            number: index for index, step in enumerate(process.steps) for number in step.plc_steps
        }
        self._read: int | None = None
        self._read_since = self._read_at = 0.0
        self.is_known = False
        self.is_by_step = False
        self.step: int | None = None
        """An index into the process's steps. None between cycles, and in an unlisted step."""
        self.since = 0.0
        self.filtrate_since = 0.0
        """The same, or the row before it if a vessel gained between the two."""
        self._gained_since = 0.0
        self._values: Mapping[str, float] = {}

    def add(self, time: float, values: Mapping[str, float]) -> None:
        number = values.get("step") if self._steps else None
        self.is_by_step = number is not None
        if number is not None:
            read = self._steps.get(round(number))
        elif (running := values.get("running")) is not None:
            read = FEED if running else None
        else:
            self.is_known = False
            return
        is_first = not self.is_known
        is_repeated = read == self._read and not is_first
        if not is_repeated:
            self._read = read
            self._read_since = time
            span = time - self._read_at
            has_gained = not is_first and gained_between(self._values.get, values.get, span)
            self._gained_since = self._read_at if has_gained else time
        if is_first or (read != self.step and (is_repeated or time - self._read_at >= _BLIP)):
            self.step = read
            self.since = self._read_since
            self.filtrate_since = self._gained_since
        self._values = values
        self._read_at = time
        self.is_known = True
