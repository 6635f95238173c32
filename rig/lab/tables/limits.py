"""How large a table may be. A month at 1 Hz is 2.7 million rows, and 0.2 GB as a rig's log."""

from rig.errors import InputError

MAX_ROWS = 40_000_000
MAX_TEXT_BYTES = 4 * 10**9
MAX_LINE_CHARACTERS = 100_000
MAX_WORKBOOK_BYTES = 500 * 10**6
"""Unpacked."""


def too_large() -> InputError:
    return InputError(
        f"is beyond the limit of {MAX_ROWS // 10**6} million rows or {MAX_TEXT_BYTES // 10**9} GB;"
        " split it, or keep only the rows of the test"
    )
