"""Prints from a thread of its own, because a full pipe would otherwise hold up control."""

import threading
from collections import deque
from contextlib import suppress
from typing import TextIO

_MOST_LINES = 10_000  # about a megabyte, for a reader that has stalled
_PATIENCE = 5.0  # s in which the reader takes no line


class Printer:
    """If the reader falls far behind, it loses the oldest lines, never the last."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._lines: deque[str | None] = deque(maxlen=_MOST_LINES)
        self._waiting = threading.Event()
        self._thread = threading.Thread(target=self._work, name="printer", daemon=True)
        self._thread.start()

    def print(self, line: str | None) -> None:
        self._lines.append(line)
        self._waiting.set()

    def close(self) -> None:
        """Wait for as long as the reader takes lines."""
        self.print(None)
        left = None
        while self._thread.is_alive() and left != len(self._lines):
            left = len(self._lines)
            self._thread.join(_PATIENCE)

    def _work(self) -> None:
        while True:
            self._waiting.wait()
            self._waiting.clear()
            while self._lines:
                if (line := self._lines.popleft()) is None:
                    return
                with suppress(OSError):
                    self._write(line + "\n")

    def _write(self, text: str) -> None:
        try:
            descriptor = self._stream.fileno()
        except OSError:  # a stream in memory
            self._stream.write(text)
            return
        # Bypass the stream's buffer: a thread blocked inside it would hold up Python's exit.
        data = text.encode(self._stream.encoding, errors="replace")
        # Unlike os.write, this gives a Windows console characters, not bytes of its code page.
        with open(descriptor, "wb", buffering=0, closefd=False) as raw:
            while data and (written := raw.write(data)):
                data = data[written:]
