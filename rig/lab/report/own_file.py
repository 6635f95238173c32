"""Writes a result whole or not at all. It replaces one of its own kind, and no other file."""

from pathlib import Path

from rig.errors import InputError

_HEAD_BYTES = 500  # a file's mark lies within these


def write_own_file(content: bytes, path: Path, *, mark: bytes, kind: str, example: str) -> None:
    """`mark` stands near the start of each file of this `kind`. `example` is a name for one."""
    if path == Path("-") or (path.exists() and not path.is_file()):
        raise InputError(f"{path}: is not a file; give a file's name, such as {example}")
    try:
        head = _head_of(path)
        if head and mark not in head:
            raise InputError(
                f"{path}: exists and is not {kind}, so it was left alone;"
                f" give a new name, such as {example}"
            )
        _replace(path.resolve(), content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; name another") from None


def _head_of(path: Path) -> bytes:
    if not path.exists():
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".{target.name}.part")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
