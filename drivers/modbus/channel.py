"""The registers of one output."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Protocol

from drivers.modbus import codec
from drivers.modbus.blocks import Block, Errors, Memory
from drivers.modbus.point import Point
from drivers.modbus.vital_settings import VitalSettings
from drivers.outputs import ReadBack
from drivers.reading import DeviceError, Quality

OPTIONAL_TRIES = 3
"""Unanswered reads, before a register that some models lack is taken to be missing."""


class Registers(Protocol):
    def fetch(self, blocks: Iterable[Block], urgent: bool = False) -> tuple[Memory, Errors]: ...

    def store(self, block: Block, words: list[int], multiple: bool, urgent: bool) -> None: ...


class ModbusChannel:
    def __init__(self, point: Point, registers: Registers, may_idle: Callable[[], bool]) -> None:
        """`may_idle` tells whether the device, if it is a drive, may have been set to no speed."""
        self._point = point
        self._registers = registers
        self._may_idle = may_idle
        self.label = f"device {point.device}"
        self.blocks = [*point.state_blocks, *point.optional_blocks]
        """What to read to learn its state."""
        self.can_be_asked = bool(point.state_blocks)
        self._settings = VitalSettings(point.entry.settings, registers.fetch, self.label)
        self._tries_left = dict.fromkeys(point.optional_blocks, OPTIONAL_TRIES)
        """Of each optional register that has not been read yet."""
        self._has_been_read = self._has_been_written = self._is_on = False
        self._last_state: float | None = None
        self._has_changed = False
        self._shared_words: list[int] | None = None
        self._bus_timeout: float | None = None

    def held(self, value: float) -> float:
        point = self._point
        return point.to_si.apply(point.raw_for(value)) if point.to_si else float(bool(value))

    def bus_timeout(self) -> float:
        entry = self._point.entry
        stated = self._point.stated_timeout
        if entry.watchdog is None or entry.hidden_timeout:
            return stated or (0.0 if entry.watchdog_advice else math.inf)
        if self._bus_timeout is None:
            memory, errors = self._registers.fetch(entry.watchdog.blocks)
            self._bus_timeout = 0.0 if errors else entry.watchdog.seconds(memory)
        return min(self._bus_timeout, stated or math.inf)

    def write(self, value: float, urgent: bool = False) -> None:
        self._require_understanding(bool(value), urgent)
        self._store(self._point.raw_for(value), urgent)

    def reset_faults(self, again: bool) -> None:
        self._require_understanding(True)
        steps = self._point.entry.fault_reset
        self._store_in_turn(steps[-1:] if again else steps)

    def prepare_start(self) -> None:
        self._require_understanding(True)
        entry = self._point.entry
        if reference := self._point.fixed_reference:
            self._registers.store(reference[0], [reference[1]], entry.write_multiple, False)
        self._store_in_turn(entry.start)

    def read(self) -> ReadBack:
        return self.found_in(*self._registers.fetch(self.blocks))

    def found_in(self, memory: Memory, errors: Mapping[Block, DeviceError]) -> ReadBack:
        point = self._point
        for block in self.blocks:
            error = errors.get(block)
            if error and not self._can_do_without(block, error):
                raise self._explained(error)
        self._note_optional(errors)
        faults = point.faults(memory)
        if not (point.has_feedback or (point.entry.read_back and point.block in memory)):
            return ReadBack(None, faults=faults)
        self._has_been_read = True
        if point.entry.bit is not None and point.block in memory:
            self._shared_words = memory[point.block]
        tells_motion = point.entry.turning is not None and point.entry.turning.block in memory
        state = point.state(memory)
        self._has_changed |= self._last_state not in (None, state)
        self._last_state = state
        return ReadBack(
            state,
            point.describe_state(memory),
            faults,
            may_idle=tells_motion and self._may_idle(),
            is_enabled=point.is_enabled(memory),
            hint=self._settings.problem_in(memory) or self._hint(memory),
        )

    def _require_understanding(self, is_on: bool, urgent: bool = False) -> None:
        if is_on and not self._is_on:
            self._settings.forget()  # they may have been changed while it stood still
        self._is_on = is_on
        self._settings.require(is_stop=not is_on, urgent=urgent)

    def _can_do_without(self, block: Block, error: DeviceError) -> bool:
        if block in self._point.optional_blocks:
            return block in self._tries_left
        # A register that has never been read may be one that can only be written.
        is_write_only = block not in self._point.qualifiers and not self._has_been_read
        return is_write_only and error.quality is Quality.REFUSED

    def _note_optional(self, errors: Mapping[Block, DeviceError]) -> None:
        for block in list(self._tries_left):
            self._tries_left[block] -= 1
            if block not in errors:
                del self._tries_left[block]
            elif errors[block].is_refusal or not self._tries_left[block]:
                del self._tries_left[block]
                self.blocks.remove(block)

    def _hint(self, memory: Memory) -> str:
        point = self._point
        hints = []
        if point.has_feedback:
            is_idle = self._is_on and point.is_enabled(memory) and not point.is_running(memory)
            return "check that it takes its speed from the bus" if is_idle else ""
        if point.entry.bit is None and not any(memory[point.block]):
            hints.append("if its register always reads 0, set read_back = false")
        if not (self._has_changed or point.entry.write_multiple or point.block.size > 1):
            hints.append("if it obeys only functions 15 and 16, set write_multiple = true")
        return "; ".join(hints)

    def _store_in_turn(self, steps: Iterable[int]) -> None:
        for step in steps:
            self._store(step)
            time.sleep(self._point.entry.start_pause)

    def _store(self, raw: float, urgent: bool = False) -> None:
        entry = self._point.entry
        if entry.bit is not None:
            self._shared_words = words = self._with_bit(entry.bit, bool(raw), urgent)
        else:
            words = codec.encode(raw, entry.type, entry.order)
        self._registers.store(self._point.block, words, entry.write_multiple, urgent)
        self._has_been_written = True

    def _with_bit(self, bit: int, is_set: bool, urgent: bool) -> list[int]:
        """The other bits are read just before, since others may switch them.

        If that fails, a stop goes out with them as they were last seen.
        """
        block = self._point.block
        order = self._point.entry.order
        memory, errors = self._registers.fetch([block], urgent)
        words = memory.get(block) or (self._shared_words if urgent else None)
        if words is None:
            raise errors[block]
        bits = codec.bits_of(words, order) & ~(1 << bit) | is_set << bit
        return codec.registers_of(bits, block.size, order)

    def _explained(self, error: DeviceError) -> DeviceError:
        only_takes_writes = self._has_been_written and not self._has_been_read
        if error.unanswered and only_takes_writes and not self._point.qualifiers:
            text = f"{self.label} has taken a write, but has never answered a read"
            return DeviceError(error.quality, f"{text}; if it cannot, set read_back = false")
        return error
