"""Writes the trips, the alarms and what they miss in docs/interlocks.md, from the rows."""

import re
from pathlib import Path

from rig.control.interlocks.interlocks import ROWS

PAGE = Path(__file__).parents[2] / "docs" / "interlocks.md"
HEAD = "| Code | What has happened | Rigs | Within |\n|---|---|---|---|\n"
MISSED = "The trips and alarms above miss these cases:\n\n"


def line(row):
    code = f"`{row.code}`" + " (low)" * (row.effect == "low")
    time = f"{row.within} s" if row.within < 120 else f"{row.within / 60:.0f} min"
    return f"| {code} | {row.failure} | {row.rigs.words} | {time} |\n"


def table(rows):
    return HEAD + "".join(map(line, sorted(rows, key=lambda row: row.code)))


def up_to_date(page):
    trips = [row for row in ROWS if row.effect == "trip"]
    tables = iter([table(trips), table(row for row in ROWS if row not in trips)])
    missed = MISSED + "".join(f"- {row.unseen}\n" for row in ROWS if row.unseen)
    page, count = re.subn(rf"{re.escape(HEAD)}(\|.*\n)*", lambda _: next(tables), page)
    assert count == 2 and MISSED in page
    return re.sub(rf"{MISSED}(- .*\n)*", lambda _: missed, page)


if __name__ == "__main__":
    PAGE.write_text(up_to_date(PAGE.read_text("utf-8")), "utf-8")
