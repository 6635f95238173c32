"""One Modbus request at a time, on pymodbus's framers and messages.

Its clients are not used: they take a late RTU reply for the answer to the next request, and
keep no gap between frames.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from pymodbus.pdu import ModbusPDU

from drivers.modbus.blocks import BIT_TABLES, Block, Table
from drivers.modbus.exchange import GATEWAY_GAVE_UP, Exchange, Framing, read_request, write_request
from drivers.ports import HungUp, Port
from drivers.reading import DeviceError, Quality
from drivers.right_of_way import RightOfWay

_STOP_CHECK = 0.005
"""Seconds between checks for a stop command during a long wait."""
_GATEWAY_PATIENCE = 2.0
"""Seconds for which a gateway may be busy with a dead device. Most give up after 1 s.

A longer wait would itself leave the other devices unread until the pump trips.
"""
_GATEWAY_MARGIN = 1.2  # times its last wait, which varies a little


def frame_gap(baud: int) -> float:
    """The silence between RTU frames: 3.5 characters of 11 bits, and at least 1.75 ms."""
    return max(3.5 * 11 / baud, 0.00175)


@dataclass(frozen=True)
class Timing:
    timeout: float
    guard: float = 0.0
    """How long to let a late reply pass, since RTU replies do not say what they answer."""
    gap: float = 0.0
    character_time: float = 0.0
    may_queue: bool = False
    """A gateway may hold a request back until it has given up on the one before."""
    is_trial: bool = False
    """Most requests are expected to go unanswered, so silence says nothing about the port."""


@dataclass
class _Overdue:
    exchange: Exchange
    sent: float
    received: bytes


class ModbusLink:
    def __init__(self, port: Port, framing: Framing, timing: Timing) -> None:
        self.port = port
        self.framing = framing
        self.timing = timing
        self.right_of_way = RightOfWay()
        self.round_trip = 0.0
        self.echoes: bool | None = False if framing == "tcp" else None
        """Whether the adapter hears itself. None until a read has shown it."""
        self._last_heard = time.perf_counter()
        self._bus_guard_ends = 0.0
        self._guard_ends: dict[int, float] = {}
        self._owed: dict[tuple[int, Block], Exchange] = {}
        """The reads that met with silence, whose replies may still come."""
        self._timeouts_in_a_row = 0
        self._transaction = 0
        self._overdue: _Overdue | None = None
        self._gateway_wait = self._gateway_freed = 0.0
        self._numbers_replies = self._is_in_step = True

    def read(self, device: int, block: Block, *, urgent: bool = False) -> list[int]:
        exchange = self._exchange(device, read_request(block))
        reply = self._ask_to_read(exchange, block, urgent)
        if owed := [key for key, old in self._owed.items() if exchange.could_take_reply_to(old)]:
            # That may have been the reply to another read, from a device that had stalled. It
            # answers in order, so after one more guard it owes nothing.
            self._guard_ends[device] = time.perf_counter() + self.timing.guard
            reply = self._ask_to_read(exchange, block, urgent)
            for key in () if urgent else owed:
                self._owed.pop(key)
        values = reply.bits[: block.size] if block.table in BIT_TABLES else reply.registers
        return [int(value) for value in values]

    def write(
        self,
        device: int,
        table: Table,
        address: int,
        values: Sequence[int],
        *,
        multiple: bool = False,
        urgent: bool = False,
    ) -> None:
        """Sent once. An `urgent` write waits for no late reply, and follows a hang-up at once."""
        exchange = self._exchange(device, write_request(table, address, values, multiple))
        if exchange.reply_repeats_request and self.echoes is None:
            # An echo would pass for the acknowledgement. A read shows one, answered or not.
            try:
                self.read(device, Block(table, address))
            except DeviceError as error:
                if error.quality is Quality.LINK_DOWN:
                    raise
        try:
            self._ask(exchange, urgent)
        except HungUp:
            if not urgent:
                raise
            self._ask(exchange, urgent)

    def wire_time(self, request: ModbusPDU) -> float:
        """The least that a request and its reply can take, with the silence after each."""
        size = Exchange(self.framing, 1, request, 1).wire_bytes
        return size * self.timing.character_time + 2 * self.timing.gap

    def _exchange(self, device: int, request: ModbusPDU) -> Exchange:
        self._transaction = self._transaction % 0xFFFF + 1
        return Exchange(self.framing, device, request, self._transaction)

    def _ask_to_read(self, exchange: Exchange, block: Block, urgent: bool) -> ModbusPDU:
        try:
            try:
                return self._ask(exchange, urgent)
            except HungUp:
                return self._ask(self._exchange(exchange.device, read_request(block)), urgent)
        except DeviceError as error:
            if error.quality is Quality.NO_REPLY and error.code is None:
                self._owed[exchange.device, block] = exchange
            raise

    def _ask(self, exchange: Exchange, urgent: bool) -> ModbusPDU:
        if not urgent:
            self._let_late_replies_pass(exchange.device)
        self._keep_gap()
        if self.port.age is None:
            self._is_in_step = True
        self.port.write(exchange.frame)
        sent = time.perf_counter()
        received = b""
        usual = sent + self.timing.timeout + exchange.wire_bytes * self.timing.character_time
        late = False
        while not late:
            now = time.perf_counter()
            # One more look when it is late, in case it was this thread that was held up.
            wait = usual - now
            if wait <= 0 and (urgent or not self.right_of_way.is_set()):
                wait = min(self._gateway_deadline(exchange, sent) - now, _STOP_CHECK)
            late = wait <= 0
            if data := self._hear(self.port.read(max(wait, 0))):
                self.round_trip = self._last_heard - sent
                received += data
                if reply := self._reply_in(received, exchange):
                    return reply
        raise self._unanswered(exchange, sent, self._after_echo(received, exchange))

    def _gateway_deadline(self, exchange: Exchange, sent: float) -> float:
        """A device that has been answering is not blamed for the time spent on a dead one."""
        began = max(sent, self._gateway_freed)
        if self._overdue and exchange.device not in self._guard_ends:
            began = self._overdue.sent + _GATEWAY_PATIENCE
        return began + max(self.timing.timeout, self._gateway_wait)

    def _hear(self, data: bytes) -> bytes:
        """Every byte passes here, so that the end of an overdue request is seen."""
        if not data:
            return data
        self._last_heard = time.perf_counter()
        if overdue := self._overdue:
            overdue.received = (overdue.received + data)[-1024:]
            try:
                if not overdue.exchange.reply_in(overdue.received):
                    return data
            except DeviceError as error:
                if error.code in GATEWAY_GAVE_UP:
                    took = min(self._last_heard - overdue.sent, _GATEWAY_PATIENCE)
                    self._gateway_wait = _GATEWAY_MARGIN * took
            self._overdue = None
            self._gateway_freed = self._last_heard
            self._timeouts_in_a_row = 0
        return data

    def _reply_in(self, received: bytes, exchange: Exchange) -> ModbusPDU | None:
        # Without a number, a reply is sure to be ours only if all earlier ones have come.
        self._numbers_replies &= not exchange.is_unnumbered(received)
        try:
            reply = exchange.reply_in(self._after_echo(received, exchange), self._is_in_step)
        except DeviceError:
            self._answered(exchange, received)
            raise
        if reply:
            self._answered(exchange, received)
        return reply

    def _after_echo(self, received: bytes, exchange: Exchange) -> bytes:
        if self.framing == "tcp":
            return received
        before, echo, after = received.partition(exchange.frame)
        if exchange.reply_repeats_request:
            return after if echo and self.echoes else received
        self.echoes = bool(echo or self.echoes)
        if echo:
            return after
        # All but the last byte of an echo can have a valid checksum.
        return b"" if before.endswith(exchange.frame[:-1]) else before

    def _answered(self, exchange: Exchange, received: bytes) -> None:
        self._timeouts_in_a_row = 0
        self._overdue = None
        if self._guard_ends.get(exchange.device, 0.0) < self._last_heard:
            self._guard_ends.pop(exchange.device, None)
        # An echo may have come damaged, so only bytes too few to hold one rule it out.
        if len(received) < exchange.wire_bytes and exchange.frame not in received:
            self.echoes = False

    def _unanswered(self, exchange: Exchange, sent: float, received: bytes) -> DeviceError:
        device = exchange.device
        guard_ends = time.perf_counter() + self.timing.guard
        # A late reply would collide with any other frame, but a dead device is not going to send.
        if device not in self._guard_ends:
            self._bus_guard_ends = guard_ends
        self._guard_ends[device] = guard_ends
        self._timeouts_in_a_row += 1
        self._is_in_step = False
        may_be_queued = self.timing.may_queue and self._timeouts_in_a_row == 1
        self._overdue = _Overdue(exchange, sent, received) if may_be_queued else None
        if not self._numbers_replies:
            self.port.close()  # a new connection gets none of the old one's replies
        elif self._timeouts_in_a_row > 1 and not self.timing.is_trial:
            self.port.revive()
        if received.strip(b"\0"):
            shown = received[:12].hex(" ").upper() + (" ..." if len(received) > 12 else "")
            flaw = exchange.flaw_in(received)
            text = f"no valid reply from device {device} in {shown}" + (f": {flaw}" if flaw else "")
            return DeviceError(Quality.GARBLED, text)
        return DeviceError(Quality.NO_REPLY, f"device {device} did not answer")

    def _let_late_replies_pass(self, device: int) -> None:
        ends = max(self._bus_guard_ends, self._guard_ends.get(device, 0.0))
        self.right_of_way.give_way()
        while (wait := ends - time.perf_counter()) > 0:
            self._hear(self.port.read(min(wait, _STOP_CHECK)))
            self.right_of_way.give_way()

    def _keep_gap(self) -> None:
        """Stray bytes are dropped and begin the gap again, though not for ever."""
        patience_ends = time.perf_counter() + self.timing.timeout
        while True:
            if (wait := self._last_heard + self.timing.gap - time.perf_counter()) > 0:
                time.sleep(wait)
            if not self._hear(self.port.drain()) or time.perf_counter() > patience_ends:
                return
