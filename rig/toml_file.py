"""A TOML file as plain data. Light enough for `rig ctl`, which cannot wait for validation."""

import tomllib
from pathlib import Path
from typing import Any

from rig.errors import InputError


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: is not valid TOML: {error}. Text and quantities go in quotes: area = "36 m2"'
        ) from None
