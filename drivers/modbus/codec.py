"""Numbers to and from 16-bit registers."""

import struct
from collections.abc import Sequence
from typing import Literal

RegisterType = Literal["int16", "uint16", "int32", "uint32", "float32"]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}


def register_count(type_: RegisterType) -> int:
    return struct.calcsize(_FORMATS[type_]) // 2


def decode(registers: Sequence[int], type_: RegisterType, order: Order) -> float:
    data = struct.pack(f">{len(registers)}H", *_reordered(registers, order))
    return float(struct.unpack(_FORMATS[type_], data)[0])


def encode(value: float, type_: RegisterType, order: Order) -> list[int]:
    data = struct.pack(_FORMATS[type_], value if type_.startswith("float") else round(value))
    return _reordered(struct.unpack(f">{len(data) // 2}H", data), order)


def _reordered(registers: Sequence[int], order: Order) -> list[int]:
    words = list(reversed(registers) if order in ("CDAB", "DCBA") else registers)
    if order in ("BADC", "DCBA"):
        return [(word & 0xFF) << 8 | word >> 8 for word in words]
    return words
