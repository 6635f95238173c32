"""One request at a time on a line of text, and only the lines that begin after it."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from drivers.lines.framer import Framer, Frames
from drivers.ports import HungUp, Port
from drivers.reading import DeviceError, Quality
from drivers.right_of_way import RightOfWay

_FIRST_LISTEN = 0.05
"""Silence for this long shows that a newly opened port is not in the middle of a line."""
_MOST_LISTENS = 5  # a device that streams never falls silent
_BACKLOG = 2048
"""Bytes. The system hands on 4096 at a time, so behind this many there may be more."""
_SILENCE = 0.03
"""Ends a frame that nothing else ends. A USB adapter holds bytes back for up to 16 ms."""
_TRAILER_TIME = 0.005
"""For what follows a line's end, such as a prompt, to arrive before the next request."""


@dataclass(frozen=True)
class LineTiming:
    timeout: float
    stream_timeout: float
    guard: float
    """How long to let a late reply pass, since a line does not say what it answers."""
    gap: float


Listener = Callable[[str], bool]
"""Is shown each line, and says whether it has all that it wants."""


class LineLink:
    def __init__(self, port: Port, frames: Frames, timing: LineTiming) -> None:
        self.port = port
        self.timing = timing
        self._frames = frames
        self.right_of_way = RightOfWay()
        self.round_trip = 0.0
        self.heard = b""
        """The first of the bytes that followed the last request."""
        self._framer = Framer(frames)
        self._is_in_step = self._is_streaming = False
        self._asked_at = self._quiet_until = self._guard_ends = 0.0

    def ask(
        self, request: str, listener: Listener | None, *, urgent: bool = False, repeat: bool = False
    ) -> None:
        """Without a `listener` no reply is awaited. If `repeat`, a hang-up is followed at once."""
        try:
            self._converse(request, listener, urgent, is_stream=False)
        except HungUp:
            if not repeat:
                raise
            self._converse(request, listener, urgent, is_stream=False)

    def clear_arrears(self, request: str) -> None:
        """A device that has stalled answers in order: once it speaks, a guard sees the rest out."""
        self.ask(request, lambda _: True, repeat=True)
        self._guard_ends = time.perf_counter() + self.timing.guard

    def listen(self, stream_request: str | None, listener: Listener) -> None:
        """`stream_request` starts the stream, if it is not known to be running."""
        try:
            self._converse(stream_request or "", listener, False, is_stream=True)
        except HungUp:
            self._converse(stream_request or "", listener, False, is_stream=True)

    def _converse(
        self, request: str, listener: Listener | None, urgent: bool, is_stream: bool
    ) -> None:
        try:
            self._wait_for_turn(urgent)
            self._forget_old_lines(may_be_prompt=not (is_stream or self._is_streaming))
            self.heard = b""
            if request and not (is_stream and self._is_streaming):
                self.port.write(request.encode())
            self._asked_at = time.perf_counter()
            self._quiet_until = self._asked_at + self.timing.gap
            self._is_in_step = True
            self._is_streaming = self._is_streaming or is_stream
            if listener:
                self._show_lines(listener, request.strip("\r\n\x02"), is_stream)
        except DeviceError as error:
            if error.unanswered or error.quality is Quality.LINK_DOWN:
                self._is_in_step = self._is_streaming = False
                self.port.revive()
            if error.unanswered and not is_stream:
                self._guard_ends = time.perf_counter() + self.timing.guard
            raise

    def _wait_for_turn(self, urgent: bool) -> None:
        ends = self._quiet_until if urgent else max(self._quiet_until, self._guard_ends)
        while True:
            if not urgent:
                self.right_of_way.give_way()
            if (wait := ends - time.perf_counter()) <= 0:
                return
            time.sleep(min(wait, _SILENCE))

    def _forget_old_lines(self, may_be_prompt: bool) -> None:
        self._feed_old(old := self.port.drain())
        self._is_in_step &= len(old) < _BACKLOG
        if self.port.age is None:
            self._framer = Framer(self._frames)
            self._is_in_step = False
            self._is_streaming = False
        # A device server may begin a connection with all that it has kept since the last.
        for _ in range(0 if self._is_in_step else _MOST_LISTENS):
            if not (old := self.port.read(_FIRST_LISTEN)):
                break
            self._feed_old(old + self.port.drain())
        self._framer.forget(may_be_prompt)

    def _feed_old(self, data: bytes) -> None:
        self._framer.feed(data[-1024:])

    def _show_lines(self, listener: Listener, echo: str, is_stream: bool) -> None:
        timeout = self.timing.stream_timeout if is_stream else self.timing.timeout
        deadline = self._asked_at + timeout
        late = False
        last_line = ""
        while not late:
            if is_stream:
                self.right_of_way.give_way()
            wait = deadline - time.perf_counter()
            late = wait <= 0
            data = self.port.read(min(max(wait, 0), _SILENCE))
            self.heard = (self.heard + data)[:256]
            lines = self._framer.feed(data)
            if not data and wait >= _SILENCE and self._frames.end_in_silence:
                lines = self._framer.fell_silent(is_stream)
            for last_line in lines:
                self.round_trip = time.perf_counter() - self._asked_at
                self._quiet_until = max(self._quiet_until, time.perf_counter() + _TRAILER_TIME)
                if last_line != echo and listener(last_line):
                    return
        raise self._unanswered("" if last_line == echo else last_line, echo, is_stream)

    def _unanswered(self, line: str, echo: str, is_stream: bool) -> DeviceError:
        unended = self.heard.strip(b"\0\x02\x06\x11\x13\r\n").decode("ascii", "replace")
        if not (text := line or unended.removeprefix(echo)):
            return DeviceError(Quality.NO_REPLY, "it sends nothing" if is_stream else "no answer")
        if not text.isascii():
            cause = "has damaged characters"
        else:
            cause = "does not fit the pattern" if line else "is not a whole line"
        return DeviceError(Quality.GARBLED, f"{text[:60]!a} {cause}")
