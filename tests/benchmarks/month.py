"""Memory and disk over simulated days at 1 Hz: python -m tests.benchmarks.month [DAYS]"""

import resource
import sys
import tempfile
import time
from pathlib import Path

from rig.storage.database import open_for_writing
from tests.benchmarks.unattended import unattended

MOST_MEMORY = 150
MOST_DISK_A_DAY = 25


def resident_megabytes():
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * resource.getpagesize() / 1e6


def main(days=30):
    with tempfile.TemporaryDirectory() as folder:
        began, memory = time.monotonic(), []
        with unattended(Path(folder)) as (rig, running):
            print("day  cycles  trips  memory (MB)  log (MB)  elapsed (s)")
            for day in range(1, days + 1):
                for _ in range(24 * 60):
                    running.run_minute()
                    running.look()
                memory.append(resident_megabytes())
                print(
                    f"{day:3} {running.cycles:7} {running.trips:6} {memory[-1]:12.1f}"
                    f" {rig.database.stat().st_size / 1e6:9.1f} {time.monotonic() - began:12.0f}",
                    flush=True,
                )
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
        a_day = rig.database.stat().st_size / 1e6 / days
        began = time.monotonic()
        with open_for_writing(rig.database):
            opening = time.monotonic() - began
    print(f"Peak memory, simulator included: {peak:.1f} MB (target: under {MOST_MEMORY}).")
    print(f"Growth after the first day: {memory[-1] - memory[0]:+.1f} MB.")
    print(f"Log: {a_day:.1f} MB a day (target: {MOST_DISK_A_DAY}); it reopens in {opening:.2f} s.")
    return int(peak >= MOST_MEMORY or a_day > MOST_DISK_A_DAY)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
