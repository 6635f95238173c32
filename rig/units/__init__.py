"""Quantities as users type them ("36 m2", "1 mPa.s") to and from SI."""

import functools
import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction

from rig import signals
from rig.errors import InputError
from rig.physics.water import water_viscosity
from rig.units.known import registry
from rig.units.spellings import expressions_of


@dataclass(frozen=True)
class Kind:
    name: str
    si: str
    example: str
    least: float = 0.0
    most: float = math.inf
    """In SI. The limits lie far beyond any filter's, and only catch a wrong unit or exponent."""


AREA = Kind("an area", "m2", "36 m2", 1e-8, 1e6)
CONCENTRATION = Kind("a mass per volume", "kg/m3", "2 kg/m3", most=4900)  # a paste of iron ore
DENSITY = Kind("a density", "kg/m3", "2650 kg/m3", 0.05, 23_000)  # hydrogen, and osmium
LIQUID_DENSITY = Kind("a liquid's density", "kg/m3", "1000 kg/m3", 300, 14_000)
FLOW = Kind("a flow", "m3/s", "72 m3/h", most=1e4)
FLUX = Kind("a flux", "m/s", "2 m/h", most=10)
FRACTION = Kind("a percentage", "dimensionless", "50 %")
LENGTH = Kind("a length", "m", "20 mm", most=1e4)
MASS = Kind("a mass", "kg", "5 kg")
MASS_FLOW = Kind("a mass flow", "kg/s", "500 kg/h")
PER_AREA = Kind("a resistance per length", "1/m2", "1e12 1/m2", 1.0, 1e24)
PERMEABILITY = Kind("a permeability", "m2", "1 darcy", 1e-24, 1e-4)
PRESSURE = Kind("a pressure", "Pa", "2 bar", most=1e8)
RESISTANCE = Kind("a resistance", "1/m", "6e10 1/m", most=1e18)
ROTATION = Kind("a rate of turning", "1/s", "0.2 rpm")
SPECIFIC_RESISTANCE = Kind("a specific resistance", "m/kg", "1e11 m/kg", 1e3, 1e20)
TEMPERATURE = Kind("a temperature", "K", "20 degC", 150, 1800)
TIME = Kind("a time", "s", "30 s")
VISCOSITY = Kind("a viscosity", "Pa.s", "1 mPa.s", 5e-6, 1e4)  # hydrogen, and a polymer's melt
VOLUME = Kind("a volume", "m3", "50 m3")
VOLUME_PER_AREA = Kind("a volume per area", "m", "50 L/m2")

_SMALLEST = 1e-30  # a unit this far from SI comes from a slip in an exponent
_QUANTITY = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_POWER_OF_TEN = re.compile(
    r"(?<=\d)\s*[xX×*·⋅]\s*10\s*(?:\^|\*\*|(?=[-–⁻⁰¹²³⁴-⁹]))\(?([-–+⁻]?\s*[\d⁰¹²³⁴-⁹]+)\)?"
)
_SCALED_UNIT = re.compile(r"(?:10\^|10(?=-)|1[eE])(-?\d\d?)\s*([^\W\d].*)")
GROUP_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_WATER_AT = re.compile(r"water[\s,]*(?:at|@)?\s*(.*)", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Conversion:
    """SI = gain * value + offset."""

    gain: float
    offset: float = 0.0

    def to_si(self, value: float) -> float:
        return self.gain * value + self.offset

    def from_si(self, value: float) -> float:
        return (value - self.offset) / self.gain


def kind_of(measure: signals.Measure) -> Kind:
    return Kind(f"a {measure.name}", measure.si_unit, f"1 {measure.usual_units[0]}")


def usual_conversion(measure: signals.Measure) -> Conversion:
    """Of the unit in which it is shown when nothing says otherwise."""
    return conversion(measure.usual_units[0], kind_of(measure))


def with_exponents(text: str) -> str:
    """1.1×10¹¹ as 1.1e11."""

    def exponent(match: re.Match[str]) -> str:
        return "e" + re.sub(r"[−–]", "-", unicodedata.normalize("NFKC", match[1])).replace(" ", "")

    return _POWER_OF_TEN.sub(exponent, text)


def parse_quantity(text: object, kind: Kind) -> float:
    """The SI value of a number with its unit."""
    remedy = f'write {kind.name} with its unit, such as "{kind.example}"'
    if kind == VISCOSITY and (temperature := water_temperature(text)) is not None:
        return _water_at(temperature)
    plain = with_exponents(str(text).replace("−", "-"))
    match = _QUANTITY.fullmatch(GROUP_SPACE.sub("", plain).strip())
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


def water_temperature(viscosity: object) -> str | None:
    """The "20 degC" of a viscosity that is written "water at 20 degC"."""
    water = _WATER_AT.fullmatch(str(viscosity).strip())
    return water[1] if water else None


def _water_at(temperature: str) -> float:
    if not temperature:
        raise InputError('water needs its temperature; write such as "water at 20 degC"')
    kelvin = parse_quantity(temperature, TEMPERATURE)
    if not 273.15 <= kelvin <= 373.15:
        raise InputError(f"water is not liquid at {temperature}; give the viscosity itself")
    return water_viscosity(kelvin)


def parse_amount(text: object, kind: Kind, *, zero_allowed: bool = False) -> float:
    """The SI value of a quantity that cannot be negative."""
    value = parse_quantity(text, kind)
    if value < 0 or (value == 0 and not zero_allowed):
        raise InputError(f"{text!r} must be {'zero or more' if zero_allowed else 'above zero'}")
    require_possible(value, kind, repr(text))
    return value


def require_possible(value: float, kind: Kind, what: str) -> None:
    """Zero is for the caller to judge."""
    if value and not kind.least <= value <= kind.most:
        way, limit = ("more", kind.most) if value > kind.most else ("less", kind.least)
        raise InputError(
            f"{what} is {value:.3g} {kind.si}, and {kind.name} is never {way} than {limit:g};"
            f' check its unit, as in "{kind.example}"'
        )


@functools.cache
def conversion(unit: str, kind: Kind, *, any_case: bool = False) -> Conversion:
    """How values in `unit` become SI. Refuses an unknown unit, or one of another kind.

    With `any_case`, as in a table's header, capitals mean nothing: ML is a millilitre. And a
    power of ten may be part of the unit, as in 10^-3 m3.
    """
    if any_case and (scaled := _SCALED_UNIT.fullmatch(unit)):
        bare = conversion(scaled[2], kind, any_case=True)
        return Conversion(bare.gain * 10.0 ** int(scaled[1]), bare.offset)
    wanted = expressions_of(kind.si, kind.si)[0]
    cause = "is not a known unit"
    for expression in expressions_of(unit, kind.si, any_case=any_case):
        try:
            ends = [registry().Quantity(Fraction(end), expression) for end in (0, 1)]
        except Exception:  # pint's parser raises a dozen unrelated types
            continue
        cause = f"is not a unit for {kind.name}"
        if ends[0].is_compatible_with(wanted):
            zero, one = (end.m_as(wanted) for end in ends)
            if _SMALLEST < one - zero < 1 / _SMALLEST:
                return Conversion(float(one - zero), float(zero))
    raise InputError(f'{unit!r} {cause}; write {kind.name}, such as "{kind.example}"')
