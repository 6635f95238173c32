"""Tells when an empty filter has filled, and when a supply has run for too long with no liquid."""

import math
import statistics

from rig.control.actuators.actuator import held_drop
from rig.control.settings import SILENT_FILL, Settings
from rig.physics.process import Recipe
from rig.sensing.noise import scatter
from rig.sensing.plant_state import PlantState
from rig.signals import VESSELS

_TRICKLE = 0.02  # of the usual flow: more than a meter's zero drifts
_SOME_FLOW = 0.1  # of the usual flow: surely more
_FULL_PRESSURE = 0.25  # of the working pressure; presses fill at a tenth to a fifth of theirs
_NEAR_SETPOINT = 0.8  # of a low held drop, which a full filter never passes
_READINGS = 2  # in a row, so that a spike does not end the fill
_DELAYS_BLIND = 3  # with no word of the filtrate; then the feed must stand for it
_SOON = 12  # readings, in which even a scale shows that the filter was full from the start

_LONGEST_FILL = 1200.0  # s. Presses take up to 15 minutes
_ROOM = 1.5  # times a learnt wait or the chambers' volume, since no two fills are alike
_DEEPEST_HOUSING = 0.1  # m³ for each m² of filter: a leaf filter's tank
_HOUSING_HEAD = 1e4  # Pa: a metre of liquid. A pressure above it drives a flow through the cloth
_LEAST_RISE = 100.0  # Pa: a centimetre of liquid, and more than a gauge drifts in a minute
_RISE_SIGMAS = 2.5  # so noise gives one dry pump in 150 a second minute
_PRIMED = 0.15  # of the working pressure: a head that no dry pump gives against its valve


class Filling:
    """From the first start of the supply in a cycle, or in its precoat."""

    def __init__(self, settings: Settings, learnt: float = 0.0) -> None:
        self._settings = settings
        self._outflow = settings.signals.intersection(("filtrate_flow", *VESSELS))
        # Where only the feed is measured, it is all that can stand for the filtrate.
        self._meter = "filtrate_flow" if self._outflow else "feed_flow"
        self._counts_feed = self._meter != "feed_flow" and "feed_flow" in settings.signals
        self._lasted = 0.0
        self._full_readings = 0
        self._trickled_for = 0.0
        self._zero: float | None = None
        """What the meter read before any filtrate could come."""
        self._outflow_unread_for = 0.0
        self._heads: list[float] = []
        """At the filter's inlet, since it was last asked whether they rise."""
        self._waited = 0.0
        self._swept = 0.0
        self._silent_for = 0.0
        self._longest_silence = 0.0
        self.learnt = learnt
        """For how long the last fill that gave filtrate had shown no sign of liquid."""
        self.blind_for = 0.0
        """For how long this one has shown none, when that has just become too long."""
        self.is_over = settings.fill_time == 0

    @property
    def may_be_over(self) -> bool:
        """Whether the last sample is to count as filtration, lest the first filtrate be lost."""
        is_soon = self._is_soon and not self._counts_feed
        return self.is_over or self._full_readings > 0 or self._trickled_for > 0 or is_soon

    @property
    def _is_soon(self) -> bool:
        return self._lasted < (_SOON + 0.5) * self._settings.period

    @property
    def _patience(self) -> float:
        return self._settings.fill_time or max(SILENT_FILL, _ROOM * self.learnt)

    def take_up(self, age: float, flow: float | None, recipe: Recipe) -> None:
        """A cycle from before a restart, lest a dry pump pass for one that fills the filter."""
        self._lasted = age
        self._waited = age % self._patience
        has_flowed = (flow or 0.0) > _SOME_FLOW * self._settings.usual_flow(recipe)
        self.is_over |= has_flowed or age > self._patience + _LONGEST_FILL

    def add(self, plant: PlantState, age: float, recipe: Recipe) -> None:
        """Each period in which the supply runs, until it is over. `age` is the cycle's."""
        settings = self._settings
        usual = plant.demand.usual_flow
        self._lasted += settings.period
        flow = plant.values.get(self._meter, 0.0)
        if self._zero is None:
            self._zero = min(flow, _SOME_FLOW * usual)
        trickles = flow - self._zero > _TRICKLE * usual
        self._trickled_for = self._trickled_for + settings.period if trickles else 0.0
        full_pressure = min(
            _FULL_PRESSURE * settings.working_pressure, _NEAR_SETPOINT * held_drop(recipe, age)
        )
        looks_full = flow > _SOME_FLOW * usual or (plant.pressure or 0.0) > full_pressure
        self._full_readings = self._full_readings + 1 if looks_full else 0
        has_filtrate = plant.flows.has_filtrate or self._trickled_for >= settings.trip_delay
        if self._full_readings >= _READINGS or has_filtrate:
            self.is_over = True
            if not self._is_soon:  # a filter that was left full says nothing of a fill
                self.learnt = max(self._longest_silence, self._silent_for)
            return

        is_unread = self._counts_feed and self._outflow.isdisjoint(plant.values)
        self._outflow_unread_for = self._outflow_unread_for + settings.period if is_unread else 0.0
        is_blind = self._outflow_unread_for > _DELAYS_BLIND * settings.trip_delay
        self.is_over = is_blind or self._lasted > max(settings.fill_time or 0.0, _LONGEST_FILL)
        self._await_liquid(plant)

    def _await_liquid(self, plant: PlantState) -> None:
        settings = self._settings
        if plant.pressure is not None:
            self._heads.append(plant.pressure)
        self._waited += settings.period
        self._silent_for += settings.period
        self._swept += plant.swept * settings.period
        if self._is_fed(plant) and settings.fill_time is None:
            self._waited = 0.0
            self._silent_for = 0.0
        if self._waited < self._patience and self._swept < self._capacity():
            return

        if self._heads and statistics.median(self._heads[-_SOON:]) > _HOUSING_HEAD:
            self.is_over = True  # it is full, so the interlocks can now miss the filtrate
        elif _rises(self._heads):
            self._silent_for = 0.0
        else:
            self._longest_silence = max(self._longest_silence, self._silent_for)
            self.blind_for = self._waited or self._lasted
        self._heads = []
        self._waited = 0.0
        self._swept = 0.0

    def _is_fed(self, plant: PlantState) -> bool:
        process = self._settings.process
        values = plant.values
        if "feed_flow" in values:
            return values["feed_flow"] > _SOME_FLOW * plant.demand.usual_flow
        if process.supply.is_gas or process.supply.displaces:
            return False
        least = _PRIMED * process.working_pressure if process.valve else _HOUSING_HEAD
        return values.get("pump_pressure", 0.0) > least

    def _capacity(self) -> float:
        """What a displacement pump may sweep unless the gauge rises. It alone guards the filter."""
        process = self._settings.process
        if process.chamber_volume:
            return _ROOM * process.chamber_volume
        is_known = self._settings.fill_time is not None or self.learnt
        return math.inf if is_known else _DEEPEST_HOUSING * process.area


def _rises(heads: list[float]) -> bool:
    """Whether they climb as the liquid in a housing does."""
    count = len(heads)
    if count < 2 * _READINGS:
        return False
    rise = statistics.linear_regression(range(count), heads).slope * count
    error = scatter(heads) * math.sqrt(12 / count)
    return rise > max(_RISE_SIGMAS * error, _LEAST_RISE)
