"""Stand-ins for laboratory pumps and controllers, written from their manuals."""

import math
import re

from simulators.instruments.device import Device
from simulators.instruments.field import Mounting
from simulators.instruments.registers import Encoding
from simulators.instruments.units import full_speed

_ACK, _NAK = b"\x06", b"\x15"


class _LabPump(Device):
    def __init__(self, mounting: Mounting) -> None:
        super().__init__(mounting)
        self._address = int(next(iter(mounting.signals.values())).get("device", 1))
        stated = (keys["full_speed"] for keys in mounting.signals.values() if "full_speed" in keys)
        self._full_speed = full_speed(next(stated, "100 rpm"))
        self._speed = 10.0
        self._runs = False

    def _set_speed(self, speed: float) -> None:
        if not self.mounting.suffers("ignore-writes"):
            self._speed = speed
            if "speed" in self.mounting.signals:
                self.mounting.field.write("speed", min(speed / self._full_speed, 1.0))
            self._dose()

    def _switch(self, runs: bool) -> None:
        if not self.mounting.suffers("ignore-writes"):
            self._runs = runs
            if "pump" in self.mounting.signals:
                self.mounting.field.write("pump", float(runs))
            self._dose()

    def _dose(self) -> None:
        if "dosing" in self.mounting.signals:
            self.mounting.field.write("dosing", self._runs * self._speed / self._full_speed)


class OlderMasterflex(_LabPump):
    """It answers nothing until it is numbered, and obeys nothing until it is in remote."""

    _was_polled = _is_numbered = _is_remote = False

    def answer(self, request: bytes) -> bytes | None:
        if request == b"\x05":
            self._was_polled = True
            return None if self._is_numbered else b"\x02P?0\r"
        if not (match := re.fullmatch(rb"\x02P%02d(.*)" % self._address, request)):
            return None
        order = match[1]
        if not self._is_numbered:
            self._is_numbered = self._was_polled and not order
            return _ACK if self._is_numbered else None
        if self.mounting.suffers("device-fault"):
            return _NAK
        if order == b"S":
            return b"\x02S+%06.1f\r" % self._speed
        if order == b"R":
            self._is_remote = True
        elif self._is_remote and order in (b"G0", b"H"):
            self._switch(order == b"G0")
            if order == b"G0" and self.mounting.suffers("false-refusal"):
                return _NAK
        elif self._is_remote and re.fullmatch(rb"S[-+]\d{3}\.\d", order) and float(order[2:]):
            self._set_speed(float(order[2:]))
        else:
            return _NAK
        return _ACK


class NewerMasterflex(_LabPump):
    _is_remote = False

    def answer(self, request: bytes) -> bytes | None:
        if not request.startswith(b"%d" % self._address):
            return None
        order = request[1:]
        if self.mounting.suffers("device-fault"):
            return b"#"
        if order == b"RE1":
            self._is_remote = True
        elif not self._is_remote:
            return b"~"
        elif order == b"RC":
            runs = "pump" in self.mounting.signals and self.mounting.field.read("pump")
            return b"%d,%d,0\r\n" % (self._address, bool(runs))
        elif order == b"S":
            return b"%.1f\r\n" % self._speed
        elif order in (b"H", b"I"):
            self._switch(order == b"H")
        elif re.fullmatch(rb"S\d{5}", order):
            self._set_speed(int(order[1:]) / 10)
        else:
            return b"#"
        return b"*"


class RegloIcc(_LabPump):
    _has_channels = _is_in_rpm = False

    def answer(self, request: bytes) -> bytes | None:
        if request in (b"1~1", b"1xE0"):
            self._has_channels |= request == b"1~1"
            return b"*"
        if not request.startswith(b"%d" % (self._address if self._has_channels else 1)):
            return None
        order = request[1:]
        if self.mounting.suffers("device-fault"):
            return b"#"
        if order == b"S":
            return b"%.2f\r\n" % self._speed
        if order == b"L":
            self._is_in_rpm = True
        elif order in (b"H", b"I"):
            self._switch(order == b"H")
        elif self._is_in_rpm and re.fullmatch(rb"S\d{6}", order) and int(order[1:]) >= 10:
            self._set_speed(int(order[1:]) / 100)
        else:
            return b"#"
        return b"*"


class _Alicat(Device):
    def __init__(self, mounting: Mounting) -> None:
        super().__init__(mounting)
        self._letter = str(next(iter(mounting.signals.values())).get("device", "A")).encode()
        self._encodings = {name: Encoding(name, keys) for name, keys in mounting.signals.items()}

    def answer(self, request: bytes) -> bytes | None:
        if not request.upper().startswith(self._letter):
            return None
        if self.mounting.suffers("device-fault") or not self._obey(request[1:].upper()):
            return b"?\r"
        return b" ".join([self._letter, *self._frame()]) + b"\r"

    def _obey(self, order: bytes) -> bool:
        return not order

    def _frame(self) -> list[bytes]:
        raise NotImplementedError

    def _measured(self, ending: str, over_range: bytes) -> tuple[bytes, list[bytes]]:
        """The reading of the signal whose name has this ending, and any over-range flag."""
        for name, encoding in self._encodings.items():
            if name.endswith(ending):
                value = self.mounting.read(name)
                if value is None or math.isinf(value) or self.mounting.overloaded(name):
                    return b"+999.999", [over_range]
                return b"%+08.3f" % encoding.to_number(value), []
        return b"+000.000", []


class AlicatController(_Alicat):
    _setpoint = 0.0

    def _obey(self, order: bytes) -> bool:
        field = self.mounting.field
        obeys = not self.mounting.suffers("ignore-writes")
        if re.fullmatch(rb"S-?[\d.]+", order):
            if obeys and "regulator" in self._encodings:
                self._setpoint = float(order[1:])
                field.write("regulator", self._encodings["regulator"].from_number(self._setpoint))
        elif order in (b"C", b"HC"):
            if obeys and "pump" in self._encodings:
                field.write("pump", float(order == b"C"))
        else:
            return not order
        return True

    def _frame(self) -> list[bytes]:
        pressure, words = self._measured("_pressure", b"POV")
        return [pressure, b"%+08.3f" % self._setpoint, *words]


class AlicatMeter(_Alicat):
    def _frame(self) -> list[bytes]:
        kinds = (("_pressure", b"POV"), ("temperature", b"TOV"), ("_flow", b"VOV"))
        numbers, words = zip(*(self._measured(*kind) for kind in kinds), strict=True)
        return [*numbers, numbers[-1], b"Air", *(word for some in words for word in some)]


LAB_DEVICES: dict[str, type[Device]] = {
    "masterflex-ls": OlderMasterflex,
    "masterflex-touchscreen": NewerMasterflex,
    "ismatec-reglo-icc": RegloIcc,
    "alicat-pressure": AlicatController,
    "alicat-flow": AlicatMeter,
}
