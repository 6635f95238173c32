"""Runs the rig file's command when someone is needed."""

import os
import shutil
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from rig.config.notify import TEXT_ARGUMENT
from rig.config.rig_file import RigFile
from rig.control.values import Event, Step
from rig.errors import InputError
from rig.estimation.estimate import Finding
from rig.platform.programs import Program, runs_arguments_as_code
from rig.text import printable

_MOST_WAITING = 100  # beyond this, the oldest calls are of no more use
_MOST_RUNNING = 8  # so that commands that hang cannot swamp the computer
_LONGEST_TEXT = 1000  # characters; few enough that a pipe takes them without being read
_HEAD_START = 2.0  # seconds that a call waits for the one before: for order, unless that one hangs
_POLL = 0.05


@dataclass(frozen=True)
class _Call:
    program: Program
    began: float


class CommandNotifier:
    def __init__(self, rig: RigFile, grace: float = 10.0) -> None:
        """On closing, commands get `grace` seconds to finish."""
        self._name = rig.config.name
        self._folder = rig.path.resolve().parent
        self._timeout = rig.config.notify.command_timeout
        self._grace = grace
        program, *self._arguments = rig.config.notify.command
        # A path is relative to the rig file; a bare name is looked up in PATH.
        with suppress(RuntimeError):  # ~ of an unknown user
            if "/" in program or os.sep in program:
                program = str(self._folder / Path(program).expanduser())
        if not (found := shutil.which(program)):
            raise InputError(
                f"{rig.path}: notify.command: the first item is not a program that can be run;"
                " give its path, make it executable, and put each argument in quotes of its own"
            )
        self._program = Path(found).absolute()
        if TEXT_ARGUMENT in self._arguments and runs_arguments_as_code(self._program):
            raise InputError(
                f'{rig.path}: notify.command: a batch file would run "{TEXT_ARGUMENT}" as code;'
                " remove that argument, and have a program read the text from its standard input"
            )
        self._environment = _without_passwords(rig)
        self._waiting: deque[Event] = deque(maxlen=_MOST_WAITING)
        self._running: list[_Call] = []
        self._failure: str | None = None
        self._wake = threading.Event()
        self._deadline: float | None = None
        self._thread = threading.Thread(target=self._work, name="notify-command", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._deadline = time.monotonic() + self._grace
        self._wake.set()
        self._thread.join(self._grace + 5)

    def observe(self, step: Step) -> None:
        for event in step.events:
            if event.needs_a_person:
                self._waiting.append(event)
                self._wake.set()

    def faults(self) -> list[Finding]:
        if not (failure := self._failure):
            return []
        text = f"Nobody may have been told: {self._program.name} {failure}."
        advice = "Try notify.command by hand. Its own errors are in the service's output."
        return [Finding("notify-failed", text, advice)]

    def _work(self) -> None:
        while self._deadline is None or (self._busy() and time.monotonic() < self._deadline):
            self._wake.wait(_POLL if self._busy() else None)
            self._wake.clear()
            self._running = [call for call in self._running if not self._is_over(call)]
            unhindered = all(time.monotonic() - c.began > _HEAD_START for c in self._running)
            if self._waiting and unhindered and len(self._running) < _MOST_RUNNING:
                self._start(self._waiting.popleft())
        for call in self._running:
            call.program.kill()

    def _busy(self) -> bool:
        return bool(self._waiting or self._running)

    def _start(self, event: Event) -> None:
        text = _plain(f"{self._name}: {event.text}")
        details = {"NAME": self._name, "EVENT": event.kind, "CODE": event.code, "TEXT": text}
        arguments = [text if one == TEXT_ARGUMENT else one for one in self._arguments]
        variables = {f"RIG_{key}": _plain(value) for key, value in details.items()}
        environment = self._environment | variables
        try:
            program = Program([self._program, *arguments], self._folder, environment, f"{text}\n")
        except (OSError, ValueError) as error:
            self._failure = f"could not be started: {getattr(error, 'strerror', error)}"
            return
        self._running.append(_Call(program, time.monotonic()))

    def _is_over(self, call: _Call) -> bool:
        status = call.program.status()
        if status is not None:
            self._failure = f"ended with status {status}" if status else None
        elif time.monotonic() - call.began > self._timeout:
            call.program.kill()
            self._failure = f"did not finish within {self._timeout:g} s"
        else:
            return False
        return True


def _without_passwords(rig: RigFile) -> dict[str, str]:
    """Our environment, less the variables that the rig file names for a login."""
    logins = [*rig.config.links.values(), rig.config.notify.mqtt]
    # Windows ignores the case of a variable's name.
    secret = {login.password_env.upper() for login in logins if login and login.password_env}
    return {name: value for name, value in os.environ.items() if name.upper() not in secret}


def _plain(text: str) -> str:
    """One line that cannot pass for an option."""
    return printable(text[:_LONGEST_TEXT]).lstrip("- ")
