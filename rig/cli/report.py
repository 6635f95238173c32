"""rig report"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rig.advice.advise import advise
from rig.api.logged import load_run
from rig.api.reviews import read_reviews
from rig.cli import options
from rig.config.logged import logged_rig
from rig.config.rig_file import load_rig
from rig.errors import InputError
from rig.lab.report.blocks import Page
from rig.lab.report.csv_file import write_results
from rig.lab.report.html import as_html, write_report
from rig.lab.report.review import review_page
from rig.lab.report.run import run_page, run_warnings
from rig.lab.review.figures import FIRST_HEADINGS, as_csv, as_json
from rig.lab.rig_units import RigUnits
from rig.places import find_database
from rig.storage.database import open_for_reading
from rig.storage.memories import track_record_of
from rig.storage.queries import rig_text_of
from rig.text.json_text import json_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "rig report RIG [RUN] [-o FILE] [--json]\n"
        "       rig report RIG... --from DATE --to DATE [-o FILE] [--json] [--csv FILE]"
    )
    parser.add_argument(
        "names",
        metavar="RIG",
        nargs="+",
        help="a rig file and a run's number (default: the last); or rig files, to set side by side",
    )
    parser.add_argument(
        "--from",
        dest="first",
        metavar="DATE",
        type=options.day,
        help="a period's first day, as 2026-03-02 (default: six days before its last)",
    )
    parser.add_argument(
        "--to",
        dest="last",
        metavar="DATE",
        type=options.day,
        help="its last day, which counts too (default: that of the last run)",
    )
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the period's runs")
    options.add_json(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="where to write, or - for standard output (default: a name of its own, here)",
    )


def run(arguments: argparse.Namespace) -> int:
    names, has_period = arguments.names, arguments.first or arguments.last or arguments.csv
    if len(names) == 2 and names[1].isdecimal() and len(names[1]) < 16:
        if has_period:
            raise InputError("a run's number does not go with --from, --to or --csv; leave it out")
        return _one_run(Path(names[0]), int(names[1]), arguments)
    if len(names) == 1 and not has_period:
        return _one_run(Path(names[0]), None, arguments)
    return _period([Path(name) for name in names], arguments)


def _period(paths: Sequence[Path], arguments: argparse.Namespace) -> int:
    rigs = [load_rig(path) for path in paths]
    reviews = read_reviews(rigs, arguments.first, arguments.last)
    period = reviews[0].period
    if arguments.csv:
        write_results(as_csv(reviews), arguments.csv, ",".join(FIRST_HEADINGS))
    page = review_page(reviews, RigUnits.of(rigs[0].config.display, rigs[0].text).volume)
    name = f"{'filters' if paths[1:] else paths[0].stem}-{period.first}-to-{period.last}.html"
    result = {
        "from": str(period.first),
        "to": str(period.last),
        "filters": [as_json(review) for review in reviews],
    }
    return _deliver(page, name, result, arguments)


def _deliver(page: Page, name: str, result: dict[str, Any], arguments: argparse.Namespace) -> int:
    path = arguments.output or Path(name)
    if path == Path("-"):
        sys.stdout.buffer.write(as_html(page))
        return 0
    write_report(page, path)
    print(json_text(result | {"report": str(path)}) if arguments.json else path)
    return 0


def _one_run(rig_path: Path, number: int | None, arguments: argparse.Namespace) -> int:
    with open_for_reading(find_database(rig_path)) as engine:
        logged = load_run(engine, rig_path, number)
        run_id = logged.run.id
        trace = logged.trace(engine)
        rig = logged_rig(rig_text_of(engine, run_id), rig_path, run_id)
        advice = advise(rig, engine, logged.run.product or "", until=run_id)
        record = track_record_of(engine, logged.run.product or "")
    page = run_page(logged, trace, advice if logged.run.ended_at else (), record)
    result = {
        "run": run_id,
        "stop_cause": logged.last("stop_cause"),
        "window_from_s": logged.last("window_from"),
        "window_to_s": logged.last("window_to"),
        "cycles_remembered": logged.last("cycles_remembered"),
        "track_record": record.as_json() if record else None,
        "warnings": list(run_warnings(logged, trace)),
    }
    return _deliver(page, f"{rig_path.stem}-run-{run_id}.html", result, arguments)
