"""Mettler Toledo's MT-SICS."""

import re
import time

from drivers.ports import Port
from drivers.reading import DeviceError, Quality

_WEIGHT = re.compile(r"S [SD] +(-?) *(\d+(?:\.\d+)?) (\w+)")
_KILOGRAMS = {"mg": 1e-6, "g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237, "oz": 0.028349523125}


class MtSicsScale:
    def __init__(self, port: Port, timeout: float) -> None:
        self._port, self._timeout = port, timeout

    def read(self) -> float:
        self._port.read(0)
        self._port.write(b"SI\r\n")  # not S, which waits for a stillness that never comes
        deadline, received = time.monotonic() + self._timeout, b""
        while not received.endswith(b"\n"):
            if (wait := deadline - time.monotonic()) <= 0:
                raise DeviceError(Quality.NO_REPLY, "the scale did not answer")
            received += self._port.read(wait)
        line = received.decode("ascii", "replace").splitlines()[-1].strip()
        match = _WEIGHT.fullmatch(line)
        if match is None or match[3] not in _KILOGRAMS:
            raise DeviceError(Quality.FAULT, f"the scale says {line!r}")
        return float(match[1] + match[2]) * _KILOGRAMS[match[3]]
