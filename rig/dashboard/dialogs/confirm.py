"""Yes or no."""

from typing import ClassVar

from rig.dashboard.dialogs.dialog import Dialog


class Confirm(Dialog[bool]):
    BINDINGS: ClassVar = [("y,Y,enter", "dismiss(True)"), ("n,N", "dismiss(None)")]
    HINT = "y Yes   n No"
