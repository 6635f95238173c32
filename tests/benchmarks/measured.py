"""The forecast on measured runs, beside the plain rule, leaving out one source at a time.

The figures that were set by looking at measured runs are chosen again for each source, from the
other sources alone.

Takes a folder with any of these, as their sources publish them. No data is part of this project.

flux-decline/20psi-*.csv, 40psi-*.csv
    TiO₂ on a membrane bench. github.com/KellieChong/E2Metrix-Membrane-Fouling-Model
flux-decline/BSAdata*.csv, SAdata*.csv
    A protein and an alginate.
    github.com/Zhangguosen123/Membrane-Fouling-and-Cleaning-Insight-Platform
load-cell-log.csv
    A hollow fibre, by Timothy Warner. github.com/Timothy-J-Warner/membrane-flux-analysis-tool
clogging/Sample*.csv
    The PHM Society's European data challenge of 2020, as in github.com/Ennosigaeon/auto-sktime
dust/run*.csv
    An air filter under dust, by Mauthe, Braig and Zeiler (ESREL 2022), from the same repository.
    Three columns: seconds, L/min and Pa. Runs 1 to 12 have one feed, and those from 26 another.
"""

import argparse
import contextlib
import itertools
import statistics
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

from rig.estimation import growth, weighing
from rig.estimation.estimate import Interval
from rig.estimation.estimator import Estimator
from tests.benchmarks.followed_runs import Outcome, alone, from_the_fourth, report
from tests.benchmarks.measured_runs import Run, by_repeats, sources, with_one_downtime

TURNS = ("_LEVELLING", "_FADING", "_BLOCKING", "_PRESSED", "_PRESSED_HARD")
WITHHELD = Interval(1.0, 1 / 3, 3.0)  # scored as the widest forecast that is ever shown


def first_cycle_settings():
    """How far a cake's growth is expected to lean, and to turn."""
    for lean, width in itertools.product((0.0, 1.0), (0.5, 1.0, 2.0)):
        turns = {name: getattr(growth, name) for name in TURNS}
        changed = {
            name: replace(turn, lean=lean * turn.lean, up=width * turn.up, down=width * turn.down)
            for name, turn in turns.items()
        }
        yield f"lean {lean}, width {width}", mock.patch.multiple(growth, **changed)


def later_cycle_settings():
    """How soon a score is forgotten, and how far the fit is believed before there are any."""
    for fading, belief in itertools.product((0.75, 0.9), (0.2, 1.0, 5.0)):
        odds = belief * np.array(weighing._FIT_ALONE)
        patch = mock.patch.multiple(weighing, _FADING=fading, _FIT_ALONE=odds)
        yield f"fading {fading}, belief {belief}", patch


def penalty(outcomes: list[Outcome]) -> float:
    """The interval score, which only an honest interval makes least, and the error."""
    penalties = []
    for forecast in (each or WITHHELD for outcome in outcomes for each in outcome.forecasts):
        value, low, high = np.log([forecast.value, forecast.low, forecast.high])
        penalties.append(abs(value) + (high - low) / 20 + max(low, 0) + max(-high, 0))
    return statistics.fmean(penalties)


def left_out(found, follow, settings):
    """For each source, its outcomes under the setting that is best for all the others."""
    tried = {}
    for name, patch in settings:
        with patch:
            tried[name] = {source: follow(runs) for source, runs in found.items()}
    for source in found:
        others = [other for other in found if other != source and tried[name][other]]
        best = min(tried, key=lambda each: sum(penalty(tried[each][other]) for other in others))
        if tried[best][source]:
            yield f"{source} ({best})", tried[best][source]


def live(run: Run) -> tuple[float, float]:
    """In a first cycle: when the stop is called, and when the countdown to it began."""
    estimator, since = Estimator(run.process, run.signals), None
    for sample in run.samples:
        estimator.update(sample, run.recipe)
        if estimator.estimate.stop_now:
            break
        since = (since or sample.time) if estimator.estimate.stop_time else None
    return sample.time, since or sample.time


def report_stops(source: str, runs: list[Run]) -> None:
    """A timer is well set if it is the best one for the other repeats."""
    if runs[0].mean_flows is None:
        notices = [stop - since for stop, since in map(live, runs[::3])]
        # A timer must not pass the limit, so it is set to the shortest of the others.
        gains = [
            run.end / min(other.end for other in group if other is not run) - 1
            for group in by_repeats(runs)
            for run in group
        ]
        print(
            f"  {source}: notice {min(notices):.0f} s at least, {statistics.median(notices):.0f} s"
            f" at the median; cycles {statistics.fmean(gains):.1%} longer than by a timer"
        )
        return
    losses = [run.loss(live(run)[0]) for run in runs]
    gains = []
    for group in map(with_one_downtime, by_repeats(runs)):
        for run in group:
            timer = statistics.fmean(other.end for other in group if other is not run)
            gains.append(run.loss(timer) - run.loss(live(run)[0]))
    gain = f"; gains {statistics.fmean(gains):.3%} over a timer" if gains else ""
    print(f"  {source}: loses {statistics.fmean(losses):.3%}, at worst {max(losses):.3%}{gain}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--each", action="store_true", help="a line for each run")
    parser.add_argument("--as-shipped", action="store_true", help="choose nothing again")
    arguments = parser.parse_args()
    if not (found := sources(arguments.folder)):
        parser.error(f"{arguments.folder} holds none of the files that --help lists")
    shipped = [("as shipped", contextlib.nullcontext())] if arguments.as_shipped else None
    for title, follow, settings in (
        ("First cycles", alone, first_cycle_settings()),
        ("From the fourth cycle on", from_the_fourth, later_cycle_settings()),
    ):
        print(title)
        everything = []
        for source, outcomes in left_out(found, follow, shipped or list(settings)):
            report(source, outcomes, each=arguments.each)
            report("of which after a change of feed", [o for o in outcomes if o.follows_change])
            everything += outcomes
        report("All declines", [o for o in everything if o.run.mean_flows is not None])
        report("All", everything)
    print("The stop, in a first cycle")
    for source, runs in found.items():
        report_stops(source, runs)


if __name__ == "__main__":
    main()
