"""Finds a table's header among titles and notes, and tells which column holds what."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from rig.errors import InputError
from rig.lab.tables.cells import Row, is_blank, is_datum, is_missing
from rig.lab.tables.headings import Match, Meaning, meanings, unit_in
from rig.lab.tables.hints import Hints


@dataclass(frozen=True)
class Column:
    quantity: str
    index: int
    heading: str
    unit: str | None
    doubt: str = ""
    guessed: bool = False
    """Told by its unit, since its name is not a known one."""

    @property
    def description(self) -> str:
        stated = self.unit is None or self.unit == unit_in(self.heading, self.quantity)
        return self.heading if stated else f"{self.heading}, in {self.unit}"


@dataclass(frozen=True)
class Layout:
    headings: list[str]
    first_row: int
    """The number of the first row below the header."""

    @property
    def score(self) -> int:
        return sum(max((one.match for one in meanings(text)), default=0) for text in self.headings)

    def listing(self) -> str:
        shown = [f"{n} {text[:40]!r}" for n, text in enumerate(self.headings[:20], 1) if text]
        return f"its columns are {', '.join(shown)}" if shown else "it has no header"


def find_layout(head: Sequence[Row]) -> Layout | None:
    """The header that names the most, from the file's first rows. None if they hold no data."""
    rows = [(number, cells) for number, cells in head if not is_blank(cells)]
    layouts: list[Layout] = []
    above: list[Row] = []
    for number, cells in rows:
        if not _is_data(cells):
            above.append((number, [cell.strip() for cell in cells]))
            continue
        if not above and not layouts:
            layouts.append(Layout([""] * len(cells), number))
        # The nearest row comes first, and wins a tie.
        for index, (place, names) in reversed(list(enumerate(above))):
            layouts.append(Layout(names, place + 1))
            layouts += [Layout(_with_units(names, u), n + 1) for n, u in above[index + 1 :][:1]]
        above = []
    return max(layouts, key=lambda layout: layout.score, default=None)


def find_columns(layout: Layout, wanted: Collection[str], hints: Hints) -> dict[str, list[Column]]:
    """For each quantity, the columns that match it best. More than one is a doubt."""
    chosen = {
        quantity: _index_of(text, layout)
        for quantity, text in hints.columns.items()
        if text.lower() != "none"
    }
    columns = {}
    for quantity, index in chosen.items():
        heading = layout.headings[index] or f"column {index + 1}"
        columns[quantity] = [Column(quantity, index, heading, unit_in(heading, quantity))]
    offers: dict[str, list[tuple[int, Meaning]]] = {}
    for index, heading in enumerate(layout.headings):
        for meaning in meanings(heading) if index not in chosen.values() else ():
            if meaning.quantity in wanted and meaning.quantity not in hints.columns:
                offers.setdefault(meaning.quantity, []).append((index, meaning))
    for quantity, offered in offers.items():
        best = max(meaning.match for _, meaning in offered)
        columns[quantity] = [
            Column(
                quantity, index, layout.headings[index], m.unit, m.doubt, best is Match.UNIT_ALONE
            )
            for index, m in offered
            if m.match is best
        ]
    return columns


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    data = sum(map(is_datum, filled))
    named = sum(bool(meanings(cell)) for cell in filled if not is_datum(cell)) if data else 0
    return data > named and (data > 1 or len(filled) == 1) and len(cells) > 1


def _with_units(names: list[str], units: list[str]) -> list[str]:
    padded = [*units, *[""] * len(names)]
    pairs = ((name.strip(), unit.strip(" ([])")) for name, unit in zip(names, padded, strict=False))
    return [name if is_missing(unit) else f"{name} ({unit})" for name, unit in pairs]


def _index_of(text: str, layout: Layout) -> int:
    wanted = text.strip().casefold()
    headings = [heading.casefold() for heading in layout.headings]
    if wanted.isdecimal() and len(wanted) < 5 and 0 < int(wanted) <= len(headings):
        return int(wanted) - 1
    found = [index for index, heading in enumerate(headings) if heading == wanted]
    found = found or [index for index, heading in enumerate(headings) if heading.startswith(wanted)]
    if len(found) != 1:
        raise InputError(f"--column {text!r} does not name one column; {layout.listing()}")
    return found[0]
