"""One request, and the only bytes that can be its reply."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal

from pymodbus.framer import FramerAscii, FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from drivers.modbus.blocks import Block, Table
from drivers.reading import DeviceError, Quality

Framing = Literal["rtu", "ascii", "tcp"]

UNSUPPORTED_FUNCTION = 1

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
        self.device, self._framing, self._transaction = device, framing, transaction
        function, first = request.function_code, request.address
        self._registers = f"{first} to {first + request.count - 1}" if request.count > 1 else first
        asked = bytes([function]) + _DECODER.encode(request)
        self.frame = self._framed(asked)
        if function <= 4:
            size = (request.count + 7) // 8 if function <= 2 else 2 * request.count
            head, length = bytes([function, size]), 2 + size
        else:
            head, length = asked[:5], 5
        self._shapes = ((head, length), (bytes([function | 0x80]), 2))
        self.wire_bytes = len(self.frame) + len(self._framed(bytes(length)))
        self.reply_repeats_request = head == asked

    def reply_in(self, received: bytes) -> ModbusPDU | None:
        """The reply, among whatever else came. Raises if the device sent an exception.

        pymodbus's own search loses a reply that follows a stray byte, and takes one of any length.
        """
        if self._framing == "ascii":
            received = received.upper()
        for message in self._candidates(received):
            if self._framed(message) in received:
                if message[0] & 0x80:
                    raise self._refusal(message[1])
                return _DECODER.decode(message)
        return None

    def _candidates(self, received: bytes) -> Iterator[bytes]:
        if self._framing == "ascii":
            received = bytes.fromhex(b"".join(_ASCII_FRAME.findall(received)).decode())
        for head, length in self._shapes:
            start = 0
            while start := received.find(bytes([self.device]) + head, start) + 1:
                if len(received) >= start + length:
                    yield received[start : start + length]

    def _framed(self, message: bytes) -> bytes:
        return _FRAMERS[self._framing].encode(message, self.device, self._transaction)

    def _refusal(self, code: int) -> DeviceError:
        quality, cause = _EXCEPTIONS.get(code, (Quality.FAULT, "reports an error"))
        text = f"device {self.device} {cause.format(self._registers)} (Modbus exception {code})"
        return DeviceError(quality, text, code)
