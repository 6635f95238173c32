"""10,000 reads over a pseudo-terminal, with a tenth of replies late, corrupt, echoed or padded.

python -m tests.benchmarks.soak
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

from rig.service.hardware import Hardware
from tests.drivers.rigs import on_real_ports, pressure

# On one device and of one length, so that any reply could pass for any other.
SIGNALS = {
    "pump_pressure": pressure(1, 100),
    "inlet_pressure": pressure(1, 200),
    "outlet_pressure": pressure(1, 300),
}
LINK = {"baud": 115200, "timeout": "50 ms", "guard": "100 ms"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reads", type=int, default=10_000)
    reads = parser.parse_args().reads
    tally = Counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        on_real_ports(Path(folder), SIGNALS, LINK) as (plant, rack, rig),
        closing(Hardware(rig, time.monotonic)) as hardware,
    ):
        for delay in ("70 ms", "110 ms"):
            rack.cause("late", link="bus", share=0.013, delay=delay)
        for kind in ("corrupt", "echo", "padded"):
            rack.cause(kind, link="bus", share=0.026)
        while tally.total() < reads:
            truth = {name: 1e5 * place + tally.total() for place, name in enumerate(SIGNALS)}
            plant.values |= truth
            hardware.poll()
            hardware.wait(None)
            for name, reading in hardware.readings().items():
                if reading.value is None:
                    tally["bad"] += 1
                else:
                    tally["right" if abs(reading.value - truth[name]) < 0.5 else "wrong"] += 1
    print(
        f"{tally.total()} reads: {tally['right']} right, {tally['bad']} bad, {tally['wrong']} wrong"
    )
    return bool(tally["wrong"])


if __name__ == "__main__":
    sys.exit(main())
