"""rig replay"""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from rig import units
from rig.cli import options
from rig.cli.quantity_options import EPILOG, add_quantity
from rig.cli.table_options import add_table_options, hints_from
from rig.cli.wording import TEXT_LINES_PER_DOWNTIME, estimate_text
from rig.config.rig_file import load_rig
from rig.estimation.estimate import Estimate
from rig.estimation.estimator import Estimator
from rig.estimation.memory import Memory
from rig.lab.notation import Unit
from rig.lab.rig_units import RigUnits
from rig.lab.tables.rig_log import RigLog, read_cycles
from rig.physics.process import Mode, Process, Recipe, StopReason
from rig.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EPILOG
    options.add_rig(parser)
    parser.add_argument(
        "logs", metavar="LOG", type=Path, nargs="+", help="CSV, TSV or xlsx files, oldest first"
    )
    parser.add_argument(
        "--from", dest="start", metavar="TIME", help='begin here: 13:44, or a duration, "5 min"'
    )
    parser.add_argument("--to", dest="end", metavar="TIME", help="end here")
    meaning = "the constant drop across the filter, for a log with no pressure"
    add_quantity(parser, "--pressure", units.PRESSURE, meaning)
    options.add_json(parser)
    add_table_options(parser)


def run(arguments: argparse.Namespace) -> int:
    rig = load_rig(arguments.rig)
    process, recipe = rig.config.process(), rig.config.recipe()
    process = replace(process, tank_area=arguments.tank_area or process.tank_area)
    # All are read first, so that a bad file prints nothing.
    cycles = [cycle for path in arguments.logs for cycle in _read(path, process, recipe, arguments)]
    volume, memory = RigUnits.of(rig.config.display, rig.text).volume, Memory()
    for number, cycle in enumerate(cycles, 1):
        estimator = Estimator(_as_logged(process, cycle), cycle.signals.keys(), memory)
        estimates = _estimates(estimator, cycle, _at_stated_pressure(recipe, cycle))
        if arguments.json:
            lines: Iterable[str] = (
                json.dumps(each.as_json() | {"cycle": number}) for each in estimates
            )
        else:
            if len(cycles) > 1:
                print(f"Cycle {number}")
            spacing = (recipe.downtime or float(cycle.time[-1]) / 2) / TEXT_LINES_PER_DOWNTIME
            lines = _text_lines(estimates, spacing, volume)
        for line in lines:
            print(line)
        memory = estimator.learnt()
    return 0


def _read(
    path: Path, process: Process, recipe: Recipe, arguments: argparse.Namespace
) -> list[RigLog]:
    hints, span = hints_from(arguments), (arguments.start, arguments.end)
    cycles = read_cycles(path, process, recipe, hints, arguments.pressure, *span)
    for warning in dict.fromkeys(warning for cycle in cycles for warning in cycle.warnings):
        print(f"{path}: {printable(warning)}", file=sys.stderr)
    return cycles


def _as_logged(process: Process, log: RigLog) -> Process:
    """With no record of the dosing pump, the filter aid is counted from the dose."""
    if process.body_feed is None or "dosing" in log.signals:
        return process
    return replace(process, body_feed=replace(process.body_feed, max_rate=None))


def _at_stated_pressure(recipe: Recipe, log: RigLog) -> Recipe:
    if log.pressure is None:
        return recipe
    mode = Mode.OBSERVE if recipe.mode is Mode.OBSERVE else Mode.CONSTANT_PRESSURE
    return replace(recipe, mode=mode, pressure=log.pressure, programme=None)


def _estimates(estimator: Estimator, log: RigLog, recipe: Recipe) -> Iterator[Estimate]:
    """Each refreshed estimate, and the final one, as a live cycle gives them."""
    for count, (sample, in_force) in enumerate(log.steps(recipe), 1):
        refreshed = estimator.update(sample, in_force)
        if estimator.liquid_is_out or count == len(log.time):
            last = estimator.finish(in_force)
            out = StopReason.LIQUID_OUT if estimator.liquid_is_out else None
            yield replace(last, stop_reason=last.stop_reason or out)
            return
        if refreshed:
            yield estimator.estimate


def _text_lines(estimates: Iterable[Estimate], spacing: float, volume: Unit) -> Iterator[str]:
    shown = estimate = Estimate(time=0.0, volume=0.0)
    told: set[str] = set()
    for estimate in estimates:
        news = [finding for finding in estimate.findings if finding.code not in told]
        told = {finding.code for finding in estimate.findings}
        if news or estimate.stop_now != shown.stop_now or estimate.time >= shown.time + spacing:
            shown = estimate
            yield from (f"Warning: {finding.text}" for finding in news)
            yield estimate_text(estimate.as_json(), volume.name, volume.size)
    if shown is not estimate:
        yield estimate_text(estimate.as_json(), volume.name, volume.size)
