"""One signal in a Modbus device."""

import math
from dataclasses import dataclass

from drivers.modbus import codec
from drivers.modbus.link import ModbusLink, Table
from drivers.reading import DeviceError, Quality


@dataclass(frozen=True)
class Point:
    """SI = scale * raw + offset."""

    link: ModbusLink
    device: int
    table: Table
    address: int
    type: codec.RegisterType = "uint16"
    order: codec.Order = "ABCD"
    scale: float = 1.0
    offset: float = 0.0

    def read(self) -> float:
        count = codec.register_count(self.type)
        registers = self.link.read(self.device, self.table, self.address, count)
        raw = codec.decode(registers, self.type, self.order)
        if not math.isfinite(raw):
            raise DeviceError(Quality.FAULT, f"the device reports {raw}")
        return self.scale * raw + self.offset

    def write(self, value: float) -> None:
        registers = codec.encode((value - self.offset) / self.scale, self.type, self.order)
        self.link.write(self.device, self.table, self.address, registers)
