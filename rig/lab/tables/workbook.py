"""The rows of an xlsx workbook, as the text that a CSV file would hold."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rig.errors import InputError
from rig.lab.tables import limits
from rig.lab.tables.cells import Row

_MAX_ROWS = 1_048_576  # the format's own limit
_MAX_PACKING = 100  # real sheets pack about tenfold


def is_workbook(file: io.BufferedReader) -> bool:
    head = file.peek(4)[:4]
    if head == b"\xd0\xcf\x11\xe0":
        raise InputError("is an old or password-protected Excel file; save it as .xlsx or CSV")
    return head == b"PK\x03\x04"


@contextmanager
def sheets_of(file: io.BufferedReader) -> Iterator[dict[str, Iterator[Row]]]:
    import openpyxl  # takes a quarter of a second, and a CSV file does not need it

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with _damage_reported():
            _check_size(file)
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        try:
            yield {sheet.title: _rows(sheet) for sheet in workbook.worksheets}
        finally:
            workbook.close()


def _check_size(file: io.BufferedReader) -> None:
    # No part unpacks to more than its declared size, so the declarations can be trusted.
    with zipfile.ZipFile(file) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        packed = sum(part.compress_size for part in archive.infolist())
    limit = min(limits.MAX_WORKBOOK_BYTES, max(_MAX_PACKING * packed, 10**7))
    if unpacked > limit:
        raise InputError(
            f"unpacks to {unpacked / 1e6:.0f} MB, beyond the limit for a workbook"
            f" ({limits.MAX_WORKBOOK_BYTES // 10**6} MB, and {_MAX_PACKING} times its size);"
            " save the sheet as CSV"
        )


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # zip, XML and openpyxl each raise types of their own
        raise InputError("is damaged, or not an xlsx workbook; save it as .xlsx or CSV") from None


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare the wrong size
    with _damage_reported():
        for number, cells in enumerate(sheet.iter_rows(max_row=_MAX_ROWS), 1):
            yield number, [_text(cell) for cell in cells]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, int | float):
        if cell.number_format.endswith("%"):
            return f"{100 * value:.15e} %"
        # With an exponent, the point in 1.125 cannot be taken for a thousands mark.
        return str(value) if isinstance(value, int) else f"{value:.16e}"
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
        # Excel takes a typed 1:30 for an hour and a half. Keep it ambiguous, so the user is asked.
        typed_short = "s" not in cell.number_format.lower() and not seconds
        return text if typed_short else f"{text}:{seconds:09.6f}"
    return str(value)
