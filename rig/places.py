"""Where a rig keeps its files. Light enough for `rig ctl`, which cannot wait for validation."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

from rig.errors import InputError
from rig.identity import Identity
from rig.platform.files import replace_durably
from rig.text import read_text
from rig.text.toml_file import parse_toml

_LONGEST_SOCKET_NAME = 32  # bytes. A folder can be reached by a shorter way, but a name cannot.


def database_path(rig_path: Path, database: object) -> Path:
    """`database` is the rig file's key of that name, if it has one."""
    rig_path = rig_path.resolve()
    if not database:
        return rig_path.with_suffix(".db")
    with suppress(RuntimeError, ValueError):  # ~ of an unknown user, or a NUL
        if (path := (rig_path.parent / Path(str(database)).expanduser()).resolve()).name:
            return path
    raise InputError(f'{rig_path}: database: {database!r} names no file; write such as "rig.db"')


def find_database(rig_path: Path) -> Path:
    return database_path(rig_path, parse_toml(read_text(rig_path), rig_path).get("database"))


def lock_path(database: Path) -> Path:
    return database.with_name(database.name + ".lock")


def socket_path(database: Path) -> Path:
    name = os.fsencode(database.name)
    stem = database.name if len(name) <= _LONGEST_SOCKET_NAME else f"{zlib.crc32(name):08x}"
    return database.with_name(stem + ".sock")


class Signpost(NamedTuple):
    process: int
    socket: Path


def signpost_path(rig_path: Path) -> Path:
    """A service keeps this file beside its rig file, if it may write there."""
    rig_path = rig_path.resolve()
    return rig_path.parent / f".{rig_path.name}.service"


def write_signpost(rig_path: Path, socket: Path) -> None:
    path = signpost_path(rig_path)
    with suppress(ValueError):  # Windows has no relative path to another drive
        socket = Path(os.path.relpath(socket, path.parent))
    path.unlink(missing_ok=True)
    with path.open("xb") as file:
        file.write(b"%d %s" % (os.getpid(), os.fsencode(socket)))


def read_signpost(rig_path: Path) -> Signpost | None:
    return _read_signpost(signpost_path(rig_path))


def _read_signpost(path: Path) -> Signpost | None:
    try:
        process, socket = path.read_bytes().split(b" ", 1)
        return Signpost(int(process), (path.parent / os.fsdecode(socket)).resolve())
    except (OSError, ValueError):
        return None


@dataclass(frozen=True)
class LastService:
    """What the latest service on a database ran. It is kept beside the socket, also after it."""

    rig: Identity
    text: str
    left_outputs_safe: bool


def write_last_service(database: Path, last: LastService) -> None:
    path = socket_path(database).with_suffix(".last")
    draft = path.with_suffix(".next")
    draft.unlink(missing_ok=True)
    draft.touch(0o660)
    draft.write_text(json.dumps(asdict(last)), encoding="ascii")
    replace_durably(draft, path)


def read_last_service(socket: Path) -> LastService | None:
    try:
        kept = json.loads(socket.with_suffix(".last").read_bytes())
        return LastService(**kept | {"rig": Identity(**kept["rig"])})
    except (OSError, ValueError, TypeError, LookupError):
        return None


def services_beside(rig_path: Path) -> Iterator[tuple[Path, Identity]]:
    """The socket and the rig of each service, alive or dead, whose file was in this folder."""
    for path in sorted(rig_path.resolve().parent.glob(".*.service")):
        signpost = _read_signpost(path)
        last = read_last_service(signpost.socket) if signpost else None
        if signpost and last and os.path.lexists(signpost.socket):
            yield signpost.socket, last.rig


def find_socket(rig_path: Path) -> Path:
    """The socket of this rig's service, even if its file has since been broken or renamed."""
    ours = Identity.of(rig_path)
    if not _runs_as(rig_path, ours):
        for socket, running in services_beside(rig_path):
            if ours.was_renamed_from(running):
                return socket
    if (signpost := read_signpost(rig_path)) and os.path.lexists(signpost.socket):
        return signpost.socket
    try:
        return socket_path(find_database(rig_path))
    except InputError:
        salvaged = socket_path(database_path(rig_path, _salvaged_database(rig_path)))
        if salvaged.exists():
            return salvaged
        raise


def _runs_as(rig_path: Path, ours: Identity) -> bool:
    signpost = read_signpost(rig_path)
    last = read_last_service(signpost.socket) if signpost else None
    return last is not None and ours.has_wiring_of(last.rig)


def _salvaged_database(rig_path: Path) -> object:
    """The `database` key of a file that is no longer TOML as a whole."""
    for line in read_text(rig_path).splitlines():
        with suppress(InputError):
            if database := parse_toml(line, rig_path).get("database"):
                return database
    return None
