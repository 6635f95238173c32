"""Puts a running rig together, and takes it apart in a safe order."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager

from rig.config.rig_file import RigFile
from rig.places import socket_path
from rig.service.clock import Clock
from rig.service.feed import Feed
from rig.service.hardware import Hardware
from rig.service.server import Server
from rig.service.service import Observer, Service
from rig.storage.database import open_for_writing
from rig.storage.recorder import Recorder


@contextmanager
def open_service(
    rig: RigFile, clock: Clock, observers: Sequence[Observer] = ()
) -> Iterator[Service]:
    rig.require_runnable()
    with ExitStack() as stack:
        engine = stack.enter_context(open_for_writing(rig.database))
        recorder = stack.enter_context(closing(Recorder(engine, rig.text)))
        hardware = stack.enter_context(closing(Hardware(rig, clock.now)))
        feed = Feed(rig, engine, hardware.readings)
        service = Service(rig.config.settings(), hardware, clock, [recorder, feed, *observers])
        try:
            stack.enter_context(closing(Server(socket_path(rig.database), service.submit, feed)))
            yield service
        finally:
            service.shut_down()
