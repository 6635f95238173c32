"""Units for the simulator, kept apart from the controller's so that mistakes cannot cancel."""

import functools
import math
import re
from collections.abc import Callable
from typing import Annotated, Any

import pint
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\d.,eE])\s*(\S.*)")
_EXAMPLES = {"dimensionless": "2 %", "K": "20 degC", "delta_degC": "0.1 K", "Pa": "2 bar"}
_LARGEST = 1e20  # in SI
_TURBIDITY = ("NTU = [turbidity]", "EBC = 4 * NTU")
_SAME = 1e-3  # the two readers may differ by this much: a metre of water has several definitions

OtherReader = Callable[[object, str], float | None]
"""From a text and an SI unit to a number, or None. As the context of a validation, it is asked
about spellings that the simulator does not know."""


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def convert(value: float, unit: str, target: str) -> float:
    gain, offset = _gain_and_offset(unit, target)
    return gain * value + offset


def in_unit(target: str) -> BeforeValidator:
    """Reads "36 m2" as a number of `target`."""

    def parse(text: object, info: ValidationInfo) -> float:
        return read(text, target, info.context)

    return BeforeValidator(parse)


def read(text: object, target: str, other_reader: OtherReader | None = None) -> float:
    other = other_reader(text, target) if other_reader else None
    try:
        value = _read_plain(text, target)
    except ValueError:
        if other is None:
            raise
        value = other
    if other is not None and not math.isclose(value, other, rel_tol=_SAME):
        raise ValueError(f"{text!r} can be read in two ways; write it like {_example(target)!r}")
    if value and not 1 / _LARGEST < abs(value) < _LARGEST:
        raise ValueError(f"{text!r} is beyond any plant; check its exponent")
    return value


def _read_plain(text: object, target: str) -> float:
    match = _QUANTITY.fullmatch(str(text).strip().replace("−", "-"))
    if match is None:
        raise ValueError(f'{text!r} needs a number and a unit, such as "{_example(target)}"')
    number, unit = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
        raise ValueError(f"the comma in {text!r} may mark decimals or thousands; use a point")
    return convert(float(number.replace(",", ".")), unit, target)


def _example(target: str) -> str:
    return _EXAMPLES.get(target, f"1 {target}")


def within(lowest: float, highest: float, words: str) -> AfterValidator:
    """A range in SI, with its ends in the words that a user would write."""

    def check(value: float) -> float:
        if not lowest <= value <= highest:
            raise ValueError(f"must be from {words}")
        return value

    return AfterValidator(check)


Duration = Annotated[float, in_unit("s"), Field(ge=0)]
Share = Annotated[float, in_unit("dimensionless"), within(0, 1, "0 % to 100 %")]


@functools.cache
def _gain_and_offset(unit: str, target: str) -> tuple[float, float]:
    try:
        ours, theirs = (_registry().parse_units(_for_pint(name)) for name in (target, unit))
        zero, one = (_registry().Quantity(x, theirs).to(ours).magnitude for x in (0, 1))
    except Exception:  # pint's parser raises a dozen unrelated types
        like = _EXAMPLES.get(target, target).split()[-1]
        raise ValueError(f"{unit!r} is not a unit like {like}") from None
    return float(one - zero), float(zero)


def _for_pint(unit: str) -> str:
    unit = " ".join(unit.split())
    if re.search(r"\d\W*\d|[⁰¹²³⁴-⁹]{2}", unit):  # pint would work out 9**9**9
        raise ValueError(unit)
    unit = {"C": "degC", "F": "degF"}.get(unit, unit)
    return re.sub(r"(?<=[a-zA-Z])(-?\d)\b", r"^\1", unit).replace(".", "*")


@functools.cache
def _registry() -> "pint.UnitRegistry[Any]":
    registry: pint.UnitRegistry[Any] = pint.UnitRegistry()
    for definition in ("barg = bar", "psig = psi", "gpm = gallon / minute", *_TURBIDITY):
        registry.define(definition)
    return registry
