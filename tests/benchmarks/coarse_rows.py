"""The forecast and the stop of a first cycle, with 30 rows up to its best stop.

python -m tests.benchmarks.coarse_rows [PLANTS] [SEED]

Each plant has a row every 10 to 120 s, and starts at a random moment between two rows. Its cloth
has 2 to 30 % of the last resistance. It is fed at one pressure, at a held flow up to a pressure,
or by a centrifugal pump. The meter and the gauge have 0.5 % of noise. The estimator gets one row
at a time, as on a live rig.
"""

import random
import statistics
import sys
from typing import NamedTuple

import numpy as np

from rig.estimation.estimator import Estimator
from rig.physics.process import Mode, Process, Recipe
from rig.sensing.sample import Sample

ROWS = 30
PRESSURE = 3e5
NOISE = 0.005
PROCESS = Process(area=1.0, viscosity=1e-3)
INSTRUMENTS = {
    "A flowmeter": ("filtrate_flow",),
    "A flowmeter and a PLC's word": ("filtrate_flow", "running"),
    "A totaliser": ("filtrate_volume",),
}


class Plant:
    """On 1 m². Its best stop comes at 1 m³."""

    def __init__(self, chance):
        self.period = chance.choice([10, 30, 60, 120])
        self.late = chance.uniform(0, self.period)
        cloth = np.exp(chance.uniform(np.log(0.02), np.log(0.3)))
        self.volumes = np.linspace(0, 1.6, 4001)
        resistances = cloth + (1 - cloth) * self.volumes
        most = chance.uniform(1.8, 4)  # times the last flow
        flows = chance.choice(
            [
                1 / resistances,
                np.minimum(1 / resistances, most),
                most**2 * (np.sqrt(resistances**2 + 4 / most**2) - resistances) / 2,
            ]
        )
        self.drops = PRESSURE * flows * resistances
        times = np.append(0, np.cumsum(np.diff(self.volumes) * 2 / (flows[1:] + flows[:-1])))
        self.best = ROWS * self.period
        stretch = self.best / np.interp(1, self.volumes, times)
        self.times = stretch * times
        self.flows = flows / stretch
        self.downtime = 1 / np.interp(1, self.volumes, self.flows) - self.best
        self.alpha_c = PRESSURE * stretch * (1 - cloth) / PROCESS.viscosity

    def volume(self, age):
        return float(np.interp(age, self.times, self.volumes))

    def readings(self, age, chance):
        flow, drop = (np.interp(age, self.times, each, left=0) for each in (self.flows, self.drops))
        return {
            "filtrate_flow": float(flow) * chance.gauss(1, NOISE),
            "filtrate_volume": round(self.volume(age), 4),
            "inlet_pressure": float(drop) + chance.gauss(0, NOISE * PRESSURE),
        }

    def loss(self, age):
        return 1 - self.volume(age) / (age + self.downtime) * (self.best + self.downtime)


class Result(NamedTuple):
    forecast_error: float | None
    forecast_held: bool
    loss: float
    volume_error: float
    alpha_held: bool


def follow(plant, instruments, chance):
    signals = (*instruments, "inlet_pressure")
    estimator = Estimator(PROCESS, signals)
    recipe = Recipe(mode=Mode.OBSERVE, downtime=plant.downtime)
    # A PLC's cycle begins with the first row that has its word, and any other with the one before.
    first_age = plant.period * ("running" in instruments) - plant.late
    half_way = None
    for row in range(2 * ROWS):
        age = first_age + row * plant.period
        read = plant.readings(age, chance)
        values = {name: read[name] for name in signals if name in read}
        estimator.update(Sample.of(row * plant.period, values), recipe)
        last = estimator.estimate
        if age <= plant.best / 2:
            half_way = last.stop_time
        if last.stop_now:
            break
    best = plant.best - first_age
    return Result(
        half_way and abs(half_way.value / best - 1),
        bool(half_way and half_way.low <= best <= half_way.high),
        plant.loss(age),
        last.volume / plant.volume(age) - 1,
        bool(last.alpha_c and last.alpha_c.low <= plant.alpha_c <= last.alpha_c.high),
    )


def results(instruments, plants, seed):
    chances = map(random.Random, range(seed, seed + plants))
    return [follow(Plant(chance), instruments, chance) for chance in chances]


def main(plants="90", seed="0"):
    for name, instruments in INSTRUMENTS.items():
        errors, held, losses, volumes, alphas = zip(
            *results(instruments, int(plants), int(seed)), strict=True
        )
        errors = [error for error in errors if error is not None]
        print(
            f"{name}: {len(errors)} forecasts at half, out by {statistics.median(errors):.1%},"
            f" {sum(held)} held; loss {statistics.fmean(losses):.3%}, at worst {max(losses):.3%},"
            f" {sum(loss > 0.003 for loss in losses)} over 0.3 %; volume {min(volumes):+.1%} to"
            f" {max(volumes):+.1%}; α·c held {sum(alphas)}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
