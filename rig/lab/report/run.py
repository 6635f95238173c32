"""The report of a logged run."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from rig.advice.item import GAINS_MEAN, Item
from rig.estimation.estimate import Interval, TrackRecord
from rig.lab.notation import M_PER_KG, PER_M, PER_M2, UNKNOWN, duration_text, time_unit
from rig.lab.report.blocks import Block, Chapter, Facts, Page, Table, Text, Warnings
from rig.lab.report.conditions import STOP_REASONS, conditions, window_span
from rig.lab.report.run_plots import run_plots
from rig.lab.rig_units import RigUnits
from rig.lab.runs.logged_run import LoggedRun
from rig.lab.runs.trace import Trace
from rig.physics.process import Mode, StopReason
from rig.storage.queries import LoggedEvent
from rig.text.durations import clock_text
from rig.text.words import STOP_WORDS, basis_text, track_record_text

_FEW_EVENTS = 12  # these fill the first page; more would push the plots far down
_MOST_EVENTS = 300  # about six pages
_NEVER_ROUTINE = ("note", "trip", "stop")
_SHORTEST_LOSS_SHARE = 0.01  # of the run: a few lost readings are routine
_ENDINGS: dict[str | None, str] = {
    **{reason: f"after {words.happened}" for reason, words in STOP_WORDS.items()},
    StopReason.OPTIMUM: "after the optimum was reached",
    StopReason.CAKE_FULL: "with the cake space full",
    StopReason.BATCH_DONE: "with the batch done",
    StopReason.OPERATOR: "by the operator",
    StopReason.EXTERNAL: "by the plant's own controls",
    StopReason.TRIP: "by a trip",
}


def run_page(
    logged: LoggedRun, trace: Trace, advice: Sequence[Item], record: TrackRecord | None = None
) -> Page:
    """`record` is the forecast's on the run's product, as it stands now."""
    run = logged.run
    shown = logged.shown
    facts = conditions(logged.process, logged.recipes[-1], shown, is_switched=logged.is_switched)
    given: list[Block] = [Facts([("Product", run.product), *facts] if run.product else facts)]
    if len(logged.recipes) > 1:
        given.append(Text("The settings changed during the run. These are the last ones."))
    ended = "not ended" if run.ended_at is None else f"ended {_time_of_day(run.ended_at)}"
    plots = Chapter("Plots", run_plots(logged, trace, shown))
    events = Chapter("Events", _events(logged.events))
    return Page(
        f"{logged.name}, run {run.id}",
        f"Started {_time_of_day(run.started_at)}, {ended}",
        [
            Chapter("", [Warnings(list(run_warnings(logged, trace)))]),
            Chapter("Results", [*_results(logged, shown), *_track_record(record)]),
            *([Chapter("Advice", _advice(advice))] if advice else []),
            Chapter("Conditions", given),
            *((events, plots) if len(logged.events) <= _FEW_EVENTS else (plots, events)),
        ],
    )


def _track_record(record: TrackRecord | None) -> Iterator[Block]:
    if record:
        text = track_record_text(record.cycles, record.error, record.held)
        if record.plain_error is not None:
            plain = f"{100 * record.plain_error:.1f} %"
            text += f". The mean of the three stops before was typically {plain} off"
        yield Text(f"The forecast's record on this product, as it stands now. {text}.")


def _advice(items: Sequence[Item]) -> list[Block]:
    rows = [(item.title, item.text, item.runs_text, item.gain_text) for item in items]
    return [Table(("Subject", "Advice", "Rests on", "Gain"), rows, 3), Text(GAINS_MEAN)]


def run_warnings(logged: LoggedRun, trace: Trace) -> Iterator[str]:
    if logged.run.ended_at is None:
        yield "The run is still going on, or was cut off. These are the figures so far."
    for text in dict.fromkeys(event.text for event in logged.events if event.kind == "trip"):
        yield f"The rig tripped: {text}"
    if not logged.last("alpha_c"):
        no_stop = "" if logged.last("stop_time") else ", so there is no optimum to show"
        yield f"The readings did not fix the cake's constants{no_stop}."
    if logged.cake_changed:
        yield "The cake changed during the run (see the events). One α does not describe all of it."
    if paused := trace.paused_time(since=logged.filling_time):
        yield f"The times include {duration_text(paused)} in which nothing was filtered."
    if trace.unlogged_time:
        yield f"Nothing was logged for {duration_text(trace.unlogged_time)}."
    for name, lost in trace.lost_times().items():
        if lost and lost > _SHORTEST_LOSS_SHARE * trace.times[-1]:
            yield f"{name} had no good reading for {duration_text(lost)}."


def _results(logged: LoggedRun, shown: RigUnits) -> list[Block]:
    run = logged.run
    cake = logged.measured_cake()
    recipe = logged.recipes[-1]
    ending = _ENDINGS.get(run.stop_reason, UNKNOWN)
    if recipe.mode is Mode.OBSERVE and run.stop_reason == StopReason.OPERATOR:
        ending = "before a stop was advised"
    rows = [
        ("Ended", "not yet" if run.ended_at is None else ending),
        ("Filtration time", duration_text(logged.last("time"))),
        ("Filtrate", shown.volume.text(logged.last("volume"))),
        (
            "Mean flow, downtime included" if recipe.downtime else "Mean flow",
            shown.flow.text(logged.last("mean_flow")),
        ),
        ("Cake thickness", shown.thickness.text(logged.last("cake_thickness"))),
    ]
    if logged.was_slow_to_fill:
        rows.insert(2, ("Of which filling", duration_text(logged.filling_time)))
    if run.downtime is not None:
        rows.append(("Downtime before this run", duration_text(run.downtime)))
    if cake:
        rows += [
            ("Cake resistance α", M_PER_KG.ranged(logged.alpha)),
            ("α·c", PER_M2.ranged(logged.interval("alpha_c"))),
            ("Medium resistance Rm", PER_M.ranged(logged.interval("medium_resistance"))),
            ("Compressibility s", _compressibility(logged.interval("compressibility"))),
        ]
    rows += _advised_stop(logged, shown)
    if cake is None:
        return [Facts(rows)]
    where = f" α holds at {shown.pressure.text(cake.pressure)} across the cake."
    note = "These are the online estimator's last figures, with 90 % intervals in brackets."
    return [Facts(rows), Text(note + where if cake.pressure else note)]


def _advised_stop(logged: LoggedRun, shown: RigUnits) -> Iterator[tuple[str, str]]:
    if not (stop := logged.interval("stop_time")):
        return
    cause = STOP_REASONS.get(logged.last("stop_cause"), UNKNOWN)
    yield "Advised stop", f"{time_unit(stop.value).ranged(stop)}: {cause}"
    if best := logged.last("best_mean_flow"):
        yield "Mean flow if stopped then", shown.flow.text(best)
    if logged.window:
        yield "To lose under 1 %", window_span(logged.window)
    if (remembered := logged.last("cycles_remembered")) is not None:
        yield "The advice rests on", basis_text(remembered)


def _compressibility(s: Interval | None) -> str:
    return UNKNOWN if s is None else f"{s.value:.2f} ({s.low:.2f} to {s.high:.2f})"


def _events(events: list[LoggedEvent]) -> list[Block]:
    if not events:
        return [Text("None was logged.")]
    # A chattering alarm must not crowd out the notes, nor the run's start and end.
    ranked = sorted(
        range(len(events)),
        key=lambda at: (events[at].kind not in _NEVER_ROUTINE, min(at, len(events) - at)),
    )
    rows = [
        [_elapsed(event.time), _local(event.at).strftime("%H:%M:%S"), event.kind, event.text]
        for event in (events[at] for at in sorted(ranked[:_MOST_EVENTS]))
    ]
    blocks: list[Block] = [Table(["Run time", "Clock", "Kind", "Event"], rows, text_columns=4)]
    if left_out := len(events) - len(rows):
        blocks.append(Text(f"{left_out} more, from the middle of the run, are in the log."))
    return blocks


def _elapsed(seconds: float | None) -> str:
    return "–" if seconds is None else clock_text(seconds)


def _local(at: float) -> datetime:
    return datetime.fromtimestamp(at, UTC).astimezone()


def _time_of_day(at: float) -> str:
    return _local(at).strftime("%Y-%m-%d %H:%M %Z")
