"""Read, compute, write, once a period; and the pump off on every way out."""

import queue
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import asdict
from typing import Protocol

from rig.control.controller import Controller
from rig.control.settings import Settings
from rig.control.values import Action, Command, Outputs, Reading, Step
from rig.errors import RigError
from rig.estimation.estimate import Finding
from rig.service.clock import Clock
from rig.service.hardware import Hardware

_STOP_ATTEMPTS = 10


class Observer(Protocol):
    """Called on the control thread, so neither method may wait."""

    def observe(self, step: Step) -> None: ...

    def faults(self) -> list[Finding]:
        """What is wrong with the observer itself. Each becomes an alarm."""


class Service:
    def __init__(
        self, settings: Settings, hardware: Hardware, clock: Clock, observers: Sequence[Observer]
    ) -> None:
        self._period, self._hardware, self._clock = settings.period, hardware, clock
        self._observers = observers
        self._controller = Controller(settings)
        self._commands: queue.SimpleQueue[tuple[Command, Future[str | None]]] = queue.SimpleQueue()
        self._due = clock.now()
        self._last: Step | None = None
        self._write(Outputs())

    def submit(self, command: Command) -> Future[str | None]:
        """From any thread. The future gives None, or why the command was refused."""
        answer: Future[str | None] = Future()
        self._commands.put((command, answer))
        return answer

    def tick(self) -> Step:
        """Wait for the next period, and run it."""
        clock = self._clock
        self._due = max(self._due + self._period, clock.now())
        clock.sleep_until(self._due)
        self._hardware.poll()
        self._hardware.wait(None if clock.lockstep else self._period / 2)
        readings = {
            name: Reading(reading.value, reading.time, reading.quality)
            for name, reading in self._hardware.readings().items()
        }
        asked = [self._commands.get() for _ in range(self._commands.qsize())]
        step = self._last = self._controller.step(self._due, readings, [c for c, _ in asked])
        self._write(step.outputs)
        for (_, answer), refusal in zip(asked, step.refusals, strict=True):
            answer.set_result(refusal)
        for observer in self._observers:
            observer.observe(step)
        return step

    def shut_down(self) -> None:
        """Make the outputs safe, then close the cycle."""
        confirmed = any(self._pump_stopped() for _ in range(_STOP_ATTEMPTS))
        if self._last and self._last.sample and not self._last.cycle_ended:
            stop = [Command(Action.STOP)]
            step = self._controller.step(self._due + self._period, self._last.readings, stop)
            for observer in self._observers:
                observer.observe(step)
        if not confirmed:
            raise RigError("The pump's switch does not answer. It may be running: stop it by hand.")

    def _pump_stopped(self) -> bool:
        self._write(Outputs())
        self._hardware.wait(None)
        return self._hardware.readings()["pump"].value == 0

    def _write(self, outputs: Outputs) -> None:
        self._hardware.command({name: float(value) for name, value in asdict(outputs).items()})
        if self._clock.lockstep:
            self._hardware.wait(None)
