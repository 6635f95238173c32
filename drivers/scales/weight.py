"""A scale's line of text to a mass."""

import re

from drivers.profiles.profile import Dialect
from drivers.reading import DeviceError, Quality

_KILOGRAMS = {
    "ug": 1e-9,
    "mg": 1e-6,
    "g": 1e-3,
    "kg": 1.0,
    "t": 1e3,
    "ct": 2e-4,
    "mom": 3.75e-3,
    "lb": 0.45359237,
    "lbs": 0.45359237,
    "oz": 0.028349523125,
    "ozt": 0.0311034768,
    "dwt": 0.00155517384,
    "gn": 6.479891e-5,
}
_NUMBER = re.compile(r"([-+]?) *(\d{1,12}\.?\d{0,12}|\.\d{1,12})")


class WeightParser:
    def __init__(
        self, dialect: Dialect, kilograms: float | None = None, scale: float = 1.0
    ) -> None:
        """`kilograms` is the size of the unit that is meant by a line that names none."""
        assert dialect.pattern is not None
        self._dialect, self._pattern, self._scale = dialect, re.compile(dialect.pattern), scale
        self._kilograms = kilograms

    def parse(self, line: str) -> float | None:
        """In kg. None if the line is neither a weight nor a known error."""
        # Errors come first, since an overload can look like a weight.
        for pattern, cause in self._dialect.errors.items():
            if re.fullmatch(pattern, line):
                raise DeviceError(Quality.of(cause), f"the scale says {line!r}: {cause}")
        match = self._pattern.fullmatch(line) if line.isascii() else None
        if match is None:
            return None
        parts = match.groupdict("")
        text = (parts.get("sign", "") + parts["value"]).strip()
        if "," in text and not self._dialect.decimal_comma:
            remedy = "if it marks decimals, set decimal_comma = true"
            raise DeviceError(Quality.FAULT, f"there is a comma in {line!r}; {remedy}")
        if (number := _NUMBER.fullmatch(text.replace(",", "."))) is None:
            return None
        return float(number[1] + number[2]) * self._scale * self._unit(parts.get("unit", ""), line)

    def _unit(self, name: str, line: str) -> float:
        """A Sartorius leaves the unit out while unstable, so the last one that was named holds."""
        if name := name.strip():
            self._kilograms = _KILOGRAMS.get(name.lower())
        if self._kilograms is None:
            remedy = "set the scale to g or kg" if name else 'add its unit, as in unit = "g"'
            raise DeviceError(Quality.FAULT, f"{line!r} names no known unit of mass; {remedy}")
        return self._kilograms
