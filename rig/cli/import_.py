"""rig import"""

import argparse
import json
import statistics
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime

from rig.cli.log_options import Working, add_log_arguments, request_from
from rig.cli.open_log import open_beside_service, revision_at
from rig.config.rig_file import RigFile, load_rig
from rig.errors import InputError
from rig.estimation.estimate import Estimate
from rig.estimation.memory import Memory
from rig.lab.history.cycles import Flaw
from rig.lab.history.importing import DatedCycle, Survey, stage, survey
from rig.lab.history.logs import read_logs
from rig.lab.notation import Unit, duration_text
from rig.lab.rig_units import RigUnits
from rig.service.past_memory import present_product, rebuilt_memory
from rig.storage import imports, queries
from rig.storage.database import open_for_reading
from rig.storage.memories import stored_memory
from rig.text import printable
from rig.text.json_text import utc

_LONGEST_PRODUCT = 60
_DATES_SHOWN = 3


@dataclass
class _Before:
    """What the log holds before the import."""

    product: str
    runs: list[imports.KnownRun] = field(default_factory=list)
    memory: Memory | None = field(default_factory=Memory)
    """None if it has to be rebuilt."""
    last_started_at: float = float("-inf")
    """Of this product's runs."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(parser, "FILE", "a historian's exports or lab tests: CSV, TSV or xlsx")
    parser.add_argument(
        "--product", metavar="NAME", help="what was filtered (default: the rig's present product)"
    )
    parser.add_argument(
        "--started",
        metavar="DATE",
        type=_moment,
        help='when a file with no dates began, as "2026-03-04 09:30" (default: from its saving)',
    )


def run(arguments: argparse.Namespace) -> int:
    rig = load_rig(arguments.rig)
    request = request_from(arguments, rig)
    before = _before(rig, arguments.product)
    with Working() as working:
        logs = read_logs(arguments.logs, request, working.reading, by_date=True)
        found = survey(
            logs,
            request,
            before.runs,
            arguments.started,
            lambda share: working.show("Finding cycles", share),
        )
        first_run, records = _store(rig, found, before, working)
    for note in found.notes:
        print(printable(note), file=sys.stderr)
    if not found.found:
        raise InputError(f"{arguments.logs[0]}: holds no cycle, since no filtrate is seen to flow")
    if arguments.json:
        print(json.dumps(_as_json(found, first_run)))
    else:
        volume = RigUnits.of(rig.config.display, rig.text).volume
        print(*_summary(found, first_run, records, volume), sep="\n")
    return 0


def _moment(text: str) -> float:
    try:
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError, OSError):
        raise argparse.ArgumentTypeError(
            f'{text!r} is not a date like "2026-03-04 09:30"'
        ) from None


def _before(rig: RigFile, product: str | None) -> _Before:
    if product is not None:
        product = printable(product).strip()
        if len(product) > _LONGEST_PRODUCT:
            raise InputError(f"--product is over {_LONGEST_PRODUCT} characters long")
    if not revision_at(rig.database):
        return _Before(rig.config.cycle.product if product is None else product)
    with open_for_reading(rig.database) as engine:
        product = present_product(rig, engine) if product is None else product
        runs = imports.known_runs(engine)
        if not (own := queries.runs_of_product(engine, product, 1)):
            return _Before(product, runs, None if runs else Memory())
        return _Before(product, runs, stored_memory(engine, product), own[0].started_at)


def _store(
    rig: RigFile, found: Survey, before: _Before, working: Working
) -> tuple[int, list[Estimate]]:
    """Returns the number of the first new run, and the record of each."""
    if not found.new and not found.downtimes:
        return 0, []
    are_latest = bool(found.new) and found.new[0].started_at > before.last_started_at
    earlier = before.memory if are_latest else None
    memory = earlier or Memory()
    records = []
    with imports.staging() as staged:
        staged.downtimes = found.downtimes
        for record, memory in stage(found.new, staged, before.product, memory):  # noqa: B007, B020
            records.append(replace(record, record=None, forecast=()))  # a year of them is kept
            working.show("Fitting cycles", len(records) / len(found.new))
        with open_beside_service(rig) as engine:
            learnt = memory if earlier else None
            first_run = staged.commit(engine, rig.text, before.runs, before.product, learnt)
            if found.new and not learnt:
                with suppress(KeyboardInterrupt):  # the runs are in, and a service rebuilds it too
                    rebuilt = rebuilt_memory(rig, engine, before.product)
                    imports.store_memory(engine, before.product, rebuilt or Memory())
    return first_run, records


def _as_json(found: Survey, first_run: int) -> dict[str, object]:
    return {
        "cycles_found": found.found,
        "runs": list(range(first_run, first_run + len(found.new))),
        "left_out": [
            {
                "file": str(each.path),
                "started_at": utc(each.started_at),
                "reason": reason.name.lower().replace("_", "-"),
            }
            for reason, cycles in found.left_out.items()
            for each in cycles
        ],
        "filtrate_outside_m3": found.filtrate_outside,
        "filtrate_estimated_m3": sum(each.cycle.bridged for each in found.new),
        "warnings": found.notes,
    }


def _summary(
    found: Survey, first_run: int, records: Sequence[Estimate], volume: Unit
) -> Iterator[str]:
    new = found.new
    yield f"Found {_cycles(found.found)}."
    if len(new) == 1:
        yield f"Imported 1, of {_date(new[0].started_at)}, as run {first_run}."
    elif new:
        dates = f"from {_date(new[0].started_at)} to {_date(new[-1].ended_at)}"
        yield f"Imported {len(new)}, {dates}, as runs {first_run} to {first_run + len(new) - 1}."
    else:
        yield "Nothing was imported."
    if len(new) > 1:
        length = duration_text(statistics.median(each.cycle.duration for each in new))
        filtrate = volume.text(statistics.median(record.volume for record in records))
        downtimes = [each.cycle.downtime for each in new if each.cycle.downtime is not None]
        rest = f", after {duration_text(statistics.median(downtimes))} off" if downtimes else ""
        yield f"The usual one gave {filtrate} in {length}{rest}."
    if unfitted := [each for each, last in zip(new, records, strict=True) if not last.alpha_c]:
        yield f"The readings gave no α for {_cycles(len(unfitted))}: {_dates(unfitted)}."
    if bridged := [each for each in new if each.cycle.bridged]:
        amount = volume.text(sum(each.cycle.bridged for each in bridged))
        count = _cycles(len(bridged))
        yield f"Estimated {amount} for gaps in the readings of {count}: {_dates(bridged)}."
    if any(each.fingerprint for each in new):
        yield "Rows with no dates are dated by --started, or else by when their file was saved."
    for reason, cycles in found.left_out.items():
        each = "it" if len(cycles) == 1 else "each"
        yield f"Left out {_cycles(len(cycles))}, as {each} {reason}: {_dates(cycles)}."
    if found.left_out.keys() & {Flaw.NO_START, Flaw.NO_END}:
        yield "To add a cycle that lies across two files, import both in one command."
    if found.filtrate_outside:
        yield f"Left out {volume.text(found.filtrate_outside)} that flowed between cycles."
        yield "Check that [[steps]] lists each step that gives filtrate."


def _cycles(count: int) -> str:
    return "1 cycle" if count == 1 else f"{count} cycles"


def _date(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment):%Y-%m-%d %H:%M}"


def _dates(cycles: Sequence[DatedCycle]) -> str:
    dates = [_date(each.started_at) for each in cycles]
    return ", ".join(dates) if len(dates) <= _DATES_SHOWN else f"between {dates[0]} and {dates[-1]}"
