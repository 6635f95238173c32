"""rig advise"""

import argparse
import json
import textwrap

from rig.advice.advise import advise
from rig.advice.item import GAINS_MEAN
from rig.cli import options
from rig.config.rig_file import load_rig
from rig.storage.database import open_for_reading
from rig.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_rig(parser)
    parser.add_argument("--product", metavar="NAME", help="default: that of the last run")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    rig = load_rig(arguments.rig)
    with open_for_reading(rig.database) as engine:
        items = advise(rig, engine, arguments.product)
    if arguments.json:
        print(json.dumps([item.as_json() for item in items]))
        return 0
    for item in items:
        margin = " " * 12
        text = printable(item.text)
        print(textwrap.fill(text, 80, initial_indent=f"{item.title:<12}", subsequent_indent=margin))
        if item.grounds:
            print(margin + item.grounds)
    print(f"\n{GAINS_MEAN}")
    return 0
