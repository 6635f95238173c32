"""Time and memory to read and fit a month of a rig's log at 1 Hz, with a cycle every two hours."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.fitting.synthetic import Slurry

HEADER = "time (s),pump_pressure (bar),inlet_pressure (bar),filtrate_flow (m3/h),filtrate_mass (kg)"


def write_log(path, days):
    random, time = np.random.default_rng(0), np.arange(7200.0)
    volume, flow, pressure = (x * (time < 5400) for x in Slurry(s=0.3).behind_pump(time))
    exact = np.column_stack((pressure / 1e5, pressure / 1e5, flow * 3600, volume * 1000))
    readings = exact + random.normal(0, [0.02, 0.02, 1e-4, 1e-3], exact.shape)
    cells = [",".join(f"{value:.8g}" for value in row) for row in readings]
    with path.open("w") as file:
        print(HEADER, file=file)
        file.writelines(f"{n},{cells[n % 7200]}\n" for n in range(days * 86400))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=31)
    days = parser.parse_args().days
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        write_log(path, days)
        fit = ["fit", path, "--area", "0.05 m2", "--viscosity", "1 cP"]
        process = subprocess.Popen([sys.executable, "-m", "rig", *fit])
        _, _, usage = os.wait4(process.pid, 0)
        process.wait()
        print(
            f"\n{days * 86400} rows, {path.stat().st_size / 1e6:.0f} MB:"
            f" {usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss / 1e3:.0f} MB"
        )


if __name__ == "__main__":
    main()
