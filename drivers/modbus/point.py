"""One signal in a Modbus device: which registers hold it, and what they mean."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from drivers.modbus import codec
from drivers.modbus.blocks import Block, Memory
from drivers.profiles.profile import Entry
from drivers.reading import DeviceError, Quality

_MOST_DECIMALS = 6


class Impossible(DeviceError):
    """The bytes are not the kind of number that the rig file says."""


class Linear(NamedTuple):
    gain: float = 1.0
    offset: float = 0.0

    def apply(self, value: float) -> float:
        return self.gain * value + self.offset

    def then(self, other: "Linear") -> "Linear":
        return Linear(other.gain * self.gain, other.apply(self.offset))


@dataclass(frozen=True)
class Point:
    device: int
    entry: Entry
    to_si: Linear | None = None
    """From the register's number. None for an on/off signal."""
    to_milliamps: Linear | None = None
    """Likewise, if the signal is a 4-20 mA loop."""
    possible: tuple[float, float] = (-math.inf, math.inf)
    read_limit: int = 125

    @cached_property
    def block(self) -> Block:
        entry = self.entry
        assert entry.table is not None and entry.address is not None
        return Block(entry.table, entry.address, codec.register_count(entry.type))

    @cached_property
    def qualifiers(self) -> list[Block]:
        """The other registers that are needed to make sense of the number."""
        entry = self.entry
        places = (entry.status, entry.running, entry.negative, entry.decimals)
        return [place.block for place in places if place]

    @cached_property
    def blocks(self) -> list[Block]:
        return list(dict.fromkeys([*self.qualifiers, self.block]))

    def raw(self, memory: Memory) -> float:
        number = codec.decode(memory[self.block], self.entry.type, self.entry.order)
        return number if self.entry.bit is None else int(number) >> self.entry.bit & 1

    def faults(self, memory: Memory) -> str:
        """What the status bits say is wrong, if anything."""
        if (status := self.entry.status) is None:
            return ""
        (word,) = memory[status.block]
        causes = dict.fromkeys(text for bit, text in status.faults.items() if word >> bit & 1)
        return f"device {self.device} reports: {', '.join(causes)}" if causes else ""

    def is_running(self, memory: Memory) -> bool:
        running = self.entry.running
        return running is None or running.holds(memory[running.block][0])

    def value(self, memory: Memory) -> float:
        """In SI; 1 or 0 for an on/off signal."""
        if faults := self.faults(memory):
            raise DeviceError(Quality.of(faults), faults)
        if not self.is_running(memory):
            raise DeviceError(Quality.FAULT, f"device {self.device} is not measuring")
        raw = self.raw(memory)
        if self.to_si is None:
            return self._on_or_off(raw)
        number = self._qualified(self._real(raw), memory)
        if self.to_milliamps:
            _check_loop(self.to_milliamps.apply(number))
        value = self.to_si.apply(number)
        if not self.possible[0] <= value <= self.possible[1]:
            raise Impossible(Quality.OUT_OF_RANGE, f"the register's {raw:.6g} cannot be true")
        return value

    def state(self, memory: Memory) -> float:
        """Of an output. Whatever is not off counts as on."""
        if self.entry.running:
            return float(self.is_running(memory))
        raw = self.raw(memory)
        return self.to_si.apply(raw) if self.to_si else float(raw != self.entry.off_value)

    def raw_for(self, value: float) -> float:
        """The number that sets an output to `value`."""
        if self.to_si is None:
            return self.entry.on_value if value else self.entry.off_value
        raw = (min(max(value, 0.0), 1.0) - self.to_si.offset) / self.to_si.gain
        return raw if codec.is_float(self.entry.type) else round(raw)

    @cached_property
    def _no_value_codes(self) -> set[float]:
        low, high = codec.extremes(self.entry.type)
        if self.entry.no_value is None:
            # 0x7FFF means "no value" whether or not the rig file calls the register signed.
            return {low or high // 2, high}
        if codec.is_float(self.entry.type):
            kind = self.entry.type
            held = (codec.encode(code, kind, "ABCD") for code in self.entry.no_value)
            return {codec.decode(registers, kind, "ABCD") for registers in held}
        # Manuals print 0x8000 for -32768, and -1 for 0xFFFF.
        return {(code - low) % (high - low + 1) + low for code in self.entry.no_value}

    def _real(self, raw: float) -> float:
        if math.isinf(raw):
            side = "over" if raw > 0 else "under"
            raise DeviceError(Quality.OUT_OF_RANGE, f"device {self.device} is {side} its range")
        if math.isnan(raw) or raw in self._no_value_codes:
            raise DeviceError(Quality.FAULT, f'device {self.device} sends {raw}, for "no value"')
        return raw

    def _qualified(self, raw: float, memory: Memory) -> float:
        negative, decimals = self.entry.negative, self.entry.decimals
        if negative and negative.holds(memory[negative.block][0]):
            raw = -abs(raw)
        places = memory[decimals.block][0] if decimals else 0
        if places > _MOST_DECIMALS:
            raise DeviceError(Quality.FAULT, f"device {self.device} claims {places} decimal places")
        return raw / 10.0**places

    def _on_or_off(self, raw: float) -> float:
        if raw not in (self.entry.on_value, self.entry.off_value):
            raise DeviceError(Quality.FAULT, f"{raw} is neither on_value nor off_value")
        return float(raw == self.entry.on_value)


def _check_loop(milliamps: float) -> None:
    """NAMUR NE43."""
    current = round(milliamps, 4)
    if current <= 3.6:
        raise DeviceError(Quality.FAULT, f"{current:g} mA: a broken wire or a failed transmitter")
    if current >= 21:
        raise DeviceError(Quality.FAULT, f"{current:g} mA: a short or a failed transmitter")
    if not 3.8 <= current <= 20.5:
        raise DeviceError(Quality.OUT_OF_RANGE, f"{current:g} mA is beyond the measuring range")
