"""How well the flow loop holds the flux: python -m tests.benchmarks.flow_loop [FIRST_SEED]"""

import sys
import time

import numpy as np

from tests.control.loop_rig import SCALE_ALONE, LoopRig, random_plant, rms, with_travel_left

PLANTS = 200
PERIODS = 600
CASES = {
    "flowmeter": {},
    "scale alone": {"instruments": SCALE_ALONE},
    "flowmeter, rig file wrong": {"misdescribed": True},
    "scale alone, rig file wrong": {"instruments": SCALE_ALONE, "misdescribed": True},
}


def score(scenario):
    """Periods until within 2 %, then overshoot and rms in %, and whether it was in time."""
    rig = LoopRig(scenario)
    rows = rig.run(PERIODS)
    overshoot = 100 * (max(row.flux for row in rows) - 1)
    rows = with_travel_left(rows)
    near = next((i for i, row in enumerate(rows) if abs(row.flux - 1) <= 0.02), None)
    if near is None:  # the cake took up the valve's travel first
        return np.nan, overshoot, np.nan, len(rows) <= rig.stroke_periods + 30
    error = 100 * rms(row.flux - 1 for row in rows[near:])
    return near + 1, overshoot, error, near < rig.stroke_periods + 30


def microseconds_per_update():
    rig = LoopRig(random_plant(0))
    update, calls = rig.loop.update, []
    rig.loop.update = lambda *arguments: calls.append(arguments) or update(*arguments)
    rig.run(PERIODS)
    fresh = LoopRig(random_plant(0)).loop
    began = time.process_time()
    for arguments in calls:
        fresh.update(*arguments)
    return (time.process_time() - began) / PERIODS * 1e6


def main(first_seed):
    print(f"{PLANTS} plants from seed {first_seed}; median / 90th percentile / worst")
    for name, changes in CASES.items():
        seeds = range(first_seed, first_seed + PLANTS)
        scores = np.array([score(random_plant(seed, **changes)) for seed in seeds])
        periods, overshoot, error = (
            " / ".join(f"{x:.3g}" for x in np.nanpercentile(column, (50, 90, 100)))
            for column in scores.T[:3]
        )
        print(f"{name}:")
        print(f"  periods to within 2 %  {periods}; late in {int(PLANTS - scores[:, 3].sum())}")
        print(f"  never within 2 % before the valve was open: {np.isnan(scores[:, 0]).sum()}")
        print(f"  overshoot, %           {overshoot}")
        print(f"  rms from then on, %    {error}; above 1 % in {(scores[:, 2] > 1).sum()}")
    print(f"one update: {microseconds_per_update():.0f} µs")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
