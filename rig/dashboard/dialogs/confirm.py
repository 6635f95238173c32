"""Yes or no."""

from typing import ClassVar

from textual.binding import Binding

from rig.dashboard.dialogs.dialog import Dialog


class Confirm(Dialog[bool]):
    BINDINGS: ClassVar = [
        Binding("y,Y,enter", "dismiss(True)", priority=True),
        Binding("n,N", "dismiss(None)", priority=True),
    ]
    HINT = "y Yes   n No"
