"""Cuts a byte stream into requests and frames the replies.

Each function takes the bytes received so far, removes the requests that are whole, and returns
what to send back.
"""

from collections.abc import Mapping

from simulators.instruments.field import Field
from simulators.instruments.modbus_device import ModbusDevice


def crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


def serve_rtu(devices: Mapping[int, ModbusDevice], pending: bytearray) -> bytes:
    replies = b""
    while len(pending) >= 8:
        size = 9 + pending[6] if pending[1] in (15, 16) else 8
        if len(pending) < size:
            break
        frame = bytes(pending[:size])
        if crc(frame[:-2]) != frame[-2:]:
            del pending[0]
            continue
        del pending[:size]
        if frame[0] in devices:
            reply = frame[:1] + devices[frame[0]].answer(frame[1:-2])
            replies += reply + crc(reply)
    return replies


def serve_tcp(devices: Mapping[int, ModbusDevice], pending: bytearray) -> bytes:
    replies = b""
    while len(pending) >= 8 and len(pending) >= (size := 6 + int.from_bytes(pending[4:6])):
        frame = bytes(pending[:size])
        del pending[:size]
        if size >= 12 and frame[6] in devices:
            reply = frame[6:7] + devices[frame[6]].answer(frame[7:])
            replies += frame[:4] + len(reply).to_bytes(2) + reply
    return replies


def serve_mt_sics(field: Field, pending: bytearray) -> bytes:
    replies = b""
    while (end := pending.find(b"\r\n")) >= 0:
        command = bytes(pending[:end])
        del pending[: end + 2]
        mass = field.read("filtrate_mass")
        if command != b"SI":
            replies += b"ES\r\n"
        else:
            replies += b"S I\r\n" if mass is None else f"S D {mass:10.4f} kg\r\n".encode()
    return replies
