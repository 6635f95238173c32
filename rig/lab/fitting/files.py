"""The tests in a user's file, with what the flags say and what the file says of them."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rig.errors import InputError
from rig.lab.fitting.readings import Conditions, Window
from rig.lab.fitting.source import GAUGES, Source, of_each_test, source_of, with_each
from rig.lab.tables.choice import Need
from rig.lab.tables.doubts import Doubt
from rig.lab.tables.given import AGREEMENT, NO_PRESSURE, PRESSURES, level_doubts
from rig.lab.tables.hints import Hints
from rig.lab.tables.quantities import FILTRATE
from rig.lab.tables.reader import errors_naming, read_table
from rig.lab.tables.table import DataTable
from rig.lab.tables.totals import for_filter, refuse_steps_taken_for_totals
from rig.physics.water import water_viscosity

_CONDITIONS = ("area", "viscosity", "solids")
_EXTRAS = (
    *GAUGES,
    "outlet_pressure",
    "filtering",
    "test",
    "temperature",
    "solids_share",
    *_CONDITIONS,
)
_AMOUNT = Need(FILTRATE, ' (for a test at a constant rate, give --flow "50 L/h")')
_NOT_STATED = {
    "area": Doubt('does not give the filter\'s area, such as "50 cm2"', "--area AREA"),
    "viscosity": Doubt(
        'does not give the filtrate\'s viscosity, such as "1 mPa.s" or "water at 20 degC"',
        "--viscosity VISCOSITY",
    ),
}
_SAME = 1.001  # values within this ratio are one value, rounded differently


class Given(NamedTuple):
    area: float | None
    viscosity: float | None
    solids: float | None
    downtime: float | None
    pressure: float | None
    flow: float | None
    density: float
    tank_area: float | None
    start: str | None
    end: str | None


def file_source(path: Path, given: Given, hints: Hints) -> Source:
    def lacking(found: set[str]) -> list[Doubt]:
        doubts = [] if given.pressure or found & PRESSURES else [NO_PRESSURE]
        doubts += level_doubts(found, given.tank_area)
        unknown = [name for name in _NOT_STATED if not getattr(given, name) and name not in found]
        return doubts + [_NOT_STATED[name] for name in unknown]

    table = read_table(path, [] if given.flow else [_AMOUNT], _EXTRAS, hints, lacking)
    with errors_naming(path):
        refuse_steps_taken_for_totals(table)
        area = given.area or table.stated.get("area") or float(np.nanmedian(table.values["area"]))
        table = for_filter(table, area, given.density)
        table = _with_solids_from_shares(table, given.density)
        if given.flow:
            flows = np.full(len(table.rows), given.flow)
            table = replace(table, values=table.values | {"flow": flows})
        source = source_of(
            table,
            Conditions(area=area, viscosity=math.nan, downtime=given.downtime),
            Window(*table.window(given.start, given.end)),
            pressure=given.pressure,
            density=given.density,
            tank_area=given.tank_area,
        )
        for name in _CONDITIONS:
            source = _with_condition(source, table, name, getattr(given, name))
        return _at_their_temperatures(source, table)


def _with_solids_from_shares(table: DataTable, density: float) -> DataTable:
    shares = table.values.get("solids_share")
    if shares is None or "solids" in table.values:
        return table
    if np.nanmax(shares) >= 1:
        raise InputError(
            "has solids of 100 % or more; correct them, or add --column solids_share=none"
        )
    table = replace(table, values=table.values | {"solids": density * shares / (1 - shares)})
    return table.warned(
        "Solids in per cent were taken by mass of slurry, and as if the cake held no liquid. For a"
        " thick slurry that makes α too high: give the solids per volume of filtrate."
    )


def _with_condition(source: Source, table: DataTable, name: str, flag: float | None) -> Source:
    """A flag outranks the table, unless the tests differ: one value cannot stand for them all."""
    stated = of_each_test(table, source, name)
    if flag is None:
        return with_each(source, name, stated) if stated else source
    if stated and max(stated) > _SAME * min(stated):
        text = f"The table gives each test's own {name}, so --{name} was not used."
        return with_each(replace(source, warnings=[*source.warnings, text]), name, stated)
    if stated and not math.isclose(flag, stated[0], rel_tol=AGREEMENT):
        text = f"The table gives another {name}, but --{name} was used."
        source = replace(source, warnings=[*source.warnings, text])
    return with_each(source, name, [flag] * len(source.specimens))


def _at_their_temperatures(source: Source, table: DataTable) -> Source:
    """A warmer test flows faster, which would pass for a lower α."""
    viscosities = [specimen.conditions.viscosity for specimen in source.specimens]
    if len(viscosities) < 2 or max(viscosities) > _SAME * min(viscosities):
        return source
    temperatures = of_each_test(table, source, "temperature")
    if not temperatures or np.ptp(temperatures) < 1:  # kelvin, or about 2 % in the viscosity
        return source
    middle = float(np.median(temperatures))
    text = (
        "The tests' temperatures differ. The viscosity was taken to hold at their median,"
        f" {middle - 273.15:.1f} °C, and to change as water's does. If that is wrong, add a column"
        " for the viscosity."
    )
    own = [viscosities[0] * water_viscosity(t) / water_viscosity(middle) for t in temperatures]
    return with_each(replace(source, warnings=[*source.warnings, text]), "viscosity", own)
