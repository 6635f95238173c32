"""rig plan"""

import argparse
import json
import math
from dataclasses import replace
from pathlib import Path

from rig import units
from rig.cli import cake_options, options
from rig.cli.quantity_options import EPILOG, add_quantity, solids_of
from rig.config.rig_file import RigFile, load_rig
from rig.errors import InputError
from rig.estimation.whole_cycle.record import CycleRecord
from rig.lab.planning.known_cake import KnownCake
from rig.lab.planning.plan import Plan, is_switched, make_plan
from rig.lab.planning.plan_json import plan_json
from rig.lab.planning.whole_cycle import StepPlanner
from rig.lab.report.blocks import Chapter, Page
from rig.lab.report.plan import plan_sections
from rig.lab.report.terminal import as_text
from rig.lab.rig_units import RigUnits
from rig.physics.process import Mode, Recipe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EPILOG
    options.add_rig(parser)
    options.add_json(parser)
    parser.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML report")
    cake_options.add_cake(parser, with_runs=True)
    cycle = parser.add_argument_group("the cycle, if not as in the rig file")
    cycle.add_argument("--mode", choices=[mode.value for mode in Mode])
    add_quantity(cycle, "--beta0", units.FLUX, "the flux β₀")
    add_quantity(cycle, "--hold-pressure", units.PRESSURE, "the drop in constant-pressure mode")
    add_quantity(cycle, "--downtime", units.TIME, "between one filtration and the next")
    add_quantity(cycle, "--batch", units.VOLUME, "the filtrate to be made")
    add_quantity(cycle, "--duty", units.MASS_FLOW, 'dry solids to be made, such as "20 t/d"')


def run(arguments: argparse.Namespace) -> int:
    rig = load_rig(arguments.rig)
    with cake_options.within_the_model():
        plan = _plan(rig, arguments)
        sections = plan_sections(plan)
        result = json.dumps(plan_json(plan), allow_nan=False)
    if arguments.report:
        from rig.lab.report.html import write_report
        from rig.lab.report.plan_plots import plan_plots  # matplotlib is slow to import

        *results, warnings = sections
        parts = [warnings, *results, Chapter("Plots", plan_plots(plan))]
        subtitle = f"A prediction for the rig in {rig.path.name}"
        write_report(Page(f"Plan for {rig.config.name}", subtitle, parts), arguments.report)
    print(result if arguments.json else as_text(sections))
    return 0


def _plan(rig: RigFile, arguments: argparse.Namespace) -> Plan:
    process = rig.config.process()
    steps = StepPlanner(process, _records(rig, arguments.run))
    if arguments.solids:
        solids, _ = solids_of(arguments.solids, process.density)
        process = replace(process, solids=solids, feed_solids=arguments.solids.share_of_slurry)
    stated = cake_options.stated_cake(arguments, process.viscosity, process.cake_density)
    source = stated or _measured(rig, arguments.run)
    known = cake_options.amended(source, arguments)
    is_another_cake = stated or known != source or arguments.solids
    has_other_setting = arguments.mode or arguments.beta0 or arguments.hold_pressure
    is_on_or_off = is_switched(process, rig.config.recipe(), rig.config.signals)
    return make_plan(
        process,
        _recipe(rig, arguments, steps.feed_pressure),
        known,
        steps,
        RigUnits.of(rig.config.display, rig.text),
        # Naming a mode or a setpoint asks what the rig would do if it could hold one.
        is_switched=is_on_or_off and not has_other_setting,
        from_log=not (is_another_cake or has_other_setting),
        duty=arguments.duty,
    )


def _records(rig: RigFile, last_run: int | None) -> list[CycleRecord]:
    if not (rig.config.process().has_whole_cycle and rig.database.exists()):
        return []
    from rig.cli.past_runs import records_up_to  # SQLAlchemy is slow to import

    return records_up_to(rig, last_run)


def _recipe(rig: RigFile, arguments: argparse.Namespace, feed_pressure: float | None) -> Recipe:
    usual = rig.config.recipe()
    if rig.config.pump is None and usual.pressure_at(0.0) is None:
        usual = replace(usual, pressure=feed_pressure)
    recipe = replace(
        usual,
        mode=Mode(arguments.mode or usual.mode),
        beta0=arguments.beta0 or usual.beta0,
        pressure=arguments.hold_pressure or usual.pressure,
        programme=None if arguments.hold_pressure else usual.programme,
        downtime=arguments.downtime or usual.downtime,
        batch=arguments.batch or usual.batch,
    )
    has_pressure = recipe.pressure_at(0.0) is not None
    has_flux = math.isfinite(recipe.beta0)
    if recipe.mode is Mode.CONSTANT_PRESSURE and not has_pressure:
        raise InputError('constant-pressure needs the drop to hold; add --hold-pressure "2 bar"')
    if arguments.mode in (Mode.CONSTANT_RATE, Mode.FIXED_VALVE) and not has_flux:
        raise InputError(f'{recipe.mode} needs the flux to hold; add --beta0 "2 m/h"')
    if rig.config.pump is None:
        if recipe.mode not in (Mode.OBSERVE, Mode.CONSTANT_PRESSURE):
            raise InputError(f"{rig.path}: has no [pump] to run in {recipe.mode}; leave out --mode")
        if not has_pressure:
            raise InputError(
                f"{rig.path}: has no [pump], so a plan needs the drop at which the rig is run;"
                ' add --hold-pressure "2 bar", and --beta0 if the flux is held until then'
            )
        limits = (recipe.batch, recipe.end_flow, recipe.end_time, recipe.end_pressure)
        has_an_end = rig.config.filter.max_cake or rig.config.process().has_whole_cycle
        if not (recipe.downtime or any(limits) or has_an_end):
            raise InputError(f'{rig.path}: nothing ends its cycle; add --downtime "30 min"')
    return recipe


def _measured(rig: RigFile, run_id: int | None) -> KnownCake:
    from rig.cli.past_runs import cake_from_run  # SQLAlchemy is slow to import

    if known := cake_from_run(rig, run_id):
        return known
    cause = f"run {run_id} did not measure" if run_id else "no run has yet measured"
    raise InputError(f"{rig.path}: {cause} the cake; describe it with {cake_options.WAYS}")
