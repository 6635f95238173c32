"""What the log keeps of a step, and the compact form in which that waits to be written."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, fields
from enum import StrEnum
from typing import Any, NamedTuple

from rig.control.values import Event, Step
from rig.estimation.estimate import Estimate
from rig.estimation.memory import Memory
from rig.estimation.whole_cycle.record import CycleRecord
from rig.physics.process import Recipe
from rig.signals import SAMPLED_SIGNALS
from rig.storage import schema


class RowKind(StrEnum):
    BEGIN = "begin"
    RECIPE = "recipe"
    SAMPLE = "sample"
    ESTIMATE = "estimate"
    EVENT = "event"
    STEPS = "steps"
    END = "end"
    RESUME = "resume"
    """The last run, which was cut short, is open again."""
    PRODUCT = "product"
    """The operator has named the product in mid-cycle."""
    MEMORY = "memory"
    STANDING = "standing"
    SAVED = "saved"
    """What outlasts a restart. It is stored with the number of the log's last run."""


class Row(NamedTuple):
    """A row belongs to the run that the last BEGIN opened, unless an END has closed it."""

    kind: RowKind
    values: dict[str, Any]


TABLES = {
    RowKind.RECIPE: schema.recipes,
    RowKind.SAMPLE: schema.samples,
    RowKind.ESTIMATE: schema.estimates,
    RowKind.EVENT: schema.events,
    RowKind.STEPS: schema.step_records,
}
_FIELDS = {
    RowKind.BEGIN: ["rig_text", "signals", "started_at", "downtime", "product"],
    # The wash cannot be changed, so the logged rig file has it.
    RowKind.RECIPE: ["time", *(field.name for field in fields(Recipe) if field.name != "wash")],
    RowKind.SAMPLE: ["time", *SAMPLED_SIGNALS, "filtering", "outage", "own"],
    RowKind.ESTIMATE: [
        *("time", "volume", "mean_flow", "best_mean_flow", "flow", "cake_thickness"),
        *(name + end for name in schema.ESTIMATED for end in ("", "_low", "_high")),
        *("stop_cause", "window_from", "window_to", "cycles_remembered", "dose", "cake_drop"),
    ],
    RowKind.EVENT: ["at", "time", "kind", "code", "text", "value"],
    RowKind.STEPS: ["record"],
    RowKind.END: ["ended_at", "stop_reason"],
    RowKind.RESUME: [],
    RowKind.PRODUCT: ["product"],
    RowKind.MEMORY: ["product", "learnt", "cleared"],
    RowKind.STANDING: ["name", "value"],
    RowKind.SAVED: ["value"],
}


def rows_of(
    step: Step, at: float, rig_text: str, *, recipe_changed: bool, product_changed: bool = False
) -> Iterator[Row]:
    sample = step.sample
    estimate = step.estimate
    if step.cycle_began:
        run = {"rig_text": rig_text, "signals": " ".join(sorted(step.readings)), "started_at": at}
        yield Row(RowKind.BEGIN, run | {"downtime": step.downtime, "product": step.product})
    elif step.cycle_resumed:
        yield Row(RowKind.RESUME, {})
    elif product_changed:
        yield Row(RowKind.PRODUCT, {"product": step.product})
    for event in step.events:
        yield event_row(event, at, sample.time if sample else step.cycle_time)
    if sample and (recipe_changed or step.cycle_began):
        yield recipe_row(step.recipe, (*step.lead_in, sample)[0].time)
    for earlier in step.lead_in:
        yield Row(RowKind.SAMPLE, _picked(RowKind.SAMPLE, earlier))
    if sample:
        yield Row(RowKind.SAMPLE, _picked(RowKind.SAMPLE, sample))
    if estimate and (step.refreshed or step.cycle_ended):
        yield estimate_row(estimate)
    if step.cycle_ended:
        yield from end_rows(estimate, at)


def end_rows(last: Estimate | None, at: float) -> Iterator[Row]:
    if last and last.record:
        yield steps_row(last.record)
    yield Row(RowKind.END, {"ended_at": at, "stop_reason": last.stop_reason if last else None})


def event_row(event: Event, at: float, time: float | None = None) -> Row:
    # A note typed in another encoding holds surrogates, which SQLite refuses.
    text = event.text.encode(errors="backslashreplace").decode()
    return Row(
        RowKind.EVENT, _picked(RowKind.EVENT, event) | {"at": at, "time": time, "text": text}
    )


def memory_row(product: str, memory: Memory, *, cleared: bool = False) -> Row:
    learnt = json.dumps(memory.as_json(), separators=(",", ":"))
    return Row(RowKind.MEMORY, {"product": product, "learnt": learnt, "cleared": cleared})


def steps_row(record: CycleRecord) -> Row:
    """It goes before the run's END."""
    return Row(RowKind.STEPS, {"record": json.dumps(record.as_json(), separators=(",", ":"))})


def standing_row(name: str, value: object) -> Row:
    """Something that must outlast a restart. It replaces what was stored under that name."""
    return Row(RowKind.STANDING, {"name": name, "value": json.dumps(value)})


def saved_row(value: object) -> Row:
    return Row(RowKind.SAVED, {"value": value})


def loss_row(count: int, at: float) -> Row:
    return event_row(Event("log", "log-rows-lost", f"Rows lost from the log: {count}"), at)


def with_own_columns(samples: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each of a rig's own signals gets a column, in every row alike."""
    blank = {name: None for row in samples for name in row.get("own", ())}
    return [
        {name: value for name, value in row.items() if name != "own"} | blank | row.get("own", {})
        for row in samples
    ]


def pack(row: Row) -> bytes:
    values = [row.kind, *(row.values[name] for name in _FIELDS[row.kind])]
    return json.dumps(values, separators=(",", ":"), default=float).encode()


def unpack(packed: bytes) -> Row:
    kind, *values = json.loads(packed)
    return Row(RowKind(kind), dict(zip(_FIELDS[kind], values, strict=True)))


def recipe_row(recipe: Recipe, time: float) -> Row:
    values = {
        name: None if value == math.inf else value
        for name, value in _picked(RowKind.RECIPE, recipe).items()
    }
    programme = json.dumps(asdict(recipe.programme)) if recipe.programme else None
    return Row(RowKind.RECIPE, values | {"time": time, "programme": programme})


def estimate_row(estimate: Estimate) -> Row:
    values = _picked(RowKind.ESTIMATE, estimate)
    values["window_from"], values["window_to"] = estimate.window or (None, None)
    for name in schema.ESTIMATED:
        if known := values[name]:
            values |= {name: known.value, f"{name}_low": known.low, f"{name}_high": known.high}
    return Row(RowKind.ESTIMATE, values)


def _picked(kind: RowKind, source: object) -> dict[str, Any]:
    return {name: getattr(source, name, None) for name in _FIELDS[kind]}
