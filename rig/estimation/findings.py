"""What the estimator has noticed, in words."""

from collections.abc import Sequence

from rig.estimation.estimate import Finding
from rig.sensing.counting.flow_tracker import FlowTracker
from rig.signals import METERS

_CHECK_THE_METER = "The meter may have failed, or its pipe be empty. Check both."
_CHECK_THE_VESSEL = (
    "See that the vessel is in place and does not overflow. Then check the instrument."
)

RESISTANCE_CLIMBING = Finding(
    "resistance-climbing",
    "The resistance is climbing faster than the cake so far explains",
    "The cloth may be blinding or the frames full. If the rig has a body feed, check it.",
)
RESISTANCE_FALLING = Finding(
    "resistance-falling",
    "The resistance has fallen below what the cake so far explains",
    "Check the filtrate for cloudiness. The cake may have cracked, or the cloth torn.",
)
UNLIKE_THE_PAST = Finding(
    "unlike-earlier-cycles",
    "This cycle is unlike the last ones, so the forecast is less sure",
    "Check the feed and the dosing. If this is another product, name it.",
)
PRESSURE_FIRST = Finding(
    "pressure-limit-first",
    "The pressure will reach the filter's limit before the best time to stop",
    "Leave manual mode, or set cycle.end_pressure to stop before the pump trips.",
)


def about(flows: FlowTracker) -> list[Finding]:
    if flows.stopped_since is not None:
        return []  # the instruments agree, and what stopped the flow is the news
    if flows.disagreement:
        return [flows_disagree(*flows.disagreement)]
    return [flow_ignored(flows.ignored, flows.instruments)] if flows.ignored else []


def flows_disagree(name: str, other: str, share: float) -> Finding:
    direction = "more" if share > 0 else "less"
    return Finding(
        "flows-disagree",
        f"Flow instruments disagree: {name} shows {abs(share):.0%} {direction} than {other}",
        "Look for a leak or a bypass. Check the meter's calibration and the filtrate's density.",
        frozenset((name, other)),
    )


def flow_ignored(names: Sequence[str], instruments: int) -> Finding:
    instead = "the pressures" if len(names) == instruments else "another instrument"
    return Finding(
        "flow-ignored",
        f"The flow from {' and '.join(names)} cannot be right, so filtrate is counted by {instead}",
        _CHECK_THE_METER if set(names) <= set(METERS) else _CHECK_THE_VESSEL,
        frozenset(names),
    )
