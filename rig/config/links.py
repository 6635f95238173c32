"""The sections that describe ports and buses."""

import re
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from drivers.ports import LineSettings, Parity
from rig.config import fields
from rig.config.opcua import SCHEME, OpcUaKeys, with_port

Protocol = Literal[
    "modbus-rtu", "modbus-ascii", "modbus-tcp", "modbus-rtu-over-tcp", "serial", "opc-ua"
]
MODBUS_PROTOCOLS = [name for name in get_args(Protocol) if name.startswith("modbus")]
NETWORK_PROTOCOLS = ("modbus-tcp", "modbus-rtu-over-tcp", "modbus-ascii")
"""In the order in which to try them."""

_OPC_UA_KEYS = {"protocol", "address", "timeout", *OpcUaKeys.model_fields}
_LONGEST_WAIT = 60.0  # s; anything longer is a slip of the unit
_HOST_AND_PORT = re.compile(r"(?:socket://|rfc2217://)?([^/]+):([0-9]{1,5})(\?.*)?")


def names_host(address: str) -> bool:
    """Whether it is that of a plain TCP connection, and not of a port with a baud rate."""
    is_path = "/" in address or "\\" in address or re.fullmatch(r"(?i)COM\d+:", address)
    return address.startswith("socket://") or (":" in address and not is_path)


class LinkSection(OpcUaKeys):
    protocol: Protocol
    address: str = Field(min_length=1)
    baud: int = Field(default=9600, ge=50, le=4_000_000)
    parity: Parity = "none"
    data_bits: Literal[7, 8] = 8
    stop_bits: Literal[1, 2] = 1
    rts: Literal["high", "low"] | None = None
    timeout: fields.Duration = Field(default=0.5, le=_LONGEST_WAIT)
    guard: fields.Delay | None = Field(default=None, le=_LONGEST_WAIT)
    gap: fields.Delay = Field(default=0.0, le=_LONGEST_WAIT)

    @property
    def is_network(self) -> bool:
        """Any serial line may sit behind a device server, which then holds its settings."""
        return names_host(self.address) or self.protocol.endswith(("tcp", "opc-ua"))

    @property
    def host_and_port(self) -> tuple[str, int]:
        match = _HOST_AND_PORT.fullmatch(self.address)
        is_plain = match and not (match[3] or self.address.startswith("rfc2217://"))
        if not match or not 0 < int(match[2]) < 65536 or (self.is_network and not is_plain):
            form = "host:port" if self.is_network else "rfc2217://host:port"
            raise ValueError(f'address {self.address!r} must be "{form}"')
        return match[1].strip("[]"), int(match[2])

    @property
    def line(self) -> LineSettings:
        return LineSettings(self.baud, self.parity, self.data_bits, self.stop_bits, self.rts)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.protocol == "opc-ua":
            if stray := sorted(self.model_fields_set - _OPC_UA_KEYS):
                raise ValueError(f"{stray[0]} means nothing on an OPC UA link; remove it")
            with_port(self.address)
            self.check_security()
            return self
        if self.address.startswith(SCHEME):
            raise ValueError('its address is that of an OPC UA server; set protocol = "opc-ua"')
        if stray := sorted(self.model_fields_set & OpcUaKeys.model_fields.keys()):
            raise ValueError(f'{stray[0]} is for a link with protocol = "opc-ua"; remove it')
        if (self.is_network or "://" in self.address) and self.host_and_port and self.rts:
            raise ValueError("rts is for a port of this computer; set it in the device server")
        if self.protocol == "modbus-rtu" and self.data_bits != 8:
            raise ValueError("Modbus RTU needs 8 data bits; remove data_bits")
        return self
