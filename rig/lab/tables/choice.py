"""Which of a table's columns are used, and what the user is told or asked about them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rig.errors import InputError
from rig.lab.tables.cells import is_missing
from rig.lab.tables.clock import is_clock
from rig.lab.tables.headings import Match, meanings
from rig.lab.tables.hints import Hints
from rig.lab.tables.layout import Column, Layout, find_columns
from rig.lab.tables.table import Table


@dataclass(frozen=True)
class Need:
    """Quantities of which a table must have one."""

    quantities: Sequence[str]
    otherwise: str = ""
    """A further remedy for a table that has none."""


TIME = Need(["time"])


def choose_columns(
    layout: Layout, body: list[list[str]], wanted: set[str], needs: list[Need], hints: Hints
) -> dict[str, Column]:
    found = find_columns(layout, wanted, hints)

    def cells_of(column: Column) -> list[str]:
        return [c for cells in body for c in cells[column.index :][:1] if not is_missing(c)]

    dates, times = found.pop("date", [])[:1], found.get("time", [])
    if dates and not times:
        found["time"] = [replace(dates[0], quantity="time")]
    elif dates and any(is_clock(cell) and len(cell) < 16 for cell in cells_of(times[0])):
        found["date"] = dates
    if "inlet_pressure" in found and "pressure" in found and found["pressure"][0].guessed:
        del found["pressure"]
    for need in needs:
        either = need.quantities
        # A guess from the unit only stands in where nothing is named.
        if any(not found[q][0].guessed for q in either if q in found):
            found = {q: c for q, c in found.items() if q not in either or not c[0].guessed}
        elif found.keys().isdisjoint(either):
            raise InputError(
                f"has no column for {' or '.join(either)}; {layout.listing()}."
                f" Name one with --column {either[0]}=HEADING or =NUMBER{need.otherwise}"
            )
    for quantity, columns in found.items():
        if len(columns) > 1:
            headings = " and ".join(f"{c.index + 1} {c.heading!r}" for c in columns[:6])
            raise InputError(
                f"columns {headings} could each be the {quantity};"
                f" choose one with --column {quantity}=NUMBER"
            )
    return {
        quantity: replace(column, unit=hints.units.get(quantity, column.unit))
        for quantity, (column,) in found.items()
    }


def without_empty_columns(table: Table, needs: Sequence[Need]) -> Table:
    values = {q: column for q, column in table.values.items() if np.isfinite(column).any()}
    for need in [TIME, *needs]:
        if values.keys().isdisjoint(need.quantities):
            heading = next(table.columns[q].heading for q in need.quantities if q in table.columns)
            raise InputError(f"column {heading!r} has no readings; fill it in")
    return replace(table, values=values, columns={q: table.columns[q] for q in values})


def with_doubts_told(
    table: Table, layout: Layout, columns: dict[str, Column], hints: Hints
) -> Table:
    taken = {column.index for column in columns.values()}
    for index, heading in enumerate(layout.headings):
        for meaning in meanings(heading) if index not in taken and not hints.columns else ():
            if meaning.match is Match.UNIT_ALONE:
                table = table.warned(
                    f"Column {heading!r} has no known name and was not used. If it should be, say"
                    " what it holds with --column."
                )
    for quantity, column in table.columns.items():
        if column.guessed:
            table = table.warned(
                f"Column {column.heading!r} was taken for the {quantity} because of its unit."
                f" If it is not, give --column {quantity}=none."
            )
    return table
