"""One request, and the only bytes that can be its reply."""

import re
import struct
from collections.abc import Iterator, Sequence
from typing import Literal

from pymodbus.framer import FramerAscii, FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from drivers.modbus.blocks import Block, Table
from drivers.reading import DeviceError, Quality

Framing = Literal["rtu", "ascii", "tcp"]

UNSUPPORTED_FUNCTION = 1
GATEWAY_GAVE_UP = (10, 11)

_DECODER = DecodePDU(is_server=False)
_FRAMERS: dict[Framing, FramerBase] = {
    "rtu": FramerRTU(_DECODER),
    "ascii": FramerAscii(_DECODER),
    "tcp": FramerSocket(_DECODER),
}
_READS: dict[Table, type[ModbusPDU]] = {
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
}
_EXCEPTIONS = {
    UNSUPPORTED_FUNCTION: (Quality.REFUSED, "does not support this function"),
    2: (Quality.REFUSED, "has no register {}"),
    3: (Quality.REFUSED, "refuses this value or length"),
    4: (Quality.FAULT, "reports a failure"),
    5: (Quality.FAULT, "is still working on the request"),
    6: (Quality.FAULT, "is busy"),
    10: (Quality.NO_REPLY, "cannot be reached by the gateway"),
    11: (Quality.NO_REPLY, "did not answer the gateway"),
}
_ASCII_FRAME = re.compile(rb":((?:[0-9A-F]{2})+)\r\n")
_HEADER = struct.Struct(">HHHB")
"""Of Modbus TCP: transaction, protocol, length and unit."""
_ANY_UNIT = (0, 255)
"""A device that is reached directly has no use for the unit, and may put these there."""


def read_request(block: Block) -> ModbusPDU:
    return _READS[block.table](address=block.address, count=block.size)


def write_request(table: Table, address: int, values: Sequence[int], multiple: bool) -> ModbusPDU:
    if table == "coil":
        bits = [bool(value) for value in values]
        if multiple:
            return bit_message.WriteMultipleCoilsRequest(address=address, bits=bits)
        return bit_message.WriteSingleCoilRequest(address=address, bits=bits)
    if multiple or len(values) > 1:
        return register_message.WriteMultipleRegistersRequest(address=address, registers=values)
    return register_message.WriteSingleRegisterRequest(address=address, registers=values)


class Exchange:
    def __init__(self, framing: Framing, device: int, request: ModbusPDU, transaction: int) -> None:
        self.device = device
        self._framing = framing
        self._transaction = transaction
        function = request.function_code
        first = request.address
        self._registers = f"{first} to {first + request.count - 1}" if request.count > 1 else first
        asked = bytes([function]) + _DECODER.encode(request)
        self.frame = self._framed(asked)
        if function <= 4:
            size = (request.count + 7) // 8 if function <= 2 else 2 * request.count
            head = bytes([function, size])
            length = 2 + size
        else:
            head = asked[:5]
            length = 5
        self._shapes = ((head, length), (bytes([function | 0x80]), 2))
        self.wire_bytes = len(self.frame) + len(self._framed(bytes(length)))
        self.reply_repeats_request = head == asked

    def reply_in(self, received: bytes, unnumbered: bool = False) -> ModbusPDU | None:
        """The reply, among whatever else came. Raises if the device sent an exception.

        pymodbus's own search loses a reply that follows a stray byte, and takes one of any length.
        If `unnumbered`, a Modbus TCP reply may carry transaction 0.
        """
        if self._framing == "tcp":
            messages = self._numbered(received, unnumbered)
        else:
            messages = self._checked(received.upper() if self._framing == "ascii" else received)
        for message in messages:
            if message[0] & 0x80:
                raise self._refusal(message[1])
            return _DECODER.decode(message)
        return None

    def could_take_reply_to(self, other: "Exchange") -> bool:
        """Without a transaction's number, a reply tells only its device, function and length."""
        is_alike = self.device == other.device and self._shapes == other._shapes
        return is_alike and self._framing != "tcp" and self.frame != other.frame

    def is_unnumbered(self, received: bytes) -> bool:
        return self._framing == "tcp" and received.startswith(bytes(4)) and len(received) > 8

    def flaw_in(self, received: bytes) -> str | None:
        """How a frame that is all but a reply bends the protocol."""
        if self._framing == "tcp" and len(received) > _HEADER.size + 1:
            transaction, protocol, _, device = _HEADER.unpack_from(received)
            message = received[_HEADER.size :]
            if protocol:
                return 'that is no Modbus TCP header; try protocol = "modbus-rtu-over-tcp"'
            if transaction != self._transaction:
                return f"it carries transaction {transaction}, not {self._transaction}"
            device = self.device if device in _ANY_UNIT else device
        elif self._framing == "rtu" and len(received) > 4:
            device = received[0]
            message = received[1:-2]
            sound = _FRAMERS["rtu"].encode(message, device, 0)
            if sound != received:
                swapped = "its checksum's bytes are swapped; change that in the device"
                return swapped if sound[-2:] == received[:-3:-1] else None
        else:
            return None
        head, length = self._shapes[0]
        if device != self.device:
            return f"it comes from device {device}; check device against the device's own setting"
        if message[0] != head[0]:
            return f"it answers function {message[0]}, not {head[0]}; check table"
        if len(message) != length:
            return f"it holds {len(message) - 2} bytes, not {length - 2}; check type and register"
        return "it repeats another register or value than was sent; try write_multiple = true"

    def _numbered(self, received: bytes, unnumbered: bool) -> Iterator[bytes]:
        """The header's length is not relied on: some devices miscount it."""
        for start, message in self._shaped(received, _HEADER.size):
            transaction, protocol, _, unit = _HEADER.unpack_from(received, start - _HEADER.size)
            is_first = unnumbered and transaction == 0 and start == _HEADER.size
            is_ours = transaction == self._transaction or is_first
            if is_ours and protocol == 0 and unit in (self.device, *_ANY_UNIT):
                yield message

    def _checked(self, received: bytes) -> Iterator[bytes]:
        data = received
        if self._framing == "ascii":
            data = bytes.fromhex(b"".join(_ASCII_FRAME.findall(received)).decode())
        for start, message in self._shaped(data, 1):
            if data[start - 1] == self.device and self._framed(message) in received:
                yield message

    def _shaped(self, data: bytes, first: int) -> Iterator[tuple[int, bytes]]:
        """Each run of bytes that begins like the reply and is long enough, with its place."""
        for head, length in self._shapes:
            start = first - 1
            while 0 < (start := data.find(head, start + 1)) <= len(data) - length:
                yield start, data[start : start + length]

    def _framed(self, message: bytes) -> bytes:
        return _FRAMERS[self._framing].encode(message, self.device, self._transaction)

    def _refusal(self, code: int) -> DeviceError:
        quality, cause = _EXCEPTIONS.get(code, (Quality.FAULT, "reports an error"))
        text = f"device {self.device} {cause.format(self._registers)} (Modbus exception {code})"
        return DeviceError(quality, text, code)
