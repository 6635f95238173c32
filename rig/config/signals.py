"""The sections that say where each input and output is found."""

import re
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictInt,
    model_validator,
)

from drivers.profiles.lines import LineKeys
from drivers.profiles.registers import FaultBits, Flag, Model, RegisterKeys, Status
from rig import signals, units
from rig.config import fields
from rig.config.fields import Section
from rig.config.opcua import node_id

_KIND_OF_MEASURE = {
    signals.PRESSURE: units.PRESSURE,
    signals.FLOW: units.FLOW,
    signals.VOLUME: units.VOLUME,
    signals.MASS: units.MASS,
    signals.LEVEL: units.LENGTH,
    signals.TEMPERATURE: units.TEMPERATURE,
    signals.FRACTION: units.FRACTION,
}


def _kind_of(measure: signals.Measure) -> units.Kind:
    return _KIND_OF_MEASURE.get(measure) or units.kind_of(measure)


AS_IT_COMES = units.Kind("a number", "dimensionless", "7 pH")
"""The kind of a signal that is the rig's own. It is not converted."""


class _Kinds(dict[str, units.Kind | None]):
    def __missing__(self, name: str) -> units.Kind:
        return AS_IT_COMES


KINDS = _Kinds(
    (name, _kind_of(signal.measure) if signal.measure else None)
    for name, signal in signals.SIGNALS.items()
)
"""How each signal's unit is read. None marks an on/off signal."""

_FREQUENCY = units.Kind("a frequency", "Hz", "50 Hz")
_TABLE_DIGITS = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}


def from_manual(register: object) -> tuple[str, int] | None:
    """The table and wire address of a number in the 4xxxx notation, which counts from 1."""
    match = re.fullmatch(r"([0134])[:xX]?([0-9]{4,5})", str(register).strip())
    if match and 1 <= int(match[2]) <= 0x10000:
        return _TABLE_DIGITS[match[1]], int(match[2]) - 1
    return None


def _read_frequency(text: object) -> float:
    if re.search("(?i)rpm|min", str(text)):  # as 1/min it would ignore the motor's poles
        raise ValueError(
            f'{text!r} is a shaft speed; give the drive\'s output in Hz, as in "50 Hz"'
        )
    return units.parse_amount(text, _FREQUENCY)


def _address(device: object) -> object:
    is_number = type(device) is int and 0 <= device <= 255
    if not (is_number or (isinstance(device, str) and re.fullmatch(r"[A-Za-z0-9]{1,8}", device))):
        raise ValueError(f'must be from 0 to 255, or such as "A" on a serial link, not {device!r}')
    return device


NodeId = Annotated[str, AfterValidator(node_id)]


class NodeFlag(Model):
    """True while the node's bits under `mask` equal `value`."""

    node: NodeId
    mask: int | None = Field(default=None, gt=0, lt=2**64)
    value: int = 1


class NodeStatus(FaultBits):
    node: NodeId


def _by_node_or_register(by_node: type[Model], by_register: type[Model]) -> BeforeValidator:
    """Left to the union, a mistake in one would be reported against both."""

    def validate(keys: object) -> Model:
        names_node = isinstance(keys, dict) and "node" in keys
        return (by_node if names_node else by_register).model_validate(keys)

    return BeforeValidator(validate)


class SignalSection(Section, RegisterKeys, LineKeys):
    link: str = ""
    """Only a signal that is logged from imports can do without."""
    role: Literal["log", "contact", "switch"] | None = None
    profile: str | None = None
    device: Annotated[int | str, BeforeValidator(_address)] = 1
    channel: int | None = Field(default=None, ge=1, strict=True)
    span: list[str] | None = None
    reference: Literal["gauge", "absolute", "vacuum"] = "gauge"
    atmosphere: fields.Pressure = fields.ATMOSPHERE
    cross_section: fields.Area | None = None
    watchdog: fields.Duration | None = None
    frequency: Annotated[float, BeforeValidator(_read_frequency), Field(le=1000)] | None = None
    speed: Annotated[fields.Fraction, Field(gt=0, le=1)] | None = None
    full_speed: str | None = None
    reset_faults: bool = False
    on_values: tuple[StrictInt | str, ...] = Field(default=(), min_length=1)
    node: NodeId | None = None
    running: Annotated[Flag | NodeFlag | None, _by_node_or_register(NodeFlag, Flag)] = None  # type: ignore[assignment]
    status: Annotated[Status | NodeStatus | None, _by_node_or_register(NodeStatus, Status)] = None  # type: ignore[assignment]
    max_age: fields.Duration | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_notation(cls, keys: Any) -> Any:
        """A bare number beside a table or a profile is a wire address, however large."""
        if not isinstance(keys, dict) or "register" not in keys:
            return keys
        register = keys["register"]
        if not isinstance(register, str) and keys.keys() & {"table", "profile"}:
            if isinstance(register, int) and register > 0xFFFF and from_manual(register):
                raise ValueError(f'put a number from a manual in quotes: register = "{register}"')
            return keys
        if (place := from_manual(register)) is None:
            raise ValueError(
                f'register {register!r} is not in the notation "40001";'
                ' for an address as sent on the wire, write table = "holding" and a bare number'
            )
        if str(keys.get("table", place[0])).lower() != place[0]:
            raise ValueError(f"register {register!r} is in the {place[0]} table; remove table")
        return keys | {"table": place[0], "register": place[1]}

    def wired_like(self, name: str) -> str:
        """The signal whose keys this one takes. A rig's own on/off signals follow known ones."""
        return {"contact": "closed", "switch": "squeeze"}.get(self.role or "", name)

    @property
    def given(self) -> set[str]:
        """The keys that the rig file sets."""
        return {"register" if key == "address" else key for key in self.model_fields_set - {"role"}}
