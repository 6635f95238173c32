"""The devices on one link, and what the wire does to their replies."""

import heapq
import random
import threading
import time
from collections.abc import Mapping

from simulators.instruments.device import Device
from simulators.instruments.faults import Faults
from simulators.instruments.framing import Framing, Request, Tcp

_SPLIT_PAUSE = 0.03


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
        self.name, self.framing, self.devices = name, framing, devices
        self._faults, self._timeout = faults, timeout
        self.baud = baud if paced else None
        self._gap = max(3.5 * 11 / baud, 0.00175)
        self._character_time = character_bits / baud if paced else 0.0
        self._random = random.Random(name)
        self._lock = threading.Lock()
        self._busy_until: dict[Device, float] = {}
        self.last_reply = 0.0

    def tick(self) -> None:
        with self._lock:
            for device in self.devices.values():
                device.tick()

    def respond(self, request: Request, arrived: float) -> list[tuple[float, bytes]]:
        """The bytes that come back, each with the time at which they do."""
        heard = arrived + len(request.frame) * self._character_time
        pieces = [(heard, request.frame)] if self._faults.striking("echo", self.name) else []
        device = self.devices.get(request.device)
        if device is None or device.mounting.suffers("silent"):
            return pieces
        slow = device.mounting.suffers("needs-gap")
        if slow and arrived - self.last_reply < (slow.delay or self._gap):
            return pieces
        with self._lock:
            reply = device.answer(request.body)
        if reply is None:
            return pieces
        frame = self.framing.wrap(request, reply)
        # A device knows that a request has ended by the silence after it.
        turnaround = self._gap if self._character_time else 0.0
        due = heard + turnaround + len(frame) * self._character_time
        return pieces + self._disturbed(device, frame, due)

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
        self._streams = {n: 0.0 for n, device in bus.devices.items() if device.stream_interval}

    def hear(self, data: bytes) -> None:
        arrived = time.monotonic()
        self._pending += data
        for request in self._bus.framing.take(self._pending):
            self._post(request, arrived)

    def speak(self) -> bytes:
        """What is due by now."""
        now = time.monotonic()
        for number, due in self._streams.items():
            if due <= now:
                self._streams[number] = now + (self._bus.devices[number].stream_interval or 0)
                self._post(Request(b"", number, b""), now)
        data = b""
        while self._outbox and self._outbox[0][0] <= now:
            data += heapq.heappop(self._outbox)[2]
            self._bus.last_reply = now
        return data

    def patience(self) -> float | None:
        """How long until there is more to say."""
        dues = [*self._streams.values(), *(due for due, _, _ in self._outbox[:1])]
        return max(min(dues) - time.monotonic(), 0.0) if dues else None

    def _post(self, request: Request, arrived: float) -> None:
        for due, data in self._bus.respond(request, arrived):
            self._posted += 1
            heapq.heappush(self._outbox, (due, self._posted, data))
