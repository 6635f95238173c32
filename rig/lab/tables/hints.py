"""What the user says about a table that does not speak for itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first"]


@dataclass(frozen=True, kw_only=True)
class Hints:
    """Each field is the flag of that name."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """From a quantity to its column's heading or number, or to "none"."""
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    sheet: str | None = None
