"""Over-pressure: on a single raw reading, or before it comes when a displacement pump runs away."""

from itertools import pairwise

from rig.control.causes import ABOVE_LIMIT
from rig.control.interlocks.row import (
    ANY,
    DRIVEN,
    RUNAWAY,
    Interlock,
    Situation,
    Stage,
    having,
    trip_delays,
)
from rig.control.values import Priority
from rig.sensing.course import RECENT

_STEEP = 0.03  # of the limit, from one reading to the next; no cake grows so fast
_UNUSUAL = 3.0  # times the largest earlier step, which pulses and the loop's moves set
_SPED_UP = 1.1  # a pump that has been turned up by more explains the rise itself
_GAIN_ERROR = 1.2  # of a sound regulator
_ZERO_ERROR = 0.2  # of the pressure scale, likewise


def is_over_the_limit(now: Situation) -> str | None:
    plant = now.plant
    limit = now.rig.process.max_pressure
    pressure = plant.peak
    source = ""
    if pressure is None:  # until the lost gauge itself trips the rig
        pressure = plant.gauge_check.stand_in
        source = ", going by the pump's gauge"
    if pressure is None or pressure <= limit:
        return None
    read = now.pressure(pressure)
    return f"Over-pressure: {read} at the filter{source} (limit {now.pressure(limit)})"


def _runs_away(now: Situation) -> str | None:
    """Against a shut line the pressure goes on rising while the pump ramps down."""
    plant = now.plant
    process = now.rig.process
    recent = plant.course.recent
    limit = process.max_pressure
    if len(recent) < RECENT or not plant.flows.has_flowed:
        return None
    first = recent[-3]
    second = recent[-2]
    last = recent[-1]
    last_rise = last.pressure - second.pressure
    rise = min(second.pressure - first.pressure, last_rise)  # twice in a row, so no spike
    if rise < _STEEP * limit:
        return None
    usual = max(abs(b.pressure - a.pressure) for a, b in pairwise(list(recent)[:-3]))
    is_sped_up = max(moment.setting for moment in recent) > _SPED_UP * recent[0].setting
    stopping = process.supply.ramp_time * plant.supply.setting / 2
    ahead = last.pressure + last_rise * (1 + stopping / (last.time - second.time))
    if rise < _UNUSUAL * usual or is_sped_up or ahead <= limit:
        return None
    read = now.pressure(last.pressure)
    return f"The pressure runs away: {read} and rising (limit {now.pressure(limit)})"


def _regulator_gives_too_much(now: Situation) -> str | None:
    plant = now.plant
    scale = now.rig.process.pressure_scale
    # Not every regulator lets gas out, so what was asked for earlier still explains a pressure.
    explained = max(plant.course.most_setting * scale, plant.course.first_pressure)
    if plant.pressure is None or plant.pressure <= _GAIN_ERROR * explained + _ZERO_ERROR * scale:
        return None
    asked = now.pressure(plant.supply.setting * scale)
    found = now.pressure(plant.pressure)
    return f"The regulator is asked for {asked}, and {plant.gauge} shows {found}"


def _about(now: Situation) -> tuple[str]:
    return ("the pressure",)


ROWS = (
    Interlock(
        code="over-pressure",
        effect=Priority.TRIP,
        rigs=ANY,
        stage=Stage.ARMED,
        condition=is_over_the_limit,
        advice="Release the pressure. Look for a shut line, a tight cake or a failed regulator.",
        about=_about,
        failure="The pressure or the vacuum passes `filter.max_pressure`",
        within=1,
        unseen="A peak of pressure between two readings is missed.",
    ),
    Interlock(
        code="over-pressure",
        effect=Priority.TRIP,
        rigs=RUNAWAY,
        stage=Stage.FULL,
        condition=_runs_away,
        advice="The line is probably shut. Release the pressure, and open it.",
        about=_about,
        failure="The pressure would pass the limit before the pump could stop",
        within=2,
    ),
    Interlock(
        code=ABOVE_LIMIT,
        effect=Priority.HIGH,
        rigs=DRIVEN,
        stage=Stage.UNARMED,
        condition=is_over_the_limit,
        advice="The supply may be stuck on. Keep clear, isolate it, and let the pressure out.",
        about=_about,
        failure="The pressure passes the limit with the supply off",
        within=1,
    ),
    Interlock(
        code="regulator-doubted",
        effect=Priority.HIGH,
        rigs=having("regulator"),
        stage=Stage.RUNNING,
        condition=_regulator_gives_too_much,
        delay=trip_delays(1),
        advice="The regulator may have failed open. If a dial agrees, stop the supply.",
        failure="The regulator gives far more than it is asked for",
        within=10,
    ),
)
