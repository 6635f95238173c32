"""Read, compute, write, once a period; and the pump off on every way out."""

from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress

from rig.control.controller import Controller
from rig.control.settings import Settings
from rig.control.values import Command, Outputs, Step
from rig.errors import RigError
from rig.estimation.estimate import Finding
from rig.sensing.reading import Reading
from rig.service import outputs
from rig.service.clock import Clock
from rig.service.hardware import Hardware
from rig.service.observers import Observer, Observers, describe_exception
from rig.service.requests import PendingCommand, Requests

_LONGEST_POLL = 0.5  # what has not answered by then is left for the next step
_BUSY = 0.75  # the most of a link's time that goes to reads between polls
_COMMAND_CHECK = 0.02  # seconds between checks for commands while a poll is under way
# Seconds for the outputs to confirm at the exit: the pump before the cycle is closed, the pump
# after that, and then the rest.
_FIRST_TRY = 2.0
_KEEP_TRYING = 30.0
_VALVES_TRY = 5.0


class Service:
    def __init__(
        self, settings: Settings, hardware: Hardware, clock: Clock, observers: Sequence[Observer]
    ) -> None:
        self._settings = settings
        self._hardware = hardware
        self._clock = clock
        self._observers = Observers(observers)
        self._requests = Requests()
        self.controller = Controller(settings)
        self._due = clock.now() - settings.watch_interval
        self._watches = 0
        self._poll_deadline: float | None = None
        self._has_stepped = self._pump_may_run = self._presses = False

    def submit(self, command: Command, deadline: float | None = None) -> Future[str | None]:
        """From any thread. The future gives None, or why the command was refused.

        Unless it is a stop, it is dropped once `time.monotonic()` has passed `deadline`.
        """
        return self._requests.submit(command, deadline)

    def wake(self) -> None:
        """Make `tick` return soon. Safe in a signal handler."""
        self._requests.wake()

    def tick(self) -> Step:
        """Wait for the next period, or for a command if that comes first, and run a step."""
        while True:
            if (asked := self._await_readings()) is not None:
                return self._step(min(self._clock.now(), self._next_due()), asked, on_period=False)
            on_period = self._watches % self._settings.watches_per_period == 0
            self._watches += 1
            step = self._step(self._due, self._requests.take(0.0) or [], on_period=on_period)
            if on_period or step.events:
                return step

    def shut_down(self, error: BaseException | None = None) -> None:
        """Make the outputs safe, then close the cycle. `error` is what cut the run short."""
        hardware = self._hardware
        clock = self._clock
        confirmed = outputs.make_safe(hardware, _FIRST_TRY, clock)
        try:
            if self._has_stepped:
                self._observers.observe(self._last_step(error))
        finally:
            if not confirmed and self._pump_may_run:
                ramp = self._settings.process.supply.ramp_time
                confirmed = outputs.make_safe(hardware, _KEEP_TRYING + ramp, clock)
            self._requests.close(None if confirmed else outputs.unconfirmed_text(["pump"]))
        patience = _KEEP_TRYING if self._presses else _VALVES_TRY
        unsafe = outputs.await_the_rest(hardware, patience, clock)
        if not confirmed and "pump" not in unsafe:
            unsafe.insert(0, "pump")
        if unsafe:
            text = outputs.unconfirmed_text(unsafe)
            left = Finding("left-unsafe", "The service has exited with outputs unconfirmed", text)
            if self._has_stepped:
                with suppress(Exception):  # a fault of ours must not hide this one
                    self._observers.observe(self.controller.shut_down([left]))
            raise RigError(text)

    def _next_due(self) -> float:
        return self._due + (self._settings.watch_interval if self._poll_deadline is None else 0.0)

    def _await_readings(self) -> list[PendingCommand] | None:
        """Waits for the next poll's readings and gives None, unless commands come first."""
        clock = self._clock
        hardware = self._hardware
        requests = self._requests
        if self._poll_deadline is None:
            if (asked := self._read_pulses()) is not None:
                return asked
            due = max(self._next_due(), clock.now())
            if due > clock.now() and (asked := clock.listen_until(due, requests.take)) is not None:
                return asked
            if clock.now() - due > self._settings.watch_interval:
                due = clock.now()  # the wait overran, as when the computer sleeps
            self._due = due
            self._poll_deadline = due + min(self._settings.watch_interval / 2, _LONGEST_POLL)
            self._note_pulses()
            hardware.poll()
        while (left := self._poll_deadline - clock.now()) > 0:
            if clock.await_wire(hardware.wait, min(left, _COMMAND_CHECK)):
                break
            if (asked := requests.take(0.0)) is not None:
                return asked
        self._poll_deadline = None
        return None

    def _read_pulses(self) -> list[PendingCommand] | None:
        """Reads what pulses a few times before the next poll, unless commands come first."""
        clock = self._clock
        hardware = self._hardware
        settings = self._settings
        for moment in settings.quick_reads_before(self._next_due()) if self._pump_may_run else ():
            if moment > clock.now():
                if (asked := clock.listen_until(moment, self._requests.take)) is not None:
                    return asked
                self._note_pulses()
                hardware.read_if_idle(settings.pulsing_signals, _BUSY * settings.quick_interval)
                clock.await_wire(hardware.wait, 0.0)
        return None

    def _note_pulses(self) -> None:
        if self._settings.pulsing_signals:
            self.controller.note(self._readings())

    def _readings(self) -> dict[str, Reading]:
        return {
            name: Reading(reading.value, reading.time, reading.quality, reading.detail)
            for name, reading in self._hardware.readings().items()
        }

    def _step(self, time: float, asked: Sequence[PendingCommand], *, on_period: bool) -> Step:
        readings = self._readings()
        commands = [request.command for request in asked]
        try:
            guarded = self.controller.guard(time, readings, commands, on_period=on_period)
            has_stopped = self._presses and not guarded.presses
            if has_stopped or (self._pump_may_run and not guarded.pump):
                self._write(guarded)  # before the fit, which can take a while
            step = self.controller.report(self._observers.faults)
            refusals = step.refusals
        except Exception as error:
            self._write(Outputs())
            step = self._fail(error)
            refusals = (step.alarms[0].text,) * len(asked)
        self._write(step.outputs)
        pump = step.readings["pump"].value if "pump" in step.readings else 0
        self._pump_may_run = step.outputs.pump or (self._pump_may_run and pump != 0) or bool(pump)
        self._presses = step.outputs.presses
        self._has_stepped = True
        self._observers.observe(step)
        for request, refusal in zip(asked, refusals, strict=True):
            request.answer(refusal)
        return step

    def _last_step(self, error: BaseException | None) -> Step:
        if not isinstance(error, Exception):
            try:
                return self.controller.shut_down()
            except Exception as failure:
                error = failure
        return self._fail(error)

    def _fail(self, error: Exception) -> Step:
        return self.controller.fail(f"Software fault: {describe_exception(error)}")

    def _write(self, values: Outputs) -> None:
        outputs.write(self._hardware, values)
        self._clock.await_wire(self._hardware.wait, 0.0)  # in simulated time, lets the write arrive
