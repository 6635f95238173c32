"""A Modbus device whose registers are signals of the plant."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from simulators.instruments.device import Device
from simulators.instruments.field import Mounting
from simulators.quantities import convert

_PACKING = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}
_TABLES = {
    1: "coil",
    2: "discrete",
    3: "holding",
    4: "input",
    5: "coil",
    6: "holding",
    16: "holding",
}
_SI = {"pressure": "Pa", "flow": "m3/s", "mass": "kg", "level": "m", "temperature": "K"}


@dataclass(frozen=True)
class Mapped:
    """A signal's place in a device, from its section of the rig file."""

    name: str
    keys: Mapping[str, Any]

    @property
    def addresses(self) -> range:
        start = self.keys["register"]
        return range(start, start + struct.calcsize(self._format) // 2)

    def to_words(self, value: float | None) -> tuple[int, ...]:
        shown = math.nan if value is None else self._convert(value, to_si=False)
        raw = (shown - self.keys.get("offset", 0)) / self.keys.get("scale", 1)
        if not self._format.endswith("f"):
            bits = 16 * len(self.addresses)
            low = -(2 ** (bits - 1)) if self._format.islower() else 0
            high = low + 2**bits - 1
            raw = high if value is None else min(max(round(raw), low), high)
        return struct.unpack(
            f">{len(self.addresses)}H", self._shuffled(struct.pack(self._format, raw))
        )

    def from_bytes(self, data: bytes) -> float:
        (raw,) = struct.unpack(self._format, self._shuffled(data))
        return self._convert(
            raw * self.keys.get("scale", 1) + self.keys.get("offset", 0), to_si=True
        )

    @property
    def _format(self) -> str:
        return ">" + _PACKING[self.keys.get("type", "uint16")]

    def _shuffled(self, data: bytes) -> bytes:
        order = self.keys.get("order", "ABCD")
        letters = order if len(data) == 4 else [letter for letter in order if letter in "AB"]
        return bytes(data["ABCD".index(letter)] for letter in letters)

    def _convert(self, value: float, *, to_si: bool) -> float:
        if "unit" not in self.keys:
            return value
        si = _SI.get(self.name.rpartition("_")[2], "dimensionless")
        return convert(value, *((self.keys["unit"], si) if to_si else (si, self.keys["unit"])))


class ModbusDevice(Device):
    def __init__(self, mounting: Mounting) -> None:
        super().__init__(mounting)
        self._signals = [Mapped(name, keys) for name, keys in mounting.signals.items()]

    def answer(self, request: bytes) -> bytes:
        """The reply to a request, both without their framing."""
        function = request[0]
        if function not in _TABLES:
            return bytes([function | 0x80, 1])
        if self.mounting.suffers("device-fault"):
            return bytes([function | 0x80, 4])
        address, operand = struct.unpack(">HH", request[1:5])
        signals = [s for s in self._signals if s.keys["table"] == _TABLES[function]]
        try:
            if function <= 4:
                return bytes([function]) + self._read(function, signals, address, operand)
            data = {5: bytes([0, operand == 0xFF00]), 6: request[3:5], 16: request[6:]}[function]
            signal = {s.addresses: s for s in signals}[range(address, address + len(data) // 2)]
        except KeyError:
            return bytes([function | 0x80, 2])
        if not self.mounting.suffers("ignore-writes"):
            self.mounting.field.write(signal.name, signal.from_bytes(data))
        return request[:5]

    def _read(self, function: int, signals: list[Mapped], address: int, count: int) -> bytes:
        held: dict[int, int] = {}
        for signal in signals:
            words = signal.to_words(self.mounting.read(signal.name))
            held.update(zip(signal.addresses, words, strict=True))
        values = [held[at] for at in range(address, address + count)]
        if function <= 2:
            bits = sum(bool(value) << place for place, value in enumerate(values))
            data = bits.to_bytes((count + 7) // 8, "little")
        else:
            data = struct.pack(f">{count}H", *values)
        return bytes([len(data)]) + data
