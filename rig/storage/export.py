"""The log as tables for other programs: CSV with units in the header, or JSON in SI."""

import csv
import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TextIO

from sqlalchemy import Engine

from rig import units
from rig.signals import NUMBER, SAMPLED_SIGNALS, SIGNALS, Signal
from rig.storage import queries
from rig.text import spreadsheet_text
from rig.text.json_text import finite, utc
from rig.units import Conversion


class ExportColumn(NamedTuple):
    name: str
    unit: str = ""
    si_ending: str = ""
    conversion: Conversion = Conversion(1.0)


_TIME = ExportColumn("time", "s", "_s")
# Users' scripts count on this order. Any other signal follows, in the signal table's.
_FIRST = (
    *("pump_pressure", "inlet_pressure", "filtrate_flow", "filtrate_mass", "valve"),
    *("outlet_pressure", "feed_flow", "filtrate_level", "temperature", "valve_position"),
)
_SETPOINTS = {
    "mode": ExportColumn("mode"),
    "beta0": ExportColumn("beta0", "m/h", "_m_per_s", Conversion(1 / 3600)),
    "pressure": ExportColumn("pressure_setpoint", "bar", "_pa", Conversion(1e5)),
    "downtime": ExportColumn("downtime", "s", "_s"),
    "dose": ExportColumn("dose", "g/hL", "_kg_per_m3", Conversion(0.01)),
}


class Export(NamedTuple):
    columns: Sequence[ExportColumn]
    rows: Iterable[Mapping[str, Any]]
    """In SI, by column name. What is left out is unknown."""

    def write_csv(self, file: TextIO) -> None:
        writer = csv.writer(file, lineterminator="\n")
        headings = (f"{c.name} ({c.unit})" if c.unit else c.name for c in self.columns)
        writer.writerow(_cell(heading, Conversion(1.0)) for heading in headings)
        for row in self.rows:
            writer.writerow([_cell(row.get(c.name), c.conversion) for c in self.columns])

    def write_json(self, file: TextIO) -> None:
        for row in self.rows:
            values = {c.name + c.si_ending: finite(row.get(c.name)) for c in self.columns}
            file.write(json.dumps(values) + "\n")


def export_samples(
    engine: Engine, run_id: int, configured: Mapping[str, Any], own: Iterable[Signal] = ()
) -> Export:
    """A setpoint gets a column only if it was ever other than `configured`, the rig file's.

    `own` gives the units of the signals that only this rig has.
    """
    signals = queries.signals_of(engine, run_id)
    recipes = queries.recipes_of(engine, run_id)
    ordered = dict.fromkeys((*_FIRST, *SAMPLED_SIGNALS))
    names = [name for name in ordered if name in signals] + sorted(signals - SIGNALS.keys())
    declared = {signal.name: signal for signal in own}
    columns = [_TIME, *(_signal_column(declared.get(name, SIGNALS[name])) for name in names)]
    if queries.was_paused(engine, run_id):
        columns.append(ExportColumn("filtering"))
    changed = [n for n in _SETPOINTS if any(r.get(n) != finite(configured.get(n)) for r in recipes)]
    outage = [ExportColumn("outage", "s", "_s")] if queries.had_outage(engine, run_id) else []
    changes = dict(_changes(recipes, changed))
    rows = (
        {"time": sample.time, "filtering": sample.filtering, "outage": sample.outage}
        | {name: sample[name] for name in names}
        | changes.get(sample.time, {})
        for sample in queries.samples_of(engine, run_id)
    )
    return Export([*columns, *(_SETPOINTS[name] for name in changed), *outage], rows)


def export_events(events: Iterable[queries.LoggedEvent]) -> Export:
    columns = [
        ExportColumn("at"),
        ExportColumn("run"),
        _TIME,
        *map(ExportColumn, ("kind", "code", "text")),
    ]
    rows = (vars(event) | {"at": utc(event.at), "run": event.run_id} for event in events)
    return Export(columns, rows)


def _signal_column(signal: Signal) -> ExportColumn:
    name = signal.name
    measure = signal.measure
    if measure is None or measure is NUMBER:
        return ExportColumn(name, signal.own_unit)
    unit = measure.usual_units[0]
    conversion = units.usual_conversion(measure)
    return ExportColumn(name, unit, measure.json_suffix, conversion)


def _changes(
    recipes: Iterable[Mapping[str, Any]], names: Collection[str]
) -> Iterator[tuple[float, dict[str, Any]]]:
    before: Mapping[str, Any] = {}
    for now in recipes:
        yield now["time"], {_SETPOINTS[n].name: now[n] for n in names if now[n] != before.get(n)}
        before = now


def _cell(value: str | float | None, conversion: Conversion) -> str:
    if isinstance(value, str):
        return spreadsheet_text(value)
    if value is None or not math.isfinite(value):
        return ""
    return f"{conversion.from_si(value):.12g}"
