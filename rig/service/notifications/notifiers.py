"""The notifiers that a rig file asks for."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from rig.config.rig_file import RigFile
from rig.errors import InputError
from rig.service.notifications.command import CommandNotifier
from rig.service.observers import Observer

if TYPE_CHECKING:
    from rig.service.notifications.mqtt import MqttNotifier


@contextmanager
def open_notifiers(rig: RigFile) -> Iterator[list[Observer]]:
    with ExitStack() as stack:
        notifiers = _notifiers(rig)
        for notifier in notifiers:
            stack.enter_context(notifier)
        yield [*notifiers]


def check_notifiers(rig: RigFile) -> None:
    """Raises InputError if one could not start. Runs nothing and sends nothing."""
    _notifiers(rig)


def _notifiers(rig: RigFile) -> list["CommandNotifier | MqttNotifier"]:
    notify = rig.config.notify
    notifiers: list[CommandNotifier | MqttNotifier] = []
    if notify.command:
        notifiers.append(CommandNotifier(rig))
    if notify.mqtt:
        if not (find_spec("paho") and find_spec("paho.mqtt")):
            raise InputError(
                f"{rig.path}: notify.mqtt: needs paho-mqtt, which is not installed;"
                " install filter-rig[mqtt], or remove the section"
            )
        from rig.service.notifications import mqtt

        notifiers.append(mqtt.MqttNotifier(rig, notify.mqtt))
    return notifiers
