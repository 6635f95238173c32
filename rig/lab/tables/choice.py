"""Which of a table's columns are used, and what the user is told or asked about them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from rig.errors import InputError
from rig.lab.arrays import Array
from rig.lab.tables.cells import is_datum, is_missing
from rig.lab.tables.clock import counted_dates
from rig.lab.tables.columns import Column, column_at, find_columns, form_with_unit
from rig.lab.tables.doubts import Doubt
from rig.lab.tables.headings import Match, meanings
from rig.lab.tables.hints import Hints
from rig.lab.tables.labels import QUALITY
from rig.lab.tables.layout import Layout
from rig.lab.tables.numbers import Numbers, decimal_mark
from rig.lab.tables.quantities import CONDITIONS, FILTRATE, FLOWS, KINDS, STANDS_FOR, TIMES
from rig.lab.tables.stamps import is_clock, is_timestamp

_ROUNDING = 0.01
"""Of a column's largest value: the same readings in two units agree this closely."""
_CALENDAR = (
    ("year", "yyyy", "jahr"),
    ("month", "monat"),
    ("day", "tag"),
    ("hour", "stunde"),
    ("minute", "min"),
    ("second", "sec", "sekunde"),
)
_MAY_LACK_A_UNIT = (
    *("temperature", "valve", "valve_position", "speed", "pump_pressure"),
    *("dosing", "dose", "squeeze_pressure", "conductivity", "turbidity", "feed_density"),
    *CONDITIONS,
)
"""A fit or a replay can do without these, so they are not worth a question."""


@dataclass(frozen=True)
class Need:
    """Quantities of which a table must have one."""

    quantities: Sequence[str]
    otherwise: str = ""
    """A further remedy for a table that has none."""


TIME = Need(TIMES)


@dataclass(frozen=True)
class ColumnSet:
    """The columns of one of the tests that stand side by side, or of the whole table."""

    columns: dict[str, Column]
    name: str = ""
    pressure: float | None = None
    """As its headings give it."""
    own: Sequence[str] = ()
    """The quantities whose columns it does not share."""


@dataclass
class Choice:
    """While a doubt is open, `sets` holds the columns that its suggested flag would choose."""

    sets: list[ColumnSet] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Chooser:
    """Chooses from the header and the first rows under it."""

    def __init__(self, layout: Layout, body: list[list[str]], hints: Hints) -> None:
        self._layout, self._body, self._hints = layout, body, hints
        self._found: dict[str, list[Column]] = {}
        self._choice = Choice()

    def choose(self, wanted: set[str], needs: Sequence[Need], *, side_by_side: bool) -> Choice:
        found = find_columns(self._layout, wanted, self._hints)
        self._found = {quantity: self._distinct(columns) for quantity, columns in found.items()}
        self._join_calendar()
        self._place_dates()
        self._find_timestamps(is_log=not side_by_side)
        self._drop_spares([TIME, *needs])
        for need in [TIME, *needs]:
            if self._found.keys().isdisjoint(need.quantities):
                self._suggest(need)
        sets = self._side_by_side() if side_by_side else None
        self._choice.sets = sets or [self._one_set()]
        self._tell_guesses()
        return self._choice

    def _cells(self, index: int) -> list[str]:
        return [c for cells in self._body for c in cells[index:][:1] if not is_missing(c)]

    def _values(self, column: Column) -> Array | None:
        cells = [cell for cell in self._cells(column.index) if is_datum(cell)]
        reader = Numbers(column, self._hints.decimal or decimal_mark(cells), points=True)
        with suppress(InputError):
            values = reader.read(cells)
            return values if cells and not reader.doubts else None
        return None

    def _numbers(self, index: int) -> Array:
        """As they are written, whatever they measure."""
        values = self._values(Column("", index, "", None))
        return np.array([]) if values is None else values[np.isfinite(values)]

    def _distinct(self, columns: list[Column]) -> list[Column]:
        """Without empty columns, or those that give the same readings again in another unit."""
        columns = [column for column in columns if self._cells(column.index)] or columns
        if len({column.unit for column in columns}) < 2:
            return columns
        series = [v for column in columns if (v := self._values(column)) is not None]
        if len(series) < len(columns) or len({len(values) for values in series}) > 1:
            return columns
        if np.ptp(series, axis=0).max() > _ROUNDING * np.abs(series).max():
            return columns
        # The one that tells the most readings apart; then the one in the smaller unit.
        counts = [len(np.unique(values)) for values in series]
        finest = [c for c, count in zip(columns, counts, strict=True) if count == max(counts)]
        return [min(finest, key=lambda column: column.unit_size)]

    def _place_dates(self) -> None:
        found = self._found
        dates, times = found.pop("date", [])[:1], found.get("time", [])
        if dates and not times and "time_step" not in found:
            found["time"] = [replace(dates[0], quantity="time")]
        elif times and any(is_clock(c) and len(c) < 16 for c in self._cells(times[0].index)):
            found |= {"date": dates} if dates and self._has_dates(dates[0]) else {}

    def _find_timestamps(self, *, is_log: bool) -> None:
        """A column of timestamps needs no heading. In a log, it outranks a timer beside it."""
        stamped = [
            index
            for index in range(len(self._layout.headings))
            if (cells := self._cells(index)[:20]) and sum(map(is_timestamp, cells)) > len(cells) / 2
        ]
        has_timer = all(column.index not in stamped for column in self._found.get("time", ()))
        is_better = is_log and has_timer and len(stamped) == 1 and "time" not in self._hints.columns
        if is_better:  # unless it only dates the test, or is too coarse for its rows
            cells = self._cells(stamped[0])
            is_better = len(set(cells)) > len(cells) / 2
        if stamped and (is_better or self._found.keys().isdisjoint(TIMES)):
            self._found["time"] = [column_at(index, "time", self._layout) for index in stamped]

    def _join_calendar(self) -> None:
        """Some loggers give the year, the month, the day and so on a column each."""
        names = [heading.text.strip().lower() for heading in self._layout.headings]
        places = [next((n for n, name in enumerate(names) if name in one), -1) for one in _CALENDAR]
        if min(places[:-1]) >= 0 and "time" not in self._hints.columns:
            parts = tuple(place for place in places if place >= 0)
            heading = self._layout.headings[parts[0]].text
            self._found["time"] = [Column("time", parts[0], heading, "h:mm", parts=parts)]
            self._found.pop("date", None)

    def _has_dates(self, column: Column) -> bool:
        """Judged by the cells, since the heading `Data` means a date only in Portuguese."""
        return not any(re.fullmatch(r"-?\d{0,7}[.,]?\d", c) for c in self._cells(column.index))

    def _has_unit(self, column: Column) -> bool:
        cells = self._cells(column.index)[:20]
        if column.quantity == "time" and (numbers := self._numbers(column.index)).size:
            return bool(
                column.unit or counted_dates(numbers, None) or self._values(column) is not None
            )
        return bool(column.unit) or any(map(is_clock, cells)) or self._values(column) is not None

    def _drop_spares(self, needs: Sequence[Need]) -> None:
        found = self._found
        if "inlet_pressure" in found and "pressure" in found and found["pressure"][0].guessed:
            del found["pressure"]
        for quantity in found.keys() & _MAY_LACK_A_UNIT:
            if not self._has_unit(found[quantity][0]):
                self._leave_for_want_of_a_unit(quantity)
        for need in needs:
            offered = [quantity for quantity in need.quantities if quantity in found]
            filled = [q for q in offered if self._cells(found[q][0].index)] or offered
            # A guess from the unit only stands in where nothing is named.
            named = [q for q in filled if not found[q][0].guessed] or filled
            usable = [q for q in named if self._has_unit(found[q][0])] or named[:1]
            # A flux or a step is usually worked out from the readings beside it.
            asked = {*self._hints.columns, *self._hints.units}
            direct = [q for q in usable if q not in STANDS_FOR and q != "feed_flow"]
            kept = [q for q in usable if q not in STANDS_FOR or q in asked]
            if not direct and not asked & {*kept}:
                kept = [*kept, *(q for q in usable if q in STANDS_FOR)][: len(kept) + 1]
            for quantity in offered:
                if quantity in named and quantity not in (*usable, *STANDS_FOR):
                    if self._has_unit(found[usable[0]][0]):
                        self._leave_for_want_of_a_unit(quantity)
                    found.pop(quantity, None)
                elif quantity not in kept and (quantity in filled or quantity in STANDS_FOR):
                    del found[quantity]

    def _leave_for_want_of_a_unit(self, quantity: str) -> None:
        self._choice.warnings.append(
            f"Column {self._found.pop(quantity)[0].heading!r} has no unit and was not used."
            f" If it should be, give --unit {quantity}=UNIT."
        )

    def _suggest(self, need: Need) -> None:
        """Asks for the column, and reads on as if the likeliest had been named."""
        headings = self._layout.headings
        taken = {column.index for columns in self._found.values() for column in columns}
        free = [
            index
            for index, heading in enumerate(headings)
            if index not in taken and heading.match < Match.NAME_ALONE
            if any(map(is_datum, self._cells(index))) and not self._is_not_a_reading(index)
        ]
        usual = [q for q in need.quantities if q not in STANDS_FOR or q == "flux"]
        cause = f"has no column for {' or '.join(usual)}{need.otherwise}; {self._layout.listing()}"
        if not free:
            raise InputError(f"{cause}. Name one with --column {usual[0]}=HEADING or =NUMBER")
        rising = [index for index in free if self._rises(index)]
        indices = [index for index in free if headings[index].pressure] or (rising or free)[:1]
        offers = [column_at(indices[0], quantity, self._layout) for quantity in usual]
        quantity = next((column for column in offers if column.unit), offers[0]).quantity
        columns = [column_at(index, quantity, self._layout) for index in indices]
        if (unit := self._hints.units.get(quantity)) and form_with_unit(unit, quantity) == quantity:
            columns = [replace(column, unit=unit) for column in columns]
        self._found[quantity] = columns
        # Among rising columns only their headings could tell a volume from a time or a pressure.
        is_sure = headings[indices[0]].pressure or (free == rising == indices and columns[0].unit)
        numbers = ",".join(str(index + 1) for index in indices) if is_sure else "NUMBER"
        if not columns[0].unit and len(usual) > 1:
            cause += f". If it holds another of these, write that in place of {quantity}"
        self._choice.doubts.append(Doubt(cause, f"--column {quantity}={numbers}"))

    def _rises(self, index: int) -> bool:
        steps = np.diff(self._numbers(index))
        return bool(steps.size and np.mean(steps > 0) > 0.5)

    def _is_not_a_reading(self, index: int) -> bool:
        """Whether the column only numbers the rows, or is worked out for the plot of t/V."""
        name = self._layout.headings[index].name
        return (
            re.fullmatch(r"(?i)#|n[or°º]?\.?|i[d]?|index|序号|.?[tθ] ?/ ?.?[vq]\b.*", name)
            is not None
        )

    def _side_by_side(self) -> list[ColumnSet] | None:
        found, headings = self._found, self._layout.headings
        count = max(len(columns) for columns in found.values())
        own = [quantity for quantity, columns in found.items() if len(columns) == count]
        if count == 1 or any(1 < len(columns) < count for columns in found.values()):
            return None
        has_time, has_amount = (not {*own}.isdisjoint(some) for some in (TIMES, FILTRATE))
        if not (has_time and has_amount) and not self._share_a_column(own, has_time, has_amount):
            return None
        sets = []
        for number in range(count):
            columns = {q: found[q][number if q in own else 0] for q in found}
            last = headings[max(columns[q].index for q in own if q in (*TIMES, *FILTRATE))]
            stated = (headings[columns[q].index].pressure for q in own)
            pressure = last.pressure or next(filter(None, stated), None)
            name = last.label or ("" if len(own) > 1 or pressure else last.text)
            sets.append(ColumnSet(columns, name, pressure, own))
        return sets

    def _share_a_column(self, own: list[str], has_time: bool, has_amount: bool) -> bool:
        """One column of volumes with a time for each test, or the other way round."""
        if not has_time and not has_amount:
            return False
        repeated, shared = (TIMES, FILTRATE) if has_time else (FILTRATE, TIMES)
        columns = self._found[next(quantity for quantity in own if quantity in repeated)]
        if any(self._hints.columns.get(quantity, "").count(",") for quantity in repeated):
            return True
        headings = [self._layout.headings[column.index] for column in columns]
        between = self._layout.headings[columns[0].index : columns[-1].index]
        if any(one.quantity in shared for h in between for one in meanings(h.name)):
            return False  # each test has its own, of which only one was chosen or understood
        alike = len({re.sub(r"\d+|\b[A-H]\b", "", heading.name) for heading in headings}) == 1
        told_apart = len({heading.text for heading in headings}) == len(headings)
        at_pressures = all(heading.pressure for heading in headings)
        one_unit = len({column.unit for column in columns}) == 1
        return at_pressures or (told_apart and one_unit and (alike or not columns[0].guessed))

    def _one_set(self) -> ColumnSet:
        for quantity, columns in self._found.items():
            if len(columns) > 1:
                listed = " and ".join(f"{c.index + 1} {c.heading!r}" for c in columns[:12])
                cause = f"columns {listed} could each be the {quantity.replace('_', ' ')}"
                flag = f"--column {quantity}=NUMBER"
                if quantity == "pressure" and len(columns) == 2:
                    cause += " (for gauges on its two sides: inlet_pressure and outlet_pressure)"
                if quantity in FLOWS and len(columns) == 2:
                    cause += " (for a meter in the feed: feed_flow)"
                self._choice.doubts.append(Doubt(cause, flag))
        chosen = {quantity: columns[0] for quantity, columns in self._found.items()}
        indices = [c.index for q, c in chosen.items() if q in (*TIMES, *FILTRATE)]
        stated = {self._layout.headings[index].pressure for index in indices} - {None}
        return ColumnSet(chosen, pressure=stated.pop() if len(stated) == 1 else None)

    def _may_matter(self, index: int) -> bool:
        """Whether a column holds numbers that are not known to be spare."""
        heading = self._layout.headings[index]
        found = meanings(heading.name)
        if any(one.match is not Match.UNIT_ALONE or one.quantity in STANDS_FOR for one in found):
            return False
        if not heading.text or self._is_not_a_reading(index) or QUALITY.search(heading.text):
            return False
        numbers = self._numbers(index)
        counts_rows = len(numbers) > 1 and (np.diff(numbers) == 1).all()
        return bool(found) or (numbers.size > 0 and not counts_rows)

    def _tell_guesses(self) -> None:
        used = [column for columns in self._found.values() for column in columns]
        taken = {index for column in used for index in (column.index, *column.parts)}
        unknown = [
            repr(heading.text[:40])
            for index, heading in enumerate(self._layout.headings)
            if index not in taken and self._may_matter(index) and not self._hints.columns
        ]
        if unknown:
            self._choice.warnings.append(
                f"Columns with no known name were not used: {', '.join(unknown[:8])}"
                f"{' and more' * (len(unknown) > 8)}. If one should be, name it with --column."
            )
        for quantity, (column, *_) in self._found.items():
            if column.guessed and KINDS.get(quantity):
                self._choice.warnings.append(
                    f"Column {column.heading!r} was taken for the {quantity.replace('_', ' ')}"
                    f" because of its unit. If it is not, give --column {quantity}=none."
                )
