"""The keys, in the order in which the help lists them."""

from textual.binding import Binding

from rig.dashboard.widgets.top_bar import PAGES


def _key(key: str, action: str, meaning: str = "", shown: str | None = None) -> Binding:
    """With priority, each key is dealt with before the next is read."""
    return Binding(key, action, meaning, key_display=shown, priority=True)


KEYS = [
    # Not a letter, so that it also works while a note is being typed.
    _key("ctrl+e,f12", "emergency_stop", "Emergency stop", "^E F12"),
    _key("r", "send('reset')", "Reset a trip"),
    _key("s", "operate('start')", "Start, go on or resume"),
    _key("a", "send('acknowledge')", "Acknowledge all alarms"),
    _key("p", "send('pause')", "Pause"),
    _key("z", "operate('shelve')", "Shelve an alarm"),
    _key("x", "operate('stop')", "Stop: end the cycle"),
    _key("c", "operate('close')", "Close an interrupted cycle"),
    _key("b", "operate('set_flux')", "Set the flux β₀"),
    _key("n", "operate('note')", "Add a note to the run"),
    _key("d", "operate('set_pressure')", "Set the pressure drop"),
    _key("tab", "turn(1)", "Next page; or 1 to 5", "Tab"),
    _key("m", "operate('set_mode')", "Change the mode"),
    _key("question_mark", "keys", "This list", "?"),
    _key("v", "operate('set_valve')", "Move the valve by hand"),
    _key("q", "close", "Quit the dashboard"),
    _key("ctrl+c", "quit"),
    _key("shift+tab", "turn(-1)"),
    *(_key(str(number), f"page('{page}')") for number, page in enumerate(PAGES, 1)),
]
DEMO_KEYS = [
    _key("plus,equals_sign", "speed(1)", "Faster or slower", "+ -"),
    _key("minus", "speed(-1)"),
    _key("f", "faults", "Cause or mend a fault"),
]
