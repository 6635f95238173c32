"""What the sections of a rig file ask of each other, by the kind of rig."""

import math
from collections.abc import Iterator

from rig.config.cycle import CycleSection
from rig.config.plant import FilterSection
from rig.config.steps import step_problems
from rig.control.settings import Settings
from rig.physics.process import Mode, Process
from rig.physics.steps import FilterKind
from rig.signals import FLOW_SIGNALS, Role, named

_OBSERVE_INSTEAD = 'or set cycle.mode = "observe" if a PLC or a person runs the rig'


def plant_problems(settings: Settings, cycle: CycleSection) -> Iterator[str]:
    """Problems for which every command refuses the rig file."""
    process = settings.process
    if process.max_cake and process.full_volume is None:
        yield "filter.max_cake: needs slurry.solids and slurry.cake_density; add them"
    if process.body_feed and process.body_feed.dose >= (process.solids or math.inf):
        yield "slurry.solids: includes the body feed, so it must be more than body_feed.dose"
    if cycle.mode is Mode.OBSERVE:
        return
    if process.pump is None:
        yield f"pump: is missing; add it, {_OBSERVE_INSTEAD}"
        return
    if math.isinf(process.max_pressure):
        yield "filter.max_pressure: is missing; add it"
    is_switched = "pump" in settings.signals and settings.actuator is None
    holds_flux = cycle.mode in (Mode.CONSTANT_RATE, Mode.FIXED_VALVE) and not is_switched
    if math.isinf(cycle.beta0) and (process.valve or holds_flux):
        yield "cycle.beta0: is missing; add it"
    if cycle.downtime is None:
        yield "cycle.downtime: is missing; add it"
    if process.valve and process.pump.kind != "centrifugal":
        yield f'valve: pump.kind = "{process.pump.kind}" must never be throttled; remove [valve]'
    if (highest := cycle.highest_pressure) and highest[1] >= process.max_pressure:
        yield f"cycle.{highest[0]}: would trip the pump; set it below filter.max_pressure"


def kind_problems(process: Process, stated: FilterSection, cycle: CycleSection) -> Iterator[str]:
    """Problems with the kind of filter and its steps. Every command refuses them too."""
    if stated.kind is None and stated.max_cake and cycle.mode is Mode.OBSERVE:
        yield (
            "filter.kind: is missing, and decides what max_cake means; under [filter] add"
            ' kind = "chamber-press" if the cake must fill that room before the feed ends,'
            ' or kind = "other" if it is only a limit, as on a leaf or candle filter'
        )
    if process.charge and process.kind is not FilterKind.NUTSCHE:
        yield 'cycle.charge: is for filter.kind = "nutsche"; add that, or use cycle.batch'
    if process.max_moisture and not (process.particle_density and process.solids):
        yield "cycle.max_moisture: needs slurry.feed_solids and slurry.particle_density; add them"
    if process.max_moisture and (process.feed_solids or 0.0) >= 1 - process.max_moisture:
        yield "cycle.max_moisture: the feed is already drier; give the liquid's share of the cake"
    if process.feed_solids and process.cake_density and (densities := process.densities):
        in_feed = densities.solids_per_volume(process.feed_solids)
        if process.cake_density <= in_feed:
            yield f"slurry.cake_density: must be above the feed's {in_feed:.0f} kg/m3 of solids"
    yield from step_problems(process.steps)


def running_problems(settings: Settings) -> Iterator[str]:
    """Problems with which a rig can still be planned or replayed, but not run."""
    signals = settings.signals
    limits = settings.limits
    if settings.recipe.mode is Mode.OBSERVE:
        yield from _observing_problems(settings)
    else:
        yield from _driving_problems(settings)
    if signals.isdisjoint(FLOW_SIGNALS):
        yield f"signals: nothing measures the flow; add one of {', '.join(FLOW_SIGNALS)}"
    if "step" in signals and not settings.process.steps[0].plc_steps:
        yield 'signals.step: needs [[steps]] with kind = "feed" and its plc_steps; add that'
    washes_to_a_reading = any(step.end_conductivity for step in settings.process.steps)
    if washes_to_a_reading and "conductivity" not in signals:
        yield "steps: end_conductivity needs [signals.conductivity]; add that, or remove the key"
    clarity = settings.clarity
    feed = settings.process.body_feed
    response = clarity.on_breakthrough if clarity else "alarm"
    if "dosing" in signals and not (feed and feed.max_rate):
        yield 'body_feed.max_rate: is missing; add the aid given at full speed, such as "30 kg/h"'
    if response != "alarm" and settings.recipe.mode is Mode.OBSERVE:
        yield 'clarity.on_breakthrough: an observed rig can only "alarm"'
    for key, is_set, name in (
        ("clarity.clear", clarity, "turbidity"),
        ("clarity.on_breakthrough", response == "recirculate", "recirculation"),
        ("body_feed.max_rate", feed and feed.max_rate, "dosing"),
        ("precoat.time", settings.precoat_time, "recirculation"),
        ("safety.max_mass", limits.max_mass, "filtrate_mass"),
        ("safety.max_level", limits.max_level, "filtrate_level"),
    ):
        if is_set and name not in signals:
            yield f"{key}: needs [signals.{name}]; add that, or remove the key"


def _observing_problems(settings: Settings) -> Iterator[str]:
    for name in named(Role.SWITCH, Role.ACTUATOR, Role.FEEDER, among=settings.signals):
        yield f"signals.{name}: an observed rig moves nothing; remove it, or choose another mode"
    has_gauge = not settings.signals.isdisjoint(("inlet_pressure", "outlet_pressure"))
    if not has_gauge and settings.recipe.pressure_at(0.0) is None:
        yield 'signals.inlet_pressure: is missing; add it, or give cycle.pressure = "1 bar"'


def _driving_problems(settings: Settings) -> Iterator[str]:
    process = settings.process
    is_centrifugal = process.supply.kind == "centrifugal"
    unthrottled = "regulator" if process.supply.is_gas else "speed"
    actuator = "valve" if process.valve else unthrottled
    needed = ["outlet_pressure" if process.supply.is_vacuum else "inlet_pressure"]
    needed += [actuator, "pump"] if is_centrifugal else ["pump"]
    for name in needed:
        if name not in settings.signals:
            yield f"signals.{name}: is missing; a rig cannot run without it"
    for name in named(Role.ACTUATOR, among=settings.signals):
        if name == "valve" and is_centrifugal and not process.valve:
            yield "valve: is missing; add it, with kvs and stroke_time"
        elif name != actuator:
            yield f"signals.{name}: this kind of rig moves {actuator}, not {name}; remove it"
    flow = settings.recipe.beta0 * process.area
    if settings.actuator is None and not is_centrifugal:
        if settings.recipe.programme:
            yield f"cycle: steps or a ramp of pressure need [signals.{actuator}]; add it"
        if actuator == "regulator" and process.supply.most_pressure > process.max_pressure:
            yield "pump.supply_pressure: is above filter.max_pressure; lower it, or add a regulator"
    elif process.supply.most_flow <= flow < math.inf:
        yield "cycle.beta0: asks for a flow beyond pump.max_flow on this filter.area; lower it"
