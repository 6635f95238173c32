"""rig check"""

import argparse
import json

from rig.cli import options
from rig.commissioning.check import check_rig
from rig.commissioning.check_report import as_json, as_text
from rig.commissioning.trace import add_trace, print_frame
from rig.config.rig_file import load_rig


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_rig(parser)
    add_trace(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    result = check_rig(load_rig(arguments.rig), print_frame if arguments.trace else None)
    print(json.dumps(as_json(result)) if arguments.json else as_text(result))
    return 0 if result.passed else 1
