"""Sections as plain text in 80 columns. Plots are left out."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rig.lab.report.blocks import Block, Facts, Section, Table, Text, Warnings

_WIDTH = 79
_INDENT = "  "
_NO_BREAK = "\N{NO-BREAK SPACE}"


def as_text(sections: Sequence[Section]) -> str:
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
    rows = [[_printable(cell) for cell in row] for row in (*headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.ljust(width) if index < table.text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        yield (_INDENT + "  ".join(cells)).rstrip()


def _wrapped(text: str, lead: str) -> list[str]:
    # A line never breaks after a number, which would part it from its unit.
    lines = textwrap.wrap(
        re.sub(r"(?<=\d) ", _NO_BREAK, _printable(text)),
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )
    return [line.replace(_NO_BREAK, " ") for line in lines]


def _printable(text: str) -> str:
    """Control characters in a user's text would drive the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
