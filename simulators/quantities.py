"""Units for the simulator, kept apart from the controller's so that mistakes cannot cancel."""

import functools
import math
import re
from typing import Annotated, Any

import pint
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def convert(value: float, unit: str, target: str) -> float:
    gain, offset = _line(unit, target)
    return gain * value + offset


def in_unit(target: str) -> BeforeValidator:
    """Reads "36 m2" as a number of `target`."""

    def parse(text: object) -> float:
        match = re.fullmatch(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)(?![\d.eE])\s*(\S.*)", str(text))
        if match is None:
            raise ValueError(f'{text!r} needs a number and a unit, such as "1 {target}"')
        value = convert(float(match[1]), match[2], target)
        if not math.isfinite(value):
            raise ValueError(f"{text!r} is too large")
        return value

    return BeforeValidator(parse)


Duration = Annotated[float, in_unit("s"), Field(ge=0)]
Share = Annotated[float, in_unit("dimensionless"), Field(ge=0, le=1)]


@functools.cache
def _line(unit: str, target: str) -> tuple[float, float]:
    try:
        zero, one = (
            _registry().Quantity(x, _for_pint(unit)).to(_for_pint(target)).magnitude for x in (0, 1)
        )
    except Exception:  # pint's parser raises a dozen unrelated types
        raise ValueError(f"{unit!r} is not a unit like {target}") from None
    return float(one - zero), float(zero)


def _for_pint(unit: str) -> str:
    return re.sub(r"(?<=[a-zA-Z])(\d)\b", r"^\1", unit).replace(".", "*")


@functools.cache
def _registry() -> "pint.UnitRegistry[Any]":
    return pint.UnitRegistry()
