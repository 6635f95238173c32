"""The cost of the step function over one cycle of 48 hours: python -m tests.benchmarks.step"""

import statistics
import time

from rig.bench.trial import Trial
from simulators.scenarios.scenario import built_in
from tests.support import START

HOUR = 3600


def main():
    trial = Trial(built_in("cellar", filter={"max_cake": None}, cake={"alpha": "1e11 m/kg"}))
    step, costs = trial.controller.step, []

    def timed(*arguments):
        began = time.thread_time()
        result = step(*arguments)
        costs.append(time.thread_time() - began)
        return result

    trial.controller.step = timed
    trial.step(START)
    for _ in range(48 * HOUR):
        last = trial.step()
    assert last.outputs.pump, "the rig has stopped"
    for name, part in (("Hour 1", costs[:HOUR]), ("Hour 48", costs[-HOUR:]), ("All", costs)):
        print(f"{name}: mean {statistics.fmean(part) * 1e3:.3f} ms, worst {max(part) * 1e3:.1f} ms")


if __name__ == "__main__":
    main()
