"""The rig's cycle, the other modes beside it, and what the planner should be told."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from rig.errors import InputError
from rig.lab.notation import duration_text
from rig.lab.planning.carman_view import CarmanView, carman_view
from rig.lab.planning.known_cake import KnownCake
from rig.lab.planning.whole_cycle import StepPlanner, WholeCycle
from rig.lab.rig_units import RigUnits
from rig.physics.cycle import planned_supply
from rig.physics.prediction import Batch, Cycle, predict_cycle
from rig.physics.process import Mode, Process, Recipe, StopReason
from rig.physics.steps import FilterKind
from rig.physics.supplies.centrifugal import Pump
from rig.physics.supplies.displacement import DisplacementPump
from rig.signals import Role, named
from rig.text.words import supply_name

_ROUND_MINUTES = (1, 2, 5, 15, 30, 60, 120, 240, 480, 960, 1440, 2880)
_NO_CHARGE = (
    "A Nutsche filters its whole charge, whose size is not known, so this plan is for the charge"
    " with the best mean flow: give cycle.charge."
)


@dataclass(frozen=True)
class Plan:
    known: KnownCake
    cycle: Cycle
    modes: list[Cycle]
    carman: CarmanView | None
    batch: Batch | None
    shown: RigUnits
    is_switched: bool
    """The supply is only turned on and off."""
    whole: WholeCycle | None = None
    cautions: tuple[str, ...] = ()

    @property
    def beta0(self) -> float | None:
        beta0 = self.cycle.recipe.beta0
        return beta0 if math.isfinite(beta0) else None

    @property
    def pump_pressure(self) -> float | None:
        """Before the valve, at β₀. None if that flow is beyond the end of the pump's curve."""
        process = self.cycle.process
        if not (process.valve and self.beta0):
            return None
        pressure = process.centrifugal.pressure(self.beta0 * process.area)
        return pressure if pressure > 0 else None

    @property
    def most_flux(self) -> float:
        """Through the clean filter, with nothing held back."""
        process = self.cycle.process
        if process.pump is None:
            return math.inf
        medium = process.viscosity * self.cycle.cake.medium_resistance / process.area
        flat_out = planned_supply(process, Recipe(mode=Mode.CONSTANT_RATE))
        return flat_out.first_flow(medium) / process.area

    @property
    def reaches_beta0(self) -> bool:
        return self.most_flux >= (self.beta0 or 0.0)

    @property
    def first_valve(self) -> float | None:
        """The valve's position that gives the first flux."""
        process = self.cycle.process
        if not process.valve or self.cycle.recipe.mode is Mode.OBSERVE:
            return None
        flow = self.cycle.first_flux * process.area
        across_valve = process.centrifugal.pressure(flow) - self.cycle.pressure_at(0.0)
        return process.valve.position(across_valve / flow**2, process.density)

    def speed_at(self, volume: float) -> float | None:
        """Of a pump on a drive, when this volume has passed. Slip is left out."""
        cycle = self.cycle
        pump = self.cycle.process.pump
        if cycle.process.valve or self.is_switched or cycle.recipe.mode is Mode.OBSERVE:
            return None
        flow = cycle.path.at(volume)[1]
        drop = cycle.pressure_at(volume)
        if isinstance(pump, DisplacementPump):
            return flow / max(pump.flow(drop), flow)
        return pump.speed_for(flow, drop) if isinstance(pump, Pump) else None

    @property
    def optimum_time(self) -> float | None:
        """None without a downtime, and for a pump whose flow never falls."""
        cycle = self.cycle
        never_falls = math.isinf(min(cycle.process.supply.most_pressure, cycle.supply.max_pressure))
        return None if cycle.recipe.downtime is None or never_falls else cycle.optimum.time

    @property
    def first_flux_is_known(self) -> bool:
        """With no medium, a set pressure gives a flux without bound."""
        cycle = self.cycle
        return bool(cycle.cake.medium_resistance) or math.isfinite(cycle.supply.first_flow(0.0))

    @property
    def steady_time(self) -> float:
        """How long β₀ is held."""
        return min(self.cycle.path.steady_time, self.cycle.stop.time) if self.beta0 else 0.0

    def course(self) -> list[tuple[float, float, float]]:
        """Round times, each with the volume that the rig makes and the one that Carman promises."""
        cycle = self.cycle
        if self.carman is None:
            return []
        times = [60.0 * minutes for minutes in _ROUND_MINUTES if minutes * 15 <= cycle.stop.time]
        rows = [(time, cycle.volume_at(time), self.carman.law.volume(time)) for time in times]
        return [row for row in rows if row[1] <= cycle.most_volume][-4:]

    def warnings(self) -> list[str]:
        of_cake = self.known.warnings(self.cycle.final_pressure, self.shown)
        return [*self._rig_warnings(), *self.cautions, *of_cake]

    def _rig_warnings(self) -> Iterator[str]:
        cycle = self.cycle
        process = self.cycle.process
        shown = self.shown
        if not self.reaches_beta0 and not process.valve:
            yield (
                f"The {supply_name(process.supply.kind)} cannot reach β₀ = "
                f"{shown.flux.text(self.beta0)}: at most, the clean filter passes "
                f"{shown.flux.text(self.most_flux)}. Lower β₀."
            )
        elif not self.reaches_beta0:
            at_pump = process.centrifugal.pressure(self.most_flux * process.area)
            yield (
                f"The pump cannot reach β₀ = {shown.flux.text(cycle.recipe.beta0)}. With the valve "
                f"wide open the clean filter passes {shown.flux.text(self.most_flux)}, and the "
                f"pump shows {shown.pressure.text(at_pump)}. A pump near the end of its curve "
                "cavitates. Lower β₀, or use a larger pump or valve."
            )
        pump = process.pump
        if isinstance(pump, Pump) and cycle.first_flux * process.area > pump.run_out:
            yield (
                "The cycle starts beyond the last point of pump.curve, where the pump may "
                "cavitate and the figures are extrapolated. Set a lower β₀."
            )
        if cycle.stop.reason is StopReason.TRIP:
            yield (
                f"The cycle reaches max_pressure ({shown.pressure.text(process.max_pressure)}) "
                f"after {duration_text(cycle.stop.time)}, before its stop, and the pump trips. The "
                "figures end there. Use constant-pressure below that limit, or stop sooner."
            )


def is_switched(process: Process, recipe: Recipe, signals: Collection[str]) -> bool:
    """Whether the wiring shows that the supply is only turned on and off."""
    is_wired = "pump" in signals and recipe.mode is not Mode.OBSERVE
    return is_wired and not named(Role.ACTUATOR, among=signals) and not process.valve


def as_switched(process: Process, recipe: Recipe) -> Recipe:
    """What a supply does that is only turned on and off, whatever its rig file's mode says."""
    if isinstance(process.pump, DisplacementPump):
        return replace(recipe, mode=Mode.MANUAL, beta0=math.inf, pressure=None, programme=None)
    return replace(recipe, beta0=math.inf, programme=None)


def make_plan(
    process: Process,
    recipe: Recipe,
    known: KnownCake,
    steps: StepPlanner,
    shown: RigUnits,
    *,
    is_switched: bool,
    from_log: bool,
    duty: float | None,
) -> Plan:
    """With `from_log`, the steps' times come from the logged whole cycles, if there are any.

    `duty` is in dry solids a second.
    """
    process = replace(
        process,
        solids=process.solids or known.solids,
        cake_density=known.cake_density or process.cake_density,
    )
    cake = known.cake(process.solids)
    full = steps.full_volume(process, recipe.batch, has_own_density=bool(known.cake_density))
    stated = recipe
    recipe = steps.with_later_steps(recipe)
    as_run = as_switched(process, recipe) if is_switched else recipe
    cycle = predict_cycle(process, as_run, cake, full)
    if cycle.stop.volume == 0:
        raise InputError(_at_once(cycle, shown))
    has_modes = recipe.mode is not Mode.OBSERVE and not is_switched and process.pump is not None
    others = _modes(process, recipe) if has_modes else ()
    modes = [predict_cycle(process, other, cake, full) for other in others]
    batch = cycle.batch(recipe.batch) if recipe.batch else None
    has_shutoff = isinstance(process.pump, Pump) and recipe.downtime is not None
    carman = carman_view(cycle) if has_shutoff and not full else None
    plan = Plan(known, cycle, modes, carman, batch, shown, is_switched)
    if not (process.has_whole_cycle or duty):
        return plan
    whole = replace(steps.plan(cycle, stated, from_log=from_log), duty=duty)
    if duty and not whole.dry_solids:
        raise InputError("a duty in dry solids needs the feed's solids; add slurry.feed_solids")
    cautions = steps.warnings(whole, process.cake_density)
    if process.kind is FilterKind.NUTSCHE and not full:
        cautions.append(_NO_CHARGE)
    return replace(plan, whole=whole, cautions=tuple(cautions))


def _modes(process: Process, recipe: Recipe) -> Iterator[Recipe]:
    """The recipe in each mode that this rig could run in."""
    if math.isfinite(recipe.beta0):
        yield replace(recipe, mode=Mode.CONSTANT_RATE)
        if process.valve:
            yield replace(recipe, mode=Mode.FIXED_VALVE)
    held = recipe.pressure or min(process.max_pressure, process.supply.most_pressure) / 2
    yield replace(recipe, mode=Mode.CONSTANT_PRESSURE, pressure=held)


def _at_once(cycle: Cycle, shown: RigUnits) -> str:
    """Why a cycle ends before it has made any filtrate."""
    if cycle.stop.reason is StopReason.LOW_FLOW:
        flow = shown.flow.text(cycle.stop.flow)
        return f"the clean filter passes only {flow}, below cycle.end_flow; lower that, or check Rm"
    outcome = (
        "filter.max_pressure, so the pump would trip"
        if cycle.stop.reason is StopReason.TRIP
        else "the limit of the pressure, so the cycle would end"
    )
    return (
        f"the clean filter alone takes {shown.pressure.text(cycle.pressure_at(0.0))}, beyond "
        f"{outcome} at once; lower β₀, or check Rm"
    )
