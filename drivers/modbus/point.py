"""One signal in a Modbus device: which registers hold it, and what they mean."""

import math
from dataclasses import dataclass
from functools import cached_property

from drivers.advice import unknown_code
from drivers.modbus import codec
from drivers.modbus.blocks import Block, Memory
from drivers.profiles.registers import Entry, Flag
from drivers.reading import DeviceError, Quality
from drivers.scaling import Impossible, Linear, Totaliser, check_loop

_MOST_DECIMALS = 6  # no display has more, so the register holds something else
_LARGEST_EXPONENT = 10  # likewise


@dataclass(frozen=True)
class Point:
    device: int
    entry: Entry
    to_si: Linear | None = None
    """From the register's number. None for an on/off signal."""
    to_milliamps: Linear | None = None
    """Likewise, if the signal is a 4-20 mA loop."""
    possible: tuple[float, float] = (-math.inf, math.inf)
    """In SI: what an input could read, or what an output can be set to."""
    read_limit: int = 125
    rollover: float | None = None
    """For a totaliser: the number at which it is back at zero."""
    contradictions: tuple[tuple[Flag, str], ...] = ()
    """Settings of the device under which the number would be misread, each with its remedy."""
    fixed_reference: tuple[Block, int] | None = None
    """For a drive at one speed: its reference register, and what to write there."""
    stated_timeout: float | None = None
    """The bus timeout that the rig file says is set in the device."""
    on_values: tuple[int, ...] = ()
    """For a PLC's phase number: these phases are on, and every other is off."""

    @cached_property
    def block(self) -> Block:
        entry = self.entry
        assert entry.table is not None and entry.address is not None
        return Block(entry.table, entry.address, codec.register_count(entry.type))

    @cached_property
    def qualifiers(self) -> list[Block]:
        """The other registers that are needed to make sense of the number."""
        entry = self.entry
        places = (entry.status, entry.running, entry.turning)
        return [
            place.block
            for place in (*places, entry.negative, entry.decimals, entry.exponent)
            if place and place.block not in self.optional_blocks
        ]

    @cached_property
    def optional_blocks(self) -> list[Block]:
        """Those that some models lack."""
        entry = self.entry
        status = entry.status if entry.status and entry.status.optional else None
        turning = entry.turning if entry.running else None
        return [place.block for place in (status, turning) if place]

    @cached_property
    def blocks(self) -> list[Block]:
        return list(dict.fromkeys([*self.qualifiers, self.block]))

    @property
    def has_feedback(self) -> bool:
        """Whether an output's state is told by another register than the one that is written."""
        return bool(self.entry.running or self.entry.turning)

    @cached_property
    def state_blocks(self) -> list[Block]:
        """Those that tell of an output."""
        own = [self.block] if self.entry.read_back and not self.has_feedback else []
        return list(dict.fromkeys(own + self.qualifiers))

    def raw(self, memory: Memory) -> float:
        entry = self.entry
        if entry.bit is not None:
            return codec.bits_of(memory[self.block], entry.order) >> entry.bit & 1
        return codec.decode(memory[self.block], entry.type, entry.order, entry.mask)

    def faults(self, memory: Memory) -> str:
        """What the status bits say is wrong, if anything."""
        if (status := self.entry.status) is None or status.block not in memory:
            return ""
        causes = status.causes(memory[status.block][0])
        return f"device {self.device} reports: {', '.join(causes)}" if causes else ""

    def is_running(self, memory: Memory) -> bool:
        """A drive is judged by its motion, where that is known."""
        turning = self.entry.turning
        if turning and turning.block in memory:
            return turning.holds(memory)
        return self.is_enabled(memory) is not False

    def is_enabled(self, memory: Memory) -> bool | None:
        """What the state word says. A drive may be enabled and stand still, or the reverse."""
        return self.entry.running.holds(memory) if self.entry.running else None

    def value(self, memory: Memory, totaliser: Totaliser | None = None, time: float = 0.0) -> float:
        """In SI; 1 or 0 for an on/off signal."""
        for flag, remedy in self.contradictions:
            if flag.block in memory and flag.holds(memory):
                raise DeviceError(Quality.FAULT, remedy)
        if faults := self.faults(memory):
            raise DeviceError(Quality.of(faults), faults)
        if not self.is_running(memory):
            raise DeviceError(Quality.FAULT, f"device {self.device} is not measuring")
        raw = self.raw(memory)
        if self.to_si is None:
            if math.isnan(state := self._on_or_off(raw)):
                raise DeviceError(Quality.FAULT, f"device {self.device} {self._neither(raw)}")
            return state
        # A counter passes through the codes for "no value" on its way.
        if not (totaliser and math.isfinite(raw) and totaliser.could_reach(raw, time)):
            self._refuse_codes(raw)
        number = self._qualified(raw, memory)
        if self.to_milliamps:
            check_loop(self.to_milliamps.apply(number))
        if not self.possible[0] <= self.to_si.apply(number) <= self.possible[1]:
            raise Impossible(Quality.OUT_OF_RANGE, f"the register's {raw:.6g} cannot be true")
        if totaliser:
            number = self._qualified(totaliser.total(raw, time), memory)
        return self.to_si.apply(number)

    def state(self, memory: Memory) -> float:
        """Of an output. NaN for a switch that is neither on nor off."""
        if self.has_feedback:
            return float(self.is_running(memory))
        raw = self.raw(memory)
        return self.to_si.apply(raw) if self.to_si else self._on_or_off(raw)

    def describe_state(self, memory: Memory) -> str:
        state = self.state(memory)
        if self.to_si:
            return (
                f"is at {state:.1%}" if self.possible == (0, 1) else f"holds {self.raw(memory):g}"
            )
        if math.isnan(state):
            return self._neither(self.raw(memory))
        if not state and self.is_enabled(memory):
            return "is enabled with its output at 0 Hz"
        if state and self.is_enabled(memory) is False:
            return "turns its motor while its state word says stopped"
        return "is on" if state else "is off"

    def raw_for(self, value: float) -> float:
        """The number that sets an output to `value`. NaN stands for "not known"."""
        if self.to_si is None:
            return self.entry.on_value if value else self.entry.off_value
        if math.isnan(value):
            return unknown_code(*codec.extremes(self.entry.type))
        raw = self.to_si.undo(min(max(value, self.possible[0]), self.possible[1]))
        return raw if codec.is_float(self.entry.type) else round(raw)

    @cached_property
    def _no_value_codes(self) -> set[float]:
        entry = self.entry
        low, high = codec.extremes(entry.type, entry.mask)
        if codec.is_bcd(entry.type):
            return set(entry.no_value or ())
        if entry.no_value is None:
            # 0x7FFF means "no value" whether or not the rig file calls the register signed.
            return {low or (high if entry.mask else high // 2), high}
        if codec.is_float(entry.type):
            held = (codec.encode(code, entry.type, "ABCD") for code in entry.no_value)
            return {codec.decode(registers, entry.type, "ABCD") for registers in held}
        # Manuals print 0x8000 for -32768, and -1 for 0xFFFF.
        return {(code - low) % (high - low + 1) + low for code in entry.no_value}

    def _refuse_codes(self, raw: float) -> None:
        if math.isinf(raw):
            side = "over" if raw > 0 else "under"
            raise DeviceError(Quality.OUT_OF_RANGE, f"device {self.device} is {side} its range")
        if math.isnan(raw) and codec.is_bcd(self.entry.type):
            raise Impossible(Quality.FAULT, f"device {self.device} sends digits that are not BCD")
        if math.isnan(raw) or raw in self._no_value_codes:
            raise DeviceError(Quality.FAULT, f'device {self.device} sends {raw}, for "no value"')

    def _qualified(self, raw: float, memory: Memory) -> float:
        entry = self.entry
        if entry.negative and entry.negative.holds(memory):
            raw = -abs(raw)
        places = memory[entry.decimals.block][0] if entry.decimals else 0
        if places > _MOST_DECIMALS:
            raise DeviceError(Quality.FAULT, f"device {self.device} claims {places} decimal places")
        power = entry.exponent.power(memory) if entry.exponent else 0
        if abs(power) > _LARGEST_EXPONENT:
            raise DeviceError(Quality.FAULT, f"device {self.device} claims an exponent of {power}")
        return raw * 10.0**power / 10.0**places

    def _on_or_off(self, raw: float) -> float:
        if self.on_values and math.isfinite(raw):
            return float(raw in self.on_values)
        if raw not in (self.entry.on_value, self.entry.off_value):
            return math.nan
        return float(raw == self.entry.on_value)

    def _neither(self, raw: float) -> str:
        on, off = self.entry.on_value, self.entry.off_value
        return f"reads {raw:g}, which is neither on_value ({on}) nor off_value ({off})"
