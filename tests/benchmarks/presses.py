"""Five rounds of advice on seeded presses: python -m tests.benchmarks.presses FIRST_SEED COUNT

Each press has a row every 10 s, its feed's solids misstated by up to 10 %, and two oven samples in
each round of six cycles. It starts once from timers that over-dry, and once from timers that miss
the limit. Timers that are advised for one trial cycle are run for a whole round, like any others.
The last advice is judged on the plant's usual feed. Then one more cycle is run as the countdown
says. --plain takes presses of other physics, and --feed-meter leaves out the filtrate's. With
--exact the oven makes no error, and with --from-best each press starts once, from its best timers.
"""

import argparse
import random
import time
from dataclasses import dataclass, replace

import numpy as np

from rig.advice.steps import steps_advice
from rig.estimation.whole_cycle.calibration import Calibration
from rig.estimation.whole_cycle.record import worth_keeping
from simulators.presses.best import best_cycle, steady_cycle
from simulators.presses.population import random_press
from simulators.presses.world import PressWorld
from tests.whole_cycle.following import SIGNALS, record_of, watched
from tests.whole_cycle.plain_press import config_of, random_plain_press

ROUNDS, CYCLES, SAMPLED = 5, 6, (1, 4)
STARTS = ("over-dry", "too-wet")


class Simulated:
    def __init__(self, seed, misstated):
        self._spec = spec = random_press(seed)
        self._world = PressWorld(spec)
        self.sections = spec.rig_sections()
        self.sections["slurry"]["feed_solids"] = f"{100 * spec.slurry.feed_solids * misstated} %"
        self.limit = config_of(self.sections).cycle.max_moisture
        best = best_cycle(spec, self.limit)
        self.best, self.best_output, self.timers = dict(best.times), best.output, dict(spec.timers)

    def steady(self, timers):
        return steady_cycle(self._spec, timers)

    def rows(self, timers):
        self._world.plc.timers.update(timers)
        return list(self._world.cycle_rows(10))

    def truth(self):
        return self._world.outcomes[-1]

    def oven(self):
        return self._world.oven_sample(len(self._world.outcomes))

    def watch(self, timers):
        """Rows. After each, `fill` is the truth."""
        self._world.plc.timers.update(timers)
        for row in self._world.cycle_rows(10):
            self.fill = self._world.batch.fill
            yield row


class Plain:
    def __init__(self, seed, misstated):
        self._usual = press = random_plain_press(seed)
        self._draw = random.Random(seed)
        self._scatter = self._draw.uniform(0.01, 0.07)
        self.sections, self.limit = press.rig_sections(misstated), press.max_moisture
        self.best = press.best()
        self.best_output, self.timers = press.truth(**self.best).output, dict(press.timers)

    def steady(self, timers):
        return self._usual.truth(**timers)

    def rows(self, timers):
        draw = self._draw
        feed, alpha = draw.lognormvariate(0, self._scatter), draw.lognormvariate(0, 0.05)
        self._today = self._usual.with_feed(feed, alpha).timed(**timers)
        return list(self._today.rows(seed=draw.getrandbits(32)))

    def truth(self):
        return self._today.truth()

    def oven(self):
        return float(self.truth().moisture) + self._draw.gauss(0, 0.003)

    def watch(self, timers):
        for row in self.rows(timers):
            self.fill = float(self._today.truth(feed=row[0]).fill)
            yield row


@dataclass
class Trial:
    seed: int
    start: str
    is_chamber: bool
    output: float
    """Over the best, less one."""
    over_limit: float
    fill: float
    """Over the least that is allowed."""
    moisture_errors: list
    covered: list
    solids_errors: list
    stopped_fills: list
    countdowns: list
    """For each step that was told to end: its forecast's error at half time, and if it held."""
    gains_held: list
    trial_rounds: int
    step_cost: float


def first_timers(plant, start, draw):
    """Changed until the cake is at least a third of a point off its limit, on the wanted side."""
    if start == "best":
        return dict(plant.best)
    timers = dict(plant.timers)
    drying = [kind for kind in timers if kind in ("squeeze", "blow")] or ["feed"]
    low, high = (1.3, 1.8) if drying == ["feed"] else (1.7, 3.0)
    sign = 1 if start == "over-dry" else -1
    timers["feed"] *= draw.uniform(0.9, 1.2) if drying != ["feed"] else 1
    for kind in drying:
        timers[kind] *= draw.uniform(low, high) ** sign
    for _ in range(3):
        if sign * (plant.limit - plant.steady(timers).moisture) < 0.0033:
            timers |= {kind: timers[kind] * 1.15**sign for kind in drying}
    return timers


def trial(seed, start, model, signals, verbose=False, is_exact=False):
    draw = random.Random(f"{seed} {start}")
    plant = model(seed, draw.uniform(0.9, 1.1))
    config = config_of(plant.sections)
    process, recipe = config.process(), config.recipe()
    timers, records, truths = first_timers(plant, start, draw), [], []
    is_chamber, stopped_fills, cost = process.kind == "chamber-press", [], 0.0
    now, gains_held, trial_rounds = plant.steady(timers), [], 0
    for _ in range(ROUNDS):
        for number in range(CYCLES):
            record = record_of(plant.rows(timers), process, signals, records)
            truths.append(plant.truth())
            sample = plant.oven() if number in SAMPLED else None
            if sample and is_exact:
                sample = float(truths[-1].moisture)
            records.append(replace(record, oven_moisture=sample))
        item = steps_advice(process, recipe, range(len(records)), records)
        timers |= item.step_times
        trial_rounds += item.is_trial
        before, now = now, plant.steady(timers)
        if item.gain:
            gains_held.append(item.gain.low <= now.output / before.output - 1 <= item.gain.high)
        if verbose:
            print(
                f"  {now.output / plant.best_output - 1:+.3f} {now.moisture:.4f} {now.fill:.2f}",
                item.text,
            )
    calibration = Calibration(records)
    cakes = [calibration.cake(place) for place in range(len(records))]
    unsampled = [
        (cake, truth)
        for cake, truth, record in zip(cakes, truths, records, strict=True)
        if record.oven_moisture is None and cake.moisture
    ]
    for past in (records[:1], worth_keeping(records, 12)):
        recorded, fills = [], []
        for row in plant.watch(timers | {"feed": 2 * timers["feed"]}):
            if process.step_index(row[1]["step"]) is not None:
                recorded.append(row)
                fills.append(plant.fill)
        began = time.process_time()
        progresses = [progress for _, progress in watched(recorded, config, signals, past)]
        cost = (time.process_time() - began) / len(progresses)
        ends = [f for f, p in zip(fills, progresses, strict=True) if p.end_now and p.index == 0]
        stopped_fills += [ends[0] / process.min_fill] if ends else []
    longer = {
        kind: (1.0 if kind == "feed" and len(timers) > 1 else 1.6) * t for kind, t in timers.items()
    }
    countdowns = list(half_time_forecasts(list(watched(plant.rows(longer), config, signals, past))))
    return Trial(
        seed,
        start,
        is_chamber,
        float(now.output / plant.best_output - 1),
        float(now.moisture - plant.limit),
        float(now.fill / process.min_fill),
        [cake.moisture.value - truth.moisture for cake, truth in unsampled],
        [cake.moisture.low <= truth.moisture <= cake.moisture.high for cake, truth in unsampled],
        [cake.dry_solids.value / truth.dry_solids - 1 for cake, truth in unsampled],
        stopped_fills,
        countdowns,
        gains_held,
        trial_rounds,
        cost,
    )


def half_time_forecasts(course):
    for index in {progress.index for _, progress in course}:
        step = [(time, progress) for time, progress in course if progress.index == index]
        if ended := next((progress.end.value for _, progress in step if progress.end_now), None):
            began = step[0][1].began
            end = next(progress.end for time, progress in step if time >= (began + ended) / 2)
            if end:
                yield abs(end.value - ended) / (ended - began), end.low <= ended <= end.high


def report(trials):
    for start in dict.fromkeys(each.start for each in trials):
        these = [each for each in trials if each.start == start]
        outputs = np.array([each.output for each in these])
        overs = np.array([each.over_limit for each in these])
        print(
            f"From timers that are {start}: within 3 % of the best output {sum(outputs >= -0.03)}"
            f" of {len(these)} (median {np.median(outputs):+.1%}, worst {outputs.min():+.1%});"
            f" at most half a point over the limit {sum(overs <= 0.005)}"
            f" (worst {100 * overs.max():+.2f}), and within half a point {sum(abs(overs) <= 0.005)}"
        )
    held = [each for trial in trials for each in trial.gains_held]
    print(f"The gain's interval held for {np.mean(held):.0%} of {len(held)} changes")
    print(f"Rounds at a trial's timers: {sum(each.trial_rounds for each in trials)}")
    errors = np.abs(np.concatenate([each.moisture_errors for each in trials]))
    solids = np.abs(np.concatenate([each.solids_errors for each in trials]))
    latest = np.abs(np.concatenate([each.moisture_errors[-4:] for each in trials]))
    covered = np.concatenate([each.covered for each in trials])
    print(
        f"Moisture of {len(errors)} cycles without a sample: within a point"
        f" {np.mean(errors <= 0.01):.1%}, median {100 * np.median(errors):.2f}, worst"
        f" {100 * errors.max():.2f} points; the interval held {covered.mean():.0%}."
        f" In the last round: {np.mean(latest <= 0.01):.1%}, worst {100 * latest.max():.2f}."
        f" Dry solids: median error {np.median(solids):.1%}"
    )
    for name, is_chamber in (("Chamber", True), ("Membrane", False)):
        these = [each for each in trials if each.is_chamber == is_chamber]
        if fills := [fill for each in these for fill in each.stopped_fills]:
            print(
                f"{name} presses: {len(fills)} of {2 * len(these)} feeds were told to end,"
                f" the least at {min(fills):.0%} of the fill that is needed;"
                f" by the last timers, {min(each.fill for each in these):.0%}"
            )
    misses, held = np.transpose([each for trial in trials for each in trial.countdowns])
    print(
        f"Countdowns at half time: median error {np.median(misses):.1%} of the step;"
        f" the interval held {held.mean():.0%} of {len(held)}"
    )
    costs = [1e3 * each.step_cost for each in trials]
    print(f"Tracking and countdown: {np.mean(costs):.2f} ms of CPU a row, {max(costs):.2f} at most")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    for flag in ("--plain", "--feed-meter", "--exact", "--from-best", "--verbose"):
        parser.add_argument(flag, action="store_true")
    arguments = parser.parse_args()
    model = Plain if arguments.plain else Simulated
    signals = [name for name in SIGNALS if not (arguments.feed_meter and name == "filtrate_flow")]
    trials = []
    for seed in range(arguments.first, arguments.first + arguments.count):
        for start in ["best"] if arguments.from_best else STARTS:
            each = trial(seed, start, model, signals, arguments.verbose, arguments.exact)
            trials.append(each)
            worst = max(map(abs, each.moisture_errors[-4:]), default=0.0)
            is_miss = each.output < -0.03 or abs(each.over_limit) > 0.005 or worst > 0.01
            if is_miss or arguments.verbose or min([each.fill, *each.stopped_fills]) < 0.95:
                print(
                    f"{seed} {'chamber' if each.is_chamber else 'membrane'} {start}: output"
                    f" {each.output:+.1%}, {100 * each.over_limit:+.2f} points,"
                    f" fill {each.fill:.2f},"
                    f" worst moisture {100 * worst:.2f}, told at {np.round(each.stopped_fills, 2)}",
                    flush=True,
                )
    report(trials)


if __name__ == "__main__":
    main()
