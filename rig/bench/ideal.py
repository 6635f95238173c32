"""A scenario's cycle as a perfect operator would run it, for placing trouble within it."""

import math

from rig.bench.trial import settings_for
from rig.control.settings import Settings
from rig.physics.process import Mode, Recipe
from rig.signals import Role, named
from simulators.plant.plant import Plant
from simulators.scenarios.best_cycle import BestCycle, best_cycle
from simulators.scenarios.plc import PlcMode, PlcSpec
from simulators.scenarios.scenario import Scenario

USUAL_DOWNTIME = 1200.0  # s, for a rig file that gives none
LONGEST_CYCLE = 100  # downtimes
_RAMP_STEPS = 20  # that stand in for a ramp of the pressure


def ideal_cycle(
    scenario: Scenario, product_factor: float = 1.0, until: float = math.inf
) -> BestCycle:
    settings = settings_for(scenario)
    plant = Plant(scenario, scenario.seed)
    plant.product_factor = product_factor
    plc = scenario.plc or plc_for(settings.recipe)
    if not scenario.plc and not named(Role.ACTUATOR, among=settings.signals):
        end = min(plc.end_pressure or math.inf, settings.process.held_pressure)
        ends = {"end_pressure": end} if math.isinf(settings.process.supply.most_pressure) else {}
        plc = plc.model_copy(update={"mode": "flat-out", **ends})
    plc = plc.model_copy(update={"filter_for": min(plc.filter_for, until)})
    return best_cycle(plant, plc, most_volume(settings))


def most_volume(settings: Settings) -> float:
    """The filtrate at which the cake space is full or the batch is done."""
    return min(settings.process.full_volume or math.inf, settings.recipe.batch or math.inf)


def plc_for(recipe: Recipe) -> PlcSpec:
    """A PLC that follows the recipe."""
    flux = recipe.beta0 if math.isfinite(recipe.beta0) else None
    mode: PlcMode = "constant-rate" if flux else "flat-out"
    if recipe.mode is Mode.FIXED_VALVE:
        mode = "fixed-valve"
    elif recipe.mode in (Mode.CONSTANT_PRESSURE, Mode.OBSERVE) and recipe.pressure_at(0.0):
        mode = "constant-pressure"
    steps = recipe.programme.points if recipe.programme else ()
    if recipe.programme and recipe.programme.ramps:
        times = (steps[-1][0] * number / _RAMP_STEPS for number in range(_RAMP_STEPS + 1))
        steps = tuple({time: recipe.programme.at(time) for time in times}.items())
    downtime = recipe.downtime or USUAL_DOWNTIME
    return PlcSpec.model_construct(
        mode=mode,
        flux=flux,
        pressure=recipe.pressure,
        pressure_steps=steps,
        filter_for=recipe.end_time or LONGEST_CYCLE * downtime,
        downtime=downtime,
        end_pressure=recipe.end_pressure,
        end_flow=recipe.end_flow,
    )
