"""A suite's figures on the terminal."""

from collections.abc import Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from rig.bench.score import CHECKPOINTS, OURS

_FLUX_NAMES = {"start_error": "at start-up", "overshoot": "overshoot", "rms": "rms while held"}
_TOLERABLE_LOSS = 0.005


def show(console: Console, title: str, figures: Mapping[str, Any]) -> None:
    console.rule(characters="─")
    console.print(f"{title}: {figures['plants']} runs", style="bold")
    if figures["rules"]:
        console.print(_rules_table(figures["rules"]))
        quarter, half = (_percent(figures["coverage"][name], 0) for name in CHECKPOINTS)
        console.print(f"The 90 % interval held the truth: {quarter} at a quarter, {half} at half")
        for key, flux in figures["flux"].items():
            if flux["median"] is not None:
                console.print(
                    f"Flux, {_FLUX_NAMES[key]}: median {_percent(flux['median'])}, "
                    f"worst {_percent(flux['worst'])}; within {_percent(flux['target'], 0)} "
                    f"in {_percent(flux['share_on_target'], 0)} of runs"
                )
        console.print(f"A step, plant included: {figures['step_s'] * 1e3:.2f} ms")
    for key in ("findings", "trips"):
        if counts := figures[key]:
            listed = ", ".join(f"{code} ({count})" for code, count in counts.items())
            console.print(f"{key.capitalize()}: {listed}")
    console.print(_verdict(figures))


def passed(figures: Mapping[str, Any]) -> bool:
    return not figures["trips"] and figures["rules"][OURS]["worst_loss"] <= _TOLERABLE_LOSS


def _verdict(figures: Mapping[str, Any]) -> str:
    if figures["trips"]:
        return f"Not passed: the rig tripped in {sum(figures['trips'].values())} runs."
    limit = _percent(_TOLERABLE_LOSS, 1)
    if passed(figures):
        return f"Passed: no trip, and every stop within {limit} of the best throughput."
    return f"Not passed: {figures['worst_plant']} lost more than {limit} of its throughput."


def _rules_table(rules: Mapping[str, Any]) -> Table:
    table = Table("Stop rule", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in CHECKPOINTS:
        table.add_column(f"Forecast error\nat {name}, %\nmedian, 90th", justify="right")
    table.add_column("Throughput\nlost, %\nmean, worst", justify="right")
    for name, rule in rules.items():
        errors = [_pair(rule[at]["median"], rule[at]["p90"], 2) for at in CHECKPOINTS]
        table.add_row(name, *errors, _pair(rule["mean_loss"], rule["worst_loss"], 3))
    return table


def _pair(first: float | None, second: float | None, decimals: int) -> str:
    return " ".join(
        f"{'–':>8}" if share is None else f"{100 * share:8.{decimals}f}"
        for share in (first, second)
    )


def _percent(share: float | None, decimals: int = 2) -> str:
    return "–" if share is None else f"{100 * share:.{decimals}f} %"
