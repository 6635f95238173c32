"""A socket's path must fit in about a hundred bytes, however deep its folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_LONGEST = 100


@contextmanager
def short_address(path: Path) -> Iterator[str]:
    """A name for `path` that can be bound or connected to."""
    if len(os.fsencode(path)) <= _LONGEST:
        yield str(path)
    elif hasattr(os, "O_PATH"):
        folder = os.open(path.parent, os.O_PATH)
        try:
            yield f"/proc/self/fd/{folder}/{path.name}"
        finally:
            os.close(folder)
    else:
        import tempfile

        with tempfile.TemporaryDirectory(dir="/tmp") as near:
            Path(near, "to").symlink_to(path.parent.resolve())
            yield f"{near}/to/{path.name}"
