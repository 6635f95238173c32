"""How well the whole controller holds the flux: python -m tests.benchmarks.flow_loop [SEED]"""

import sys
import time

import numpy as np

from rig.bench.trial import Trial
from tests.control.loop_rig import (
    METER_ALONE,
    SCALE_ALONE,
    LoopRig,
    drawn_plant,
    rms,
)
from tests.support import START

PLANTS = 100
PERIODS = 300
INSTRUMENTS = {
    "meter and scale": {
        "signals": ["pump_pressure", "inlet_pressure", "filtrate_flow", "filtrate_mass"]
    },
    "meter alone": METER_ALONE,
    "meter alone, with no gain error": METER_ALONE | {"flow_gain_spread": "0 %"},
    "scale alone": SCALE_ALONE,
}


def true_errors(scenario):
    """The flux against β₀ in each period from the pump's start, while the valve has travel left."""
    trial = Trial(scenario)
    target = trial.settings.recipe.beta0 * scenario.filter.area
    errors, step = [], trial.step(START)
    for _ in range(PERIODS):
        if step.outputs.pump:
            errors.append(trial.world.plant.flow / target - 1)
        if (step := trial.step()).outputs.valve == 1:
            break
    return errors


def score(scenario):
    """Periods until within 2 % (infinite if never), overshoot in %, and rms from then on in %."""
    errors = true_errors(scenario)
    near = next((i for i, error in enumerate(errors) if abs(error) <= 0.02), None)
    if near is None:
        return np.inf, 100 * max(errors), 100 * rms(errors)
    return near, 100 * max(errors), 100 * rms(errors[near:])


def microseconds_per_update():
    scenario = drawn_plant(0, misdescribed=False, instruments=METER_ALONE)
    rig, fresh = LoopRig(scenario), LoopRig(scenario).loop
    update, calls = rig.loop.update, []
    rig.loop.update = lambda *arguments: calls.append(arguments) or update(*arguments)
    rig.run(2000)
    began = time.process_time()
    for arguments in calls:
        fresh.update(*arguments)
    return (time.process_time() - began) / len(calls) * 1e6


def report(name, scenarios):
    scores = np.array([score(scenario) for scenario in scenarios])
    late = scores[:, 0] > [scenario.valve.stroke_time + 30 for scenario in scenarios]
    periods, overshoot, error = (
        " / ".join(f"{x:.3g}" for x in np.percentile(column, (50, 90, 100), method="higher"))
        for column in scores.T
    )
    print(f"{name}:")
    print(f"  periods to within 2 %  {periods}; late in {late.sum()}")
    print(f"  overshoot, %           {overshoot}")
    print(f"  rms from then on, %    {error}; above 1 % in {(scores[:, 2] > 1).sum()}")


def main(first):
    print(f"{PLANTS} plants from seed {first}; median / 90th percentile / worst")
    for name, instruments in INSTRUMENTS.items():
        for wrong in (False, True):
            scenarios = [
                drawn_plant(seed, misdescribed=wrong, instruments=instruments)
                for seed in range(first, first + PLANTS)
            ]
            report(name + ", rig file wrong" * wrong, scenarios)
    print(f"one update of the loop: {microseconds_per_update():.0f} µs")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
