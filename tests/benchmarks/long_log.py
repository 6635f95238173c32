"""Time and memory to read and fit a month of a rig's log at 1 Hz, with a cycle every two hours."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.fitting.synthetic import Slurry

HEADER = "time (s),pump_pressure (bar),inlet_pressure (bar),filtrate_flow (m3/h),filtrate_mass (kg)"
RIG = """
name = "leaf"
filter.area = "0.05 m2"
slurry.viscosity = "1 cP"
cycle = { mode = "observe", downtime = "30 min" }
"""


def write_log(path, days):
    random = np.random.default_rng(0)
    ages = np.arange(7200.0)
    volume, flow, pressure = (x * (ages < 5400) for x in Slurry(s=0.3).behind_pump(ages))
    exact = np.column_stack((pressure / 1e5, pressure / 1e5, flow * 3600, volume * 1000))
    readings = exact + random.normal(0, [0.02, 0.02, 1e-4, 1e-3], exact.shape)
    cells = [",".join(f"{value:.8g}" for value in row) for row in readings]
    with path.open("w") as file:
        print(HEADER, file=file)
        file.writelines(f"{n},{cells[n % 7200]}\n" for n in range(days * 86400))


def first_line_of_replay(path):
    rig = path.with_suffix(".toml")
    rig.write_text(RIG)
    began = time.monotonic()
    command = [sys.executable, "-m", "rig", "replay", rig, path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        waited = time.monotonic() - began
        process.kill()
        _, _, usage = os.wait4(process.pid, 0)
    print(f"replay's first line: after {waited:.1f} s, and {cpu(usage):.1f} s of CPU")


def cpu(usage):
    return usage.ru_utime + usage.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=31)
    parser.add_argument("--replay", action="store_true", help="only wait for replay's first line")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        write_log(path, arguments.days)
        if arguments.replay:
            first_line_of_replay(path)
            return
        fit = ["fit", path, "--area", "0.05 m2", "--viscosity", "1 cP"]
        process = subprocess.Popen([sys.executable, "-m", "rig", *fit])
        _, _, usage = os.wait4(process.pid, 0)
        process.wait()
        print(
            f"\n{arguments.days * 86400} rows, {path.stat().st_size / 1e6:.0f} MB:"
            f" {cpu(usage):.1f} s of CPU, {usage.ru_maxrss / 1e3:.0f} MB"
        )


if __name__ == "__main__":
    main()
