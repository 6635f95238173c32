"""The keys, in the order in which the help lists them."""

from dataclasses import replace

from textual.binding import Binding

from rig.dashboard.widgets.top_bar import PAGES
from rig.service.messages import Live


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
    _key("x", "operate('stop')", "End the cycle or a step"),
    _key("c", "operate('close')", "Close an interrupted cycle"),
    _key("b", "operate('set_flux')", "Set the flux β₀"),
    _key("n", "operate('note')", "Add a note to the run"),
    _key("d", "operate('set_pressure')", "Set the pressure drop"),
    _key("o", "operate('set_product')", "Name the product"),
    _key("m", "operate('set_mode')", "Change the mode"),
    _key("w", "operate('forget')", "Forget earlier cycles"),
    _key("v", "operate('set_by_hand')", "Set the valve by hand"),
    _key("g", "operate('set_dose')", "Set the dose of filter aid"),
    _key("l", "operate('open_run')", "Look at a past run"),
    _key("e", "operate('annotate')", "Name or weigh a run"),
    _key("h", "operate('shift_note')", "Note for the next shift"),
    _key("tab", "turn(1)", "Next page; or 1 to 6", "Tab"),
    _key("question_mark", "keys", "This list", "?"),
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
_WHEN_OBSERVED = {
    "s": "Mark the start of a cycle",
    "x": "Mark the end of the cycle",
    **dict.fromkeys(("ctrl+e,f12", "r", "p", "c"), ""),
}


def keys_of(live: Live | None) -> list[Binding]:
    """The keys as described for this kind of rig. One that does nothing has no description."""
    if live is None:
        return KEYS
    rig = live.rig
    meanings = (
        {"v": f"Set the {rig.actuator} by hand"} if rig.actuator else dict.fromkeys("bdmv", "")
    )
    meanings |= {"g": ""} if live.recipe.dose is None else {}
    meanings |= {} if live.has_gauge else {"d": "State today's pressure"}
    meanings |= _WHEN_OBSERVED if rig.observed else {}
    return [replace(key, description=meanings.get(key.key, key.description)) for key in KEYS]
