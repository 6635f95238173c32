"""What SIGKILL costs the log: python -m tests.benchmarks.kills [KILLS] [SEED]"""

import random
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from tests.storage.kills import kill_once, live_rig

KILLS_A_LOG = 10


def main(kills=50, seed=0):
    chance = random.Random(seed)
    outcomes = []
    while len(outcomes) < kills:
        with tempfile.TemporaryDirectory() as folder, live_rig(Path(folder)) as simulated:
            for turn in range(min(KILLS_A_LOG, kills - len(outcomes))):
                # The first of each log aims at its creation; the rest at recovery and running.
                delay = chance.uniform(0, 4 if turn else 0.3)
                resume = chance.random() < 0.7
                if not resume:
                    simulated.world.clean()
                added, lost = kill_once(simulated.rig, partial(time.sleep, delay), resume=resume)
                outcomes.append((added, lost))
                print(
                    f"kill {len(outcomes):2} after {delay:.2f} s: whole, {added:2} samples added,"
                    f" the last {lost:.2f} s missing",
                    flush=True,
                )
    worst = max(lost for _, lost in outcomes)
    logging = sum(added > 0 for added, _ in outcomes)
    print(f"{kills} kills, {logging} of them in a cycle at 10 Hz: the log was whole every time.")
    print(f"The most missing was {worst:.2f} s (target: 1 s).")
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
