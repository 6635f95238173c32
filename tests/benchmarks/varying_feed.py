"""The forecast on made-up campaigns whose feed varies, beside the plain rule.

Each campaign is followed as `rig import` follows it, and is scored from its fourth cycle on.
"""

import argparse
import itertools
import math

import numpy as np

from rig.physics.process import Mode, Process, Recipe
from rig.sensing.sample import Sample
from tests.benchmarks.followed_runs import from_the_fourth, report
from tests.benchmarks.measured_runs import Run

PROCESS = Process(area=1.0, viscosity=1e-3)
SIGNALS = ("filtrate_flow", "inlet_pressure")
USUAL = 1000.0  # s, about the length of a cycle at the usual feed
STEP = 1.0  # s
STEPS_IN_A_ROW = 6
FLOW = 1e-3
CYCLES = 18
CHANGED_EVERY = 6  # cycles

# The drop at a steady flow, as a share of the limit, from the solids as a share of the usual.
TO_A_LIMIT = {
    "dust": lambda load: 0.03 + 0.97 * (0.4 * load + 0.6 * load**2.5),
    "cake": lambda load: 0.1 + 0.9 * load,
    "mesh": lambda load: 0.05 + 0.02 * load + 1.24 / (1 + math.exp((0.955 - load) / 0.04)),
}
LIMITS = {"dust": 600.0, "cake": 4e5, "mesh": 1.4e5}
FILTERS = (*TO_A_LIMIT, "decline")


def steady(random):
    return itertools.repeat(random.lognormal(0, 0.04))


def stepping(random):
    """A new level, about half or twice the usual, some six times in a cycle."""
    while True:
        yield from itertools.repeat(random.lognormal(0, 0.5), round(random.uniform(80, 250)))


def alternating(random):
    """Between a thin feed and one four times as thick, from any point of the round."""
    half = random.uniform(120, 300)
    began = random.uniform(0, 2 * half)
    level = random.lognormal(0, 0.05)
    return (level * (0.4 if (began + step) // half % 2 else 1.6) for step in itertools.count())


def scaled(feed, factor):
    return (factor * each for each in feed)


def levels(random, least, most):
    """One for each cycle, with a lasting change of such a factor now and then."""
    level = 1.0
    while True:
        yield from itertools.repeat(level, CHANGED_EVERY)
        level *= random.uniform(least, most) ** (-1 if level > 1 else 1)


def feeds(name, random):
    """For each cycle: the feed at each step, and a name for its lasting level."""
    sizes = {"small changes": (1.1, 1.25), "large changes": (1.5, 2.2)}
    for level in levels(random, *sizes.get(name, (1.0, 1.0))):
        feed = {"steps": stepping, "alternates": alternating}.get(name, steady)(random)
        if name == "batches":
            feed = scaled(feed, random.lognormal(0, 0.2))
        if name == "odd cycles" and random.random() < 0.2:
            feed = scaled(feed, random.choice([0.6, 1.7]))
        yield scaled(feed, level), str(level)


FEEDS = ("steady", "batches", "steps", "alternates", "odd cycles", "small changes", "large changes")


def to_a_limit(name, feed):
    """Flows and drops at each step, and the time at which the limit is reached."""
    shape = TO_A_LIMIT[name]
    shares = []
    load = 0.0
    while not shares or shares[-1] < 1:
        shares.append(shape(load))
        load += next(feed) * STEP / USUAL
    return np.full(len(shares), FLOW), LIMITS[name] * np.array(shares), (len(shares) - 1) * STEP


def decline(feed, downtime):
    """The same at a steady drop on a cloth that blinds, and the best time to stop."""
    flows = []
    load = 0.0
    volume = best = end = 0.0
    while len(flows) * STEP < max(1.15 * end, USUAL / 2):
        flows.append(FLOW / (0.2 + 0.2 * (1 - math.exp(-5 * load)) + load + 0.3 * load**2))
        volume += flows[-1] * STEP
        load += next(feed) * flows[-1] * STEP / (FLOW * USUAL)
        best, end = max((best, end), (volume / (len(flows) * STEP + downtime), len(flows) * STEP))
    return np.array(flows), np.full(len(flows), 2e5), end


def campaign(filter_name, feed_name, seed):
    random = np.random.default_rng([seed, FILTERS.index(filter_name), FEEDS.index(feed_name)])
    for number, (feed, level) in zip(range(CYCLES), feeds(feed_name, random), strict=False):
        if filter_name == "decline":
            recipe = Recipe(mode=Mode.OBSERVE, downtime=0.8 * USUAL)
            flows, drops, end = decline(feed, recipe.downtime)
        else:
            recipe = Recipe(mode=Mode.OBSERVE, end_pressure=LIMITS[filter_name])
            flows, drops, end = to_a_limit(filter_name, feed)
        flows = flows * random.normal(1, 0.01, len(flows))
        drops = drops + random.normal(0, 0.003 * drops.max(), len(drops))
        rows = sorted({*range(0, len(flows), STEPS_IN_A_ROW), len(flows) - 1})
        samples = [
            Sample(row * STEP, filtrate_flow=float(flows[row]), inlet_pressure=float(drops[row]))
            for row in rows
        ]
        yield Run(f"cycle {number + 1}", level, PROCESS, recipe, SIGNALS, samples, end)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--campaigns", type=int, default=1, help="of each filter and feed")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.campaigns)
    by_filter = {name: [] for name in FILTERS}
    for feed_name in FEEDS:
        outcomes = []
        for filter_name, seed in itertools.product(FILTERS, seeds):
            followed = from_the_fourth(list(campaign(filter_name, feed_name, seed)))
            by_filter[filter_name] += followed
            outcomes += followed
        report(feed_name, outcomes)
        report("of which after a change of feed", [o for o in outcomes if o.follows_change])
    for filter_name, outcomes in by_filter.items():
        report(f"every feed, {filter_name}", outcomes)


if __name__ == "__main__":
    main()
