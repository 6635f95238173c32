"""One service to a rig. The system drops the lock when its holder dies, however it dies."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from rig.errors import InputError, RigError
from rig.places import lock_path, read_signpost, signpost_path, socket_path, write_signpost
from rig.service.client import Client, ServiceUnavailable


@contextmanager
def claim(rig_path: Path, database: Path) -> Iterator[None]:
    ours = socket_path(database)
    with _locked(rig_path, lock_path(database)):
        # A running service may have read this rig file when it named another database.
        if (signpost := read_signpost(rig_path)) and signpost.socket != ours:
            with suppress(ServiceUnavailable):
                Client(signpost.socket).ask("status")
                raise _taken(rig_path)
        with suppress(OSError):  # a full disk must not keep the outputs from being made safe
            write_signpost(rig_path, ours)
        try:
            yield
        finally:
            with suppress(OSError):
                signpost_path(rig_path).unlink()


@contextmanager
def _locked(rig_path: Path, path: Path) -> Iterator[None]:
    lock = FileLock(path, blocking=False, thread_local=False)
    try:
        # filelock would create a mistyped folder, and report a lack of rights as a held lock.
        path.touch(0o660)
        lock.acquire()
    except Timeout:
        raise _taken(rig_path) from None
    except OSError as error:
        raise InputError(
            f"{rig_path}: database: cannot write in {path.parent}: {error.strerror}; "
            "name a file in a folder that exists and that you may write to"
        ) from None
    try:
        yield
    finally:
        lock.release()


def _taken(rig_path: Path) -> RigError:
    signpost = read_signpost(rig_path)
    holder = f" (process {signpost.process})" if signpost else ""
    return RigError(
        f"{rig_path}: a service is already running this rig{holder}; "
        "reach it with `rig watch` or `rig ctl`"
    )
