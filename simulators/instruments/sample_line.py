"""Makes up a device's line from the regular expression that is to read it."""

import itertools
import re
import string
from collections.abc import Iterator, Mapping

_CANDIDATES = "0 " + string.printable + "\x06\x15"
_PREFERRED = "\uffff"
_CHARACTER = r"\[\^?\]?(?:\\.|[^\]])*\]|\\x..|\\.|[^()|^$]"
_TOKEN = re.compile(
    rf"(?P<opens>\((?:\?P<(?P<name>\w+)>|\?[:=!]|\?<[=!])?)|(?P<bar>\|)|[$^]"
    rf"|(?:(?P<closes>\))|(?P<character>{_CHARACTER}))"
    r"(?:(?P<optional>[?*])|\+|\{(?P<least>\d*)(?:,\d*)?\})?[?+]?"
)


def line_matching(
    pattern: str, value: float, unit: str, decimal_comma: bool, length: int | None = None
) -> str | None:
    signs = ["-"] if value < 0 else ["", "+", " "]
    for places, width, sign in itertools.product((4, 3, 2, 1, 0), (0, *range(4, 11)), signs):
        number = f"{abs(value):.{places}f}".zfill(width)
        if decimal_comma:
            number = number.replace(".", ",")
        if "(?P<sign>" not in pattern:
            number = sign + number
        groups = {"value": number, "sign": sign, "unit": unit}
        line, _ = _sequence(_TOKEN.finditer(pattern), groups)
        if re.fullmatch(pattern, line.strip()) and length in (None, len(line)):
            return line
    return None


def shortest_line(pattern: str, prefer: str = "") -> str:
    """Where the pattern has a choice, the one with the group `prefer`."""
    return _sequence(_TOKEN.finditer(pattern), {prefer: None})[0].replace(_PREFERRED, "")


def _sequence(tokens: Iterator[re.Match[str]], groups: Mapping[str, str | None]) -> tuple[str, int]:
    """The shortest text for the first alternative up to the group's end, and its repeats."""
    alternatives = [""]
    repeats = 1
    for token in tokens:
        repeats = (
            0 if token["optional"] else 1 if token["least"] is None else int(token["least"] or 0)
        )
        if token["closes"]:
            break
        if token["bar"]:
            alternatives.append("")
        elif token["opens"]:
            inner, times = _sequence(tokens, groups)
            looks_around = token["opens"][-1] in "=!"
            text = groups.get(token["name"], "" if looks_around else inner * times)
            alternatives[-1] += _PREFERRED + inner if text is None else text
        elif token["character"]:
            fitting = (one for one in _CANDIDATES if re.fullmatch(token["character"], one))
            alternatives[-1] += next(fitting, "") * repeats
    return next((one for one in alternatives if _PREFERRED in one), alternatives[0]), repeats
