"""What the user says about a table that does not speak for itself."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal
from zoneinfo import ZoneInfo

from rig.errors import InputError

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first", "year-first"]


@dataclass(frozen=True, kw_only=True)
class Hints:
    """Each field is the flag of that name."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """From a quantity to its column's heading or number, or to "none"."""
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    sheet: str | None = None
    time_zone: str | None = None
    rig_columns: Mapping[str, str] = field(default_factory=dict)
    """The rig file's `[columns]`, by quantity. `columns` outranks it."""
    own_signals: Collection[str] = ()
    """Those that only this rig has. A column that is headed by one's name is that signal."""

    def with_rig_columns(self, by_signal: Mapping[str, str], own: Collection[str] = ()) -> "Hints":
        columns = {
            own_quantity(signal) if signal in own else quantity_of(signal): heading
            for signal, heading in by_signal.items()
        }
        return replace(self, rig_columns=columns, own_signals=own)

    @property
    def zone(self) -> datetime.tzinfo | None:
        try:
            return ZoneInfo(self.time_zone) if self.time_zone else None
        except (KeyError, ValueError, OSError):
            raise InputError(
                f"--time-zone {self.time_zone!r} is not known; write it as Europe/Berlin or UTC"
            ) from None


def own_quantity(signal: str) -> str:
    """Apart from the usual quantities, since a rig may call a signal `flow`."""
    return f"own {signal}"


def quantity_of(signal: str) -> str:
    """What a table calls one of the rig's signals."""
    return "filtering" if signal == "running" else signal.removeprefix("filtrate_")
