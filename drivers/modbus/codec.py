"""Numbers to and from 16-bit registers."""

import struct
from collections.abc import Sequence
from typing import Literal

RegisterType = Literal[
    "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"
]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]

_FORMATS = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float32": ">f",
    "float64": ">d",
}


def register_count(type_: RegisterType) -> int:
    return struct.calcsize(_FORMATS[type_]) // 2


def is_float(type_: RegisterType) -> bool:
    return type_.startswith("float")


def extremes(type_: RegisterType) -> tuple[float, float]:
    if is_float(type_):
        return -3.4e38, 3.4e38
    values = 1 << 16 * register_count(type_)
    return (0, values - 1) if type_.startswith("u") else (-values // 2, values // 2 - 1)


def decode(registers: Sequence[int], type_: RegisterType, order: Order) -> float:
    """An integer stays one, since a float cannot tell all 64-bit values apart."""
    data = struct.pack(f">{len(registers)}H", *_reordered(registers, order))
    number: float = struct.unpack(_FORMATS[type_], data)[0]
    return number


def encode(value: float, type_: RegisterType, order: Order) -> list[int]:
    data = struct.pack(_FORMATS[type_], value if is_float(type_) else round(value))
    return _reordered(struct.unpack(f">{len(data) // 2}H", data), order)


def _reordered(registers: Sequence[int], order: Order) -> list[int]:
    words = list(reversed(registers) if order in ("CDAB", "DCBA") else registers)
    if order in ("BADC", "DCBA"):
        return [(word & 0xFF) << 8 | word >> 8 for word in words]
    return words
