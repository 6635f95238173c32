"""Whether the vessel is full, and whether the instruments that count its filtrate agree."""

import math

from rig.control.interlocks.row import (
    ANY,
    DRIVEN,
    Interlock,
    Rigs,
    Situation,
    Stage,
    having,
    trip_delays,
)
from rig.control.settings import Settings
from rig.control.values import Priority
from rig.sensing.flows import TANKS, TRICKLE

_NEARLY_FULL = 0.95  # a level that creeps over the limit from here is no knock
_AGREES = 0.8  # of the largest flow; less is beyond any instrument's error
_PULSED = 0.85  # of a feed meter's reading, which may be taken at the crest of each pulse
_EMPTY_IT = "Empty the filtrate vessel. If filtrate still runs, shut its line."


def _limit(rig: Settings, tank: str) -> float:
    limits = rig.limits
    return (limits.max_mass if tank == "filtrate_mass" else limits.max_level) or math.inf


def unread_tanks(now: Situation) -> list[str]:
    """Those with a limit that have never been read, so that there is nothing to count from."""
    return [
        name
        for name, contents in now.plant.contents.items()
        if name in TANKS and math.isinf(contents.held) and math.isfinite(_limit(now.rig, name))
    ]


def vessel_is_full(now: Situation) -> str | None:
    for name, contents in now.plant.contents.items():
        if name not in TANKS:
            continue
        if contents.held >= (limit := _limit(now.rig, name)):
            kind = "mass" if name == "filtrate_mass" else "level"
            held = now.rig.show(kind, contents.held)
            most = now.rig.show(kind, limit)
            return f"The filtrate vessel is full: {held} (limit {most})"
        if now.instruments.readings[name].quality == "overload":
            return "The scale is overloaded"
    return None


def _fills_up(now: Situation) -> str | None:
    return None if now.plant.demand.recirculates else vessel_is_full(now)


def _creeps_full(now: Situation) -> str | None:
    if not (text := _fills_up(now)):
        return None
    shares = (
        contents.held_before / _limit(now.rig, name)
        for name, contents in now.plant.contents.items()
        if name in TANKS
    )
    return text if any(_NEARLY_FULL <= share < 1 for share in shares) else None


def _is_not_diverted(now: Situation) -> str | None:
    patience = now.rig.precoat_valve_time + 2 * now.rig.trip_delay  # a scale lags by one
    if now.plant.flows.undiverted.seconds >= patience:
        return "The rig is told to recirculate, but the vessel fills"
    return None


def _fills_up_undiverted(now: Situation) -> str | None:
    return vessel_is_full(now) if _is_not_diverted(now) else None


def _overflows(now: Situation) -> str | None:
    """Trapped gas or a falling pipe can go on filling it with the supply off."""
    if now.plant.supply.is_at_rest and now.plant.is_flowing and vessel_is_full(now):
        return "The supply is off, and filtrate still runs into a full vessel"
    return None


def _about(now: Situation) -> tuple[str]:
    return ("the vessel",)


def _frozen(now: Situation) -> list[str]:
    """The gauge of a driven rig has rows of its own."""
    frozen = now.plant.frozen
    return [name for name in frozen if name != now.plant.gauge or now.rig.is_observed]


def _has_frozen(now: Situation) -> str | None:
    names = _frozen(now)
    if not names:
        return None
    return f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} stopped moving"


def counts_toward_a_limit(rig: Settings) -> bool:
    limits = rig.limits
    return bool(rig.process.max_cake or limits.max_mass or limits.max_level or rig.recipe.batch)


def _is_comparable(now: Situation) -> bool:
    plant = now.plant
    means = plant.flows.compared.values()
    return len(means) > 1 and max(means) > 2 * TRICKLE * plant.demand.usual_flow


def _flows_disagree(now: Situation) -> str | None:
    flows = now.plant.flows.compared
    counted = dict(flows)
    most = 0.0
    # Behind a displacement pump, the feed meter counts only when nothing else does.
    if now.rig.process.supply.displaces:
        most = _PULSED * counted.pop("feed_flow", 0.0)
    most = max([most, *counted.values()])
    if all(flow >= _AGREES * most for flow in counted.values()):
        return None
    shown = (f"{name} {now.flow(flow)}" for name, flow in flows.items())
    return f"The flow instruments disagree: {', '.join(shown)}"


ROWS = (
    Interlock(
        code="tank-full",
        effect=Priority.TRIP,
        rigs=ANY,
        stage=Stage.WANTED,
        condition=_creeps_full,
        advice=_EMPTY_IT,
        about=_about,
        failure="The vessel reaches `max_mass` or `max_level`",
        within=1,
        unseen="A vessel can overfill if its scale was tared part full, or runs backwards.",
    ),
    Interlock(
        code="tank-full",
        effect=Priority.TRIP,
        rigs=ANY,
        stage=Stage.WANTED,
        condition=_fills_up,
        delay=trip_delays(0.5),  # longer than a knock
        advice=_EMPTY_IT,
        about=_about,
        failure="The vessel's reading jumps over its limit, or the scale is overloaded",
        within=5,
    ),
    Interlock(
        code="tank-full",
        effect=Priority.TRIP,
        rigs=having("recirculation"),
        stage=Stage.RUNNING,
        condition=_fills_up_undiverted,
        advice=f"{_EMPTY_IT} Check the recirculation valve.",
        about=_about,
        failure="The vessel is full and still fills, though the rig should recirculate",
        within=25,
    ),
    Interlock(
        code="not-diverted",
        effect=Priority.HIGH,
        rigs=having("recirculation"),
        stage=Stage.RUNNING,
        condition=_is_not_diverted,
        advice="Check the recirculation valve. The cake grows, and is not counted.",
        failure="The recirculation valve stays shut",
        within=25,
        unseen="Meters alone miss a shut recirculation valve, and the cake grows uncounted.",
    ),
    Interlock(
        code="overflowing",
        effect=Priority.HIGH,
        rigs=DRIVEN,
        stage=Stage.ALWAYS,
        condition=_overflows,
        delay=trip_delays(0.5),
        advice="Trapped gas or a siphon may drive it. Shut the filtrate line, or vent the filter.",
        about=_about,
        failure="Filtrate runs on into a full vessel after a stop",
        within=15,
    ),
    Interlock(
        code="reading-frozen",
        effect=Priority.HIGH,
        rigs=ANY,
        stage=Stage.ALWAYS,
        condition=_has_frozen,
        advice="Its transmitter may hang, or its line be blocked. If all froze, check the PLC.",
        about=_frozen,
        failure="A meter or another gauge freezes, or a PLC in STOP repeats all its values",
        within=17,
        unseen="An instrument that is too coarse to show noise can freeze unnoticed.",
    ),
    Interlock(
        code="volume-doubted",
        effect=Priority.HIGH,
        rigs=Rigs("with a volume limit", counts_toward_a_limit),
        stage=Stage.FULL,
        condition=_flows_disagree,
        can_tell=_is_comparable,
        delay=trip_delays(6),  # longer than it takes to swap a vessel
        advice="Look for a leak or a failed meter. Until then, watch the cake and the vessel.",
        failure="One flow instrument reads a fifth less than another",
        within=75,
        unseen="If the only flow instrument reads low, the cake space and the vessel overfill.",
    ),
)
