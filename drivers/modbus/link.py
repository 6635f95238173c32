"""One Modbus request at a time, on pymodbus's framers and messages.

Its clients are not used: they take a late RTU reply for the answer to the next request, and
keep no gap between frames.
"""

import time
from collections.abc import Sequence
from typing import Literal

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from drivers.ports import Port
from drivers.reading import DeviceError, Quality

Table = Literal["holding", "input", "coil", "discrete"]
Framing = Literal["rtu", "tcp"]

_READS: dict[Table, type[ModbusPDU]] = {
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
}


def frame_gap(baud: int) -> float:
    """The silence between RTU frames: 3.5 characters of 11 bits, and at least 1.75 ms."""
    return max(3.5 * 11 / baud, 0.00175)


class ModbusLink:
    def __init__(self, port: Port, framing: Framing, timeout: float, gap: float = 0.0) -> None:
        self._port, self._timeout, self._gap = port, timeout, gap
        self._framer = (FramerRTU if framing == "rtu" else FramerSocket)(DecodePDU(False))
        self._guard = timeout if framing == "rtu" else 0.0
        self._quiet_until = 0.0
        self._transaction = 0

    def read(self, device: int, table: Table, address: int, count: int) -> list[int]:
        reply = self._ask(_READS[table](dev_id=device, address=address, count=count))
        values = reply.bits[:count] if table in ("coil", "discrete") else reply.registers
        if len(values) != count:
            raise DeviceError(Quality.GARBLED, f"{len(values)} values came instead of {count}")
        return [int(value) for value in values]

    def write(self, device: int, table: Table, address: int, values: Sequence[int]) -> None:
        request: ModbusPDU
        if table == "coil":
            request = bit_message.WriteSingleCoilRequest(device, 0, address, bits=[bool(values[0])])
        elif len(values) == 1:
            request = register_message.WriteSingleRegisterRequest(
                device, 0, address, registers=values
            )
        else:
            request = register_message.WriteMultipleRegistersRequest(
                device, 0, address, registers=values
            )
        if self._ask(request).address != address:
            raise DeviceError(Quality.GARBLED, "the write was acknowledged for another address")

    def close(self) -> None:
        self._port.close()

    def _ask(self, request: ModbusPDU) -> ModbusPDU:
        while (wait := self._quiet_until - time.monotonic()) > 0:
            self._port.read(wait)
        self._port.read(0)
        self._transaction = request.transaction_id = self._framer.next_transaction_id(
            self._transaction
        )
        self._port.write(self._framer.buildFrame(request))
        deadline, received = time.monotonic() + self._timeout, b""
        while (wait := deadline - time.monotonic()) > 0:
            received += self._port.read(wait)
            try:
                _, reply = self._framer.handleFrame(received, request.dev_id, self._transaction)
            except ModbusException:
                continue
            if reply is not None and reply.function_code & 0x7F == request.function_code:
                self._quiet_until = time.monotonic() + self._gap
                if reply.isError():
                    raise DeviceError(Quality.REFUSED, f"Modbus exception {reply.exception_code}")
                return reply
        # RTU replies do not say which request they answer, so let a late one pass.
        self._quiet_until = time.monotonic() + self._guard
        raise DeviceError(Quality.NO_REPLY, f"device {request.dev_id} did not answer")
