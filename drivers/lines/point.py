"""One signal in a device that speaks text: a line to a value, and a value to a command."""

import math
import re
from collections.abc import Callable

from drivers.profiles.lines import FIELD, Dialect, filled
from drivers.reading import DeviceError, Quality
from drivers.scaling import Impossible, Scaling, Totaliser, check_loop

KILOGRAMS = {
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
"""The units of mass as scales spell them, in any case."""

_NUMBER = re.compile(r"([-+]?) *((?:\d{1,12}\.?\d{0,12}|\.\d{1,12})(?:[eE][-+]?\d{1,2})?)")
_UNVERIFIED_DIGIT = re.compile(r"\[(\d)\]$")
"""A balance that is verified for trade brackets its last digit."""


class LinePoint:
    def __init__(
        self,
        dialect: Dialect,
        scaling: Scaling | None = None,
        scaling_in: Callable[[str], Scaling | None] | None = None,
        stated_timeout: float | None = None,
    ) -> None:
        """`scaling` is for the rig file's unit, and `scaling_in` for one that a line names.

        A switch has neither.
        """
        self.dialect = dialect
        self.scaling = scaling
        self._scaling_in = scaling_in
        self._pattern = re.compile(dialect.pattern or "(?!)")
        self.stated_timeout = stated_timeout
        """The bus timeout that the rig file says is set in the device."""
        self._last_unit = ""
        self._totaliser = Totaliser(dialect.rollover) if dialect.rollover else None

    @property
    def tells_value(self) -> bool:
        return not self._pattern.groupindex.keys().isdisjoint(("value", "on", "off"))

    def refuse_errors(self, line: str) -> None:
        for pattern, cause in self.dialect.errors.items():
            if re.fullmatch(pattern, line):
                raise DeviceError(Quality.of(cause), f"it says {line!a}: {cause}")

    def fits(self, line: str) -> re.Match[str] | None:
        """Raises if the line is a known error, which comes first since it can look like a value."""
        self.refuse_errors(line)
        if not line.isascii():
            return None
        bare = line.removeprefix(self.dialect.frame_start or "").strip()
        return self._pattern.fullmatch(line) or self._pattern.fullmatch(bare)

    def parse(self, line: str, time: float = 0.0) -> float | None:
        """In SI; 1 or 0 for a switch, or NaN for neither. None if the line is not this signal's."""
        if (match := self.fits(line)) is None:
            return None
        parts = match.groupdict("")
        if "value" not in parts:
            return 1.0 if parts.get("on") else 0.0 if parts.get("off") else math.nan
        if (number := self._number(parts.get("sign", "") + parts["value"], line)) is None:
            return None
        if self._scaling_in is None:
            states = {float(self.dialect.on_value): 1.0, float(self.dialect.off_value): 0.0}
            return states.get(number, math.nan)
        if number in (self.dialect.no_value or ()):
            raise DeviceError(Quality.FAULT, f'it sends {number:g}, for "no value"')
        scaling = self._scaling_for(parts.get("unit", "").strip(), line)
        if scaling.to_milliamps and not self.dialect.command:
            check_loop(scaling.to_milliamps.apply(number))
        low, high = scaling.possible
        if not (self.dialect.command or low <= scaling.to_si.apply(number) <= high):
            raise Impossible(Quality.OUT_OF_RANGE, f"the value in {line!a} cannot be true")
        if self._totaliser:
            number = self._totaliser.total(number, time)
        return scaling.to_si.apply(number)

    def command_for(self, value: float) -> str:
        dialect = self.dialect
        if dialect.command is None or (dialect.off_command and value <= 0):
            return (dialect.on_command if value else dialect.off_command) or ""
        number = self._number_for(value)
        return filled(dialect.command, value=number, steps=round(number / dialect.step))

    def held(self, value: float) -> float:
        """What the command for `value` says, with as many digits as it has."""
        if self.scaling is None or not (command := self.dialect.command):
            return float(bool(value))
        if self.dialect.off_command and value <= 0:
            return 0.0
        number = self._number_for(value)
        field = next(field for field in FIELD.finditer(command) if field[1] != "device")
        if field[1] == "steps":
            return self.scaling.to_si.apply(round(number / self.dialect.step) * self.dialect.step)
        return self.scaling.to_si.apply(float(filled(field[0], value=number)))

    def _number_for(self, value: float) -> float:
        assert self.scaling is not None
        low, high = self.scaling.possible
        # Rounded, or a command with no format would show the noise of the arithmetic.
        number = round(self.scaling.to_si.undo(min(max(value, low), high)), 9) + 0.0
        return number if self.dialect.lowest is None else max(number, self.dialect.lowest)

    def _number(self, text: str, line: str) -> float | None:
        if "," in text and not self.dialect.decimal_comma:
            remedy = "if it marks decimals, set decimal_comma = true"
            raise DeviceError(Quality.FAULT, f"there is a comma in {line!a}; {remedy}")
        number = _NUMBER.fullmatch(_UNVERIFIED_DIGIT.sub(r"\1", text.strip()).replace(",", "."))
        return float(number[1] + number[2]) if number else None

    def _scaling_for(self, unit: str, line: str) -> Scaling:
        assert self._scaling_in is not None
        if self.dialect.keeps_unit:
            unit = self._last_unit = unit or self._last_unit
        if (scaling := self._scaling_in(unit) if unit else self.scaling) is None:
            remedy = "set the device to another" if unit else "give its unit in the rig file"
            raise DeviceError(Quality.FAULT, f"{line!a} names no unit that is known; {remedy}")
        return scaling
