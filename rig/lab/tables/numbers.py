"""Cells to numbers, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rig import units
from rig.errors import InputError
from rig.lab.arrays import Array
from rig.lab.tables.cells import is_missing, plain
from rig.lab.tables.hints import DecimalMark
from rig.lab.tables.layout import Column
from rig.lab.tables.quantities import KINDS

_NUMBER = re.compile(r"([-+]?)\s*([\d.,]*\d[.,]?)([eE][-+]?\d+)?\s*(.*)")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SHAPES: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?"),
    "comma": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}
_SWITCH = dict.fromkeys(("true", "yes", "on"), 1.0) | dict.fromkeys(("false", "no", "off"), 0.0)


class CellError(InputError):
    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


def decimal_mark(cells: Sequence[str]) -> DecimalMark | None:
    """The mark that these cells prove, if they prove one and only one."""
    proven: set[DecimalMark] = set()
    for cell in cells:
        match = _NUMBER.fullmatch(cell.strip())
        if match and not match[3]:
            marks = _marks_that_fit(match[2])
            proven.update(marks if len(marks) == 1 else ())
    return proven.pop() if len(proven) == 1 else None


class Numbers:
    """Reads one column into SI, a batch of cells at a time."""

    def __init__(self, column: Column, mark: DecimalMark | None, *, points: bool) -> None:
        """If `points`, 1.250 is a little over one unless `mark` says otherwise."""
        self._column, self._mark, self._points = column, mark, points
        self._kind = KINDS[column.quantity]
        self.unit = column.unit

    def read(self, cells: Sequence[str]) -> Array:
        values = self._quickly(cells)
        if values is None:
            values = np.empty(len(cells))
            for position, cell in enumerate(cells):
                try:
                    values[position] = self._number(plain(cell))
                except InputError as error:
                    raise CellError(position, str(error)) from None
        values[~(np.abs(values) < 1e30)] = np.nan
        return values

    def _quickly(self, cells: Sequence[str]) -> Array | None:
        """None unless every cell is an ordinary number or empty."""
        text = "".join(cells)
        if "_" in text or ("." in text and not self._takes_points()):
            return None
        if self._mark == "comma":
            cells = [cell.replace(",", ".") for cell in cells]
        with suppress(ValueError):
            values = np.array([float(cell or "nan") for cell in cells])
            return values if np.isnan(values).all() else self._to_si(values, self.unit)
        return None

    def _takes_points(self) -> bool:
        return self._mark == "point" or (self._mark is None and self._points)

    def _number(self, cell: str) -> float:
        if is_missing(cell):
            return math.nan
        if self._kind is None and cell.lower() in _SWITCH:
            return _SWITCH[cell.lower()]
        match = _NUMBER.fullmatch(units.GROUP_SPACE.sub("", cell))
        marks = _marks_that_fit(match[2]) if match else []
        if not match or not marks or (match[4] and not re.match(r"[^\W\d]|[%°]", match[4])):
            raise InputError(f"{cell[:40]!r} is not a number; correct it, or leave the cell empty")
        sign, digits, exponent, unit = match.groups("")
        mark = marks[0]
        if _EITHER.fullmatch(digits):
            mark = ("point" if "." in digits else "comma") if exponent else self._settled(cell)
        if mark == "comma":
            digits = digits.replace(".", "").replace(",", ".")
        self.unit = self.unit or unit or None
        value = np.array(float(sign + digits.replace(",", "") + exponent))
        return float(self._to_si(value, unit or self.unit))

    def _settled(self, cell: str) -> DecimalMark:
        if self._mark or ("." in cell and self._points):
            return self._mark or "point"
        raise InputError(
            f"{cell!r} may have a decimal or a thousands mark;"
            " settle it with --decimal comma or --decimal point"
        )

    def _to_si(self, values: Array, unit: str | None) -> Array:
        if self._kind is None:
            return values
        if unit is None:
            doubt = self._column.doubt
            cause = f"has no unit that can be used ({doubt})" if doubt else "has no unit"
            raise UnitMissingError(f"{cause}; {_unit_remedy(self._column.quantity)}")
        conversion = units.conversion(unit, self._kind, any_case=True)
        return values * conversion.gain + conversion.offset


class UnitMissingError(Exception):
    """Of a whole column, so no row is to blame."""


def _unit_remedy(quantity: str) -> str:
    usual = {"volume": "mL", "mass": "g", "pressure": "kPa"}
    kind = KINDS[quantity]
    example = usual.get(quantity) or (kind.example.split()[-1] if kind else "")
    return (
        f"put one in the heading, or give it with --unit: for example --unit {quantity}={example}"
    )


def _marks_that_fit(digits: str) -> list[DecimalMark]:
    return [mark for mark, shape in _SHAPES.items() if shape.fullmatch(digits)]
