"""rig init"""

import argparse
import sys
from pathlib import Path

from rig.commissioning.template import KINDS, template
from rig.errors import InputError
from rig.physics.steps import FilterKind
from rig.platform.console import quote

_FILTERS = [kind.value for kind in FilterKind]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "rig",
        metavar="RIG",
        type=Path,
        nargs="?",
        default=Path("rig.toml"),
        help="the file to write (default: rig.toml)",
    )
    kinds = "; ".join(f"{kind}: {meaning}" for kind, meaning in KINDS.items())
    parser.add_argument(
        "--kind",
        choices=[*KINDS, *_FILTERS[:-1]],
        metavar="KIND",
        help=f"{kinds} (default: throttled, or observed for a press or a Nutsche)",
    )
    parser.add_argument(
        "--filter",
        choices=_FILTERS,
        help="the kind of filter; other is a leaf, a candle or a test cell (default: ask)",
    )


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.rig
    kind = arguments.kind
    named = arguments.filter
    if kind in _FILTERS:
        if named not in (None, kind):
            raise InputError(f"--kind {kind} and --filter {named} name two filters; give one")
        named = kind
        kind = None
    if named is None and not path.exists() and sys.stdin and sys.stdin.isatty():
        named = _ask_for_filter()
    filter_kind = FilterKind(named or FilterKind.OTHER)
    kind = kind or ("throttled" if filter_kind is FilterKind.OTHER else "observed")
    name = path.stem.encode(errors="replace").decode().strip() or "rig"
    text = template(kind, name, filter_kind)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path}: exists and is left alone; name another file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; name another") from None
    print(f"Wrote {path}. Edit it, then: rig check {quote(path)}")
    if named is None:
        print("If the filter is a press or a Nutsche, say so in filter.kind, or use --filter.")
    return 0


def _ask_for_filter() -> str | None:
    choices = ", ".join(_FILTERS)
    while True:
        try:
            answer = input(f"What kind of filter is it? {choices} [other]: ").strip().lower()
        except EOFError:
            return None
        meant = [kind for kind in _FILTERS if kind.startswith(answer.replace(" ", "-") or "other")]
        if meant:
            return meant[0]
