"""Sections as plain text in 80 columns. Plots are left out."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rig.lab.report.blocks import Block, Chapter, Facts, Table, Text, Warnings
from rig.text import printable

_WIDTH = 79
_NARROWEST_COLUMN = 18  # the longest word of a mode's name still fits
_INDENT = "  "
_NO_BREAK = "\N{NO-BREAK SPACE}"


def as_text(sections: Sequence[Chapter]) -> str:
    parts = []
    for section in sections:
        blocks = [text for block in section.blocks if (text := "\n".join(_lines(block)))]
        if blocks:
            parts.append("\n".join([*_wrapped(section.title, ""), "\n\n".join(blocks)]))
    return "\n\n".join(parts)


def _lines(block: Block) -> Iterator[str]:
    match block:
        case Text(text):
            yield from _wrapped(text, _INDENT)
        case Warnings(texts):
            for text in texts:
                yield from _wrapped(text, "Warning: ")
        case Facts(rows):
            width = max((len(name) for name, _ in rows), default=0)
            for name, value in rows:
                yield from _wrapped(value, f"{_INDENT}{name:{width}}  ")
        case Table():
            yield from _table_lines(block)


def _table_lines(table: Table) -> Iterator[str]:
    headings = zip_longest(*(heading.split("\n") for heading in table.headings), fillvalue="")
    rows = [[printable(cell) for cell in row] for row in (*headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    # If long units make the table too wide, its first column wraps.
    room = _WIDTH - len(_INDENT) - sum(width + 2 for width in widths[1:])
    widths[0] = min(widths[0], max(room, _NARROWEST_COLUMN))
    for first, *others in rows:
        first, *more = _wrapped(first, "", widths[0]) or [""]
        cells = (
            cell.ljust(width) if index < table.text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip([first, *others], widths, strict=True))
        )
        yield from ((_INDENT + line).rstrip() for line in ["  ".join(cells), *more])


def _wrapped(text: str, lead: str, width: int = _WIDTH) -> list[str]:
    # A line never breaks after a number, which would part it from its unit.
    lines = textwrap.wrap(
        re.sub(r"(?<=\d) ", _NO_BREAK, printable(text)),
        width,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )
    return [line.replace(_NO_BREAK, " ") for line in lines]
