"""A suite's figures on the terminal."""

from collections.abc import Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from rig.bench.score import CHECKPOINTS, OURS

_FLUX_NAMES = {"start_error": "at start-up", "overshoot": "overshoot", "rms": "rms while held"}
_INTERVAL_NAMES = {
    "coverage": "Held the truth",
    "half_width": "Median half-width",
    "withheld": "No forecast",
}
_TOLERABLE_LOSS = 0.005


def show(console: Console, title: str, figures: Mapping[str, Any]) -> None:
    console.rule(characters="─")
    console.print(f"{title}: {_runs(figures['plants'])}", style="bold")
    if figures["rules"]:
        console.print(_rules_table(figures["rules"]))
        console.print(_interval_table(figures))
    held = {f"Flux, {_FLUX_NAMES[key]}": flux for key, flux in figures["flux"].items()}
    for name, errors in (held | {"Pressure, rms while held": figures["pressure_rms"]}).items():
        if errors["median"] is not None:
            console.print(
                f"{name}: median {_percent(errors['median'])}, "
                f"worst {_percent(errors['worst'])}; within {_percent(errors['target'], 0)} "
                f"in {_percent(errors['share_on_target'], 0)} of runs"
            )
    console.print(f"Peak pressure: {_percent(figures['peak_pressure']['worst'], 1)} of the limit")
    console.print(f"A step of the controller: {figures['step_s'] * 1e3:.2f} ms")
    for key, name in (("findings", "Findings"), ("alarms", "Alarms"), ("trips", "Trips")):
        if counts := figures[key]:
            listed = ", ".join(f"{code} ({count})" for code, count in counts.items())
            console.print(f"{name}: {listed}")
    limit = _percent(_TOLERABLE_LOSS, 1)
    if failure := _failure(figures):
        console.print(f"Not passed: {failure}.")
    else:
        console.print(f"Passed: no trip, and every stop within {limit} of the best throughput.")


def passed(figures: Mapping[str, Any]) -> bool:
    return _failure(figures) is None


def _failure(figures: Mapping[str, Any]) -> str | None:
    if figures["trips"]:
        return (
            f"the rig tripped in {_runs(len(figures['tripped']))}, first in {figures['tripped'][0]}"
        )
    if figures["peak_pressure"]["worst"] > 1:
        return "the pressure passed the filter's limit"
    if figures["unscored"]:
        return f"no filtrate was seen in {figures['unscored'][0]}"
    if figures["rules"][OURS]["worst_loss"] > _TOLERABLE_LOSS:
        limit = _percent(_TOLERABLE_LOSS, 1)
        return f"{figures['worst_plant']} lost more than {limit} of its throughput"
    return None


def _runs(count: int) -> str:
    return "1 run" if count == 1 else f"{count} runs"


def _table(corner: str) -> Table:
    return Table(corner, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)


def _rules_table(rules: Mapping[str, Any]) -> Table:
    table = _table("Stop rule")
    for name in CHECKPOINTS:
        table.add_column(f"Forecast error\nat {name}, %\nmedian, 90th", justify="right")
    table.add_column("Throughput\nlost, %\nmean, worst", justify="right")
    for name, rule in rules.items():
        errors = [_pair(rule[at]["median"], rule[at]["p90"], 2) for at in CHECKPOINTS]
        table.add_row(name, *errors, _pair(rule["mean_loss"], rule["worst_loss"], 3))
    return table


def _interval_table(figures: Mapping[str, Any]) -> Table:
    table = _table("The 90 % interval")
    for at in CHECKPOINTS:
        table.add_column(f"At {at}", justify="right")
    for key, name in _INTERVAL_NAMES.items():
        table.add_row(name, *(_percent(figures[key][at], 1) for at in CHECKPOINTS))
    return table


def _pair(first: float | None, second: float | None, decimals: int) -> str:
    return " ".join(
        f"{'–':>6}" if share is None else f"{100 * share:6.{decimals}f}"
        for share in (first, second)
    )


def _percent(share: float | None, decimals: int = 2) -> str:
    return "–" if share is None else f"{100 * share:.{decimals}f} %"
