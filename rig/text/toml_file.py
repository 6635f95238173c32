"""A TOML file as plain data. Light enough for `rig ctl`, which cannot wait for validation."""

import re
import tomllib
from pathlib import Path
from typing import Any

from rig.errors import InputError
from rig.text import UNREADABLE

_MAX_MENDED_LINES = 1000  # the file is read again after each
_DEEPEST_KEY = 20
"""TOML's reader needs memory by the square of a key's depth. Ours are at most five deep."""

# What word processors, web pages and habit do to a line. Only a line that TOML refuses is mended.
_MENDS = (
    (r"^\s*```\w*\s*$", ""),
    (r"[\u200b\ufeff\x1a]", ""),
    (r"[^\S\t ]", " "),
    (r"[“”„«»″]", '"'),
    (r"[‘’‚]", "'"),
    (r"(=\s*)[−–](?=\d)", r"\1-"),
    (r"^([^=]*=\s*)(?![-+]?[1-9]\d{0,2},\d{3}\b)([-+]?\d+),(\d+\s*(?:#|$))", r"\1\2.\3"),
)
_REMEDIES = (
    (r"=\s*[-+]?\d+,\d", "The comma may mark decimals or thousands; write 1.5 or 1500"),
    (r'=\s*"[^"]*\\', "A backslash needs single quotes: address = 'COM\\3'"),
    (r"=\s*(?:True|False|TRUE|FALSE)\b", "Write true and false in small letters"),
    (r"=\s*(?:#|$)", "Give the key a value, or remove the line"),
    (r"^\s*\[", "A section is named once, in square brackets: [filter]"),
    (r"""=\s*(?:"[^"]*"|'[^']*'|[\d.]+)\s*(?:#|$)""", "Each key is one word, once a section"),
    (r"", 'Text and quantities go in quotes: area = "36 m2"'),
)
_BEFORE_COMMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^#])*""")


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    lines = re.split(r"\r\n?|\n", text)
    _refuse_unreadable(lines, path)
    _refuse_deep_keys(lines, path)
    mends_left = _MAX_MENDED_LINES
    while True:
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except RecursionError:
            raise InputError(f"{path}: is nested too deeply; is it the right file?") from None
        except ValueError as error:
            place = re.search(r"at line (\d+)", str(error))
            index = int(place[1]) - 1 if place else len(lines) - 1
            mended = _mended(lines[index])
            if mended == lines[index] or not mends_left:
                remedy = next(text for sign, text in _REMEDIES if re.search(sign, mended))
                raise InputError(f"{path}: is not valid TOML: {error}. {remedy}") from None
            lines[index] = mended
            mends_left -= 1


def _mended(line: str) -> str:
    """The line after the first mend that changes it, so that no more is changed than must be."""
    attempts = (re.sub(fault, mend, line) for fault, mend in _MENDS)
    return next((attempt for attempt in attempts if attempt != line), line)


def _refuse_deep_keys(lines: list[str], path: Path) -> None:
    for number, line in enumerate(lines, 1):
        code = _BEFORE_COMMENT.match(line) if line.count(".") >= _DEEPEST_KEY else None
        # A dot in quotes, or in one of a list's numbers, parts no key.
        bare = re.sub(r"""(?:"[^"]*"|'[^']*')""", "", code.group()) if code else ""
        if any(part.count(".") >= _DEEPEST_KEY for part in re.split(r"[,=]", bare)):
            raise InputError(f"{path}: line {number} is nested too deeply; is it the right file?")


def _refuse_unreadable(lines: list[str], path: Path) -> None:
    for number, line in enumerate(lines, 1):
        code = _BEFORE_COMMENT.match(line) if UNREADABLE in line else None
        if code and UNREADABLE in code.group():
            raise InputError(
                f"{path}: line {number} has letters in a code page that the file does not name;"
                " save it as UTF-8"
            )
