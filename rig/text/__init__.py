"""Users' text files, however they were saved."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from charset_normalizer import from_bytes

from rig.errors import InputError

UNREADABLE = "\ufffd"
"""Stands for text in a code page that the file does not name and that is not the Western one."""

_MAX_CHARACTERS = 16_000_000  # far beyond any rig file, profile or saved fit
_SAMPLE_BYTES = 2**18  # holds a table's notes and headings, where its letters are
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_ANOTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{4,}")
"""Western accents and symbols come singly."""


def read_text(path: Path) -> str:
    """The whole of a small file, with Unix line ends."""
    with open_bytes(path) as file, decoded(file, path) as stream:
        text = stream.read(_MAX_CHARACTERS + 1)
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"{path}: is over {_MAX_CHARACTERS // 10**6} MB; is it the right file?")
    return _ANOTHER_SCRIPT.sub(UNREADABLE, text) if stream.encoding == "cp1252" else text


def printable(text: str) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def spreadsheet_text(text: str) -> str:
    """For a cell of a CSV file: on one line, and with nothing that would be taken for a formula."""
    # Where lists are separated by semicolons, a spreadsheet starts a new cell after each.
    cells = printable(text).strip().split(";")
    marks = ("=", "+", "-", "@")
    return ";".join(f"'{cell}" if cell.lstrip(' "').startswith(marks) else cell for cell in cells)


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedReader]:
    try:
        file: io.BufferedReader = io.BufferedReader(io.FileIO(path), _SAMPLE_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    with file:
        yield file


def decoded(file: io.BufferedReader, path: Path) -> io.TextIOWrapper:
    """The file as a stream of text. It need not be seekable, so a pipe will do."""
    sample = file.peek(_SAMPLE_BYTES)
    is_wide = b"\0" in sample
    if len(sample) == _SAMPLE_BYTES and not is_wide:
        sample = sample.rpartition(b"\n")[0]  # else it may end within a character
    # No code page is offered: from a heading's few letters, µL would be taken for Chinese.
    best = from_bytes(
        sample, cp_isolation=_WIDE_ENCODINGS if is_wide else ["utf_8"], threshold=1
    ).best()
    encoding = best.encoding if best else "cp1252"
    if "\0" in sample.decode(encoding, "replace")[:1000]:
        raise InputError(f"{path}: is not a text file; is it the right one?")
    return io.TextIOWrapper(file, "utf-8-sig" if encoding == "utf_8" else encoding, "replace")
