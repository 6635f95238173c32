"""rig fit"""

import argparse
import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from rig import units
from rig.cli import options
from rig.cli.quantity_options import EPILOG, add_quantity, add_solids, fraction, solids_of
from rig.cli.table_options import add_table_options, hints_from
from rig.errors import InputError
from rig.lab.fitting import Fit, Hints, fit_file
from rig.lab.fitting.readings import Window
from rig.lab.report.fit import fit_sections
from rig.lab.report.study import write_csv
from rig.lab.report.terminal import as_text
from rig.physics.water import WATER_DENSITY

_MOST_RUNS = 10_000  # a range is counted out before its runs are looked up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EPILOG
    parser.add_argument(
        "data",
        metavar="DATA",
        type=Path,
        nargs="+",
        help="CSV, TSV or xlsx files; or a rig file, for its logged runs",
    )
    parser.add_argument(
        "--runs", type=_run_numbers, help="such as 1-6,9 (default: those of the last product)"
    )
    size = parser.add_mutually_exclusive_group()
    add_quantity(size, "--area", units.AREA, "the filter's area, unless the table gives it")
    add_quantity(size, "--diameter", units.LENGTH, "of a round filter, in place of its area")
    add_quantity(parser, "--viscosity", units.VISCOSITY, 'of the filtrate, or "water at 20 degC"')
    add_solids(parser, "without it, α·c is given")
    parser.add_argument(
        "--moisture", type=fraction, metavar="SHARE", help="of the wet cake, for solids in per cent"
    )
    parser.add_argument(
        "--pressure",
        type=options.quantity(units.PRESSURE),
        metavar="Q",
        action="append",
        help="the drop across the filter, if the table has none; once, or once for each file",
    )
    add_quantity(parser, "--flow", units.FLOW, "of a constant-rate test whose table has none")
    add_quantity(parser, "--downtime", units.TIME, "to clean and restart; gives the optimum")
    add_quantity(parser, "--density", units.LIQUID_DENSITY, "of the filtrate (default: 1000 kg/m3)")
    parser.add_argument(
        "--from", dest="start", metavar="TIME", help='fit from here: 13:44, or a duration, "5 min"'
    )
    parser.add_argument("--to", dest="end", metavar="TIME", help="fit up to here")
    parser.add_argument("--report", metavar="FILE", type=Path, help="also write an HTML report")
    parser.add_argument("--csv", metavar="FILE", type=Path, help="also write a row for each test")
    parser.add_argument(
        "--figures", metavar="FOLDER", type=Path, help="also write the plots, as SVG and PNG"
    )
    options.add_json(parser)
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> int:
    is_logged = arguments.runs or arguments.data[0].suffix.lower() == ".toml"
    fit = _of_runs(arguments) if is_logged else _of_files(arguments)
    names = ", ".join(path.name for path in arguments.data)
    if arguments.report:
        # Plotting takes a second to import.
        from rig.lab.report.fit_plots import fit_page
        from rig.lab.report.html import write_report

        write_report(fit_page(fit, names), arguments.report)
    if arguments.csv:
        write_csv(fit, arguments.csv)
    if arguments.figures:
        from rig.lab.report.fit_plots import write_figures

        write_figures(fit, arguments.figures)
    print(json.dumps(fit.as_json()) if arguments.json else as_text(fit_sections(fit)))
    if fit.cake is None:
        raise InputError(f"{names}: no constants were found. {' '.join(fit.warnings)}")
    return 0


def _conditions(arguments: argparse.Namespace, density: float) -> tuple[dict[str, Any], list[str]]:
    """Those that the flags give, and what is in doubt about them."""
    solids, doubts = solids_of(arguments.solids, density, arguments.moisture)
    given = {
        "area": math.pi / 4 * arguments.diameter**2 if arguments.diameter else arguments.area,
        "viscosity": arguments.viscosity,
        "solids": solids,
        "downtime": arguments.downtime,
    }
    return given, doubts


def _of_files(arguments: argparse.Namespace) -> Fit:
    density = arguments.density or WATER_DENSITY
    given, doubts = _conditions(arguments, density)
    fit = fit_file(
        arguments.data,
        **given,
        pressure=arguments.pressure,
        flow=arguments.flow,
        density=density,
        tank_area=arguments.tank_area,
        start=arguments.start,
        end=arguments.end,
        hints=hints_from(arguments),
    )
    return replace(fit, warnings=[*fit.warnings, *doubts])


def _of_runs(arguments: argparse.Namespace) -> Fit:
    # These take half a second to import, and a table needs neither.
    from rig.api.study import fit_runs
    from rig.config.rig_file import load_rig

    path, *others = arguments.data
    if others or path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        raise InputError("logged runs are fitted from one rig file: rig fit rig.toml --runs 1-6")
    for name in ("pressure", "flow", "density", "tank_area"):
        if getattr(arguments, name):
            raise InputError(f"--{name.replace('_', '-')} is for tables; the log has its own")
    if hints_from(arguments) != Hints():
        raise InputError("the flags for what a table does not say have no use with logged runs")
    window = {
        name: units.parse_amount(text, units.TIME, zero_allowed=True)
        for name in ("start", "end")
        if (text := getattr(arguments, name))
    }
    rig = load_rig(path)
    given, doubts = _conditions(arguments, rig.config.process().density)
    fit = fit_runs(rig, arguments.runs, given, Window(**window))
    return replace(fit, warnings=[*fit.warnings, *doubts])


def _run_numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").split() or [text]:
        first, dash, last = part.partition("-")
        low, high = options.count(first), options.count(last if dash else first)
        if not 0 <= high - low < _MOST_RUNS:
            raise argparse.ArgumentTypeError(f"{part!r} is not a range of runs, such as 1-6")
        numbers += range(low, high + 1)
    return numbers
