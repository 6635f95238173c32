"""The keys, in the order in which the help lists them."""

from textual.binding import Binding

from rig.dashboard.widgets.top_bar import PAGES

KEYS = [
    # Not a letter, so that it also works while a note is being typed.
    Binding("ctrl+e,f12", "emergency_stop", "Emergency stop", key_display="^E F12", priority=True),
    Binding("s", "operate('start')", "Start, or go on"),
    Binding("p", "operate('pause')", "Pause"),
    Binding("x", "operate('stop')", "Stop: end the cycle"),
    Binding("r", "operate('reset')", "Reset a trip"),
    Binding("c", "operate('close')", "Close an interrupted cycle"),
    Binding("a", "operate('acknowledge')", "Acknowledge all alarms"),
    Binding("z", "operate('shelve')", "Shelve an alarm"),
    Binding("b", "operate('set_flux')", "Set the flux β₀"),
    Binding("d", "operate('set_pressure')", "Set the pressure drop"),
    Binding("m", "operate('set_mode')", "Change the mode"),
    Binding("v", "operate('set_valve')", "Move the valve by hand"),
    Binding("n", "operate('note')", "Add a note to the run"),
    Binding("tab", "turn(1)", "Next page; or 1 to 5", key_display="Tab", priority=True),
    Binding("shift+tab", "turn(-1)", priority=True),
    *(Binding(str(number), f"page('{page}')") for number, page in enumerate(PAGES, 1)),
    Binding("question_mark", "keys", "This list", key_display="?"),
    Binding("q", "quit", "Quit the dashboard"),
    Binding("ctrl+c", "quit", priority=True),
]
DEMO_KEYS = [
    Binding("plus,equals_sign", "speed(1)", "Faster or slower", key_display="+ -"),
    Binding("minus", "speed(-1)"),
    Binding("f", "faults", "Cause or mend a fault"),
]
