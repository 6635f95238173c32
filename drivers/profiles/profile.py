"""The format of a profile."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from drivers.modbus.blocks import Block, Table
from drivers.modbus.codec import Order, RegisterType, register_count

Word = Annotated[int, Field(ge=0, le=0xFFFF, strict=True)]
Role = Literal[
    "pressure",
    "flow",
    "mass",
    "level",
    "temperature",
    "valve_position",
    "ready",
    "analogue_in",
    "valve",
    "analogue_out",
    "pump",
    "switch",
]


def _regular_expression(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, OverflowError) as error:
        raise ValueError(f"is not a regular expression: {error}") from None
    return text


def _weight_pattern(text: str) -> str:
    if "value" not in re.compile(_regular_expression(text)).groupindex:
        raise ValueError(r"must mark the weight, as in '(?P<value>[-+]? *[\d.]+) *(?P<unit>\w+)'")
    return text


def _ascii(text: str) -> str:
    if not text.isascii():
        raise ValueError("must be ASCII")
    return text


_Command = Annotated[str, AfterValidator(_ascii), Field(min_length=1)]


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Place(Model):
    table: Table = "holding"
    address: Word = Field(alias="register")

    @property
    def block(self) -> Block:
        return Block(self.table, self.address)


class Flag(Place):
    """True while the register's bits under `mask` equal `value`."""

    mask: Word = 0xFFFF
    value: Word

    def holds(self, word: int) -> bool:
        return word & self.mask == self.value


class Status(Place):
    faults: dict[Annotated[int, Field(ge=0, le=15)], str]
    """What each bit means when it is set."""


class Scaled(Place):
    scale: float = Field(default=1.0, gt=0)


class Watchdog(Scaled):
    """Holds the device's bus timeout, in seconds once scaled."""

    off_when: Flag | None = None


class Setting(Place):
    """A setting in the device that `rig check` reads and judges."""

    mask: Word = 0xFFFF
    key: Literal["unit", "order", "reference"] | None = None
    codes: dict[Annotated[int, Field(ge=0, le=0xFFFF)], str] = Field(default_factory=dict)
    """The value of the rig file's `key` that each code calls for."""
    expect: Word | None = None
    problem: str = ""
    """What a mismatch means."""
    warning: str = ""
    """The same, for a mismatch that is no failure."""


class RegisterKeys(Model):
    """The keys that a profile and a rig file share. The rig file's win."""

    table: Table | None = None
    address: Word | None = Field(default=None, alias="register")
    type: RegisterType = "uint16"
    order: Order = "ABCD"
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    no_value: list[int | float] | None = None
    bit: int | None = Field(default=None, ge=0, le=63)
    on_value: int = 1
    off_value: int = 0
    read_back: bool = True
    write_multiple: bool = False


class Entry(RegisterKeys):
    """How a Modbus device carries one kind of signal."""

    needs: list[Literal["unit", "scale", "span", "frequency"]] = Field(default_factory=list)
    status: Status | None = None
    running: Flag | None = None
    negative: Flag | None = None
    decimals: Place | None = None
    start: list[Word] = Field(default_factory=list)
    """Written in turn before `on_value`."""
    fault_reset: list[Word] = Field(default_factory=list)
    frequency: Scaled | None = None
    watchdog: Watchdog | None = None
    settings: list[Setting] = Field(default_factory=list)

    def on_channel(self, channel: int) -> "Entry":
        """Each channel's number, and each of its settings, follows that of the one before."""
        if self.address is None:
            return self
        steps = channel - 1
        settings = [
            one.model_copy(update={"address": one.address + steps}) for one in self.settings
        ]
        address = self.address + steps * register_count(self.type)
        return self.model_copy(update={"address": address, "settings": settings})


class LineKeys(Model):
    """The keys that a scale's profile and a rig file share."""

    pattern: Annotated[str, AfterValidator(_weight_pattern)] | None = None
    request: _Command | None = None
    stream: bool = False
    decimal_comma: bool = False


class Dialect(LineKeys):
    """How a scale speaks."""

    stream_request: _Command | None = None
    gap: float = Field(default=0.0, ge=0, le=10)
    """Seconds that it needs between requests."""
    errors: dict[Annotated[str, AfterValidator(_regular_expression)], str] = Field(
        default_factory=dict
    )


class Profile(Model):
    description: str = ""
    factory_settings: str = ""
    read_limit: int = Field(default=125, ge=1, le=125)
    channels: int = Field(default=1, ge=1)
    signals: dict[Role, Entry] = Field(default_factory=dict)
    scale: Dialect | None = None
