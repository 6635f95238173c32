"""Frames as they cross the wire, for --trace."""

import argparse
import sys
import time
from contextlib import suppress

from rig.config.links import LinkSection

_BEGAN = time.monotonic()


def add_trace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--trace", action="store_true", help="print every frame on standard error")


def print_frame(link: LinkSection, direction: str, data: bytes) -> None:
    is_text = link.protocol in ("serial", "modbus-ascii")
    shown = repr(data)[1:] if is_text else data.hex(" ").upper()
    with suppress(OSError):  # a closed terminal must not fail the link
        sys.stderr.write(f"{time.monotonic() - _BEGAN:9.4f} {link.address} {direction} {shown}\n")
