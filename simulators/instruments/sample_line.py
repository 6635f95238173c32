"""Makes up a scale's line from the regular expression that is to read it."""

import itertools
import re
import string
from collections.abc import Iterator, Mapping

_CHARACTER = r"\[\^?\]?(?:\\.|[^\]])*\]|\\x..|\\.|[^()|^$]"
_TOKEN = re.compile(
    rf"(?P<opens>\((?:\?P<(?P<name>\w+)>|\?[:=!]|\?<[=!])?)|(?P<bar>\|)|[$^]"
    rf"|(?:(?P<closes>\))|(?P<character>{_CHARACTER}))"
    r"(?:(?P<optional>[?*])|\+|\{(?P<least>\d*)(?:,\d*)?\})?[?+]?"
)


def line_matching(pattern: str, value: float, unit: str, decimal_comma: bool) -> str | None:
    signs = ["-"] if value < 0 else ["", "+", " "]
    for places, width, sign in itertools.product((4, 3, 2, 1, 0), (0, *range(4, 11)), signs):
        number = f"{abs(value):.{places}f}".zfill(width)
        if decimal_comma:
            number = number.replace(".", ",")
        if "(?P<sign>" not in pattern:
            number = sign + number
        groups = {"value": number, "sign": sign, "unit": unit}
        line, _ = _sequence(_TOKEN.finditer(pattern), groups)
        if re.fullmatch(pattern, line.strip()):
            return line
    return None


def _sequence(tokens: Iterator[re.Match[str]], groups: Mapping[str, str]) -> tuple[str, int]:
    """The shortest text for the first alternative up to the group's end, and its repeats."""
    alternatives = [""]
    for token in tokens:
        repeats = (
            0 if token["optional"] else 1 if token["least"] is None else int(token["least"] or 0)
        )
        if token["closes"]:
            return alternatives[0], repeats
        if token["bar"]:
            alternatives.append("")
        elif token["opens"]:
            inner, repeats = _sequence(tokens, groups)
            looks_around = token["opens"][-1] in "=!"
            alternatives[-1] += groups.get(token["name"], "" if looks_around else inner * repeats)
        elif token["character"]:
            fitting = (
                one for one in " 0" + string.printable if re.fullmatch(token["character"], one)
            )
            alternatives[-1] += next(fitting, "") * repeats
    return alternatives[0], 1
