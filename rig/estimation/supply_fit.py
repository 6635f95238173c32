"""What the supply will give as the resistance rises, for every kind of rig and mode."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rig.estimation.cake_fit import CakeFit
from rig.estimation.history import Blocks
from rig.estimation.memory import Memory, PastSupply
from rig.estimation.pump_fit import (
    SLOWDOWNS,
    CentrifugalFit,
    DiaphragmFit,
    DisplacementFit,
    PumpFit,
    as_past,
)
from rig.estimation.seen_supply import (
    follows,
    present_curve,
    remembered_line,
    remembered_programme,
)
from rig.physics.process import Mode, Process, Programme, Recipe
from rig.physics.resistance import Array
from rig.physics.supplies.centrifugal import Pump
from rig.physics.supplies.displacement import DisplacementPump
from rig.physics.supplies.gas import GasSupply

SUPPLY_DRAWS = 8
_SAME_POSITION = 0.002  # of a valve's travel or of full speed: finer than either is set
_HELD_SPREAD = 0.3  # as a logarithm: a PLC holds somewhere from half of the limit up to it
_HOLDING_BLOCKS = 8  # over which a loop must have held a value for that to count
_NEAR_CEILING = 0.9  # of the drop that a loop holds: from here on it may be easing the flow
_GAUGES_APART = 0.02  # of a pressure: two gauges, or a gauge and a loop, may differ by this
_FASTER = 1.2  # times a flow: the curve is tabulated from a little above any that may come
_PROGRAMME_SLACK = 1.1  # times a programme's last time, for a step that comes late
_OFF_TARGET = 0.05  # of the flow: beyond this, the loop is not holding it


@dataclass(frozen=True)
class SupplyFit:
    flows: Array
    drops: Array
    """The points that the supply passes through. Either may have a row for each draw."""
    ceiling: float | Programme = math.inf
    """On the drop."""
    settled: bool = False
    """Whether nothing is being adjusted any more, so that the flow follows the drop."""
    pump: PumpFit | None = None

    def raises_pressure_after(self, time: float) -> bool:
        if not isinstance(programme := self.ceiling, Programme):
            return False
        return any(at > time and drop > programme.at(time) for at, drop in programme.points)

    def flow(self, pump_pressure: float | None, drop: float | None) -> float | None:
        """The flow that these readings imply, by way of a centrifugal pump's curve."""
        if not isinstance(self.pump, CentrifugalFit):
            return None
        if pump_pressure is not None:
            return self.pump.flow_at_pump(pump_pressure)
        if drop is not None and self.settled:
            return float(np.interp(drop, np.maximum.accumulate(self.drops[0]), self.flows))
        return None


class SupplyTracker:
    def __init__(self, process: Process, signals: Collection[str], memory: Memory) -> None:
        self._process = process
        self._past = memory.supply
        self._adjustable = bool(process.valve) or not {"speed", "regulator"}.isdisjoint(signals)
        self._pump: PumpFit | None = None

    def learnt(self) -> PastSupply | None:
        return as_past(self._pump) if self._pump else self._past

    def fit(
        self, blocks: Blocks, cake: CakeFit, recipe: Recipe, since: float, draws: Array
    ) -> SupplyFit:
        """`blocks` are in true flows. The recipe has been in force `since` then."""
        pump = self._process.pump
        if recipe.mode is Mode.OBSERVE:
            return self._seen(blocks, cake, recipe, draws)
        if isinstance(pump, Pump):
            return self._centrifugal(blocks, cake, recipe, since, draws)
        if not self._adjustable and not isinstance(pump, DisplacementPump):
            return self._seen(blocks, cake, recipe, draws)
        left_alone = _is_left_alone(recipe) or not self._adjustable
        flow = math.inf
        ceiling: float | Programme = self._limit(blocks, recipe)
        if not left_alone:
            flow, ceiling = self._ceilings(
                blocks, blocks.speed >= 1 - _SAME_POSITION, recipe, since
            )
        if not isinstance(pump, DisplacementPump):
            if left_alone:
                return self._seen(blocks, cake, recipe, draws)
            return _under(flow, ceiling, cake, self._process.area)
        if self._adjustable:  # a log may lack the speed, and then it tells nothing of the pump
            blocks = blocks[np.isfinite(blocks.speed)]
        kind = DiaphragmFit if math.isfinite(pump.stall_pressure) else DisplacementFit
        fit = self._pump = kind(blocks, self._process, self._past)
        return SupplyFit(
            *fit.line(_last_speed(blocks) if left_alone else 1.0, flow, draws), ceiling
        )

    def _centrifugal(
        self, blocks: Blocks, cake: CakeFit, recipe: Recipe, since: float, draws: Array
    ) -> SupplyFit:
        process = self._process
        left_alone = _is_left_alone(recipe)
        pump = process.centrifugal
        valve = process.valve
        target = recipe.beta0 * process.area
        open_loss = valve.loss(1.0, process.density) if valve else 0.0
        settled = _settled(blocks, blocks.valve if valve else blocks.speed, recipe, target)
        if len(blocks) and valve:
            # A throttled valve cannot pass more than an open one is thought to.
            flow = float(blocks.flow[-1])
            stated = pump.pressure(flow)
            most = np.nan_to_num(blocks.pump_pressure[-1], nan=stated) - open_loss * flow**2
            settled[-1] |= blocks.drop[-1] > most + _GAUGES_APART * pump.shutoff_pressure
        throttling = None
        if valve and left_alone:
            clean = process.viscosity * cake.course.medium * recipe.beta0 if not len(blocks) else 0
            throttling = max((pump.pressure(target) - clean) / target**2 - open_loss, 0.0)
        at_rest = settled if valve else settled | np.isfinite(blocks.speed)
        usual_flow = self._usual_flow
        fit = self._pump = CentrifugalFit(
            blocks, process, usual_flow, at_rest, throttling, self._past
        )
        has_settled = bool(settled[-1:].any())
        first = target
        ceiling: float | Programme = self._limit(blocks, recipe)
        if not left_alone:
            first, ceiling = self._ceilings(blocks, settled, recipe, since)
        elif len(blocks):
            first = _FASTER * float(blocks.flow[-3:].max())
        flows = min(first, _FASTER * pump.max_flow if has_settled else pump.max_flow) / SLOWDOWNS
        speed = _last_speed(blocks)
        drops = fit.drops(flows, speed if left_alone else 1.0, draws)
        return SupplyFit(flows, drops, ceiling, has_settled, fit if valve else None)

    @property
    def _usual_flow(self) -> float:
        """At which the loss in the pipes is stated: most pumps work near here."""
        return 0.75 * self._process.centrifugal.run_out

    def _seen(self, blocks: Blocks, cake: CakeFit, recipe: Recipe, draws: Array) -> SupplyFit:
        process = self._process
        points = cake.points
        past = cake.course.cycles[-1] if cake.course.cycles else None
        time = float(points.times[-1]) if len(points) else 0.0
        programme = recipe.programme if recipe.mode is Mode.OBSERVE else None
        if past and not programme and (programme := remembered_programme(past)):
            if len(points) > 2 and not follows(programme, time, float(points.drops[-1])):
                programme = None
            past = None
        if programme and (time < _PROGRAMME_SLACK * programme.points[-1][0] or not len(points)):
            return _under(math.inf, programme, cake, process.area)
        if past and (line := remembered_line(past, cake, draws)):
            return SupplyFit(line[0] * process.area, line[1])
        if not len(points):
            return _under(math.inf, programme or math.inf, cake, process.area)
        curve = present_curve(cake)
        if curve.holds_flow and isinstance(process.pump, Pump):
            held = replace(recipe, beta0=curve.flux)
            return self._centrifugal(blocks, cake, held, math.inf, draws)
        fluxes, drops = curve.line(draws)
        if curve.holds_flow and recipe.downtime and not recipe.end_pressure:
            # A rig that is run to its best time holds the drop in the end. Where, is not known.
            most = process.max_pressure * np.exp(_HELD_SPREAD * (draws[:, [3]] - 0.7))
            drops = np.minimum(drops, np.maximum(most, curve.drop))
        return SupplyFit(fluxes * process.area, drops)

    def _limit(self, blocks: Blocks, recipe: Recipe) -> float:
        """The drop at which the supply, or the loop that guards `max_pressure`, gives no more."""
        process = self._process
        most = process.supply.most_pressure if isinstance(process.pump, GasSupply) else math.inf
        if recipe.mode in (Mode.MANUAL, Mode.OBSERVE) or not self._adjustable:
            return most
        held = process.held_pressure - float(
            np.nan_to_num(blocks.outlet_pressure[-1:]).max(initial=0)
        )
        # A log may come from a rig that had no such loop.
        return most if np.any(blocks.drop[-1:] > (1 + _GAUGES_APART) * held) else min(held, most)

    def _ceilings(
        self, blocks: Blocks, settled: NDArray[np.bool_], recipe: Recipe, since: float
    ) -> tuple[float, float | Programme]:
        """The flow and the drop that the loop holds: as measured, once it has had time to."""
        process = self._process
        flow = target = recipe.beta0 * process.area
        drop = self._limit(blocks, recipe)
        time = float(blocks.time[-1]) if len(blocks) else 0.0
        if recipe.mode is Mode.CONSTANT_PRESSURE:
            if (programme := recipe.programme) and time < programme.points[-1][0]:
                points = tuple((at, min(level, drop)) for at, level in programme.points)
                return flow, replace(programme, points=points)
            since = max(since, programme.points[-1][0] if programme else 0.0)
            drop = min(drop, recipe.pressure_at(time) or math.inf)
        if not len(blocks):
            return flow, drop
        held = blocks[~settled & (blocks.time > (since + time) / 2)]
        if len(held) >= _HOLDING_BLOCKS and not settled[-1]:
            last = held[-_HOLDING_BLOCKS:]
            steady_drop = np.ptp(last.drop) < _OFF_TARGET * last.drop[-1]
            on_target = abs(last.flow.mean() / target - 1) < _OFF_TARGET
            if math.isfinite(drop) and steady_drop and not on_target:
                drop = float(np.average(last.drop, weights=last.duration))
            elif recipe.mode is Mode.CONSTANT_RATE and held.drop.max() < _NEAR_CEILING * drop:
                flow = float(np.average(held.flow, weights=held.duration))
        if settled[-1] or blocks.drop[-1] > _NEAR_CEILING * drop:
            flow = max(flow, float(blocks.flow[-1]))
        return flow, drop


def _under(flow: float, ceiling: float | Programme, cake: CakeFit, area: float) -> SupplyFit:
    """A supply with no curve of its own."""
    fluxes = [*cake.points.fluxes, *(max(cycle.fluxes) for cycle in cake.course.cycles)]
    flow = min(flow, 100 * max(fluxes) * area)
    return SupplyFit(np.full(2, flow), np.array([0.0, 1e12]), ceiling)


def _is_left_alone(recipe: Recipe) -> bool:
    return recipe.mode in (Mode.FIXED_VALVE, Mode.MANUAL)


def _last_speed(blocks: Blocks) -> float:
    return float(np.nan_to_num(blocks.speed[-1], nan=1.0)) if len(blocks) else 1.0


def _settled(blocks: Blocks, positions: Array, recipe: Recipe, target: float) -> NDArray[np.bool_]:
    """The blocks in which the valve, or the speed, stood where it will end up."""
    if _is_left_alone(recipe):
        moved = np.abs(positions - positions[-1:]) > _SAME_POSITION
        return ~np.logical_or.accumulate(moved[::-1])[::-1]
    # A log may lack the position. It is at its end once the loop no longer keeps up.
    short = blocks.flow + 3 * np.sqrt(blocks.flow_variance) < (1 - _OFF_TARGET) * target
    short &= recipe.mode is not Mode.CONSTANT_PRESSURE
    return np.where(np.isnan(positions), short, positions >= 1 - _SAME_POSITION)
