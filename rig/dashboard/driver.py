"""Textual's terminal driver, made to survive the loss of its terminal."""

import io
from contextlib import suppress
from typing import Any

from textual.drivers.linux_driver import LinuxDriver

_STANDARD_ERROR = 2


class _ForgivingFile(io.FileIO):
    def write(self, data: Any, /) -> int:
        with suppress(OSError):
            return super().write(data)
        return len(data)


class ForgivingDriver(LinuxDriver):
    """After a hang-up, Textual's writer thread would die and the app wait on it for ever."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        terminal = _ForgivingFile(_STANDARD_ERROR, "w", closefd=False)
        self._file = io.TextIOWrapper(io.BufferedWriter(terminal), "utf-8", "replace")
