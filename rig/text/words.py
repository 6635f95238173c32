"""What every screen, line and report calls things."""

import math
from typing import NamedTuple


class StopWords(NamedTuple):
    foretold: str
    """Follows "when"."""
    happened: str


STOP_WORDS = {
    "optimum": StopWords("the mean flow peaks", "the mean flow peaked"),
    "cake-full": StopWords("the cake space is full", "the cake space filled"),
    "batch-done": StopWords("the batch is done", "the batch was done"),
    "pressure-limit": StopWords("the pressure reaches its limit", "the pressure reached its limit"),
    "low-flow": StopWords("the flow falls to its limit", "the flow fell to its limit"),
    "time-limit": StopWords("the time is up", "the time ran out"),
    "liquid-out": StopWords("the liquid runs out", "the liquid ran out"),
    "breakthrough": StopWords("the filtrate turns cloudy", "the filtrate turned cloudy"),
    "operator": StopWords("the operator stops it", "the operator stopped it"),
    "external": StopWords("its own controls end it", "its own controls ended it"),
    "trip": StopWords("the rig trips", "the rig tripped"),
}


def supply_name(kind: str) -> str:
    """What the `pump` signal switches on this kind of rig."""
    return {"gas": "gas supply", "vacuum": "vacuum"}.get(kind, "pump")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def cycles_text(count: int) -> str:
    return f"{count} earlier cycles" if count > 1 else f"{count or 'no'} earlier cycle"


def basis_text(cycles_remembered: int) -> str:
    """What a forecast rests on."""
    return f"this and {cycles_text(cycles_remembered)}" if cycles_remembered else "this cycle alone"


def track_record_text(cycles: int, error: float | None, held: int) -> str:
    """How the forecast has done. `error` is the median, or None if it was mostly withheld."""
    span = f"the last {cycles} cycles" if cycles > 1 else "the last cycle"
    if error is None:
        return f"In {span}, there was {'mostly no' if cycles > 1 else 'no'} forecast by half-way"
    within = _within(error)
    if cycles == 1:
        outcome = f"{within}, and its interval {'held' if held else 'missed'}"
    else:
        times = "time" if held == 1 else "times"
        outcome = f"typically {within}, and its interval held {held} {times}"
    return f"In {span}, the forecast at half-way was {outcome}"


def short_track_record_text(cycles: int, error: float | None, held: int) -> str:
    outcome = "mostly none" if error is None else f"typically {_within(error)}"
    return f"Forecasts at half-way: {outcome}; the interval held in {held} of {cycles}"


def _within(error: float) -> str:
    return f"within {math.ceil(100 * error) or 1} %"


def moisture_text(value: float, low: float, high: float) -> str:
    return f"{100 * value:.1f} % moisture ({100 * low:.1f} to {100 * high:.1f})"


def dry_mass_text(kilograms: float) -> str:
    return f"{kilograms:.0f} kg" if kilograms >= 100 else f"{kilograms:.3g} kg"


def window_text(opens: str | None, closes: str) -> str:
    """`opens` is None once the window is open."""
    when = "by" if opens is None else "at" if opens == closes else f"between {opens} and"
    return f"Stop {when} {closes} and lose under 1 %"


NO_WATCHDOG = (
    "The rig file states no watchdog, so the supply may run on if this program is killed or the bus"
    " fails. Add a heartbeat output, or set the bus timeout of the pump's device and give it as"
    " signals.pump.watchdog."
)
