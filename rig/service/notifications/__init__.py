"""Telling people: a command from the rig file, and an MQTT broker."""

from rig.service.notifications.notifiers import check_notifiers, open_notifiers

__all__ = ["check_notifiers", "open_notifiers"]
