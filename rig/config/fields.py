"""The building blocks of the rig file's sections."""

from enum import Enum
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from rig import units

ATMOSPHERE = 101_325.0


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _choose_in_any_case(cls, keys: Any) -> Any:
        return _respelt(keys, cls)


def _respelt(written: Any, annotation: Any) -> Any:
    """`written`, with each choice at any depth put in the letter case that its type declares."""
    origin = get_origin(annotation)
    parts = get_args(annotation)
    is_class = isinstance(annotation, type)
    if isinstance(written, str) and (
        origin is Literal or (is_class and issubclass(annotation, Enum))
    ):
        choices = {str(choice).casefold(): choice for choice in parts or annotation}
        choice = choices.get(written.casefold())
        return choice if isinstance(choice, str) else written
    if isinstance(written, dict) and is_class and issubclass(annotation, BaseModel):
        types = {f.alias or name: f.annotation for name, f in annotation.model_fields.items()}
        return {key: _respelt(value, types.get(key)) for key, value in written.items()}
    if isinstance(written, dict) and origin is dict:
        return {key: _respelt(value, parts[1]) for key, value in written.items()}
    if isinstance(written, list) and origin is list:
        return [_respelt(value, parts[0]) for value in written]
    for part in parts if origin in (Union, UnionType, Annotated) else ():
        written = _respelt(written, part)
    return written


def quantity(kind: units.Kind, *, zero_allowed: bool = False) -> BeforeValidator:
    """Reads a positive quantity such as "36 m2" into SI."""
    return BeforeValidator(lambda text: units.parse_amount(text, kind, zero_allowed=zero_allowed))


def pairs(written: object, example: str, *, fewest: int = 1) -> list[list[object]]:
    """The points of a curve or a programme, still as they were written."""
    if not isinstance(written, list) or not all(
        isinstance(pair, list) and len(pair) == 2 for pair in written
    ):
        raise ValueError(f"must be a list of pairs, such as {example}")
    if len(written) < fewest:
        raise ValueError(f"needs at least {fewest} of the pairs in {example}")
    return written


def _at_most_all(share: float) -> float:
    if share > 1:
        raise ValueError("must be 100 % at most")
    return share


def _less_than_all(share: float) -> float:
    if share >= 1:
        raise ValueError("must be below 100 %")
    return share


Area = Annotated[float, quantity(units.AREA)]
Concentration = Annotated[float, quantity(units.CONCENTRATION)]
Delay = Annotated[float, quantity(units.TIME, zero_allowed=True)]
Density = Annotated[float, quantity(units.DENSITY)]
Duration = Annotated[float, quantity(units.TIME)]
Flow = Annotated[float, quantity(units.FLOW)]
Flux = Annotated[float, quantity(units.FLUX)]
Fraction = Annotated[float, quantity(units.FRACTION, zero_allowed=True)]
Length = Annotated[float, quantity(units.LENGTH)]
Mass = Annotated[float, quantity(units.MASS)]
PartShare = Annotated[float, quantity(units.FRACTION), AfterValidator(_less_than_all)]
Pressure = Annotated[float, quantity(units.PRESSURE)]
Share = Annotated[float, quantity(units.FRACTION), AfterValidator(_at_most_all)]
Temperature = Annotated[float, quantity(units.TEMPERATURE)]
Viscosity = Annotated[float, quantity(units.VISCOSITY)]
Volume = Annotated[float, quantity(units.VOLUME)]
