"""Moves the valve behind a centrifugal pump, to hold the flux or the drop across the filter.

Each period it asks the supply model where the valve gives a flow somewhat nearer the setpoint.
That takes the gain from the hydraulics, at any size of rig and any point of the valve's travel.
Every move starts from the present flow and position, so there is nothing to bump or wind up.
"""

import math

from rig.control.actuators.actuator import Loop, held_drop
from rig.control.actuators.dead_band import DeadBand
from rig.control.actuators.feedback import FlowFeedback, MeasuredFlow
from rig.control.actuators.steadiness import Steadiness
from rig.control.actuators.trend import Noise, Trend
from rig.control.actuators.valve_limits import ValveLimits
from rig.control.actuators.valve_model import ValveModel
from rig.control.settings import Settings
from rig.physics.process import Mode, Recipe
from rig.sensing.plant_state import PlantState

_NO_FLOW = 0.05  # of the flow at β₀: less may be a meter's zero error
_PRESSURE_GAIN = 0.5  # the drop across a compressible cake rises faster than the flow
_GAUGE_NOISE = 0.003  # of the shut-off pressure, until the readings show it
_LEAST_GAUGE_NOISE = 3e-4  # so that one count of a quiet gauge is no jump
_NEAR_LIMIT = 0.9  # of the held pressure
_LAST_MARGIN = 0.98  # of `max_pressure`


class ValveLoop(Loop):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, settings.process.throttle.stroke_time)
        self._process = settings.process
        self._tuning = settings.tuning
        self._limits = ValveLimits(settings.process, settings.period)
        self._can_pass_limit = self._process.pressure_scale > self._process.held_pressure
        self.begin_cycle(settings.recipe)

    def begin_cycle(self, recipe: Recipe) -> None:
        damping = self._tuning.meter_damping / self._settings.period
        self._model = ValveModel(self._process.centrifugal, damping)
        self._dead_band = DeadBand(self._tuning.dead_band)
        self._widest_start = 1.0
        super().begin_cycle(recipe)

    def take_up(self, setting: float, kept: float | None, recipe: Recipe) -> None:
        super().take_up(setting, kept, recipe)
        if self._can_pass_limit:
            self._widest_start = max(self.setting, self._limits.lowest)

    def restart(self, recipe: Recipe) -> None:
        """Throttle the valve, so that a clean filter cannot overrun the pump."""
        self._follow(recipe)
        throttled = self._tuning.start_position or self._limits.throttled(recipe)
        self._start = min(throttled, self._widest_start)
        self.setting = self._stem = min(self._start, 1.0 if self._kept is None else self._kept)
        if recipe.mode is Mode.MANUAL and self._kept is None:
            self._kept = self.setting
        elif self._kept is None:
            self._begin_trim()
        scale = self._process.pressure_scale
        self._drop, self._outlet = (
            Trend(Noise(_GAUGE_NOISE * scale, _LEAST_GAUGE_NOISE * scale)) for _ in range(2)
        )
        self._feedback = FlowFeedback(self._settings.period)
        self._steadiness = Steadiness()
        self.must_stop = self.cannot_hold = False

    def update(
        self, plant: PlantState, age: float, flow: MeasuredFlow | None, recipe: Recipe
    ) -> None:
        self._follow(recipe)
        if flow and flow.value < _NO_FLOW * recipe.beta0 * self._process.area:
            flow = None
        informed = self._observe(plant, flow)
        if recipe.mode is Mode.MANUAL:
            self._return_to_kept()
            return
        if self._kept is None:
            lag = self._settings.period / (_PRESSURE_GAIN * self._tuning.gain)
            wanted = self._steer(recipe, held_drop(recipe, age, lag), informed)
        else:
            wanted = min(self._kept, self._for_limit())
        # A dead meter, a dry pump and a blocked line all look like too little flow.
        if not informed:
            wanted = min(wanted, max(self.setting, self._start))
        if self._kept is None or wanted != self.setting:
            wanted = self._limits.on_curve(
                self.setting, wanted, self._inlet, plant.values.get("pump_pressure"), recipe
            )
        self._move(wanted)

    def hold(self, plant: PlantState, recipe: Recipe) -> None:
        self._follow(recipe)
        self._observe(plant, None)
        if recipe.mode is not Mode.MANUAL:
            self._move(min(self.setting, self._for_limit()))

    @property
    def _inlet(self) -> float:
        return self._outlet.level + self._drop.level

    def _return_to_kept(self) -> None:
        if self._kept is not None:
            self.setting = self._limits.toward(self.setting, self._kept)

    def _move(self, wanted: float) -> None:
        self.setting = self._limits.toward(self.setting, wanted)
        is_near_limit = self._inlet > _NEAR_LIMIT * self._process.held_pressure
        self.is_saturated = self.setting == 1 or is_near_limit
        if is_near_limit:  # on this cake, a wider start would pass the limit before any reading
            self._widest_start = self.setting
        is_shut = self._stem <= self._limits.lowest
        self.must_stop = is_shut and self._inlet > _LAST_MARGIN * self._process.max_pressure
        self.cannot_hold = self.must_stop

    def _observe(self, plant: PlantState, flow: MeasuredFlow | None) -> bool:
        """Bring the models up to date. True if the readings can be acted on."""
        limits = self._limits
        drop = self._drop
        outlet = self._outlet
        before = self._stem
        self._stem = limits.toward(self._stem, self.setting)
        loss = limits.loss(self._stem)
        if self._stem != before and drop.level > 0:  # foreseen, so not part of the trend
            drop.level *= 1 + self._model.flow_share(
                limits.loss(before), loss, self._inlet, drop.level
            )
        outlet.add(plant.values.get("outlet_pressure"))
        measured = None if plant.pressure is None else plant.pressure - outlet.level
        drop.add(measured)
        self._model.note(loss, self._inlet)
        feedback = self._feedback
        feedback.add(plant, flow)
        steadiness = self._steadiness
        if drop.jumped:
            steadiness.upset()
        if flow is None or measured is None:
            steadiness.miss()
            return False
        if feedback.is_new or not steadiness.steady:
            steadiness.add(flow.value, lagging=not feedback.is_metered)
        if not steadiness.steady:
            drop.jump_to(measured)
            self._model.relearn()
            return False
        if self._stem >= limits.lowest and (feedback.is_new or not self._model.has_learnt):
            self._model.learn(flow.value, feedback.span, feedback.refresh)
        return True

    def _foreseen(self) -> tuple[float, float]:
        """The drop and the flow, as far ahead as cancels the lag behind a growing cake."""
        drop = max(self._drop.level + self._drop.slope / self._tuning.gain, 0.0)
        return drop, self._model.flow(self._limits.loss(self.setting), self._outlet.level + drop)

    def _steer(self, recipe: Recipe, most_drop: float, informed: bool) -> float:
        tuning = self._tuning
        target = recipe.beta0 * self._process.area
        drop, flow = self._foreseen()
        change = target - flow
        error = change / target
        if drop and (by_pressure := _PRESSURE_GAIN * flow * (most_drop / drop - 1)) < change:
            change = by_pressure
            error = drop / most_drop - 1

        if self._trimming and informed:
            self._count_trim(error, recipe)
        wanted = self.setting
        if self._trimming or self._kept is not None or self._dead_band.lets_through(error):
            most = tuning.ramp * target
            wanted = self._position_for(flow + min(max(tuning.gain * change, -most), most))
        return min(wanted, self._for_limit())

    def _for_limit(self) -> float:
        """The widest that the valve may be in the next period, for the inlet to keep its limit."""
        drop, flow = self._foreseen()
        room = self._process.held_pressure - self._outlet.level
        if drop < room / 2 or drop <= 0:
            return math.inf
        share = 1 + self._tuning.gain * (room / drop - 1)
        return self._position_for(flow * max(share, 0.5))

    def _position_for(self, wanted: float) -> float:
        drop, flow = self._foreseen()
        loss = self._model.valve_loss(wanted, self._outlet.level + drop * wanted / flow)
        return self._limits.position(loss)
