"""The sections that describe ports and buses."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from drivers.modbus.exchange import Framing
from drivers.modbus.link import ModbusLink, Timing, frame_gap
from drivers.ports import LineSettings, Parity, Port, SerialPort, TcpPort
from rig.config import fields
from rig.config.fields import Section

Protocol = Literal["modbus-rtu", "modbus-ascii", "modbus-tcp", "modbus-rtu-over-tcp", "serial"]
MODBUS_PROTOCOLS = [name for name in get_args(Protocol) if name != "serial"]

_FRAMINGS: dict[str, Framing] = {"modbus-tcp": "tcp", "modbus-ascii": "ascii"}
_LONGEST_WAIT = 60.0


def names_host(address: str) -> bool:
    return ":" in address and "/" not in address


class LinkSection(Section):
    protocol: Protocol
    address: str = Field(min_length=1)
    baud: int = Field(default=9600, ge=50, le=4_000_000)
    parity: Parity = "none"
    data_bits: Literal[7, 8] = 8
    stop_bits: Literal[1, 2] = 1
    timeout: fields.Duration = Field(default=0.5, le=_LONGEST_WAIT)
    guard: fields.Delay | None = Field(default=None, le=_LONGEST_WAIT)
    gap: fields.Delay = Field(default=0.0, le=_LONGEST_WAIT)

    @property
    def is_network(self) -> bool:
        """A scale may sit behind a serial device server."""
        is_served = self.protocol == "serial" and names_host(self.address)
        return is_served or self.protocol.endswith("tcp")

    @property
    def line(self) -> LineSettings:
        return LineSettings(self.baud, self.parity, self.data_bits, self.stop_bits)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        host, _, port = self.address.rpartition(":")
        if self.is_network and not (host and port.isdecimal() and 0 < int(port) < 65536):
            raise ValueError(f'address {self.address!r} must be "host:port"')
        if self.protocol == "modbus-rtu" and self.data_bits != 8:
            raise ValueError("Modbus RTU needs 8 data bits; remove data_bits")
        return self

    def port(self) -> Port:
        if self.is_network:
            host, _, port = self.address.rpartition(":")
            return TcpPort(host.strip("[]"), int(port), self.timeout)
        return SerialPort(self.address, self.line)

    def modbus_link(self, port: Port) -> ModbusLink:
        framing = _FRAMINGS.get(self.protocol, "rtu")
        guard = self.timeout if self.guard is None else self.guard
        timing = Timing(
            self.timeout,
            guard=0.0 if framing == "tcp" else guard,
            gap=max(self.gap, 0.0 if framing == "tcp" else frame_gap(self.baud)),
            character_time=0.0 if self.is_network else self.line.character_time,
        )
        return ModbusLink(port, framing, timing)
