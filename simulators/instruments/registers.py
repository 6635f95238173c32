"""A signal as the contents of registers, by the keys of the rig file."""

import math
import re
import struct
from collections.abc import Mapping
from typing import Any

from simulators.instruments.units import full_speed, is_current, si_unit, unit_size
from simulators.quantities import read

_PACKING = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
    "bcd16": "H",
    "bcd32": "I",
    "bcd64": "Q",
}
_MANUAL_TABLES = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
_BROKEN_LOOP = 0.0
_SHORTED_LOOP = 22.0  # mA, beyond the 21 that NAMUR NE43 calls a failure


def located(keys: Mapping[str, Any]) -> dict[str, Any]:
    """`keys`, with a register in the 4xxxx notation turned into a table and a wire address."""
    register = keys.get("register")
    if register is None or (isinstance(register, int) and ("table" in keys or "profile" in keys)):
        return dict(keys)
    digits = re.sub(r"\D", "", str(register))
    return {**keys, "table": _MANUAL_TABLES[digits[0]], "register": int(digits[1:]) - 1}


class Encoding:
    def __init__(self, signal: str, keys: Mapping[str, Any]) -> None:
        self._keys = keys
        self._format = ">" + _PACKING[keys.get("type", "uint16")]
        self.size = struct.calcsize(self._format) // 2
        self._is_bcd = keys.get("type", "").startswith("bcd")
        self.is_switch = "unit" not in keys and signal != "step"
        self.on = keys.get("on_value", 1)
        self.off = keys.get("off_value", 0 if self.on else 1)
        self._unit = (1.0, 0.0)
        if "full_speed" in keys:
            self._unit = (1 / full_speed(keys["full_speed"]), 0.0)
        elif "unit" in keys:
            self._unit = unit_size(signal, keys)
        self._wraps_around = signal == "filtrate_volume"
        self._highest = 1.0 if si_unit(signal) == "dimensionless" else math.inf
        self._span = None
        if "span" in keys or ("full_speed" not in keys and is_current(keys.get("unit", "m"))):
            ends = keys.get("span", ["0 %", "100 %"])
            self._span = [read(end, si_unit(signal)) for end in ends]
        self._atmosphere = read(keys.get("atmosphere", "101325 Pa"), "Pa")

    def to_words(self, value: float | None) -> list[int]:
        """None is no value, and infinity is over the range."""
        if self.is_switch:
            state = 0x7FFF if value is None else self.on if value else self.off
            return self.pack(state << self._keys.get("bit", 0))
        if value is None and not self._span:
            return self.pack((self._keys.get("no_value") or [math.nan])[0])
        number = self.to_number(value)
        return self.pack(abs(number) if "negative" in self._keys else number)

    def to_number(self, value: float | None) -> float:
        if value is None:
            shown = _BROKEN_LOOP
        else:
            reference = self._keys.get("reference", "gauge")
            shown = {"gauge": value, "vacuum": -value, "absolute": value + self._atmosphere}[
                reference
            ]
            if self._span:
                low, high = self._span
                current = min(max(4 + 16 * (shown - low) / (high - low), 3.8), 20.5)
                shown = _SHORTED_LOOP if math.isinf(value) else current
        shown = (shown - self._unit[1]) / self._unit[0]
        number = float((shown - self._keys.get("offset", 0)) / self._keys.get("scale", 1))
        rollover = self._keys.get("rollover")
        return number % rollover if rollover and math.isfinite(number) else number

    def from_words(self, words: list[int]) -> float:
        (number,) = struct.unpack(
            self._format, self._shuffled(struct.pack(f">{self.size}H", *words))
        )
        if self.is_switch:
            return float(
                (number >> self._keys["bit"] & 1 if "bit" in self._keys else number) == self.on
            )
        return self.from_number(int(f"{number:x}") if self._is_bcd else number)

    def from_number(self, number: float) -> float:
        shown = number * self._keys.get("scale", 1) + self._keys.get("offset", 0)
        shown = shown * self._unit[0] + self._unit[1]
        if self._span:
            shown = self._span[0] + (self._span[1] - self._span[0]) * (shown - 4) / 16
        return float(min(max(shown, 0), self._highest))

    def pack(self, number: float) -> list[int]:
        if self._format[1] in "fd":
            data = struct.pack(self._format, number)
        else:
            data = self._integer(number).to_bytes(2 * self.size)
        return list(struct.unpack(f">{self.size}H", self._shuffled(data)))

    def _integer(self, number: float) -> int:
        """The bits of the registers."""
        mask = self._keys.get("mask", 2 ** (16 * self.size) - 1)
        digits = bin(mask).count("1")
        count = 10 ** (digits // 4) if self._is_bcd else 2**digits
        low = -count // 2 if self._format.islower() else 0
        high = low + count - 1
        if self._is_bcd and not math.isfinite(number):
            return int(mask)
        if isinstance(number, float):
            if not (self._wraps_around and math.isfinite(number)):
                number = high if math.isnan(number) else min(max(number, low), high)
            number = round(number)
        bits = int(str(number % count), 16) if self._is_bcd else number % count
        return int(bits * (mask & -mask))

    def _shuffled(self, data: bytes) -> bytes:
        order = self._keys.get("order", "ABCD")
        pairs = [data[at : at + 2] for at in range(0, len(data), 2)]
        if order.index("A") > order.index("C"):
            pairs.reverse()
        return b"".join(pair if "AB" in order else pair[::-1] for pair in pairs)
