"""rig runs"""

import argparse
import json
from dataclasses import asdict

from rig.cli import options
from rig.places import find_database
from rig.storage.database import open_for_reading
from rig.storage.queries import list_runs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_rig(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    with open_for_reading(find_database(arguments.rig)) as engine:
        runs = list_runs(engine)
    if arguments.json:
        print(json.dumps([asdict(run) for run in runs]))
    else:
        for run in runs:
            print(f"{run.id}  {run.time or 0:.0f} s  {run.volume or 0:.4g} m³  {run.stop_reason}")
    return 0
