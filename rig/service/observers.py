"""What is given each step: the log, the clients' answers, notifications and the terminal."""

import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from rig.control.values import Step
from rig.estimation.estimate import Finding


class Observer(Protocol):
    """Called on the control thread, so neither method may wait."""

    def observe(self, step: Step) -> None: ...

    def faults(self) -> list[Finding]:
        """What is wrong with the observer itself. Each becomes an alarm."""


class Observers:
    """An exception in one observer becomes an alarm. Control and the other observers go on."""

    def __init__(self, observers: Sequence[Observer]) -> None:
        self._observers = observers
        self.faults: list[Finding] = []

    def observe(self, step: Step) -> None:
        self.faults = []
        for observer in self._observers:
            try:
                observer.observe(step)
                self.faults += observer.faults()
            except Exception as error:
                name = type(observer).__name__.lower()
                advice = "Control goes on. Restart the service after this cycle, and report this."
                text = f"The {name} fails: {describe_exception(error)}"
                self.faults.append(Finding(f"{name}-failed", text, advice))


def describe_exception(error: Exception) -> str:
    """Enough for a bug report, on one line."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r} in {Path(frame.filename).name}, line {frame.lineno}"
