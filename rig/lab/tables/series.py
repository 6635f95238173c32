"""Tables in which each signal has times of its own.

A historian writes a row for each tag, time and value, or a column of times before each tag.
"""

import marshal
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import IO

import numpy as np

from rig.errors import InputError
from rig.lab.arrays import Array, Mask
from rig.lab.tables.body import Body, read_body
from rig.lab.tables.cells import Row, is_blank, is_datum, is_missing
from rig.lab.tables.choice import Choice, ColumnSet
from rig.lab.tables.clock import DAY, HOUR, ClockTimes
from rig.lab.tables.headings import meanings
from rig.lab.tables.hints import Hints
from rig.lab.tables.labels import QUALITY
from rig.lab.tables.layout import Heading, Layout
from rig.lab.tables.numbers import decimal_mark
from rig.lab.tables.order import in_time_order
from rig.lab.tables.quantities import FILTRATE, tag_roles
from rig.lab.tables.stamps import is_timestamp
from rig.lab.tables.table import DataTable

_MOST_TAGS = 5000
_ROWS_IN_MEMORY = 2_000
_FEWEST_WRITTEN = 50  # so that an export of many tags is not cut into crumbs
_SNAPPED_AT_ONCE = 100_000
_FIRST_ROWS = 300


@dataclass
class Spool:
    """Each signal's rows of time, value and quality. A year of them must wait on disk."""

    file: IO[bytes]
    counts: dict[int, int] = field(default_factory=lambda: defaultdict(int))
    first_rows: dict[int, list[Row]] = field(default_factory=lambda: defaultdict(list))
    _parts: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))

    def fill(self, readings: Iterable[tuple[int, Row]]) -> None:
        waiting: dict[int, list[Row]] = defaultdict(list)
        for count, (index, row) in enumerate(readings, 1):
            waiting[index].append(row)
            if count % _ROWS_IN_MEMORY == 0 and len(waiting[index]) >= _FEWEST_WRITTEN:
                self._write(waiting)
        self._write(waiting)

    def rows(self, index: int) -> Iterator[Row]:
        for start, size in self._parts[index]:
            self.file.seek(start)
            yield from marshal.loads(self.file.read(size))

    def _write(self, waiting: dict[int, list[Row]]) -> None:
        for index, rows in waiting.items():
            self._parts[index].append((self.file.tell(), self.file.write(marshal.dumps(rows))))
            self.first_rows[index] += rows[: max(_FIRST_ROWS - self.counts[index], 0)]
            self.counts[index] += len(rows)
        waiting.clear()


@dataclass(frozen=True)
class Series:
    """The signals, laid out as if they were the columns of one table."""

    layout: Layout
    time: int
    quality: str
    spool: Spool

    @property
    def first_rows(self) -> list[list[str]]:
        firsts = self.spool.first_rows
        columns = [[row[1] for _, row in firsts[n]] for n in range(len(self.layout.headings))]
        columns[self.time] = [row[0] for _, row in max(firsts.values(), key=len)]
        return [list(cells) for cells in zip_longest(*columns, fillvalue="")]


def find_series(
    layout: Layout,
    first_rows: list[list[str]],
    rows: Iterator[Row],
    scratch: Callable[[], IO[bytes]],
) -> Series | None:
    """None for an ordinary table, whose `rows` are then left unread."""
    width = len(layout.headings)
    columns = [[c for row in first_rows for c in row[n:][:1] if c.strip()] for n in range(width)]
    stamped = [n for n, cells in enumerate(columns) if cells and is_timestamp(cells[0])]
    padded = (
        (number, cells + [""] * (width - len(cells)) if len(cells) < width else cells)
        for number, cells in rows
        if number >= layout.first_row
    )
    if places := _tag_places(layout, columns, stamped):
        return _by_tag(layout, places, padded, Spool(scratch()))
    if _has_times_for_each(layout, stamped):
        return _by_column(layout, stamped, padded, Spool(scratch()))
    return None


def _tag_places(layout: Layout, columns: list[list[str]], stamped: list[int]) -> dict[str, int]:
    """Which column holds the tag, the time, the value and so on. Empty for any other table."""
    places: dict[str, int] = {}
    for index, heading in enumerate(layout.headings):
        roles = tag_roles(heading.text) or [one.quantity for one in meanings(heading.name)]
        for role in [*roles, *["quality"] * bool(QUALITY.search(heading.text))]:
            places.setdefault(role, index)
            if role == "tag" and _are_numbers(columns[places[role]]):  # its name follows its number
                places[role] = index
    if stamped:
        places.pop("date", None)
        places["time"] = stamped[0]
    others = [n for n, cells in enumerate(columns) if cells and n not in places.values()]
    numeric = [n for n in others if any(map(is_datum, columns[n][:20]))]
    if words := [n for n in others if n not in numeric and stamped]:
        places.setdefault("tag", words[0])
    if len(numeric) == 1 and not any(heading.text for heading in layout.headings):
        places["value"] = numeric[0]
    is_wide = not places.keys().isdisjoint(FILTRATE)
    return places if {"tag", "time", "value"} <= places.keys() and not is_wide else {}


def _are_numbers(cells: list[str]) -> bool:
    return all(map(is_datum, cells[:20]))


def _by_tag(layout: Layout, places: dict[str, int], rows: Iterator[Row], spool: Spool) -> Series:
    tag, time, value = places["tag"], places["time"], places["value"]
    date, unit, quality = places.get("date"), places.get("unit"), places.get("quality")
    width = len(layout.headings)
    indices: dict[str, int] = {}
    spellings: dict[str, str] = {}
    units: dict[str, str] = {}

    def readings() -> Iterator[tuple[int, Row]]:
        for number, cells in rows:
            name = " ".join(cells[tag].split())
            reading = cells[value]
            if not (name and cells[time]) or cells[time] == layout.headings[time].text:
                continue
            if len(cells) > width and not is_blank(cells[width:]):
                raise InputError(f"row {number}: has more cells than the header")
            name = spellings.setdefault(name.casefold(), name)
            if name not in indices:
                indices[name] = len(indices) + 1
                if len(indices) > _MOST_TAGS:
                    raise InputError(f"has over {_MOST_TAGS} tags; export only the filter's")
            in_unit = "" if unit is None else cells[unit]
            if in_unit and units.setdefault(name, in_unit) != in_unit and is_datum(reading):
                reading = f"{reading} {in_unit}"
            when = cells[time] if date is None else f"{cells[date]} {cells[time]}"
            yield (
                indices[name],
                (number, [when, reading, "" if quality is None else cells[quality]]),
            )

    spool.fill(readings())
    if not indices:
        raise InputError("has no readings under its header")
    names = [
        name if is_missing(units.get(name, "")) else f"{name} ({units[name].strip()})"
        for name in indices
    ]
    clock = layout.headings[time]
    clock = (
        clock
        if any(m.quantity == "time" for m in meanings(clock.name))
        else Heading("Time", "Time")
    )
    headings = [clock, *(Heading(name, name) for name in names)]
    quality_heading = "" if quality is None else layout.headings[quality].text
    return Series(replace(layout, headings=headings, words=()), 0, quality_heading, spool)


def _has_times_for_each(layout: Layout, stamped: list[int]) -> bool:
    strides = set(np.diff(stamped).tolist())
    if len(strides) != 1 or min(strides) < 2 or stamped[-1] + 1 >= len(layout.headings):
        return False
    # Tests that stand side by side each have their own times too, but share their headings.
    names = [layout.headings[index + 1].name for index in stamped]
    kinds = {one.quantity for name in names for one in meanings(name)[:1]}
    return len(kinds) != 1 or not all(map(meanings, names))


def _by_column(layout: Layout, stamped: list[int], rows: Iterator[Row], spool: Spool) -> Series:
    texts = [heading.text for heading in layout.headings] + [""]
    times = {
        index: max(time for time in stamped if time < index)
        for index in range(stamped[0], len(layout.headings))
        if index not in stamped and not QUALITY.search(texts[index])
    }
    qualities = {index: index + 1 for index in times if QUALITY.search(texts[index + 1])}
    spool.fill(
        (
            index,
            (
                number,
                [cells[time], cells[index], cells[qualities[index]] if index in qualities else ""],
            ),
        )
        for number, cells in rows
        for index, time in times.items()
        if cells[time]
    )
    headings = [h if n in times else Heading() for n, h in enumerate(layout.headings)]
    is_utc = "utc" in texts[stamped[0]].lower()
    headings[stamped[0]] = Heading("Time (UTC)" if is_utc else "Time", "Time")
    quality = next((texts[index] for index in qualities.values()), "")
    return Series(replace(layout, headings=headings, words=()), stamped[0], quality, spool)


def read_series(
    series: Series, choice: Choice, hints: Hints, separator: str, progress: Callable[[float], None]
) -> Body:
    """The chosen signals as one table, with a row for each time at which any was read."""
    chosen = dict(choice.sets[0].columns)
    time = replace(chosen.pop("time"), index=0)
    counts = series.spool.counts
    clock = ClockTimes(time.unit)
    cells = [row[each.index] for row in series.first_rows for each in chosen.values()]
    hints = replace(hints, decimal=hints.decimal or decimal_mark(cells))
    table: DataTable | None = None
    doubts, done = list(choice.doubts), 0
    # The signal with the most readings shows best how the dates are written and the clock was set.
    for column in sorted(chosen.values(), key=lambda column: -counts[column.index]):
        texts = (time.heading, column.heading, _bare(series.quality))
        layout = Layout([Heading(text, text) for text in texts], 0)
        pair = ColumnSet({"time": time, column.quantity: replace(column, index=1)})
        rows = series.spool.rows(column.index)
        if not counts[column.index]:
            continue
        body = read_body(rows, layout, Choice([pair], choice.doubts), hints, separator, clock)
        doubts += body.doubts
        if not doubts:
            one = body.tests.pop()
            one.columns[column.quantity] = replace(one.columns[column.quantity], index=column.index)
            table = in_time_order(one, hints.zone) if table is None else _joined(table, one, hints)
        done += counts[column.index]
        progress(done / sum(counts[each.index] for each in chosen.values()))
    pressure = series.layout.stated.get("pressure")
    if doubts or table is None:
        return Body([], doubts, bool(pressure))
    if pressure:
        table.values["stated_pressure"] = np.full(len(table.rows), pressure)
    firsts = [rows[0][0] for rows in series.spool.first_rows.values() if rows]
    is_interleaved = len(firsts) > 1 and max(firsts) < _FIRST_ROWS + series.layout.first_row
    return Body([table], [], bool(pressure), is_ordered=True, is_interleaved=is_interleaved)


def _bare(quality_heading: str) -> str:
    found = QUALITY.search(quality_heading)
    return found[0] if found else ""


def _joined(table: DataTable, other: DataTable, hints: Hints) -> DataTable:
    if table.first_days and other.first_days:
        shared = set(table.first_days) & set(other.first_days)
        days_later = other.first_days[0] - table.first_days[0]
        if shared:
            table = replace(table, first_days=tuple(sorted(shared)))
        else:
            other.values["time"] += DAY * days_later
        other = replace(other, first_days=table.first_days)
    other = in_time_order(other, hints.zone, table.clock_changes)
    other = _in_the_right_pass(other, table)
    if not np.array_equal(table.values["time"], other.values["time"]):
        table = _on_shared_rows(table, other)
    return replace(
        table,
        values=other.values | table.values,
        columns=other.columns | table.columns,
        labels=other.labels | table.labels,
        warnings=[*table.warnings, *(w for w in other.warnings if not w.startswith("The clock"))],
    )


def _in_the_right_pass(other: DataTable, table: DataTable) -> DataTable:
    """A tag with few values may not show a repeated hour. The other tags' rows around them do."""
    time = other.values["time"]
    moved = 0.0
    for hour, shift in table.clock_changes:
        hour -= moved
        moved += shift
        rows = np.flatnonzero((time >= hour) & (time < hour + HOUR) & (shift < 0))
        shows_it = ((time >= hour + HOUR) & (time < hour + 2 * HOUR)).any()
        if rows.size and not shows_it:
            order = np.argsort(table.rows)
            known = table.rows[order], table.values["time"][order]
            around = np.interp(other.rows[rows], *known, left=np.nan, right=np.nan)
            time[rows] += HOUR * (np.abs(around - time[rows] - HOUR) < HOUR / 2)
    return other.take(np.argsort(time, kind="stable")) if table.clock_changes else other


def _on_shared_rows(table: DataTable, other: DataTable) -> DataTable:
    """Gives the table a row for each time of the other, and the other's columns."""
    time, times = table.values["time"], other.values.pop("time")
    if (back := time[1:] < time[:-1]).any():
        row = table.rows[1:][back][0]
        raise InputError(f"row {row}: the time goes back; correct it, or split the file there")
    is_new = ~_snap(times, time)
    new, firsts = np.unique(times[is_new], return_index=True)
    places = np.searchsorted(time, new)
    del time
    rows = np.insert(table.rows, places, other.rows[is_new][firsts])
    for quantity, values in table.values.items() if new.size else ():
        table.values[quantity] = np.insert(values, places, new if quantity == "time" else np.nan)
    for quantity, values in other.values.items():
        table.values[quantity] = np.full(len(rows), np.nan)
        table.values[quantity][np.searchsorted(table.values["time"], times)] = values
    return replace(table, rows=rows)


def _snap(times: Array, to: Array) -> Mask:
    """Tags of one scan are stamped a moment apart. Moves each onto its row, and says which were."""
    steps = np.concatenate([np.diff(each[:_SNAPPED_AT_ONCE]) for each in (times, to)])
    # Half a scan. A tag that is stored on change shows the scan only now and then.
    steps = steps[steps > 0]
    reach = np.percentile(steps, 1, method="lower") / 2 if steps.size else 1e-6
    is_near = np.zeros(len(times), dtype=bool)
    for first in range(0, len(times), _SNAPPED_AT_ONCE):
        part = slice(first, first + _SNAPPED_AT_ONCE)
        nearest = to[np.searchsorted(to, times[part] - reach).clip(max=len(to) - 1)]
        is_near[part] = np.abs(nearest - times[part]) < reach
        np.copyto(times[part], nearest, where=is_near[part])
    return is_near
