"""rig bench"""

import argparse
import json
import os
import signal
from collections.abc import Iterator
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from rich.console import Console
from rich.markup import escape
from rich.progress import track

from rig import units
from rig.bench import table
from rig.bench.kinds import KINDS
from rig.bench.population import SUITES, Plants, random_plant, troubled
from rig.bench.score import Score, score
from rig.bench.stand_ins import plant_signals
from rig.bench.subjects import is_rig_file, plants_behind, reseeded
from rig.bench.summary import summarise
from rig.cli import options
from rig.cli.cake_options import within_the_model
from rig.cli.quantity_options import add_quantity
from rig.config.rig_file import load_rig
from rig.errors import InputError
from rig.text import printable
from simulators.scenarios.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "subjects",
        metavar="FILE",
        nargs="*",
        help="rig files, scenario files or built-in scenarios (default: random plants)",
    )
    parser.add_argument(
        "--suite",
        action="append",
        choices=[*SUITES, "all"],
        metavar="NAME",
        help="the trouble to put a rig or random plants through: %(choices)s (default: field)",
    )
    parser.add_argument(
        "--kind",
        action="append",
        choices=[*KINDS, "all"],
        metavar="NAME",
        help="the kind of the random plants: %(choices)s (default: throttled)",
    )
    parser.add_argument(
        "--cycles",
        type=options.count,
        default=1,
        metavar="N",
        help="run so many cycles of each plant, and score the last (default: 1)",
    )
    parser.add_argument("--runs", type=options.count, default=20, metavar="N", help="(default: 20)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the first (default: 0)")
    parser.add_argument("--jobs", type=options.count, metavar="N", help="(default: every core)")
    cake = parser.add_argument_group("the cake behind a rig file (default: drawn for each run)")
    add_quantity(cake, "--alpha", units.SPECIFIC_RESISTANCE, 'α at 1 bar, such as "5e11 m/kg"')
    add_quantity(cake, "--medium-resistance", units.RESISTANCE, "Rm", zero_allowed=True)
    cake.add_argument("--compressibility", type=float, metavar="S", help="s")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    with within_the_model():
        suites = dict(_suites(arguments))
    console = Console(markup=False, highlight=False, emoji=False)
    results = {}
    for title, scenarios in suites.items():
        results[title] = summarise(_scores(title, scenarios, arguments.cycles, arguments.jobs))
        if not arguments.json:
            table.show(console, printable(title), results[title])
    if arguments.json:
        print(json.dumps(results))
    return 0 if all(map(table.passed, results.values())) else 1


def _suites(arguments: argparse.Namespace) -> Iterator[tuple[str, list[Scenario]]]:
    seeds = range(arguments.seed, arguments.seed + arguments.runs)
    asked = arguments.suite or ["field"]
    for name, plants, takes_trouble in _subjects(arguments):
        if not takes_trouble:
            yield name, list(map(plants, seeds))
            continue
        for suite in SUITES if "all" in asked else asked:
            title = f"{name}, {suite}" if name else suite
            yield title, [troubled(plants, suite, seed) for seed in seeds]


def _subjects(arguments: argparse.Namespace) -> Iterator[tuple[str, Plants, bool]]:
    cake = {
        key: getattr(arguments, key) for key in ("alpha", "medium_resistance", "compressibility")
    }
    states_cake = any(value is not None for value in cake.values())
    if states_cake and not (arguments.subjects and all(map(is_rig_file, arguments.subjects))):
        raise InputError("--alpha, --medium-resistance and --compressibility need a rig file")
    if arguments.kind and arguments.subjects:
        raise InputError(f"{arguments.subjects[0]}: has a kind of its own; leave out --kind")
    for subject in arguments.subjects:
        if is_rig_file(subject):
            rig = load_rig(Path(subject))
            if plant_signals(rig):
                rig.require_runnable()
            yield subject, plants_behind(rig, **cake), True
        elif arguments.suite:
            raise InputError(f"{subject}: a scenario brings its own trouble; leave out --suite")
        else:
            yield subject, reseeded(subject), False
    if arguments.kind:
        for kind in KINDS if "all" in arguments.kind else arguments.kind:
            yield kind, partial(random_plant, kind=kind), True
    elif not arguments.subjects:
        yield "", random_plant, True


def _scores(title: str, scenarios: list[Scenario], cycles: int, jobs: int | None) -> list[Score]:
    scored = partial(score, cycles=cycles)
    jobs = min(jobs or os.cpu_count() or 1, len(scenarios))
    console = Console(stderr=True)

    def watched(scores: Iterator[Score]) -> list[Score]:
        label = escape(printable(title))
        hidden = not console.is_terminal
        return list(
            track(scores, label, len(scenarios), console=console, transient=True, disable=hidden)
        )

    if jobs == 1:
        return watched(map(scored, scenarios))
    with get_context("spawn").Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        return watched(pool.imap(scored, scenarios))
