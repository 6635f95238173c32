"""Stand-ins for scales that speak lines of text. While filtrate runs, none is ever stable."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from simulators.instruments.device import Device
from simulators.instruments.field import Mounting
from simulators.instruments.units import unit_size

_SIGNAL = "filtrate_mass"
POUND = 0.45359237
STREAM_INTERVAL = 0.02


def _digits(value: float, width: int) -> str:
    """The magnitude, with as many decimals as fit, up to four."""
    fitting = (f"{abs(value):.{places}f}" for places in (4, 3, 2, 1))
    return next((text for text in fitting if len(text) <= width), f"{abs(value):.0f}")


def _signed(value: float, width: int) -> str:
    return (("-" if value < 0 else "") + _digits(value, width - 1)).rjust(width)


def _sign(value: float) -> str:
    return "-" if value < 0 else "+"


@dataclass(frozen=True)
class _ScaleModel:
    requests: tuple[bytes, ...]
    weight: Callable[[float, str], str]
    overload: str
    failure: str
    unknown_command: str | None
    other_format: Callable[[float, str], str] | None = None
    """That of another model of the same make."""


_SICS = _ScaleModel((b"SI",), lambda x, unit: f"S D {_signed(x, 10)} {unit}", "S +", "S I", "ES")
MODELS = {
    "mt-sics": _SICS,
    "kern": _SICS,
    "sartorius-sbi": _ScaleModel(
        (b"\x1bP",),
        lambda x, _: f"N     {_sign(x)}{_digits(x, 9):>9}    ",
        "Stat        High    ",
        "Stat     ERR 054    ",
        None,
        lambda x, unit: f"N     {_sign(x)}{_digits(x, 8)[:-1]:>7}[{_digits(x, 8)[-1]}]{unit:<3}",
    ),
    "a-and-d": _ScaleModel(
        (b"Q", b"SI"),
        lambda x, unit: f"US,{_sign(x)}{_digits(x, 8):0>8}{unit:>3}",
        "OL,+9999999E+19",
        "EC,E11",
        None,
        lambda x, unit: f"US,{_sign(x)}{_digits(x, 9):0>9}{unit:>3}",
    ),
    # Its error lines are not documented, and stand for any that the driver does not know.
    "ohaus": _ScaleModel(
        (b"IP", b"P"),
        lambda x, unit: f"{_signed(x, 11)} {unit} ?",
        "Err 8.3",
        "Err 8.1",
        "ES",
        lambda x, unit: f"{_signed(x, 9)} {unit:<4} ?G",
    ),
}


class Scale(Device):
    def __init__(self, mounting: Mounting) -> None:
        super().__init__(mounting)
        keys = mounting.signals[_SIGNAL]
        self.stream_interval = STREAM_INTERVAL if keys.get("stream") else None
        self._model = MODELS[keys["profile"]]
        stated = keys.get("request", "").strip("\r\n").encode()
        self._requests = {*self._model.requests, stated, b""}
        self._names_unit = self._model.weight(1, "kg") != self._model.weight(1, "lb")
        self._kilograms = unit_size(_SIGNAL, keys)[0] if "unit" in keys else 1.0
        self._scale = keys.get("scale", 1.0)

    def answer(self, request: bytes) -> bytes | None:
        line = self._line(request)
        return None if line is None else line.encode() + b"\r\n"

    def _line(self, request: bytes) -> str | None:
        model = self._model
        mounting = self.mounting
        if request not in self._requests:
            return None if self.stream_interval else model.unknown_command
        mass = mounting.read(_SIGNAL)
        if mounting.overloaded(_SIGNAL) or mass == math.inf:
            return model.overload
        if mass is None or mounting.suffers("device-fault"):
            return model.failure
        if model.other_format and mounting.suffers("other-model"):
            return model.other_format(mass / self._scale, "kg")
        if not self._names_unit:
            return model.weight(mass / self._kilograms / self._scale, "")
        if mounting.suffers("other-unit"):
            return model.weight(mass / POUND / self._scale, "lb")
        return model.weight(mass / self._scale, "kg")
