"""Cuts a stream of bytes into lines."""

import re
from dataclasses import dataclass

_LINE_END = re.compile(rb"[\r\n\x03\x04]")  # or ETX, EOT
_START_OF_TEXT = b"\x02"
_PADDING = b"\x00\x06\x11\x13"  # NUL, ACK, XON, XOFF
_CONTENT = re.compile(rb"[0-9A-Za-z+.,\x80-\xff-]")
_LONGEST_LINE = 1024  # bytes; anything longer is noise with no line ending
_SPOILT = b"\xff"


@dataclass(frozen=True)
class Frames:
    """What marks the lines of a device, besides their endings."""

    start: bytes = b""
    length: int | None = None
    short_replies: bytes = b""

    @property
    def end_in_silence(self) -> bool:
        return bool(self.length) and not self.start


class Framer:
    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        self.pending = b""
        self._is_old = False

    def forget(self, may_be_prompt: bool) -> None:
        """A line that has begun by now is dropped, once it ends.

        Its tail alone, without the sign or a digit, might pass for a whole one.
        """
        tail = self.pending.strip(_PADDING)
        is_prompt = may_be_prompt and (tail.endswith(b">") or not _CONTENT.search(tail))
        if is_prompt or not tail or self._frames.start or self._frames.length:
            self.pending = b""
        self._is_old = bool(self.pending)

    def feed(self, data: bytes) -> list[str]:
        lines: list[bytes] = []
        for byte in (data[at : at + 1] for at in range(len(data))):
            self._take(byte, lines)
        return _texts(lines)

    def fell_silent(self, is_stream: bool) -> list[str]:
        """Where only its length marks a line, it must fill the time between two silences."""
        burst = self.pending
        length = self._frames.length or 1
        is_whole = bool(burst) and len(burst) % length == 0
        if is_whole or is_stream:
            self.pending = b""
        return _texts([burst[-length:]]) if is_whole else []

    def _take(self, byte: bytes, lines: list[bytes]) -> None:
        frames = self._frames
        if frames.start:
            self._take_started(byte, lines)
        elif frames.length:
            self.pending = (self.pending + byte)[-_LONGEST_LINE * frames.length - 1 :]
        elif byte in frames.short_replies and not self.pending.strip(b"\0"):
            self.pending = b""
            lines.append(byte)
        elif byte == _START_OF_TEXT or _LINE_END.match(byte):
            # What comes before a start of text is a checksum, or other remains of the last line.
            if byte != _START_OF_TEXT and not self._is_old:
                lines.append(self.pending.strip(_PADDING))
            self.pending = b""
            self._is_old = False
        elif len(self.pending) < _LONGEST_LINE:
            self.pending += byte
        else:
            self._is_old = True

    def _take_started(self, byte: bytes, lines: list[bytes]) -> None:
        start = self._frames.start
        length = self._frames.length
        self.pending = (self.pending + byte)[-_LONGEST_LINE:]
        if not self.pending.startswith(start):
            self.pending = self.pending[-len(start) :]
        elif len(self.pending) >= 2 * len(start) and self.pending.endswith(start):
            lines.append(self.pending[: -len(start)] + (_SPOILT if length else b""))
            self.pending = start
        elif len(self.pending) == length or (not length and _LINE_END.match(byte)):
            lines.append(self.pending)
            self.pending = b""


def _texts(lines: list[bytes]) -> list[str]:
    texts = (line.strip(b" \t\r\n\x02\x03\x04").decode("ascii", "replace") for line in lines)
    return [text for text in texts if text]
