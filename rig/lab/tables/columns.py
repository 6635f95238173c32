"""Tells which columns hold each quantity: by the user's flags, or else by their headings."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from rig import units
from rig.errors import InputError
from rig.lab.tables.headings import Match, Meaning, meanings, normalised, unit_in
from rig.lab.tables.hints import Hints, own_quantity
from rig.lab.tables.layout import Layout
from rig.lab.tables.quantities import KINDS, STANDS_FOR, STEPS


@dataclass(frozen=True)
class Column:
    quantity: str
    index: int
    heading: str
    unit: str | None
    doubt: str = ""
    guessed: bool = False
    """Told by its unit, since its name is not a known one."""
    parts: tuple[int, ...] = ()
    """For a time in several columns: those of the year, month, day, hour, minute and second."""

    @property
    def unit_size(self) -> float:
        kind = KINDS.get(self.quantity)
        return units.conversion(self.unit, kind, any_case=True).gain if self.unit and kind else 1.0

    @property
    def description(self) -> str:
        stated = self.unit is None or self.unit in self.heading
        return self.heading if stated else f"{self.heading}, in {self.unit}"


def find_columns(layout: Layout, wanted: Collection[str], hints: Hints) -> dict[str, list[Column]]:
    """For each quantity, the columns that match it best."""
    found: dict[str, list[Column]] = {}
    for quantity, text in hints.columns.items():
        for index in _indices_of(text, layout) if text.lower() != "none" else ():
            column = column_at(index, quantity, layout)
            column = _in_unit(column, hints.units.get(quantity)) or column
            found.setdefault(column.quantity, []).append(column)
    for index, heading in enumerate(layout.headings):
        if (name := heading.text.partition(" (")[0]) in hints.own_signals:
            found.setdefault(own_quantity(name), [Column(own_quantity(name), index, name, None)])
    taken = {column.index for columns in found.values() for column in columns}
    settled = {*hints.columns, *found}
    settled |= {quantity for quantity, total in STANDS_FOR.items() if total in settled}
    settled |= {STANDS_FOR[quantity] for quantity in found if quantity in STANDS_FOR}
    offers: dict[str, list[tuple[int, Meaning]]] = {}
    for index, heading in enumerate(layout.headings):
        for meaning in meanings(heading.name) if index not in taken else ():
            if hints.rig_columns and meaning.match < Match.NAME_ALONE:
                continue  # the export may hold other filters, whose tags have the same units
            if meaning.quantity in wanted and meaning.quantity not in settled:
                offers.setdefault(meaning.quantity, []).append((index, meaning))
    for quantity, offered in offers.items():
        best = max(meaning.match for _, meaning in offered)
        for index, meaning in offered:
            if meaning.match is best:
                text, guessed = layout.headings[index].text, best is Match.UNIT_ALONE
                column = Column(quantity, index, text, meaning.unit, meaning.doubt, guessed)
                column = _with_given_unit(column, hints)
                found.setdefault(column.quantity, []).append(column)
    return found


def with_rig_columns(hints: Hints, layout: Layout) -> Hints:
    """Adds the rig file's columns to the flags', unless the table has none of them."""
    asked = {STANDS_FOR.get(quantity, quantity) for quantity in hints.columns}
    if "pressure" in asked:
        asked |= {"inlet_pressure", "outlet_pressure"}
    named = {q: text for q, text in hints.rig_columns.items() if q not in asked}
    places = {quantity: _headed(text, layout) for quantity, text in named.items()}
    if not any(len(indices) == 1 for q, indices in places.items() if q not in ("time", "date")):
        return replace(hints, rig_columns={})
    for quantity, indices in places.items():
        if len(indices) != 1 and named[quantity].lower() != "none":
            raise InputError(
                f"has {'several columns' if indices else 'no column'} {named[quantity]!r}, which"
                f" the rig file's [columns] names; {layout.listing()}. Correct the rig file, or"
                f" add --column {quantity}=none"
            )
    numbers = {q: str(indices[0] + 1) if indices else "none" for q, indices in places.items()}
    if "inlet_pressure" in numbers:
        numbers.setdefault("pressure", "none")
    columns = numbers | dict(hints.columns)
    # The rig file may state a unit that the export leaves out.
    stated = {q: unit_in(named[q], q) for q, at in places.items() if at}
    lacking = {
        quantity: unit
        for quantity, unit in stated.items()
        if unit and not column_at(places[quantity][0], quantity, layout).unit
    }
    return replace(hints, columns=columns, units=lacking | dict(hints.units))


def column_at(index: int, quantity: str, layout: Layout) -> Column:
    """Taken for the quantity whatever its name. A flow in L/(m²·h) is a flux, and so on."""
    heading = layout.headings[index]
    text = heading.text or f"column {index + 1}"
    for form in _forms_of(quantity):
        if unit := unit_in(heading.name, form):
            return Column(form, index, text, unit)
    return Column(quantity, index, text, None)


def form_with_unit(unit: str, quantity: str) -> str | None:
    """The form of the quantity that has this unit, if any has."""
    for form in _forms_of(quantity):
        try:
            if (kind := KINDS.get(form)) and not (kind is units.TIME and ":" in unit):
                units.conversion(unit, kind, any_case=True)
        except InputError:
            continue
        if form != "volume_per_area" or form == quantity or "/" in unit:
            return form
    return None


def _forms_of(quantity: str) -> list[str]:
    total = quantity if quantity in STEPS else STANDS_FOR.get(quantity, quantity)
    others = [form for form, one in STANDS_FOR.items() if one == total and form not in STEPS]
    return [quantity, total, *others]


def _with_given_unit(column: Column, hints: Hints) -> Column:
    """`--unit time=s` serves for lap times too, and `--unit flow=LMH` for a flux."""
    if unit := hints.units.get(column.quantity):
        return _in_unit(column, unit) or column
    related = [STANDS_FOR.get(column.quantity), *_forms_of(column.quantity)]
    for quantity, unit in hints.units.items():
        measured = form_with_unit(unit, quantity)
        suits = column.quantity in (measured, f"{measured}_step") or quantity in STANDS_FOR
        if column.unit is None and quantity in related and suits:
            return _in_unit(column, unit) or column
    return column


def _in_unit(column: Column, unit: str | None) -> Column | None:
    form = form_with_unit(unit, column.quantity) if unit else None
    return replace(column, quantity=form, unit=unit) if form else None


def _indices_of(text: str, layout: Layout) -> list[int]:
    wanted = text.strip().casefold()
    headings = [heading.text.casefold() for heading in layout.headings]
    numbers = [number.strip() for number in wanted.split(",")]
    if all(n.isdecimal() and len(n) < 5 and 0 < int(n) <= len(headings) for n in numbers):
        return [int(number) - 1 for number in numbers]
    found = _headed(text, layout)
    found = found or [index for index, heading in enumerate(headings) if heading.startswith(wanted)]
    if len(found) != 1:
        raise InputError(f"--column {text!r} does not name one column; {layout.listing()}")
    return found


def _headed(text: str, layout: Layout) -> list[int]:
    """The columns with this heading, or else with the same tag and another unit or none."""

    def spelt(name: str) -> str:
        return normalised(name).casefold()

    def tag(name: str) -> str:
        return re.sub(r"\s*[(\[].*", "", spelt(name))

    for form in (spelt, tag):
        found = [
            index
            for index, heading in enumerate(layout.headings)
            if form(text) and form(text) in (form(heading.text), form(heading.name))
        ]
        if found:
            return found
    # A tag, which has digits, may stand beside its description, or after its server's name.
    texts = zip_longest((one.text for one in layout.headings), layout.words, fillvalue="")
    words = (
        re.split(r"[\s\\]+", spelt(" ".join(both))) for both in islice(texts, len(layout.headings))
    )
    return [n for n, own in enumerate(words) if tag(text) in own and re.search(r"\d", tag(text))]
