"""Whether the gauge that guards the filter can be believed. One that reads low hides the limit."""

from rig.control.interlocks.row import (
    DRIVEN,
    OBSERVED,
    PUMPED,
    RUNAWAY,
    Interlock,
    Rigs,
    Situation,
    Stage,
    trip_delays,
)
from rig.control.settings import Settings
from rig.control.values import Priority

_CHECK_THE_TAPPING = (
    "Its tapping may be blocked, or the gauge dead. Watch a dial until it is mended."
)
_MAY_BE_OVER = "Check the gauge and its tapping: the filter may be above its limit."
_COMPARE = "Compare the gauge with a dial, and stop if they differ."

_DELAYS_BLIND = 6  # within which any cake moves even a coarse gauge
# Shares of the working pressure.
_NO_DROP = 0.005  # within a gauge's zero error
_REVERSED = -0.1  # more than a zero error, or than a falling outlet pipe draws


def _can_pass_limit(rig: Settings) -> bool:
    return rig.process.supply.most_pressure > rig.process.max_pressure


_GUARDED = Rigs("strong supply", _can_pass_limit)
_GUARDED_DRIVEN = Rigs(_GUARDED.words, lambda rig: DRIVEN.include(rig) and _can_pass_limit(rig))
_GUARDED_PUMP = Rigs("strong pump", lambda rig: PUMPED.include(rig) and _can_pass_limit(rig))


def _is_flat(now: Situation) -> bool:
    return now.plant.drop <= _NO_DROP * now.rig.process.working_pressure


def _has_frozen(now: Situation) -> str | None:
    """A coarse gauge on a steady pressure stands still too, so it takes more than that."""
    plant = now.plant
    check = plant.gauge_check
    gauge = plant.signals[plant.gauge]
    if check.unmoved_for <= now.rig.trip_delay or plant.pressure is None:
        return None
    # A displacement pump that is not slowed goes on raising the pressure.
    can_rise = now.rig.process.supply.runs_away and not plant.demand.is_diverted
    must_rise = can_rise and (not check.is_turned_down or gauge.has_stopped_in_a_climb)
    has_never_moved = plant.flows.has_flowed and gauge.still_for >= plant.flows.flowed_for
    is_dead = has_never_moved or (can_rise and plant.is_flowing and _is_flat(now))
    if (
        gauge.has_lost_its_noise
        or (must_rise and gauge.has_stopped_dead)
        or (can_rise and gauge.stands_for_the_first_time)
        or (is_dead and check.unmoved_for > _DELAYS_BLIND * now.rig.trip_delay)
    ):
        return f"{plant.gauge} has stopped moving, at {now.pressure(plant.pressure)}"
    return None


def _has_died(now: Situation) -> str | None:
    """At zero, where a sound gauge may stand too: but then the flow would have changed."""
    plant = now.plant
    check = plant.gauge_check
    gauge = plant.signals.get(plant.gauge)
    if gauge is None or not plant.is_flowing or check.unmoved_for <= now.rig.trip_delay:
        return None
    if gauge.has_lost_its_noise and not check.has_the_rest_moved:
        return f"{plant.gauge} has stopped moving, and the flow goes on as before"
    return None


def _stands_through_a_stop(now: Situation) -> str | None:
    """A stop moves a gauge that shows pressure. One that stands may have hidden the limit."""
    plant = now.plant
    if plant.demand.is_on or not plant.gauge_check.unmoved_for or _is_flat(now):
        return None
    gauge = plant.signals[plant.gauge]
    could_rise = now.rig.process.supply.runs_away and gauge.stands_for_the_first_time
    if gauge.has_lost_its_noise or gauge.has_stopped_in_a_climb or could_rise:
        return f"{plant.gauge} has stopped moving"
    return None


def _may_hide_the_limit(now: Situation) -> str | None:
    plant = now.plant
    process = now.rig.process
    if not (text := _has_frozen(now)):
        return None
    by_now = (plant.pressure or 0.0) + plant.signals[plant.gauge].unseen_rise
    may_be_over = process.supply.runs_away and by_now > process.max_pressure
    return text if may_be_over or plant.gauge_check.has_the_rest_moved else None


def _reads_low(now: Situation) -> str | None:
    plant = now.plant
    pressure = plant.pressure
    least = plant.gauge_check.least_pressure
    if pressure is None or least is None or pressure >= least - plant.gauge_check.margin:
        return None
    read = now.pressure(pressure)
    implied = now.pressure(least)
    return f"{plant.gauge} reads {read}, where the supply gives at least {implied}"


def _reads_low_above_the_limit(now: Situation) -> str | None:
    least = now.plant.gauge_check.least_pressure or 0.0
    return _reads_low(now) if least > now.rig.process.max_pressure else None


def _with_the_lag(now: Situation) -> float:
    return now.rig.trip_delay + now.plant.flows.lag


def _reads_backwards(now: Situation) -> str | None:
    if now.plant.drop < _REVERSED * now.rig.process.working_pressure:
        return f"{now.plant.gauge} shows the pressure running against the flow"
    return None


def _shows_no_drop(now: Situation) -> str | None:
    if _is_flat(now):
        return f"{now.plant.gauge} shows no pressure drop, though liquid flows"
    return None


def _has_fallen(now: Situation) -> str | None:
    return f"{now.plant.gauge} has fallen suddenly" if now.plant.course.has_fallen else None


def _about(now: Situation) -> tuple[str]:
    return (now.plant.gauge,)


ROWS = (
    Interlock(
        code="gauge-fault",
        effect=Priority.TRIP,
        rigs=_GUARDED_DRIVEN,
        stage=Stage.FULL,
        condition=_may_hide_the_limit,
        advice=_MAY_BE_OVER,
        about=_about,
        failure="The gauge is frozen, and the flow or the supply has moved since",
        within=20,
    ),
    Interlock(
        code="gauge-fault",
        effect=Priority.TRIP,
        rigs=RUNAWAY,
        stage=Stage.FULL,
        condition=_has_frozen,
        delay=trip_delays(_DELAYS_BLIND),
        advice=_MAY_BE_OVER,
        about=_about,
        failure="The gauge stays frozen, or dead at zero",
        within=125,
    ),
    Interlock(
        code="gauge-fault",
        effect=Priority.TRIP,
        rigs=_GUARDED_DRIVEN,
        stage=Stage.FULL,
        condition=_reads_low_above_the_limit,
        delay=_with_the_lag,
        advice=_MAY_BE_OVER,
        about=_about,
        failure="The gauge reads low, and the supply implies a pressure above the limit",
        within=15,
    ),
    Interlock(
        code="reading-frozen",
        effect=Priority.HIGH,
        rigs=DRIVEN,
        stage=Stage.FULL,
        condition=_has_frozen,
        advice=_CHECK_THE_TAPPING,
        about=_about,
        failure="The gauge freezes (a minute, if it never moved)",
        within=17,
    ),
    Interlock(
        code="gauge-doubted",
        effect=Priority.HIGH,
        rigs=OBSERVED,
        stage=Stage.FULL,
        condition=_has_died,
        advice=_CHECK_THE_TAPPING,
        about=_about,
        failure="The gauge drops to a dead zero",
        within=17,
    ),
    Interlock(
        code="reading-frozen",
        effect=Priority.HIGH,
        rigs=DRIVEN,
        stage=Stage.ALWAYS,
        condition=_stands_through_a_stop,
        advice=_CHECK_THE_TAPPING,
        about=_about,
        failure="The gauge freezes just before a stop",
        within=17,
    ),
    Interlock(
        code="gauge-doubted",
        effect=Priority.HIGH,
        rigs=PUMPED,
        stage=Stage.FULL,
        condition=_reads_low,
        delay=_with_the_lag,
        advice=f"The pump may be worn, a valve stuck or the tapping blocked. {_COMPARE}",
        about=_about,
        failure="The gauge reads less than `pump_pressure` or the pump's curve implies",
        within=15,
        unseen=(
            "A gauge can read low by 5 % of the shut-off pressure unnoticed, or by 20 % without"
            " `pump_pressure`. An offset from before the start is missed, and so is any slow drift"
            " of the only gauge behind a displacement pump."
        ),
    ),
    Interlock(
        code="gauge-doubted",
        effect=Priority.HIGH,
        rigs=_GUARDED,
        stage=Stage.FULL,
        condition=_reads_backwards,
        delay=trip_delays(1),
        advice=f"It may be piped or scaled backwards. {_COMPARE}",
        about=_about,
        failure="The gauge reads backwards",
        within=15,
    ),
    Interlock(
        code="gauge-doubted",
        effect=Priority.HIGH,
        rigs=_GUARDED,
        stage=Stage.FULL,
        condition=_shows_no_drop,
        can_tell=lambda now: now.plant.is_flowing and now.plant.pressure is not None,
        delay=trip_delays(30),  # a clean cloth may show none for minutes
        advice=f"Its tapping may be shut, or the cloth torn. {_COMPARE}",
        about=_about,
        failure="The gauge shows no drop, though liquid flows",
        within=315,
    ),
    Interlock(
        code="gauge-doubted",
        effect=Priority.HIGH,
        rigs=_GUARDED_PUMP,
        stage=Stage.FULL,
        condition=_has_fallen,
        delay=trip_delays(2),  # a pump that has run dry trips first, and names the cause
        advice=f"See whether the filtrate is cloudy, from a crack or a torn cloth. {_COMPARE}",
        about=_about,
        failure="The gauge falls suddenly",
        within=25,
        unseen="A gauge's sudden fall is missed if it is under a fifth, or hidden in pulses.",
    ),
)
