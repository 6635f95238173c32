"""A program on a pseudo-terminal."""

import os
import select
import subprocess
import termios
from contextlib import contextmanager
from pathlib import Path


class Terminal:
    def __init__(self, process, master):
        self.process, self._master, self._unread = process, master, b""

    def type(self, keys):
        os.write(self._master, keys.encode())

    def hang_up(self):
        with Path(os.devnull).open() as nothing:
            os.dup2(nothing.fileno(), self._master)

    def read(self, timeout):
        """Raises OSError once the program has gone."""
        ready, _, _ = select.select([self._master], [], [], timeout)
        return os.read(self._master, 1 << 16) if ready else b""

    def read_until(self, text, meanwhile=lambda: None):
        while text.encode() not in self._unread:
            meanwhile()
            self._unread += self.read(0.1)
        self._unread = self._unread.partition(text.encode())[2]


@contextmanager
def terminal(command, size=(120, 40), **environment):
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, size[::-1])
    environment |= {"TERM": "xterm-256color", "COLUMNS": str(size[0]), "LINES": str(size[1])}
    with subprocess.Popen(
        command, stdin=slave, stdout=slave, stderr=slave, env=os.environ | environment
    ) as process:
        os.close(slave)
        try:
            yield Terminal(process, master)
        finally:
            process.kill()
            os.close(master)
