"""One service to a rig. The system drops the lock when its holder dies, however it dies."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rig.errors import InputError, RigError
from rig.places import lock_path, signpost_path, socket_path
from rig.service.client import Client, ServiceUnavailable


@contextmanager
def claim(rig_path: Path, database: Path) -> Iterator[None]:
    signpost, ours = signpost_path(rig_path), socket_path(database)
    with _locked(rig_path, lock_path(database)):
        # The rig file may have named another database when a service that still runs read it.
        if signpost.exists() and signpost.resolve() != ours:
            with suppress(ServiceUnavailable):
                Client(signpost.resolve()).ask("status")
                raise _taken(rig_path, "")
        with suppress(OSError):
            signpost.unlink(missing_ok=True)
            signpost.symlink_to(os.path.relpath(ours, signpost.parent))
        try:
            yield
        finally:
            with suppress(OSError):
                signpost.unlink()


@contextmanager
def _locked(rig_path: Path, path: Path) -> Iterator[None]:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o660)
    except OSError as error:
        raise InputError(
            f"{rig_path}: database: cannot write in {path.parent}: {error.strerror}; "
            "name a file in a folder that exists and that you may write to"
        ) from None
    with os.fdopen(descriptor, "r+") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = file.read().strip()
            raise _taken(rig_path, f" (process {holder})" if holder.isdecimal() else "") from None
        with suppress(OSError):  # a full disk must not keep the outputs from being made safe
            os.ftruncate(descriptor, 0)
            os.write(descriptor, str(os.getpid()).encode())
        yield


def _taken(rig_path: Path, holder: str) -> RigError:
    return RigError(
        f"{rig_path}: a service is already running this rig{holder}; "
        "reach it with `rig watch` or `rig ctl`"
    )
