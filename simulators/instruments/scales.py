"""Stand-ins for scales that speak lines of text. While filtrate runs, none is ever stable."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from simulators.instruments.device import Device
from simulators.instruments.field import Mounting
from simulators.instruments.sample_line import line_matching
from simulators.instruments.units import unit_size

_SIGNAL = "filtrate_mass"
_POUND = 0.45359237
_STREAM_INTERVAL = 0.02


def _digits(value: float, width: int) -> str:
    """The magnitude, with as many decimals as fit, up to four."""
    fitting = (f"{abs(value):.{places}f}" for places in (4, 3, 2, 1))
    return next((text for text in fitting if len(text) <= width), f"{abs(value):.0f}")


def _signed(value: float, width: int) -> str:
    return (("-" if value < 0 else "") + _digits(value, width - 1)).rjust(width)


def _sign(value: float) -> str:
    return "-" if value < 0 else "+"


@dataclass(frozen=True)
class _Model:
    asks: tuple[bytes, ...]
    weight: Callable[[float, str], str]
    overload: str
    failure: str
    puzzled: bytes | None


_SICS = _Model((b"SI",), lambda x, unit: f"S D {_signed(x, 10)} {unit}", "S +", "S I", b"ES")
MODELS = {
    "mt-sics": _SICS,
    "kern": _SICS,
    "sartorius-sbi": _Model(
        (b"\x1bP",),
        lambda x, _: f"N     {_sign(x)}{_digits(x, 9):>9}    ",
        "Stat        High    ",
        "Stat     ERR 054    ",
        None,
    ),
    "a-and-d": _Model(
        (b"Q", b"SI"),
        lambda x, unit: f"US,{_sign(x)}{_digits(x, 8):0>8}{unit:>3}",
        "OL,+9999999E+19",
        "EC,E11",
        None,
    ),
    # Its error lines are not documented, and stand for any that the driver does not know.
    "ohaus": _Model(
        (b"IP", b"P"), lambda x, unit: f"{_signed(x, 11)} {unit} ?", "Err 8.3", "Err 8.1", b"ES"
    ),
}


class Scale(Device):
    def __init__(self, mounting: Mounting) -> None:
        super().__init__(mounting)
        keys = mounting.signals[_SIGNAL]
        self.stream_interval = _STREAM_INTERVAL if keys.get("stream") else None
        self._kilograms = 1.0
        if "pattern" in keys:
            self._model = _model_for(keys["pattern"], keys.get("decimal_comma", False))
        else:
            self._model = MODELS[keys["profile"]]
        self._asks = {*self._model.asks, keys.get("request", "").strip("\r\n").encode(), b""}
        self._names_unit = self._model.weight(1, "kg") != self._model.weight(1, "lb")
        if not self._names_unit and "unit" in keys:
            self._kilograms = unit_size(_SIGNAL, keys)[0]
        self._scale = keys.get("scale", 1.0)

    def answer(self, request: bytes) -> bytes | None:
        model, mounting = self._model, self.mounting
        if request not in self._asks:
            return None if self.stream_interval else model.puzzled
        mass = mounting.read(_SIGNAL)
        if mounting.overloaded(_SIGNAL) or mass == math.inf:
            return model.overload.encode()
        if mass is None or mounting.suffers("device-fault"):
            return model.failure.encode()
        if self._names_unit and mounting.suffers("other-unit"):
            return model.weight(mass / _POUND / self._scale, "lb").encode()
        return model.weight(mass / self._kilograms / self._scale, "kg").encode()


def _model_for(pattern: str, decimal_comma: bool) -> _Model:
    """A scale whose lines are whatever the user's pattern expects."""

    def weight(value: float, unit: str) -> str:
        return line_matching(pattern, value, unit, decimal_comma) or "?"

    if weight(1.5, "kg") == "?":
        raise ValueError("the simulator cannot make up a line in kg that fits the scale's pattern")
    return _Model((), weight, "OVERLOAD", "ERROR", None)
