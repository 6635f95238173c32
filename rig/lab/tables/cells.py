"""What one cell's text looks like."""

import re

from rig import units
from rig.lab.tables.stamps import is_clock, is_date

Row = tuple[int, list[str]]
"""A row's number as an editor or a spreadsheet shows it, and its cells."""

_NUMBER = re.compile(
    r"[-+]?\s*[.,]?\d[\d.,:/'’\s+-]*(?:[eE][-+]?\d+)?"
    r"(?:\s*(?!\S*\d\d)[^\W\d][\w/.]{0,7}|\s*°[CF]|\s*%)?"  # 10FT101 is a tag, and no amount
)
_MISSING = re.compile(
    r"|[-–—?*.]+|[-+]?(?:nan|inf|infinity|∞)|n\.?/?a\.?|null|none|bad|err(?:or)?|ol|overload"
    r"|#[\w/!? ]+",
    re.IGNORECASE,
)
_STATUS = re.compile(
    r"\D*[^\W\d]\D*|(?:bad|err|fault|fail|uncertain|status|code|0x|\[-?\d+\]|-?1\.#|[<>]).*"
    r"|e-?\d{1,3}|.*\d\s*\?|\++",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|sum|mean|average|avg|min|max"
    r"|summe|gesamt|mittelwert|somme|moyenne|suma|soma|promedio|m[eé]dia|合计|总计|平均值?)\b:?",
    re.IGNORECASE,
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}


def plain(cell: str) -> str:
    """Digits, signs and powers of ten as a program would print them."""
    text = cell.translate(_FULL_WIDTH).strip()
    return units.with_exponents(text) if "10" in text else text


def is_datum(cell: str) -> bool:
    """A number, perhaps with a unit, or a date or a time."""
    if len(cell) >= 80 or not any(map(str.isdigit, cell)):
        return False
    return _NUMBER.fullmatch(plain(cell)) is not None or is_clock(cell) or is_date(cell.strip())


def is_status(cell: str) -> bool:
    """What a historian writes where it has no value: `I/O Timeout`, `Bad (0x8005)`."""
    return _STATUS.fullmatch(cell.strip()) is not None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def is_summary(cell: str) -> bool:
    return _SUMMARY.fullmatch(cell.strip()) is not None


def is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip()
