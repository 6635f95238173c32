"""rig export"""

import argparse
import csv
import sys
import tomllib

from rig.cli import options
from rig.places import find_database
from rig.storage.database import open_for_reading
from rig.storage.log_columns import LOG_COLUMNS
from rig.storage.queries import find_run, rig_text_of, samples_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_rig(parser)
    options.add_run(parser)


def run(arguments: argparse.Namespace) -> int:
    with open_for_reading(find_database(arguments.rig)) as engine:
        run_id = find_run(engine, arguments.run).id
        present = {"time", *tomllib.loads(rig_text_of(engine, run_id))["signals"]}
        columns = {name: column for name, column in LOG_COLUMNS.items() if name in present}
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(f"{name} ({unit})" for name, (unit, _, _) in columns.items())
        for sample in samples_of(engine, run_id):
            writer.writerow(
                ""
                if (value := getattr(sample, name)) is None
                else f"{(value - offset) / gain:.12g}"
                for name, (_, gain, offset) in columns.items()
            )
    return 0
