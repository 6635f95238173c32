"""Why an alarm is raised, and what to do about it."""

from dataclasses import dataclass

from rig.control.values import Priority

NOT_STOPPED = "not-stopped"
NOT_VENTED = "not-vented"
PRESSURE_STAYS = "pressure-stays"
ABOVE_LIMIT = "above-limit"
PRESSURE_TRIPS = ("over-pressure", "gauge-fault", "lost-reading", "no-liquid")
"""After these the filter is above its limit, or may be so unseen."""
DOUBTS = {
    "reading-frozen": "an instrument has frozen",
    "gauge-doubted": "the gauge is in doubt",
    "gauge-fault": "the gauge is in doubt",
    "volume-doubted": "the flow instruments disagree",
    "not-diverted": "the recirculation valve does not act",
    "old-cake": "the last cake is still in place",
    "no-filtrate": "no filtrate is measured",
    "instrument-lost": "an instrument is silent",
}
"""Unless it is a low one, each of these alarms puts the estimate in doubt, for this reason."""
_GIVES_WAY_TO = {
    "gauge-doubted": "reading-frozen",
    "off-setpoint": "reading-frozen",
    PRESSURE_STAYS: NOT_VENTED,
    NOT_VENTED: NOT_STOPPED,
}
"""The first alarm adds nothing to the second, if both are about the same signals."""


@dataclass(frozen=True, slots=True)
class Cause:
    code: str
    priority: Priority
    text: str
    advice: str
    delay: float = 0.0
    """How long it must last to raise its alarm."""
    signals: frozenset[str] = frozenset()
    """Those that it is about. When one more joins them, the alarm is news again."""
    is_inferred: bool = False
    """The estimator has made it out, so it is only as good as the readings."""

    def repeats(self, other: "Cause") -> bool:
        """Whether it is only what the other's fault looks like from elsewhere."""
        if self.is_inferred:
            return other.code in DOUBTS and other.priority is not Priority.LOW
        return _GIVES_WAY_TO.get(self.code) == other.code and self.signals <= other.signals


def trip(code: str, text: str, advice: str) -> Cause:
    return Cause(code, Priority.TRIP, text, with_reset(advice))


def with_reset(advice: str) -> str:
    """The reset comes last, unless the advice has its own place for it."""
    return advice if "reset" in advice.lower() else f"{advice} Then reset."
