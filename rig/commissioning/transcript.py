"""The bytes of a check, saved with all that is needed to play them to the drivers again."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from rig.config.links import LinkSection
from rig.config.profiles import profile_path, shipped_name
from rig.config.rig_file import RigFile
from rig.errors import InputError, RigError
from rig.text import read_text
from rig.text.toml_file import parse_toml

_FORMAT = "filter-rig transcript 1"
_PRIVATE = ("notify", "database")
_LINK_SECRETS = ("user", "password", "certificate", "key_file", "server_", "security", "policy")


class Transcript:
    def __init__(self, rig: RigFile) -> None:
        self._rig = rig
        self._began = time.perf_counter()
        self._names = {id(link): name for name, link in rig.config.links.items()}
        self._frames: list[tuple[float, str, str, str]] = []
        self.result: dict[str, Any] | None = None
        """What the check made of the bytes, unless it was interrupted."""

    def note(self, link: LinkSection, direction: str, data: bytes) -> None:
        moment = round(time.perf_counter() - self._began, 4)
        self._frames.append((moment, self._names[id(link)], direction, data.hex(" ")))

    def text(self) -> str:
        """JSON, with a line for each burst of bytes."""
        head = {
            "format": _FORMAT,
            "version": version("filter-rig"),
            "rig_file": self._rig_file(),
            "profiles": self._own_profiles(),
            "result": self.result,
        }
        fields = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
        frames = ",\n".join(map(json.dumps, self._frames))
        return "{\n" + ",\n".join([*fields, f'"frames": [\n{frames}\n]']) + "\n}\n"

    def _rig_file(self) -> str:
        sections = parse_toml(self._rig.text, self._rig.path)
        sections["links"] = {
            name: {key: value for key, value in link.items() if not key.startswith(_LINK_SECRETS)}
            for name, link in sections.get("links", {}).items()
        }
        return tomli_w.dumps({key: keys for key, keys in sections.items() if key not in _PRIVATE})

    def _own_profiles(self) -> dict[str, str]:
        names = {signal.profile for signal in self._rig.config.signals.values() if signal.profile}
        folder = self._rig.path.parent
        return {
            name: read_text(profile_path(name, folder))
            for name in sorted(names)
            if not shipped_name(name, folder)
        }


@contextmanager
def recording(rig: RigFile, path: Path) -> Iterator[Transcript]:
    """It is saved however the check ends. Only an earlier transcript is ever replaced."""
    try:
        with suppress(FileNotFoundError), path.open("rb") as old:
            if (start := old.read(100)) and _FORMAT.encode() not in start:
                raise InputError(f"{path}: exists, and is no transcript; choose another name")
        path.open("ab").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    transcript = Transcript(rig)
    try:
        yield transcript
    finally:
        try:
            path.write_text(transcript.text(), encoding="utf-8")
        except OSError as error:
            raise RigError(f"{path}: cannot be written: {error.strerror}") from None
