"""Outputs, whatever carries them: each is written, read back, and put right."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, NoReturn, Protocol

from drivers.reading import STARTING, STOPPING, DeviceError, Quality

_FEEDS_IN_A_TIMEOUT = 4
"""So that two writes in a row can be lost before a device's bus timeout expires."""
_UNREAD_REFRESH = 60.0
"""Seconds between writes of a value that cannot be read back, in case the device restarted."""
_TOLERANCE = 0.005
"""Of full scale: how coarsely a device may store its setpoint."""
_START_DELAY = 2.0
"""Seconds that a drive may take to report that it runs: it magnetises the motor first."""
_TURNING_DELAY = 10.0
"""Seconds that it may then take to turn, if it is set to brake first or to catch the motor."""
_RESET_DELAY = 5.0
"""Seconds that a drive may take to clear a fault once it is reset."""

FAULTED_AT_REST = "a drive may fault whenever its bus falls silent, as when rig run exits"

State = tuple[float, str]
"""The confirmed value, and any remark on it."""


class ReadBack(NamedTuple):
    """What a device says of one of its outputs."""

    value: float | None
    """In SI; 1 or 0 for a switch, or NaN for neither. None if it answers, but does not tell."""
    shown: str = ""
    """The same for a message, such as "is on"."""
    faults: str = ""
    may_idle: bool = False
    """The value is a drive's motion, and it may have been set to no speed."""
    is_enabled: bool | None = None
    """What a drive's state word says, if it has one."""
    hint: str = ""
    """Why the device might not obey."""


class OutputChannel(Protocol):
    """The way to one output of a device."""

    @property
    def label(self) -> str:
        """Such as "device 3"."""

    @property
    def can_be_asked(self) -> bool:
        """If not, only the acknowledgement of a write shows that the device is there."""

    def held(self, value: float) -> float:
        """What the device holds once it is set to `value`, which it may round or limit."""

    def bus_timeout(self) -> float:
        """Seconds for which it keeps the output unwritten. 0 if unknown, infinite if for ever."""

    def write(self, value: float, urgent: bool = False) -> None: ...

    def reset_faults(self, again: bool) -> None:
        """With `again`, the reset that has been sent is only kept up."""

    def prepare_start(self) -> None:
        """All that a pump needs before it is switched on."""

    def read(self) -> ReadBack: ...


@dataclass(frozen=True)
class OutputSpec:
    is_pump: bool = False
    full_scale: float = 1.0
    ramp: float = 0.0
    """Seconds for which a drive may go on reporting that it runs after it is told to stop."""
    reports_faults: bool = False
    can_reset_faults: bool = False
    reset_faults: bool = False
    starts_in_steps: bool = False


class Output:
    """A valve, a setpoint or a switch. One that is found changed is put back."""

    def __init__(self, spec: OutputSpec, channel: OutputChannel, now: Callable[[], float]) -> None:
        self._spec = spec
        self._channel = channel
        self._now = now
        self.wanted: float | None = None
        self._acknowledged = self._trusted = False
        self._sent_at = -math.inf

    def want(self, value: float) -> None:
        if math.isnan(value):  # a channel would write its code for "not known", such as 65535
            value = 0.0
        held = self._channel.held
        if self.wanted is None or held(value) != held(self.wanted):
            self._acknowledged = False
        self.wanted = value

    def send(self) -> State:
        """Reads back at once only after a failure. Otherwise the next poll checks the write."""
        assert self.wanted is not None
        trusted = self._trusted
        self._trusted = False
        if not (trusted and self._acknowledged):
            self._write(self.wanted)
            self._acknowledged = True
        if trusted:
            self._trusted = True
            return self.wanted, ""
        return self._confirm(self._channel.read())

    def review(self, found: ReadBack) -> State | None:
        """Judge what a poll has read, and send again if need be."""
        if self.wanted is None:
            if found.value is not None and math.isnan(found.value):
                raise DeviceError(Quality.FAULT, f"{self._channel.label} {found.shown}")
            return None if found.value is None else (found.value, found.faults)
        if not (self._acknowledged and self._agrees(found)):
            self._trusted = False
            return self.send()
        if self._must_write_again(found):
            self._write(self.wanted)
        return self._confirm(found)

    def distrust(self) -> None:
        """A read or a write has failed, so the next write is read back at once."""
        self._trusted = False

    def _must_write_again(self, found: ReadBack) -> bool:
        """As seldom as can be, since some devices store each write in memory that wears out."""
        if not self._channel.can_be_asked:
            return True
        interval = self._channel.bus_timeout() / _FEEDS_IN_A_TIMEOUT
        if found.value is None:
            interval = min(interval, self._unread_refresh())
        return self._now() - self._sent_at >= interval

    def _unread_refresh(self) -> float:
        return _UNREAD_REFRESH

    def _write(self, value: float, urgent: bool = False) -> None:
        self._channel.write(value, urgent)
        self._sent_at = self._now()

    def _confirm(self, found: ReadBack) -> State:
        assert self.wanted is not None
        self._trusted = False
        if found.faults:
            raise DeviceError(Quality.FAULT, found.faults)
        if not self._agrees(found):
            raise self._disobeyed(found)
        self._trusted = True
        return self.wanted, ""

    def _agrees(self, found: ReadBack) -> bool:
        assert self.wanted is not None
        slack = _TOLERANCE * self._spec.full_scale
        return found.value is None or abs(found.value - self._channel.held(self.wanted)) <= slack

    def _disobeyed(self, found: ReadBack) -> DeviceError:
        text = f"{self._channel.label} acknowledged the command, but {found.shown}"
        return DeviceError(Quality.FAULT, _with_hint(text, found))


class PumpOutput(Output):
    """Starts once for each command to run. Found stopped, it stays so until commanded off."""

    _has_run = _has_stopped = False
    _lockout = ""
    _commanded_at = -math.inf
    _reset_at: float | None = None

    def want(self, value: float) -> None:
        super().want(value)
        if value:
            self._has_stopped = False
        else:
            self._has_run = False
            self._lockout = ""
            self._reset_at = None

    def send(self) -> State:
        if not self.wanted:
            self._stop()
        elif not (self._acknowledged or self._lockout):
            if not self._is_clear_of_faults():
                return 0.0, STARTING
            self._start()
        if not self._acknowledged:
            self._acknowledged = True
            self._commanded_at = self._now()
        return self._confirm(self._channel.read())

    def review(self, found: ReadBack) -> State | None:
        if not self.wanted:
            return super().review(found)
        if not (self._acknowledged or self._lockout):
            return self.send()
        state = self._confirm(found)
        if self._must_write_again(found):
            self._write(1.0)
        return state

    def _unread_refresh(self) -> float:
        # Another start would undo a stop made at the pump.
        return math.inf if self.wanted else 0.0

    def _agrees(self, found: ReadBack) -> bool:
        return super()._agrees(found) and found.is_enabled in (None, bool(self.wanted))

    def _confirm(self, found: ReadBack) -> State:
        if self.wanted:
            return self._confirm_running(found)
        if self._agrees(found):
            self._has_stopped = True
            return 0.0, found.faults
        is_on = found.value == 1 or found.is_enabled
        if is_on and not self._has_stopped and self._is_within(self._spec.ramp):
            return 1.0, STOPPING
        raise self._disobeyed(found)

    def _confirm_running(self, found: ReadBack) -> State:
        if self._lockout or found.faults:
            self._lock_out(self._lockout or found.faults)
        agrees = self._agrees(found)
        is_idling = found.may_idle and found.is_enabled is not False
        has_obeyed = agrees if found.is_enabled is None else found.is_enabled
        if self._has_run and not (has_obeyed or is_idling):
            dropped = f"{self._channel.label} has stopped the pump by itself"
            self._lock_out(_with_hint(dropped, found))
        self._has_run = has_obeyed
        if agrees or is_idling:
            self._commanded_at = self._now()  # from a standstill it gets the time of a start
            return 1.0, ""
        delay = _TURNING_DELAY if found.is_enabled else _START_DELAY
        if found.value in (0, 1) and self._spec.ramp and self._is_within(delay):
            return 0.0, STARTING
        raise self._disobeyed(found)

    def _is_within(self, seconds: float) -> bool:
        return self._now() - self._commanded_at < seconds

    def _stop(self) -> None:
        self._write(0.0, urgent=True)

    def _lock_out(self, cause: str) -> NoReturn:
        """Withdraws the command, or the pump would start again when the cause goes."""
        self._lockout = cause
        self._stop()
        raise DeviceError(Quality.FAULT, cause)

    def _is_clear_of_faults(self) -> bool:
        """False while a drive is given time to act on a reset."""
        faults = self._channel.read().faults if self._spec.reports_faults else ""
        if faults and not self._spec.reset_faults:
            remedy = "reset it at the drive"
            remedy += ", or see reset_faults" if self._spec.can_reset_faults else ""
            self._lock_out(f"{faults}; {FAULTED_AT_REST}: {remedy}")
        if faults:
            if self._reset_at is not None and self._now() - self._reset_at > _RESET_DELAY:
                self._lock_out(f"{faults}; a reset does not clear it")
            self._channel.reset_faults(again=self._reset_at is not None)
            if self._reset_at is None:
                self._reset_at = self._now()
            if self._channel.read().faults:
                return False
        if self._reset_at is not None:
            self._write(0.0)  # releases the reset
        return True

    def _start(self) -> None:
        """After an error it may be running: a reply can be lost, and some refuse what they obey."""
        is_prepared = False
        try:
            self._channel.prepare_start()
            is_prepared = True
            self._write(1.0)
        except DeviceError as error:
            if is_prepared and error.is_refusal:
                self._lock_out(f"{error}; the pump was stopped again, in case it had started")
            if self._spec.starts_in_steps:
                with suppress(DeviceError):
                    self._stop()
            raise


def _with_hint(text: str, found: ReadBack) -> str:
    return f"{text}; {found.hint}" if found.hint else text


def output_for(spec: OutputSpec, channel: OutputChannel, now: Callable[[], float]) -> Output:
    return (PumpOutput if spec.is_pump else Output)(spec, channel, now)
