"""Telling people."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rig.config.rig_file import RigFile

if TYPE_CHECKING:
    from rig.service.service import Observer


@contextmanager
def open_notifiers(rig: RigFile) -> Iterator[list["Observer"]]:
    """The observers that the rig file's [notify] section asks for."""
    yield []
