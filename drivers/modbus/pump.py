"""The pump's relay or drive."""

from contextlib import suppress

from drivers.modbus.blocks import Memory
from drivers.modbus.output import Output, State
from drivers.reading import DeviceError, Quality


class PumpOutput(Output):
    """Starts once for each command to run. Found stopped, it stays so until commanded off."""

    _has_run = False
    _lockout = ""

    def want(self, value: float) -> None:
        super().want(value)
        if not value:
            self._has_run, self._lockout = False, ""

    def send(self) -> State:
        if not self._wanted:
            self._stop()
        elif not (self._acknowledged or self._lockout):
            self._start()
        self._acknowledged = True
        return self._confirm(self._read_back())

    def review(self, memory: Memory) -> State | None:
        if not self._wanted:
            return super().review(memory)
        if not (self._acknowledged or self._lockout):
            return self.send()
        state = self._confirm(memory)
        if self._refresh_is_due():
            self._write(self._point.entry.on_value)
        return state

    def _confirm(self, memory: Memory) -> State:
        faults, agrees = self._point.faults(memory), self._agrees(memory)
        if not self._wanted and agrees:
            return 0.0, faults
        if self._wanted and (self._lockout or faults or (self._has_run and not agrees)):
            dropped = f"device {self._point.device} has stopped the pump by itself"
            self._lockout = self._lockout or faults or dropped
            # Withdraw the command, or a drive would start again when its fault clears.
            self._stop()
            raise DeviceError(Quality.FAULT, self._lockout)
        if not agrees:
            raise self._disobeyed(memory)
        self._has_run = True
        return 1.0, ""

    def _stop(self) -> None:
        self._write(self._point.entry.off_value, urgent=True)

    def _start(self) -> None:
        entry, spec = self._point.entry, self._spec
        steps = [*entry.start, entry.on_value]
        if entry.status and self._point.faults(memory := self._registers.fetch(self.blocks)):
            if not spec.reset_faults:
                self._confirm(memory)
            steps = [*entry.fault_reset, *steps]
        try:
            if entry.frequency and spec.frequency:
                words = [round(spec.frequency / entry.frequency.scale)]
                self._registers.store(entry.frequency.block, words, entry.write_multiple, False)
            for step in steps:
                self._write(step)
        except DeviceError:
            if entry.start:  # it may have obeyed a step whose reply was lost
                with suppress(DeviceError):
                    self._stop()
            raise
