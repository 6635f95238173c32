"""Frames as they cross the wire, for --trace."""

import argparse
import sys
import time

from rig.config.links import LinkSection

_BEGAN = time.monotonic()


def add_trace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--trace", action="store_true", help="print every frame on standard error")


def frame_text(link: LinkSection, direction: str, data: bytes) -> str:
    is_text = link.protocol in ("serial", "modbus-ascii")
    shown = repr(data)[1:] if is_text else data.hex(" ").upper()
    return f"{time.monotonic() - _BEGAN:9.4f} {link.address} {direction} {shown}"


def print_frame(link: LinkSection, direction: str, data: bytes) -> None:
    """It can block, so it is not for a link that runs a pump."""
    print(frame_text(link, direction, data), file=sys.stderr)
