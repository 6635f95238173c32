"""Writes results as a CSV file."""

from pathlib import Path

from rig.lab.report.own_file import write_own_file

_ENCODING = "utf-8-sig"  # without the mark, Excel takes the file for a code page


def write_results(text: str, path: Path, first_headings: str) -> None:
    """It replaces a file with the same first headings, and no other: least of all readings."""
    write_own_file(
        text.encode(_ENCODING, errors="replace"),
        path,
        mark=first_headings.encode(_ENCODING),
        kind="a table of such results",
        example="results.csv",
    )
