"""Cuts a byte stream into requests, and frames the replies."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple, Protocol


class HeardRequest(NamedTuple):
    frame: bytes
    device: int | None
    """None on a line of text, where each device decides whether it is meant."""
    body: bytes


class Framing(Protocol):
    def take(self, pending: bytearray) -> Iterator[HeardRequest]:
        """Removes the requests that are whole from the bytes received so far."""

    def wrap(self, request: HeardRequest, reply: bytes) -> bytes: ...


def _crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


class Rtu:
    def take(self, pending: bytearray) -> Iterator[HeardRequest]:
        while len(pending) >= 8:
            size = 9 + pending[6] if pending[1] in (15, 16) else 8
            if len(pending) < size:
                return
            frame = bytes(pending[:size])
            if _crc(frame[:-2]) == frame[-2:]:
                del pending[:size]
                yield HeardRequest(frame, frame[0], frame[1:-2])
            else:
                del pending[0]

    def wrap(self, request: HeardRequest, reply: bytes) -> bytes:
        frame = bytes([request.device or 0]) + reply
        return frame + _crc(frame)


class Tcp:
    def take(self, pending: bytearray) -> Iterator[HeardRequest]:
        while len(pending) >= 8 and len(pending) >= (size := 6 + int.from_bytes(pending[4:6])):
            frame = bytes(pending[:size])
            del pending[:size]
            if size >= 8:
                yield HeardRequest(frame, frame[6], frame[7:])

    def wrap(self, request: HeardRequest, reply: bytes) -> bytes:
        return (
            request.frame[:4] + (len(reply) + 1).to_bytes(2) + bytes([request.device or 0]) + reply
        )


class TextCommands:
    """Commands in text. Each device adds its own line ending to a reply."""

    def __init__(self, unended: Iterable[str] = ()) -> None:
        """`unended` are commands that are whole although they have no line ending."""
        whole = [re.escape(one.encode()) for one in sorted(unended, key=len, reverse=True)]
        self._command = re.compile(b"|".join([*whole, rb"[^\r\n]*(?:\r\n?|\n)"]))

    def take(self, pending: bytearray) -> Iterator[HeardRequest]:
        while match := self._command.match(bytes(pending)):
            del pending[: match.end()]
            if body := match[0].strip(b"\r\n"):
                yield HeardRequest(match[0], None, body)

    def wrap(self, request: HeardRequest, reply: bytes) -> bytes:
        return reply


class Ascii:
    def take(self, pending: bytearray) -> Iterator[HeardRequest]:
        for line in TextCommands().take(pending):
            with suppress(ValueError):
                data = bytes.fromhex(line.body.rpartition(b":")[2].decode())
                if len(data) >= 3 and sum(data) % 256 == 0:
                    yield HeardRequest(line.frame, data[0], data[1:-1])

    def wrap(self, request: HeardRequest, reply: bytes) -> bytes:
        data = bytes([request.device or 0]) + reply
        return f":{data.hex().upper()}{-sum(data) % 256:02X}\r\n".encode()


FRAMINGS: dict[str, Framing] = {
    "modbus-rtu": Rtu(),
    "modbus-rtu-over-tcp": Rtu(),
    "modbus-tcp": Tcp(),
    "modbus-ascii": Ascii(),
}
