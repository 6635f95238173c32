"""The sections that describe ports and buses."""

from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.ports import Port, SerialPort, TcpPort
from rig.config import fields
from rig.config.fields import Section


class LinkSection(Section):
    protocol: Literal["modbus-rtu", "modbus-tcp", "modbus-rtu-over-tcp", "serial"]
    address: str = Field(min_length=1)
    baud: int = Field(default=9600, gt=0)
    parity: Literal["none", "even", "odd"] = "none"
    timeout: fields.Duration = 0.5

    @property
    def is_network(self) -> bool:
        return self.protocol.endswith("tcp")

    @model_validator(mode="after")
    def _has_port(self) -> Self:
        host, _, port = self.address.rpartition(":")
        if self.is_network and not (host and port.isdecimal() and 0 < int(port) < 65536):
            raise ValueError(f'address {self.address!r} must be "host:port"')
        return self

    def port(self) -> Port:
        if self.is_network:
            host, _, port = self.address.rpartition(":")
            return TcpPort(host.strip("[]"), int(port), self.timeout)
        return SerialPort(self.address, self.baud, self.parity)
