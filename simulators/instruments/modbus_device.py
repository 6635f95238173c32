"""A Modbus device whose registers are signals of the plant."""

import math
import operator
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from simulators.instruments.device import Device
from simulators.instruments.field import Mounting
from simulators.instruments.registers import Encoding

_TABLES = {
    1: "coil",
    2: "discrete",
    3: "holding",
    4: "input",
    5: "coil",
    6: "holding",
    15: "coil",
    16: "holding",
}
_BAD_FUNCTION = 1
_BAD_ADDRESS = 2
_BAD_VALUE = 3
_FAILURE = 4


@dataclass(frozen=True, eq=False)
class _Cell:
    """One or more registers that are read together and written together."""

    address: int
    size: int
    get: Callable[[], list[int]]
    put: Callable[[list[int]], None] | None


class _Refusal(Exception):
    pass


class ModbusDevice(Device):
    """Has only the registers that it is given."""

    def __init__(self, mounting: Mounting) -> None:
        super().__init__(mounting)
        self.functions = set(_TABLES)
        self.read_limit = 125
        self.reads_only_whole = False
        self.has_status = False
        """Without a status register, it reports a failure by a Modbus exception."""
        self.missing_on_other_model: set[int] = set()
        self.asked_at = self.written_at = math.inf
        self.writes = 0
        """Counted, because each write wears a real device's memory."""
        self.timers: list[Callable[[], None]] = []
        self._switched_bits: dict[tuple[str, int], list[int]] = {}
        self._cells: dict[tuple[str, int], _Cell] = {}

    def add(
        self,
        table: str,
        address: int,
        get: Callable[[], list[int]],
        put: Callable[[list[int]], None] | None = None,
        size: int = 1,
    ) -> None:
        cell = _Cell(address, size, get, put)
        self._cells |= {(table, address + step): cell for step in range(size)}

    def add_part(
        self,
        table: str,
        address: int,
        get: Callable[[], list[int]],
        put: Callable[[list[int]], None] | None = None,
        size: int = 1,
    ) -> None:
        """Like `add`, for registers whose other bits may belong to other signals."""
        other = self._cells.get((table, address))
        if other is None or address + size > other.address + other.size:
            self.add(table, address, get, put, size)
            return
        start = address - other.address

        def get_both() -> list[int]:
            words = other.get()
            words[start : start + size] = map(operator.or_, words[start:], get())
            return words

        def put_both(words: list[int]) -> None:
            if other.put:
                other.put(words)
            if put:
                put(words[start : start + size])

        self.add(table, other.address, get_both, put_both if put or other.put else None, other.size)

    def add_constants(self, table: str, words: Mapping[int, int]) -> None:
        for address, word in words.items():
            if (table, address) not in self._cells:
                self.add(table, address, [word].copy)

    def add_input(self, name: str, keys: Mapping[str, Any]) -> None:
        encoding = Encoding(name, keys)

        def get() -> list[int]:
            return encoding.to_words(self.measure(name))

        self.add_part(keys["table"], keys["register"], get, size=encoding.size)

    def add_output(self, name: str, keys: Mapping[str, Any]) -> None:
        encoding = Encoding(name, keys)
        field = self.mounting.field

        def get() -> list[int]:
            return encoding.to_words(field.read(name) or 0.0)

        def put(words: list[int]) -> None:
            field.write(name, encoding.from_words(words))

        self.add_part(keys["table"], keys["register"], get, put, encoding.size)
        if "bit" in keys:
            self._add_other_loads(keys, encoding)

    def _add_other_loads(self, keys: Mapping[str, Any], encoding: Encoding) -> None:
        """The register's other bits keep what is written to them."""
        place = (keys["table"], keys["register"])
        kept = [0] * encoding.size
        ours = self._switched_bits.setdefault(place, [0] * encoding.size)
        ours[:] = map(operator.or_, ours, encoding.pack(1 << keys["bit"]))

        def get() -> list[int]:
            return [word & ~taken for word, taken in zip(kept, ours, strict=True)]

        def put(words: list[int]) -> None:
            kept[:] = words

        self.add_part(*place, get, put, encoding.size)

    def measure(self, name: str) -> float | None:
        return math.inf if self.mounting.overloaded(name) else self.mounting.read(name)

    def tick(self) -> None:
        for timer in self.timers:
            timer()

    def answer(self, request: bytes) -> bytes | None:
        function = request[0]
        self.tick()
        if function in (5, 6) and self.mounting.suffers("only-multiple"):
            return None
        self.asked_at = self.mounting.field.time
        try:
            if function not in self.functions:
                raise _Refusal(_BAD_FUNCTION)
            if len(request) < 5:
                raise _Refusal(_BAD_VALUE)
            if not self.has_status and self.mounting.suffers("device-fault"):
                raise _Refusal(_FAILURE)
            address, operand = struct.unpack(">HH", request[1:5])
            if function <= 4:
                return bytes([function]) + self._read(function, address, operand)
            self._write(_TABLES[function], address, _written(function, operand, request[6:]))
        except _Refusal as refusal:
            return bytes([function | 0x80, refusal.args[0]])
        return request[:5]

    def _cells_at(self, table: str, address: int, count: int) -> list[_Cell]:
        places = [(table, address + step) for step in range(count)]
        lacks = address in self.missing_on_other_model and self.mounting.suffers("other-model")
        if lacks or not all(place in self._cells for place in places):
            raise _Refusal(_BAD_ADDRESS)
        return list(dict.fromkeys(self._cells[place] for place in places))

    def _read(self, function: int, address: int, count: int) -> bytes:
        if not 1 <= count <= self.read_limit:
            raise _Refusal(_BAD_VALUE)
        cells = self._cells_at(_TABLES[function], address, count)
        if self.reads_only_whole and sum(cell.size for cell in cells) != count:
            raise _Refusal(_BAD_ADDRESS)
        is_command = any(cell.put for cell in cells)
        if is_command and self.mounting.suffers("write-only"):
            raise _Refusal(_BAD_ADDRESS)
        words = [word for cell in cells for word in cell.get()]
        if is_command and self.mounting.suffers("reads-zero"):
            words = [0] * len(words)
        values = words[address - cells[0].address :][:count]
        if function <= 2:
            bits = sum(bool(value) << place for place, value in enumerate(values))
            data = bits.to_bytes((count + 7) // 8, "little")
        else:
            data = struct.pack(f">{count}H", *values)
        return bytes([len(data)]) + data

    def _write(self, table: str, address: int, words: list[int]) -> None:
        cells = self._cells_at(table, address, len(words))
        if sum(cell.size for cell in cells if cell.put) != len(words):
            raise _Refusal(_BAD_ADDRESS)
        self.written_at = self.mounting.field.time
        self.writes = self.writes + 1
        if not self.mounting.suffers("ignore-writes"):
            for cell in cells:
                assert cell.put
                cell.put(words[cell.address - address :][: cell.size])


def _written(function: int, operand: int, data: bytes) -> list[int]:
    if function == 5 and operand in (0, 0xFF00):
        return [int(operand > 0)]
    if function == 6:
        return [operand]
    if function == 15 and len(data) == (operand + 7) // 8 > 0:
        return [int.from_bytes(data, "little") >> place & 1 for place in range(operand)]
    if function == 16 and len(data) == 2 * operand > 0:
        return list(struct.unpack(f">{operand}H", data))
    raise _Refusal(_BAD_VALUE)
