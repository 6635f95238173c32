"""Several tests side by side: as tables to read, and as CSV."""

import csv
import io
from collections.abc import Callable, Sequence
from pathlib import Path

from rig.lab import notation
from rig.lab.fitting.results import Fit, FittedTest, Repeats, Spread, name_of, value_of
from rig.lab.notation import BAR, KG_PER_M3, PER_M, PERCENT, PLAIN, Unit
from rig.lab.report.blocks import Block, Table, Text
from rig.lab.report.csv_file import write_results
from rig.text import spreadsheet_text

_NOT_A_CELL = ("left_out", "laws")


def study_tables(fit: Fit) -> list[Block]:
    if len(fit.tests) < 2:
        return []
    blocks: list[Block] = [_each_test(fit)]
    if any(len(group.tests) > 1 for group in fit.repeats):
        blocks.append(_each_pressure(fit))
        blocks.append(Text("Each is the mean of the repeats, ± their standard deviation."))
    return blocks


def _each_test(fit: Fit) -> Table:
    name, unit = notation.alpha_unit(fit.conditions.solids)
    has_own_solids = len({test.conditions.solids for test in fit.tests}) > 1
    columns: list[tuple[str, Unit, Callable[[FittedTest], float | None]]] = [
        ("Δp", BAR, lambda test: test.pressure),
        (name, unit, lambda test: value_of(test.alpha or test.alpha_c)),
        ("Rm", PER_M, lambda test: value_of(test.medium_resistance)),
        ("c", KG_PER_M3, lambda test: test.conditions.solids if has_own_solids else None),
        ("Porosity", PLAIN, lambda test: test.conditions.porosity),
        ("Moisture", PERCENT, lambda test: test.conditions.moisture),
    ]
    columns = [one for one in columns if any(one[2](test) is not None for test in fit.tests)]
    rows = [
        [
            name_of(fit.tests, test) + (", left out" if test.is_odd else ""),
            *(unit.bare(value(test)) for _, unit, value in columns),
        ]
        for test in fit.tests
    ]
    return Table(["", *(f"{title}\n{unit.name}" for title, unit, _ in columns)], rows)


def _each_pressure(fit: Fit) -> Table:
    name, unit = notation.alpha_unit(fit.conditions.solids)
    columns: list[tuple[str, Unit, Callable[[Repeats], Spread | None]]] = [
        (name, unit, lambda group: group.alpha or group.alpha_c),
        ("Rm", PER_M, lambda group: group.medium_resistance),
        ("Porosity", PLAIN, lambda group: group.porosity),
    ]
    columns = [one for one in columns if any(map(one[2], fit.repeats))]
    rows = [
        [
            BAR.bare(group.pressure),
            str(group.count),
            *(_spread_text(unit, value(group)) for _, unit, value in columns),
        ]
        for group in fit.repeats
    ]
    headings = [f"{title}\n{unit.name}" for title, unit, _ in columns]
    return Table(["Δp\nbar", "Tests", *headings], rows, text_columns=0)


def _spread_text(unit: Unit, spread: Spread | None) -> str:
    if spread is None or spread.deviation is None or not spread.mean:
        return unit.bare(spread and spread.mean)
    return f"{unit.bare(spread.mean)} ± {100 * spread.deviation / spread.mean:.1f} %"


def write_csv(fit: Fit, path: Path) -> None:
    """A row for each test, with the keys of its JSON, and then what it shares with other tests."""
    whole = {f"series_{key}": v for key, v in fit.as_json().items() if key.startswith("compress")}
    rows = []
    for number, test in enumerate(fit.tests, 1):
        own = {key: value for key, value in test.as_json().items() if key not in _NOT_A_CELL}
        group = next((one for one in fit.repeats if any(t is test for t in one.tests)), None)
        shared = {f"repeats_{key}": v for key, v in group.as_json().items()} if group else {}
        rows.append({"test": number} | own | whole | shared)
    write_results(_csv_text(rows), path, "test,name,run,kind,")


def _csv_text(rows: Sequence[dict[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list({key: None for row in rows for key in row}), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return f"{value:.6g}" if isinstance(value, float) else value
