"""Finds a profile: one that is shipped, or the user's own beside the rig file."""

import re
from pathlib import Path

from pydantic import ValidationError

import drivers.profiles
from drivers.profiles.profile import Profile
from rig.config.problems import describe, suggestion
from rig.errors import InputError
from rig.text import read_text
from rig.text.toml_file import parse_toml

_SHIPPED = Path(drivers.profiles.__file__).parent
# Version 0.1 shipped these and ignored a user's file of the same name, so that is still ignored.
# A profile shipped later gives way to the user's file, which may be older and in use.
_ALWAYS_SHIPPED = re.compile(
    "a-and-d|atv312|belimo|keller-30|kern|krohne-ifc|laumas|mag-6000|mt-sics|ohaus|promag|qdw90a"
    "|sartorius-sbi|tuf-2000m|waveshare-(analog-in|analog-out|relay)"
)


def shipped_profiles() -> list[str]:
    return sorted(file.stem for file in _SHIPPED.glob("*.toml"))


def shipped_name(name: str, folder: Path) -> str | None:
    """Of the shipped profile that `name` means, in any letter case. None for the user's own."""
    if name.lower() not in shipped_profiles():
        return None
    is_own = not _ALWAYS_SHIPPED.fullmatch(name) and _is_profile(folder / f"{name}.toml")
    return None if is_own else name.lower()


def _is_profile(path: Path) -> bool:
    """A rig file, too, may be named after its instrument."""
    return path.is_file() and "cycle" not in parse_toml(read_text(path), path)


def profile_path(name: str, folder: Path) -> Path:
    if shipped := shipped_name(name, folder):
        return _SHIPPED / f"{shipped}.toml"
    if name.lower().endswith(".toml") and name.isprintable():
        return folder / name
    if name.isprintable() and (own := folder / f"{name}.toml").is_file():
        return own
    close = suggestion(name, shipped_profiles())
    raise InputError(f"{name!r} is not shipped, and no {name}.toml is beside the rig file; {close}")


def load_profile(name: str, folder: Path) -> Profile:
    path = profile_path(name, folder)
    try:
        profile = Profile.model_validate(parse_toml(read_text(path), path))
    except ValidationError as error:
        raise InputError(f"{path}: {'; '.join(describe(error, Profile))}") from None
    if not (profile.signals or profile.dialects):
        raise InputError(
            f"{path}: describes nothing; add such as [signals.flow], or [line.signals.flow]"
        )
    return profile
