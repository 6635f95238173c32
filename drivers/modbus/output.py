"""An output, which is written, read back and sent again."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from drivers.modbus import codec
from drivers.modbus.blocks import Block, Memory
from drivers.modbus.point import Point
from drivers.reading import DeviceError, Quality

_REFRESH = 5.0
"""Seconds after which an unchanged output is sent again."""
_TOLERANCE = 0.005
"""Of a valve's travel: how coarsely a device may store its setpoint."""

State = tuple[float, str]
"""The confirmed value, and any remark on it."""


class Registers(Protocol):
    def fetch(self, blocks: Iterable[Block]) -> Memory: ...

    def store(self, block: Block, words: list[int], multiple: bool, urgent: bool) -> None: ...


@dataclass(frozen=True)
class OutputSpec:
    point: Point
    is_pump: bool = False
    has_watchdog: bool = False
    frequency: float | None = None
    reset_faults: bool = False


class Output:
    """A valve or a switch. One that is found changed is put back."""

    def __init__(self, spec: OutputSpec, registers: Registers, now: Callable[[], float]) -> None:
        self._spec, self._point, self._registers, self._now = spec, spec.point, registers, now
        self.readable = spec.point.entry.read_back
        self._wanted: float | None = None
        self._acknowledged = self._trusted = self._has_been_read = False
        self._sent_at = -math.inf

    @property
    def blocks(self) -> list[Block]:
        """What to read to learn its state."""
        point = self._point
        own = [point.block] if self.readable and not point.entry.running else []
        return own + point.qualifiers

    def want(self, value: float) -> None:
        if self._wanted is None or self._point.raw_for(value) != self._point.raw_for(self._wanted):
            self._acknowledged = False
        self._wanted = value

    def send(self) -> State:
        """While the device has been obeying, the next poll is soon enough to check on it."""
        assert self._wanted is not None
        trusted, self._trusted = self._trusted, False
        if not (trusted and self._acknowledged):
            self._write(self._point.raw_for(self._wanted))
            self._acknowledged = True
        if trusted:
            self._trusted = True
            return self._wanted, ""
        return self._confirm(self._read_back())

    def review(self, memory: Memory) -> State | None:
        """Judge what a poll has read, and send again if need be."""
        if self._wanted is None:
            return (self._point.state(memory), self._point.faults(memory)) if self.blocks else None
        if not (self._acknowledged and self._agrees(memory)):
            self._trusted = False
            return self.send()
        if self._refresh_is_due():
            self._write(self._point.raw_for(self._wanted))
        return self._confirm(memory)

    def unread(self, refusal: DeviceError) -> State:
        """A poll's read was refused: the register may be one that can only be written."""
        if self._wanted is None or self._point.qualifiers:
            raise refusal
        self._trusted = False
        return self.send()

    def failed(self, error: DeviceError) -> DeviceError:
        """Trust it no longer. Returns the error, with its remedy if one is known."""
        self._trusted = False
        takes_writes = self._sent_at > -math.inf
        if error.unanswered and takes_writes and self.readable and not self._has_been_read:
            text = f"device {self._point.device} has taken a write, but has never answered a read"
            return DeviceError(error.quality, f"{text}; if it cannot, set read_back = false")
        return error

    def _refresh_is_due(self) -> bool:
        stale = self._now() - self._sent_at >= _REFRESH
        return stale or self._spec.has_watchdog or not self.blocks

    def _write(self, raw: float, urgent: bool = False) -> None:
        entry = self._point.entry
        words = codec.encode(raw, entry.type, entry.order)
        self._registers.store(self._point.block, words, entry.write_multiple, urgent)
        self._sent_at = self._now()

    def _read_back(self) -> Memory:
        try:
            return self._registers.fetch(self.blocks)
        except DeviceError as error:
            if error.quality is not Quality.REFUSED or self._point.qualifiers:
                raise
        self.readable = False  # a register that can only be written
        return {}

    def _confirm(self, memory: Memory) -> State:
        assert self._wanted is not None
        self._trusted = False
        if faults := self._point.faults(memory):
            raise DeviceError(Quality.FAULT, faults)
        if not self._agrees(memory):
            raise self._disobeyed(memory)
        self._trusted = True
        return self._wanted, ""

    def _agrees(self, memory: Memory) -> bool:
        assert self._wanted is not None
        point, self._has_been_read = self._point, True
        if point.entry.running:
            return point.is_running(memory) == bool(self._wanted)
        if not self.readable:
            return True
        slack = _TOLERANCE / abs(point.to_si.gain) if point.to_si else 0
        return abs(point.raw(memory) - point.raw_for(self._wanted)) <= slack

    def _disobeyed(self, memory: Memory) -> DeviceError:
        state = self._point.state(memory)
        held = f"at {state:.1%}" if self._point.to_si else "on" if state else "off"
        text = f"device {self._point.device} acknowledged the command, but is {held}"
        if not self._point.entry.running and not any(memory[self._point.block]):
            text += "; if its register always reads 0, set read_back = false"
        return DeviceError(Quality.FAULT, text)
