"""Recorded cycles as runs of the rig's log: which are new, and what each one's record is."""

import hashlib
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rig.control.values import Event
from rig.estimation.estimate import Estimate
from rig.estimation.memory import SCORED_CYCLES, Memory
from rig.estimation.record import Recording
from rig.lab.history.condensing import condensed
from rig.lab.history.cycles import Flaw
from rig.lab.history.log import Log
from rig.lab.history.logs import Request
from rig.lab.history.outside import filtrate_outside
from rig.lab.history.recorded_cycle import RecordedCycle
from rig.lab.history.rig_log import cycles_of
from rig.lab.history.typed_test import as_fitted
from rig.storage.imports import KnownRun, Staged
from rig.storage.rows import Row, RowKind, end_rows, estimate_row, event_row, recipe_row

_SAME_CYCLE = 0.5  # of the shorter one's time, which both cover
_NEIGHBOURS = 3  # runs on each side by date, among which one that overlaps must be


@dataclass(frozen=True)
class DatedCycle:
    cycle: RecordedCycle
    path: Path
    started_at: float
    fingerprint: str | None

    @property
    def ended_at(self) -> float:
        return self.started_at + self.cycle.duration


@dataclass
class Survey:
    """What the files hold."""

    new: list[DatedCycle] = field(default_factory=list)
    """By date."""
    left_out: dict[Flaw, list[DatedCycle]] = field(default_factory=dict)
    downtimes: dict[int, float] = field(default_factory=dict)
    """Of runs in the log that lack one."""
    filtrate_outside: float = 0.0
    notes: list[str] = field(default_factory=list)

    @property
    def found(self) -> int:
        return len(self.new) + sum(map(len, self.left_out.values()))


def survey(
    logs: Sequence[Log],
    request: Request,
    known: Sequence[KnownRun],
    started_at: float | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Survey:
    """A log with no dates began at `started_at`, or else ended when its file was last saved."""
    result = Survey()
    dated = [run for run in known if run.fingerprint is None]
    fingerprints = {run.fingerprint for run in known}
    rows_done = 0
    all_rows = sum(len(log.time) for log in logs)
    for log in logs:
        result.notes += log.notes
        cycles = []
        for cycle in cycles_of(log, request):
            cycles.append(cycle)
            progress((rows_done + cycle.rows.stop) / all_rows)
        rows_done += len(log.time)
        result.filtrate_outside += filtrate_outside(log, cycles)
        first_new = len(result.new)
        for each in _dated(log, cycles, started_at):
            same = None if each.fingerprint else _same_run(each, dated)
            if same or (each.fingerprint and each.fingerprint in fingerprints):
                result.left_out.setdefault(Flaw.ALREADY_LOGGED, []).append(each)
                if same and same.id and same.downtime is None and each.cycle.downtime:
                    result.downtimes[same.id] = each.cycle.downtime
            elif each.cycle.flaw:
                result.left_out.setdefault(each.cycle.flaw, []).append(each)
            else:
                result.new.append(each)
        for each in result.new[first_new:]:
            fingerprints.add(each.fingerprint)
            if not each.fingerprint:
                run = KnownRun(0, each.started_at, each.ended_at, None, None)
                dated.insert(_place(each, dated), run)
        if started_at is not None and not log.is_dated and result.new:
            started_at = result.new[-1].ended_at + request.recipe.dead_time
    result.new.sort(key=lambda each: each.started_at)
    return result


def stage(
    cycles: Sequence[DatedCycle], staged: Staged, product: str, memory: Memory
) -> Iterator[tuple[Estimate, Memory]]:
    """Each cycle's record as it is staged, and the memory after it."""
    for number, each in enumerate(cycles):
        cycle = each.cycle
        steps = condensed(cycle).steps()
        recording = Recording(cycle.process, cycle.instruments, steps, memory)
        last = as_fitted(recording.record(cycle.duration), cycle)
        memory = recording.learnt(scored=len(cycles) - number <= SCORED_CYCLES)
        columns = {"time": cycle.time, "filtering": cycle.filtering, **cycle.signals}
        if cycle.outages:
            columns["outage"] = np.array([cycle.outages.get(time, np.nan) for time in cycle.time])
        readings = zip(*(column.tolist() for column in columns.values()), strict=True)
        staged.add(_rows(each, last, product), list(columns), readings)
        yield last, memory


def _rows(each: DatedCycle, last: Estimate, product: str) -> Iterator[Row]:
    cycle = each.cycle
    run = {
        "signals": " ".join(sorted(cycle.instruments)),
        "started_at": each.started_at,
        "listed_at": each.started_at,
        "downtime": cycle.downtime,
        "product": product,
        "source": each.path.name.encode(errors="backslashreplace").decode(),
        "fingerprint": each.fingerprint,
    }
    yield Row(RowKind.BEGIN, run)
    for row, recipe in cycle.recipes.items():
        yield recipe_row(recipe, float(cycle.time[row]))
    for finding in last.findings:
        yield event_row(Event("alarm", finding.code, finding.text), each.ended_at, last.time)
    yield estimate_row(last)
    yield from end_rows(last, each.ended_at)


def _dated(log: Log, cycles: list[RecordedCycle], started_at: float | None) -> Iterator[DatedCycle]:
    if log.is_dated:
        for cycle in cycles:
            yield DatedCycle(cycle, log.path_at(cycle.began), log.timestamp(cycle.began) or 0, None)
        return
    path = log.path_at(0.0)
    starts: list[float] = []
    ended = 0.0
    for cycle in cycles:
        starts.append(ended + (cycle.downtime or 0.0) if starts else 0.0)
        ended = starts[-1] + cycle.duration
    first = path.stat().st_mtime - ended if started_at is None else started_at
    for cycle, start in zip(cycles, starts, strict=True):
        yield DatedCycle(cycle, path, first + start, _fingerprint(cycle))


def _fingerprint(cycle: RecordedCycle) -> str:
    """In single precision, so that it outlasts saving the file with other units or digits."""
    columns = [cycle.time, *(cycle.signals[name] for name in sorted(cycle.signals))]
    digest = hashlib.sha256(str(cycle.rows.start).encode())
    for column in columns:
        digest.update((np.nan_to_num(column).astype("<f4") + np.float32(0)).tobytes())
    return digest.hexdigest()[:24]


def _place(cycle: DatedCycle, runs: Sequence[KnownRun]) -> int:
    return bisect(runs, cycle.started_at, key=lambda run: run.started_at)


def _same_run(cycle: DatedCycle, runs: Sequence[KnownRun]) -> KnownRun | None:
    place = _place(cycle, runs)
    for run in runs[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]:
        shared = min(run.ended_at, cycle.ended_at) - max(run.started_at, cycle.started_at)
        shorter = min(run.ended_at - run.started_at, cycle.cycle.duration)
        if shared > _SAME_CYCLE * shorter > 0:
            return run
    return None
