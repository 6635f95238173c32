"""Stand-ins for variable-speed drives, written from their manuals and not from the profiles.

Each has its bus timeout as it is shipped, unless the rig file says that one is set.
"""

import math
from collections.abc import Mapping

from simulators.instruments.modbus_device import ModbusDevice
from simulators.instruments.units import full_speed, seconds

_SLOW_STOP = 10.0
_SLOW_RESET = 0.3


class Drive:
    """Carries `pump`, `speed` or both. A fault holds until it is reset."""

    control_word: int
    reference: int
    counts_per_hertz: int | None = None
    full_scale = 0
    """The reference for full speed, if it is not in Hz."""
    factory_timeout = 0.0
    is_fed_by_reads = True
    """Whether a read restarts the bus timeout, as a command does."""
    reset_bit = 0x80

    def __init__(self, device: ModbusDevice) -> None:
        self._device = device
        self._field = device.mounting.field
        self._signals = signals = device.mounting.signals
        stated = signals.get("pump", {}).get("watchdog")
        self.timeout = seconds(stated) if stated else self.factory_timeout
        if self.counts_per_hertz:
            hertz = full_speed(signals.get("speed", {}).get("full_speed", "50 Hz"))
            self.full_scale = round(hertz * self.counts_per_hertz)
        self.command = self.setpoint = 0
        self.runs = self.has_faulted = False
        self._commanded_at = math.inf
        self._stopped_at = -math.inf
        self._clears_at = math.inf
        device.functions = {3, 6, 16}
        device.has_status = True
        device.add("holding", self.control_word, lambda: [self.command], self._take_command)
        device.add("holding", self.reference, lambda: [self.setpoint], self._take_reference)
        for address in self.monitors():
            device.add("holding", address, lambda at=address: [self.monitors()[at]])  # type: ignore[misc]
        device.timers.append(self._watch)

    def monitors(self) -> Mapping[int, int]:
        """Its status and its parameters, by address."""
        raise NotImplementedError

    def obey(self, command: int, before: int) -> bool:
        """Whether it runs now."""
        return bool(command & 1)

    @property
    def turns(self) -> bool:
        slow = self._device.mounting.suffers("slow-stop")
        is_slow = slow and self._field.time - self._stopped_at < (slow.delay or _SLOW_STOP)
        on_its_ramp = "pump" in self._signals and self._field.read("pump")
        return not self.has_faulted and bool(self.runs or is_slow or on_its_ramp)

    @property
    def output(self) -> int:
        """Its output frequency, in the counts of its reference. It is not 0 yet on a stop ramp."""
        if not self.turns or self._device.mounting.suffers("no-reference"):
            return 0
        return self.setpoint if self.runs else self.setpoint or self.full_scale // 10

    @property
    def is_local(self) -> bool:
        return self._device.mounting.suffers("local-mode") is not None

    @property
    def in_other_mode(self) -> bool:
        """Whether it is set so that its control word or its reference means something else."""
        return self._device.mounting.suffers("other-mode") is not None

    @property
    def tenths(self) -> int:
        """The bus timeout in tenths of a second."""
        return min(round(10 * self.timeout), 0xFFFE)

    def _watch(self) -> None:
        if self._field.time >= self._clears_at:
            self.has_faulted = False
            self._clears_at = math.inf
        fed_at = self._commanded_at
        if self.is_fed_by_reads:
            fed_at = max(fed_at, self._device.asked_at)
        has_timed_out = self.timeout and self._field.time - fed_at > self.timeout
        if has_timed_out or self._device.mounting.suffers("device-fault"):
            self.has_faulted = True
            self._run(False)

    def _take_command(self, words: list[int]) -> None:
        before = self.command
        (self.command,) = words
        self._commanded_at = self._field.time
        if self.has_faulted and self.command & ~before & self.reset_bit:
            slow = self._device.mounting.suffers("slow-reset")
            self._clears_at = self._field.time + ((slow.delay or _SLOW_RESET) if slow else 0.0)
            self._watch()
        elif not (self.has_faulted or self.is_local):
            self._run(self.obey(self.command, before))

    def _take_reference(self, words: list[int]) -> None:
        (self.setpoint,) = words
        if "speed" in self._signals:
            self._field.write("speed", min(self.setpoint / self.full_scale, 1.0))
        self._run(self.runs)

    def _run(self, runs: bool) -> None:
        if self.runs and not runs:
            self._stopped_at = self._field.time
        self.runs = runs
        if "pump" in self._signals:
            has_speed = self.setpoint > 0 or self._device.mounting.rig_has("speed")
            has_speed &= not self._device.mounting.suffers("no-reference")
            self._field.write("pump", float(runs and has_speed))


class Altivar(Drive):
    """It insists on the sequence 6, 7, 15."""

    control_word = 8501
    reference = 8502
    counts_per_hertz = 10
    factory_timeout = 10.0
    _DISABLED = 0x40
    _READY = 0x21
    _SWITCHED_ON = 0x23
    _RUNNING = 0x27
    _FAULTED = 0x08
    _state = _DISABLED

    def monitors(self) -> Mapping[int, int]:
        if self.has_faulted:
            self._state = self._DISABLED
        state = self._FAULTED if self.has_faulted else self._RUNNING if self.turns else self._state
        return {
            3201: 0x0200 * (not self.is_local) | state,
            3202: self.output,
            6005: self.tenths,
            7010: 1,
            8401: 3 if self.in_other_mode else 1,
            8504: 0,
        }

    def obey(self, command: int, before: int) -> bool:
        if self.in_other_mode:  # the I/O profile, with two-wire control
            return bool(command & 1)
        if command & 0x06 != 0x06:
            self._state = self._DISABLED
        elif not command & 0x01:
            self._state = self._READY
        elif self._state != self._DISABLED:
            self._state = self._SWITCHED_ON
        return self._state == self._SWITCHED_ON and bool(command & 0x08)


class _Profidrive(Drive):
    """It starts only on a rising bit 0, with both of the quick stops released beforehand."""

    def obey(self, command: int, before: int) -> bool:
        return command & 0x47F == 0x47F and (self.runs or before & 0x07 == 0x06)

    @property
    def status_word(self) -> int:
        return 0x0031 | 0x0200 * (not self.is_local) | 0x06 * self.turns | 0x08 * self.has_faulted


class Abb(_Profidrive):
    control_word = 40001 - 40001
    reference = 40002 - 40001
    full_scale = 20000

    def monitors(self) -> Mapping[int, int]:
        parameters = {
            103: self.output * 500 // self.full_scale,
            3018: int(self.timeout > 0),
            3019: self.tenths or 30,
            5305: int(self.in_other_mode),
        }
        return {3: self.status_word} | {number - 1: word for number, word in parameters.items()}

    def obey(self, command: int, before: int) -> bool:
        if self.in_other_mode:  # the DCU profile: bits 0 and 6 stop it, and bit 1 starts it
            return not command & 0x41 and bool(command & 2 or self.runs)
        return super().obey(command, before)


class SiemensV20(_Profidrive):
    control_word = 40100 - 40001
    reference = 40101 - 40001
    full_scale = 0x4000

    def monitors(self) -> Mapping[int, int]:
        """Its timeout is P2014, which no register shows."""
        return {0: 0, 40110 - 40001: self.status_word, 40111 - 40001: self.output}


class Danfoss(Drive):
    control_word = 50000 - 1
    reference = 50010 - 1
    full_scale = 0x4000
    is_fed_by_reads = False

    def monitors(self) -> Mapping[int, int]:
        status = 0x0007 if self.is_local else 0x0207
        status |= 0x0800 * self.turns | 0x08 * self.has_faulted
        time = self.tenths or 600
        action = 5 if self.timeout else 0
        return {
            8010 - 1: 0,
            8030 - 1: 0,
            8030: time,
            8040 - 1: action,
            8100 - 1: int(self.in_other_mode),
            8530 - 1: 1,
            50200 - 1: status,
            50210 - 1: self.output,
        }

    def obey(self, command: int, before: int) -> bool:
        needed = 0x7F if self.in_other_mode else 0x7C  # PROFIdrive, or else the FC profile
        return command & needed == needed if command & 0x0400 else self.runs


class Delta(Drive):
    control_word = 0x2000
    reference = 0x2001
    counts_per_hertz = 100
    reset_bit = 0

    def monitors(self) -> Mapping[int, int]:
        return {
            0x0902: 1 if self.timeout else 3,
            0x0903: self.tenths,
            0x2100: 6 * self.has_faulted,
            0x2101: 0x0500 * (not self.is_local) | 0x03 * self.turns,
            0x2103: self.output,
        }

    def obey(self, command: int, before: int) -> bool:
        return {1: False, 2: True}.get(command & 3, self.runs)


class Yaskawa(Drive):
    control_word = 1
    reference = 2
    counts_per_hertz = 100
    reset_bit = 0x08

    def __init__(self, device: ModbusDevice) -> None:
        super().__init__(device)
        device.functions = {3, 16}

    def monitors(self) -> Mapping[int, int]:
        return {
            0x002C: (1 << 14 if self.has_faulted else 1 << 6) | 0x0600 * self.is_local | self.turns,
            0x003F: self.output * 10_000 // self.full_scale,
            0x0502: 2 * self.in_other_mode,  # the reference is in rpm
        }


class Weg(Drive):
    control_word = 682
    reference = 683
    full_scale = 8192

    def monitors(self) -> Mapping[int, int]:
        status = 0x0200 | 0x1000 * (not self.is_local) | self.turns << 8 | self.has_faulted << 15
        return {227: 2, 314: self.tenths, 680: status, 681: self.output}

    def obey(self, command: int, before: int) -> bool:
        return command & 0x13 == 0x13


class Invertek(Drive):
    control_word = 0
    reference = 1
    counts_per_hertz = 10
    reset_bit = 0x04
    is_fed_by_reads = False

    def monitors(self) -> Mapping[int, int]:
        return {
            6 - 1: 0x3202 if self.has_faulted else 0x40 | self.turns,
            7 - 1: self.output,
            128 + 12 - 1: 0 if self.is_local else 3,
            128 + 31 - 1: 3 if self.in_other_mode else 1,
        }

    def obey(self, command: int, before: int) -> bool:
        return self.runs if self.in_other_mode else bool(command & 1)


DRIVES: dict[str, type[Drive]] = {
    "abb-acs355": Abb,
    "atv12": Altivar,
    "atv312": Altivar,
    "atv320": Altivar,
    "danfoss-fc100": Danfoss,
    "delta-ms300": Delta,
    "delta-vfd-b": Delta,
    "invertek-e3": Invertek,
    "siemens-v20": SiemensV20,
    "weg-cfw11": Weg,
    "yaskawa-a1000": Yaskawa,
}
