"""The devices on one link, and what the wire does to their replies."""

import heapq
import math
import random
import re
import threading
import time
from collections.abc import Mapping

from simulators.instruments.device import Device
from simulators.instruments.faults import Fault, Faults, Kind
from simulators.instruments.framing import Framing, HeardRequest, Tcp

_SPLIT_PAUSE = 0.03  # s: longer than the gap that ends a frame
_GATEWAY_WAIT = 1.0
_START_UP = 2.0
_HANG_UP = 0.005
_BANNER = b"Board v1.2 starting\r\n"
_DAMAGED = b"\xff"
"""What a port that checks parity delivers for a character that fails."""


class Bus:
    def __init__(
        self,
        name: str,
        framing: Framing,
        devices: Mapping[int, Device],
        faults: Faults,
        timeout: float,
        baud: int,
        character_bits: int,
        paced: bool,
    ) -> None:
        """`timeout` is the controller's. If `paced`, the baud rate counts, as on a real wire."""
        self.name = name
        self.framing = framing
        self.devices = devices
        self._faults = faults
        self._timeout = timeout
        self.baud = baud if paced else None
        self._gap = max(3.5 * 11 / baud, 0.00175)
        self._character_time = character_bits / baud if paced else 0.0
        self._random = random.Random(name)
        self._lock = threading.Lock()
        self._busy_until: dict[Device, float] = {}
        self._gateway_busy_until = self.last_reply = 0.0

    def suffers(self, kind: Kind) -> Fault | None:
        return self._faults.striking(kind, self.name)

    def tick(self) -> None:
        with self._lock:
            for device in self.devices.values():
                device.tick()

    def respond(self, request: HeardRequest, arrived: float) -> list[tuple[float, bytes]]:
        """The bytes that come back, each with the time at which they do."""
        heard = max(arrived, self._gateway_busy_until) + len(request.frame) * self._character_time
        pieces = [(heard, request.frame)] if self.suffers("echo") else []
        for number, device in self.devices.items():
            if request.device in (number, None):
                pieces += self._reply_of(device, request, arrived, heard)
        return pieces

    def _reply_of(
        self, device: Device, request: HeardRequest, arrived: float, heard: float
    ) -> list[tuple[float, bytes]]:
        if dead := device.mounting.suffers("slow-gateway"):
            self._gateway_busy_until = heard + (dead.delay or _GATEWAY_WAIT)
            gave_up = bytes([request.body[0] | 0x80, 11]) if request.device else b""
            return [(self._gateway_busy_until, self.framing.wrap(request, gave_up))]
        if device.mounting.suffers("silent"):
            return []
        slow = device.mounting.suffers("needs-gap")
        if slow and arrived - self.last_reply < (slow.delay or self._gap):
            return []
        with self._lock:
            reply = device.answer(request.body)
        if reply is None:
            return []
        frame = self.framing.wrap(request, reply)
        # A device knows that a request has ended by the silence after it.
        turnaround = self._gap if self._character_time else 0.0
        due = heard + turnaround + len(frame) * self._character_time
        return self._disturbed(device, self._bent(device, frame), due)

    def _bent(self, device: Device, frame: bytes) -> bytes:
        """What the device does to its own reply."""
        suffers = device.mounting.suffers
        if suffers("transaction-zero"):
            frame = bytes(2) + frame[2:]
        if suffers("unit-zero"):
            frame = frame[:6] + bytes(1) + frame[7:]
        if suffers("no-line-end"):
            frame = frame.rstrip(b"\r\n")
        if suffers("trailing-bytes"):
            frame = frame.rstrip(b"\r\n") + b"\x03\x04"
        if suffers("parity-error"):
            frame = re.sub(rb"[-\d]", _DAMAGED, frame, count=1)
        return frame

    def _disturbed(self, device: Device, frame: bytes, due: float) -> list[tuple[float, bytes]]:
        suffers = device.mounting.suffers
        if suffers("corrupt"):
            # TCP guards its own payload, so there only a gateway's header can go wrong.
            place = self._random.randrange(2 if isinstance(self.framing, Tcp) else len(frame))
            frame = frame[:place] + bytes([frame[place] ^ 0x80]) + frame[place + 1 :]
        if suffers("padded"):
            frame = b"\0" + frame
        if late := suffers("late"):
            due += late.delay or 1.5 * self._timeout
        due = max(due, self._busy_until.get(device, due))
        pieces = [(due, frame)]
        if split := suffers("split"):
            half = len(frame) // 2
            pieces = [(due, frame[:half]), (due + (split.delay or _SPLIT_PAUSE), frame[half:])]
        self._busy_until[device] = pieces[-1][0]
        return pieces


class Conversation:
    """One client's bytes in and out of a bus."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._pending = bytearray()
        self._outbox: list[tuple[float, int, bytes]] = []
        self._posted = 0
        self._wakes_at: float | None = None
        self._hangs_up_at = math.inf
        self._streams = {n: 0.0 for n, device in bus.devices.items() if device.stream_interval}

    def hear(self, data: bytes) -> None:
        arrived = time.monotonic()
        if self._is_starting_up(arrived) or self._hangs_up_at < math.inf:
            return
        self._pending += data
        for request in self._bus.framing.take(self._pending):
            self._post(request, arrived)

    def speak(self) -> bytes:
        """The bytes that are due by now."""
        now = time.monotonic()
        for number, due in self._streams.items():
            if due <= now:
                self._streams[number] = now + (self._bus.devices[number].stream_interval or 0)
                if not self._is_starting_up(now):
                    self._post(HeardRequest(b"", number, b""), now)
        data = b""
        while self._outbox and self._outbox[0][0] <= now:
            data += heapq.heappop(self._outbox)[2]
            self._bus.last_reply = now
        if data and not self._outbox and (brief := self._bus.suffers("hangs-up")):
            self._hangs_up_at = min(self._hangs_up_at, now + (brief.delay or _HANG_UP))
        return data

    def hangs_up(self) -> bool:
        """Whether to end the connection now. A terminal cannot, and carries on."""
        if is_due := self._hangs_up_at <= time.monotonic():
            self._hangs_up_at = math.inf
        return is_due

    def patience(self) -> float | None:
        """Seconds until the next bytes or hang-up are due. None if nothing is."""
        dues = [*self._streams.values(), *(due for due, _, _ in self._outbox[:1])]
        due = min([*dues, self._hangs_up_at])
        return max(due - time.monotonic(), 0.0) if due < math.inf else None

    def _is_starting_up(self, now: float) -> bool:
        """A board restarts when it is first spoken to on a connection."""
        if self._wakes_at is None and (restart := self._bus.suffers("restarts")):
            self._wakes_at = now + (restart.delay or _START_UP)
            heapq.heappush(self._outbox, (now, 0, _BANNER))
        return self._wakes_at is not None and now < self._wakes_at

    def _post(self, request: HeardRequest, arrived: float) -> None:
        for due, data in self._bus.respond(request, arrived):
            self._posted += 1
            heapq.heappush(self._outbox, (due, self._posted, data))
