"""rig replay"""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from rig.cli.log_options import Working, add_log_arguments, request_from
from rig.cli.wording import TEXT_LINES_PER_DOWNTIME, estimate_text
from rig.config.rig_file import load_rig
from rig.errors import InputError
from rig.estimation.estimate import Estimate
from rig.estimation.memory import Memory
from rig.estimation.record import Recording
from rig.lab.history.cycles import Flaw
from rig.lab.history.log import Log
from rig.lab.history.logs import Request, read_beginning, read_logs
from rig.lab.history.outside import filtrate_outside
from rig.lab.history.recorded_cycle import RecordedCycle
from rig.lab.history.rig_log import cycles_of
from rig.lab.notation import Unit
from rig.lab.rig_units import RigUnits
from rig.text import printable

_LONG_READ = 10**7  # bytes, which take over a second
_FIRST_ROWS = 100_000  # a day at 1 Hz, read in under a second


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(parser, "LOG", "CSV, TSV or xlsx files, oldest first")


def run(arguments: argparse.Namespace) -> int:
    rig = load_rig(arguments.rig)
    request = request_from(arguments, rig)
    volume = RigUnits.of(rig.config.display, rig.text).volume
    memory = Memory()
    number = 0
    for number, (log, cycle) in enumerate(_cycles(arguments.logs, request, volume), 1):
        recording = Recording(cycle.process, cycle.instruments, cycle.steps(), memory)
        if arguments.json:
            for estimate in recording.estimates():
                print(json.dumps(estimate.as_json() | {"cycle": number}))
        else:
            if len(arguments.logs) > 1 or not cycle.is_alone:
                print(_heading(number, log, cycle))
            spacing = (request.recipe.downtime or cycle.duration / 2) / TEXT_LINES_PER_DOWNTIME
            for line in _text_lines(recording.estimates(), spacing, volume):
                print(line, flush=True)
        sys.stdout.flush()
        if not cycle.flaw:
            memory = recording.learnt()
    if not number:
        raise InputError(f"{arguments.logs[0]}: holds no cycle, since no filtrate is seen to flow")
    return 0


def _cycles(
    paths: Sequence[Path], request: Request, volume: Unit
) -> Iterator[tuple[Log, RecordedCycle]]:
    """Those at the top of a long file come before the rest of it is read."""
    shown_until = -1  # a row of the first file
    if beginning := _beginning(paths, request):
        for cycle, _ in pairwise(cycles_of(beginning, request)):  # the last may go on
            shown_until = beginning.table.rows[cycle.rows.stop - 1]
            yield from _if_it_counts(beginning, cycle, volume)
    with Working() as working:
        logs = read_logs(paths, request, working.reading)
    for log in logs:
        _tell(*log.notes)
        cycles = []
        for cycle in cycles_of(log, request):
            cycles.append(cycle)
            middle = (cycle.rows.start + cycle.rows.stop) // 2
            is_in_first = log is logs[0] and log.path_at(float(log.time[middle])) == paths[0]
            if not is_in_first or log.table.rows[middle] > shown_until:
                yield from _if_it_counts(log, cycle, volume)
        if outside := filtrate_outside(log, cycles):
            _tell(f"{log.path_at(0)}: {volume.text(outside)} flowed between cycles, uncounted.")


def _beginning(paths: Sequence[Path], request: Request) -> Log | None:
    """Short files are read whole first, so that a bad one prints nothing."""
    size = sum(path.stat().st_size for path in paths if path.is_file())
    is_long = size > _LONG_READ and paths[0].is_file() and request.start is None
    return read_beginning(paths[0], request, _FIRST_ROWS) if is_long else None


def _if_it_counts(
    log: Log, cycle: RecordedCycle, volume: Unit
) -> Iterator[tuple[Log, RecordedCycle]]:
    """A cycle that the end of the rows cuts short is followed as far as it goes, as it was live."""
    place = log.place(cycle.began, cycle.rows.start)
    if cycle.note:
        _tell(cycle.note)
    if cycle.flaw:
        _tell(f"{place}: this cycle {cycle.flaw}.")
    if cycle.bridged:
        _tell(f"{place}: {volume.text(cycle.bridged)} was estimated for gaps in the readings.")
    if cycle.flaw in (None, Flaw.NO_END):
        yield log, cycle


def _tell(*notes: str) -> None:
    for note in notes:
        print(printable(note), file=sys.stderr)


def _heading(number: int, log: Log, cycle: RecordedCycle) -> str:
    began = log.timestamp(cycle.began) if log.has_known_dates else None
    if began is None:
        return f"Cycle {number}"
    return f"Cycle {number}, from {datetime.fromtimestamp(began):%Y-%m-%d %H:%M}"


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
