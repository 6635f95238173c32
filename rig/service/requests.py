"""Commands on their way from a client's thread to the control thread."""

import queue
import time
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rig.control.values import Action, Command

STOPS = (Action.STOP, Action.EMERGENCY_STOP)
"""These are carried out however late they come."""
_LONGEST_TEXT = 2000  # characters, as for a note on a run


def parse_command(request: Mapping[str, Any]) -> tuple[Command, float | None]:
    """A client's command and its deadline. Raises ValueError with the reason."""
    action = request.get("action")
    text = request.get("text", "")
    if action not in list(Action):
        raise ValueError(f"there is no such action; choose from: {', '.join(Action)}")
    if not isinstance(text, str) or len(text) > _LONGEST_TEXT:
        raise ValueError(f"the text must be a string of at most {_LONGEST_TEXT} characters")
    text = text.encode(errors="replace").decode()  # a lone surrogate could not be logged
    return Command(Action(action), _number(request, "value"), text), _number(request, "deadline")


def _number(request: Mapping[str, Any], key: str) -> float | None:
    value = request.get(key)
    with suppress(OverflowError):
        if value is None or type(value) in (int, float):
            return value and float(value)
    raise ValueError(f"the {key} must be a number")


@dataclass(frozen=True, slots=True)
class PendingCommand:
    command: Command
    deadline: float | None
    future: Future[str | None]

    def answer(self, refusal: str | None) -> None:
        if self.future.running():
            self.future.set_result(refusal)


class Requests:
    def __init__(self) -> None:
        # A SimpleQueue, because a signal handler may put to it while its own thread waits on it.
        self._queue: queue.SimpleQueue[PendingCommand | None] = queue.SimpleQueue()
        self._closed = False
        self._stop_failure: str | None = None

    def submit(self, command: Command, deadline: float | None) -> Future[str | None]:
        request = PendingCommand(command, deadline, Future())
        self._queue.put(request)
        if self._closed:
            self.close(self._stop_failure)
        return request.future

    def wake(self) -> None:
        self._queue.put(None)

    def take(self, timeout: float) -> list[PendingCommand] | None:
        """Waits for a command, and gives all that are still wanted. None if the time runs out."""
        try:
            taken = [self._queue.get(timeout > 0, max(timeout, 0.0))]
        except queue.Empty:
            return None
        with suppress(queue.Empty):
            for _ in range(self._queue.qsize()):
                taken.append(self._queue.get_nowait())
        return [request for request in taken if request and _is_wanted(request)]

    def close(self, stop_failure: str | None) -> None:
        """Refuses all further commands. A stop gets `stop_failure`: None if the pump is off."""
        self._stop_failure = stop_failure
        self._closed = True
        for request in self.take(0.0) or ():
            stopping = request.command.action in STOPS
            request.answer(stop_failure if stopping else "the service is shutting down")


def _is_wanted(request: PendingCommand) -> bool:
    awaited = request.future.set_running_or_notify_cancel()
    if request.command.action in STOPS:
        return True
    if request.deadline is not None and time.monotonic() > request.deadline:
        request.answer("the service was too slow to take the command, and has dropped it")
        return False
    return awaited
