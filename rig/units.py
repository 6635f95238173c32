"""Quantities as users type them ("36 m2", "1 mPa.s") to and from SI."""

import functools
import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rig.errors import InputError

if TYPE_CHECKING:
    import pint


@dataclass(frozen=True)
class Kind:
    name: str
    si: str
    example: str


AREA = Kind("an area", "m2", "36 m2")
CONCENTRATION = Kind("a mass per volume", "kg/m3", "2 kg/m3")
FLOW = Kind("a flow", "m3/s", "72 m3/h")
FLUX = Kind("a flux", "m/s", "2 m/h")
FRACTION = Kind("a percentage", "dimensionless", "50 %")
LENGTH = Kind("a length", "m", "20 mm")
MASS = Kind("a mass", "kg", "5 kg")
PRESSURE = Kind("a pressure", "Pa", "2 bar")
TEMPERATURE = Kind("a temperature", "K", "20 degC")
TIME = Kind("a time", "s", "30 s")
VISCOSITY = Kind("a viscosity", "Pa.s", "1 mPa.s")
VOLUME = Kind("a volume", "m3", "50 m3")

_QUANTITY = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_UNIT_CHARACTERS = re.compile(r"(?:[^\W\d]|[ %°/().·*^⁻-]|(?<!\d)\d(?!\d))+")


@dataclass(frozen=True)
class Conversion:
    """SI = gain * value + offset."""

    gain: float
    offset: float = 0.0

    def to_si(self, value: float) -> float:
        return self.gain * value + self.offset

    def from_si(self, value: float) -> float:
        return (value - self.offset) / self.gain


def parse_quantity(text: object, kind: Kind) -> float:
    """The SI value of a number with its unit."""
    remedy = f'write {kind.name} with its unit, such as "{kind.example}"'
    match = _QUANTITY.fullmatch(str(text).strip().replace("−", "-"))
    if match is None:
        raise InputError(f"{text!r} is not a number with a unit; {remedy}")
    number, unit = match.groups()
    if not unit:
        raise InputError(f"{text!r} has no unit; {remedy}")
    if _MAYBE_THOUSANDS.fullmatch(number):
        raise InputError(f"the comma in {text!r} may mark decimals or thousands; use a point")
    try:
        value = float(number.replace(",", "."))
    except ValueError:
        raise InputError(f"{number!r} is not a plain number; {remedy}") from None
    value = conversion(unit, kind).to_si(value)
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large; {remedy}")
    return value


def parse_amount(text: object, kind: Kind, *, zero_allowed: bool = False) -> float:
    """The SI value of a quantity that cannot be negative."""
    value = parse_quantity(text, kind)
    if value < 0 or (value == 0 and not zero_allowed):
        raise InputError(f"{text!r} must be {'zero or more' if zero_allowed else 'above zero'}")
    return value


@functools.cache
def conversion(unit: str, kind: Kind) -> Conversion:
    """How values in `unit` become SI. Refuses an unknown unit, or one of another kind."""
    remedy = f'write {kind.name}, such as "{kind.example}"'
    if kind is TEMPERATURE and unit.strip() in ("C", "F"):
        unit = f"deg{unit.strip()}"  # not coulomb or farad
    try:
        parsed = _parse_unit(unit)
    except Exception:  # pint's parser raises a dozen unrelated types
        raise InputError(f"{unit!r} is not a known unit; {remedy}") from None
    si = _parse_unit(kind.si)
    if not parsed.is_compatible_with(si):
        raise InputError(f"{unit!r} is not a unit for {kind.name}; {remedy}")
    zero, one = (float(_registry().Quantity(x, parsed).to(si).magnitude) for x in (0.0, 1.0))
    return Conversion(one - zero, zero)


def _parse_unit(unit: str) -> "pint.Unit":
    unit = " ".join(unit.split())
    if not _UNIT_CHARACTERS.fullmatch(unit):
        raise ValueError(unit)
    unit = re.sub(r"(?<=[A-Za-z])(-?\d)(?![A-Za-z])", r"**\1", unit)
    return _registry().parse_units(unit.replace(".", "*").replace("·", "*"))


@functools.cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint  # half a second, which `rig ctl` cannot spare

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry()
    for definition in ("barg = bar", "psig = psi", "gpm = gallon / minute", "LMH = mm / hour"):
        registry.define(definition)
    return registry
