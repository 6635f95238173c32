"""Whether a running supply delivers.

No one instrument is believed alone. A meter can read zero, and a vessel can be taken off its
scale, but the drop across the filter lasts only as long as liquid passes through it.
"""

from rig.control.interlocks.row import (
    DISPLACEMENT,
    DRIVEN,
    GAS,
    Interlock,
    Situation,
    Stage,
    having,
    past_the_lag,
    trip_delays,
)
from rig.control.values import Priority
from rig.sensing.flows import TRICKLE

CHECK_THE_FEED = "Check the feed tank and the suction line, and prime the pump."
COLLAPSED = 0.3
"""Of the drop when liquid last flowed. A drop above it shows that liquid still passes."""

_FAILS = 0.5  # of a displacement pump's swept flow, and of its drop: slip never takes so much
_TURNS = 0.1  # of the usual flow: less may all slip back
_STEEPEST = 4  # the power of the speed that the drop may go as, on a soft cake
_NO_DROP = 0.01  # of the pressure scale: a gauge's zero error
_GONE = 0.15  # of the gas pressure asked for. A cake that gas blows through leaves more


def _shows_no_liquid(now: Situation) -> str | None:
    return f"No sign of liquid has come in {now.blind_for:.0f} s" if now.blind_for else None


def _is_said_to_be_off(now: Situation) -> str | None:
    if now.plant.values.get("running") != 0 or now.plant.is_flowing:
        return None
    return "No flow, and the running input says that the supply is off"


def _should_deliver(now: Situation) -> bool:
    return now.plant.should_flow and now.plant.swept >= _TURNS * now.plant.demand.usual_flow


def _runs_dry(now: Situation) -> str | None:
    """The hoses keep some pressure long after the feed has failed."""
    plant = now.plant
    if not _should_deliver(now):
        return None
    floor = _NO_DROP * now.rig.process.pressure_scale
    before = plant.course.delivered_drop
    if plant.flow is None:
        return _has_lost_its_drop(now, floor)
    # With no pressure to go by, a low flow may be the dip between two pulses, read each time.
    share = _FAILS if _FAILS * before > floor else TRICKLE
    if plant.flow > share * plant.swept or plant.drop > max(_FAILS * before, floor):
        return None
    return _gives_too_little(now)


def _has_lost_its_drop(now: Situation, floor: float) -> str | None:
    """With the vessel away, only the drop can tell."""
    plant = now.plant
    speed = now.plant.supply.setting
    due = (
        then.drop * (speed / max(then.setting, speed)) ** _STEEPEST for then in plant.course.flowing
    )
    if max(plant.drop, floor) >= COLLAPSED * max(due, default=0.0):
        return None
    return "The pump is dry or has stopped: the pressure has collapsed"


def _stalls_in_a_fill(now: Situation) -> str | None:
    """A half-full filter keeps its head when the feed fails, but the head stops rising."""
    plant = now.plant
    if not (plant.is_filling and _should_deliver(now)):
        return None
    before = max((moment.drop for moment in plant.course.flowing), default=plant.drop)
    has_risen = plant.drop > before + _NO_DROP * now.rig.process.pressure_scale
    if has_risen or (plant.flow or 0.0) > TRICKLE * plant.swept:
        return None
    return _gives_too_little(now)


def _gives_too_little(now: Situation) -> str:
    given = now.flow(max(now.plant.flow or 0.0, 0.0))
    return f"The pump is dry or has stopped: it gives {given} of {now.flow(now.plant.swept)}"


def _has_no_pressure(now: Situation) -> str | None:
    plant = now.plant
    scale = now.rig.process.pressure_scale
    asked = plant.supply.least_setting * scale
    if plant.drop >= _GONE * asked - _NO_DROP * scale or not plant.should_flow:
        return None
    return f"The supply gives {now.pressure(plant.drop)} where {now.pressure(asked)} is due"


ROWS = (
    Interlock(
        code="no-liquid",
        effect=Priority.TRIP,
        rigs=DRIVEN,
        stage=Stage.ALWAYS,
        condition=_shows_no_liquid,
        advice=(
            "Check the feed tank, the valves and the instruments' power. If the filter was only"
            " filling, reset and resume, and state how long that takes as cycle.fill_time."
        ),
        failure="A fill shows no sign of liquid",
        within=60,
        unseen="An empty tank and dead instruments go unseen for as long as a fill may last.",
    ),
    Interlock(
        code="no-flow",
        effect=Priority.TRIP,
        rigs=having("running"),
        stage=Stage.PRIMED,
        condition=_is_said_to_be_off,
        delay=past_the_lag,
        advice="Check the supply's power, its contactor and its overload relay.",
        failure="The supply does not run",
        within=10,
    ),
    Interlock(
        code="pump-dry",
        effect=Priority.TRIP,
        rigs=DISPLACEMENT,
        stage=Stage.PRIMED,
        condition=_runs_dry,
        delay=past_the_lag,
        advice=CHECK_THE_FEED,
        failure="The pump runs dry or stops, and its pressure has gone",
        within=15,
    ),
    Interlock(
        code="pump-dry",
        effect=Priority.TRIP,
        rigs=DISPLACEMENT,
        stage=Stage.PRIMED,
        condition=_stalls_in_a_fill,
        delay=trip_delays(4),  # for a slow fill to show in the head
        advice=CHECK_THE_FEED,
        failure="A feed meter shows nothing in a half-full filter",
        within=40,
    ),
    Interlock(
        code="no-pressure",
        effect=Priority.TRIP,
        rigs=GAS,
        stage=Stage.PRIMED,
        condition=_has_no_pressure,
        delay=past_the_lag,
        advice="Check the gas or vacuum supply, its shut-off valve, the vent, and then the gauge.",
        failure="The supply fails, or the vent stays open",
        within=15,
        unseen="When gas or a vacuum fails, the cycle may end as if the liquid had run out.",
    ),
)
