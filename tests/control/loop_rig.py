"""The flow loop alone on a simulated plant, with no interlocks.

It gets a meter's reading as it is, faults and all, or else the estimator's slope of the scale.
"""

import math
import random
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from rig.config.rig_file import RigConfig
from rig.control.flow_loop import FlowLoop
from rig.estimation.estimator import Estimator
from rig.estimation.sample import SAMPLED_SIGNALS, Sample
from simulators.scenarios.scenario import built_in, overlay
from simulators.scenarios.world import World

SCALE_ALONE = {"signals": ["inlet_pressure", "filtrate_mass"]}


class Row(NamedTuple):
    flux: float
    """The true one, as a share of β₀."""
    drop: float
    command: float
    pump_pressure: float


class LoopRig:
    def __init__(self, scenario):
        config = RigConfig.model_validate(scenario.rig_sections())
        self.process, self.recipe = config.process(), config.recipe()
        self.period = config.cycle.period
        self.stroke_periods = math.ceil(scenario.valve.stroke_time / self.period)
        self.world = World(scenario)
        self._signals = [name for name in scenario.signals if name in SAMPLED_SIGNALS]
        self.loop = FlowLoop(
            self.process, self.period, config.tuning.tuning(), self.recipe, scenario.signals
        )
        self._start()

    def set(self, **changes):
        self.recipe = replace(self.recipe, **changes)

    def pause(self):
        self.world.write("pump", 0)
        self.loop.restart(self.recipe)
        self._start()

    def run(self, periods):
        return [self._step() for _ in range(periods)]

    def _start(self):
        world = self.world
        world.write("valve", self.loop.position)
        world.advance_to(world.time + world.scenario.valve.stroke_time + self.period)
        world.write("pump", 1)
        self._estimator = Estimator(self.process, self._signals)
        self._began = world.time

    def _step(self):
        world, plant = self.world, self.world.plant
        world.advance_to(world.time + self.period)
        sample = Sample(
            world.time - self._began, **{name: world.read(name) for name in self._signals}
        )
        world.write("valve", self.loop.update(sample, self._flow(sample), self.recipe))
        flux = plant.flow / (self.recipe.beta0 * self.process.area)
        return Row(flux, plant.filter_drop, self.loop.position, plant.pump_pressure)

    def _flow(self, sample):
        if "filtrate_flow" in self._signals:
            return sample.filtrate_flow
        self._estimator.absorb(sample)
        return self._estimator.flow


def random_plant(seed, *, misdescribed=False, **changes):
    """Area 0.01 to 50 m², μcα 1e8 to 1e10, s 0 to 0.6, with noise and calibration errors."""
    draw = random.Random(seed).uniform
    area, mu_c_alpha = 0.01 * 5000 ** draw(0, 1), 10 ** draw(8, 10)
    flow, shutoff = 2 * area, draw(4, 7)
    max_flow, kvs = flow / draw(0.5, 0.82), flow * draw(1.5, 3)
    tables = {
        "seed": seed,
        "filter": {"area": f"{area} m2", "medium_resistance": f"{draw(1e10, 6e10)} 1/m"},
        "cake": {"alpha": f"{mu_c_alpha / 2e-3} m/kg", "compressibility": draw(0, 0.6)},
        "pump": {"shutoff_pressure": f"{shutoff} bar", "max_flow": f"{max_flow} m3/h"},
        "valve": {
            "kvs": f"{kvs} m3/h",
            "stroke_time": f"{draw(5, 40)} s",
            "characteristic": "linear" if draw(0, 1) < 0.3 else "equal-percentage",
        },
        "instruments": {
            "mass_noise": f"{area / 18} kg",
            "pressure_zero_spread": "0.02 bar",
            "pressure_gain_spread": "0.5 %",
            "flow_gain_spread": "0.5 %",
            "vessel_gain_spread": "0.1 %",
        },
    }
    if misdescribed:
        tables["rig"] = {
            "pump": {
                "shutoff_pressure": f"{shutoff * draw(0.92, 1.08)} bar",
                "max_flow": f"{max_flow * draw(0.95, 1.05)} m3/h",
            },
            "valve": {"kvs": f"{kvs * draw(0.8, 1.25)} m3/h", "rangeability": draw(35, 70)},
        }
    return built_in("cellar", **overlay(tables, changes))


def with_travel_left(rows):
    return rows[: next((i for i, row in enumerate(rows) if row.command == 1), len(rows))]


def rms(errors):
    errors = list(errors)
    return math.sqrt(sum(error**2 for error in errors) / len(errors))


def reversals(rows):
    moves = [b.command - a.command for a, b in pairwise(rows) if b.command != a.command]
    return sum(a * b < 0 for a, b in pairwise(moves))
