"""Takes each poll's readings, and gives the state of the plant."""

from collections.abc import Collection, Mapping

from rig.physics.process import Process
from rig.physics.supplies.displacement import DisplacementPump
from rig.sensing.contents import Contents
from rig.sensing.counting.first_rush import SPARSE
from rig.sensing.course import Moment, PressureCourse
from rig.sensing.demand import Demand
from rig.sensing.flows import TRICKLE, Flows
from rig.sensing.gauge_check import GaugeCheck
from rig.sensing.gauges import Gauges
from rig.sensing.instruments import Instruments
from rig.sensing.pace import Pace
from rig.sensing.plant_state import PlantState
from rig.sensing.reading import Reading
from rig.sensing.run_down import RunDown
from rig.sensing.supply_run import SupplyRun
from rig.sensing.totaliser import Totaliser
from rig.sensing.tracker import SignalTracker
from rig.signals import Role, named

# Shares of the pressure scale.
_LARGEST_ZERO = 0.1  # more is a pressure that was left in the filter
_SOME_PRESSURE = 0.02  # clear of a gauge's zero error


class Sensing:
    def __init__(self, process: Process, signals: Collection[str], pace: Pace) -> None:
        self._process = process
        self._pace = pace
        self.instruments = Instruments(signals, pace)
        self._gauges = Gauges(process, signals)
        self._levels = named(Role.GAUGE, Role.METER, among=signals)
        self._meters = named(Role.METER, among=signals)
        vessels = named(Role.VESSEL, among=signals)
        self._trackers = {name: SignalTracker() for name in (*self._levels, *vessels)}
        self._flows = Flows(process, signals, pace, self._trackers)
        self._contents = {name: Contents(self._trackers[name], pace.delay) for name in vessels}
        self._supply = SupplyRun(process, signals, pace)
        self._course = PressureCourse(process, pace, self._supply)
        self._gauge_check = GaugeCheck(process, pace, self._flows, self._supply)
        self._run_down = RunDown(process, pace, has_vent="vent" in signals)
        self._time: float | None = None
        self._was_on = False
        self._smooth_drop: float | None = None
        self._zero: float | None = None
        self._gauge_read_at: float | None = None
        self._totaliser = Totaliser() if pace.period >= SPARSE else None
        self.state: PlantState
        """The latest."""
        self.believed: Mapping[str, float] = {}
        """For the cycle and its log: the means over any pulses, and no reading that is frozen."""

    def renew(self) -> None:
        """A new cycle begins, and so do the waits."""
        self._supply.renew()
        self._flows.forget_nothing()
        self._gauge_check.unmoved_for = 0.0

    def take(self, time: float, readings: Mapping[str, Reading], demand: Demand) -> PlantState:
        elapsed = 0.0 if self._time is None else time - self._time
        self._time = time
        if demand.is_on and not self._was_on:
            self._begin_run()
        self._was_on = demand.is_on

        instruments = self.instruments
        gauges = self._gauges
        flows = self._flows
        instruments.take(time, readings)
        values = instruments.values
        for name, tracker in self._trackers.items():
            if name in values:
                tracker.add(time, elapsed, values[name])
        gauges.read(values.get)
        if gauges.drop is not None:
            self._smooth_drop = self._pace.smoothed(self._smooth_drop, gauges.drop, elapsed)
        drop = (self._smooth_drop or 0.0) - (self._zero or 0.0)
        flows.add(time, elapsed, values, demand)
        self._supply.add(demand, elapsed, has_flowed=flows.has_flowed)

        self.state = state = PlantState(
            time=time,
            elapsed=elapsed,
            demand=demand,
            values=values,
            frozen=self._frozen(values, demand),
            gauge=gauges.name,
            pressure=gauges.pressure,
            peak=self._peak(),
            back_pressure=gauges.back_pressure,
            drop=drop,
            crest=instruments.crest,
            pulse_depth=instruments.pulses.depth,
            flow=flows.each[flows.source] if flows.source else None,
            swept=self._swept(drop),
            is_filling=demand.is_filling and not flows.has_filtrate,
            signals=self._trackers,
            flows=flows,
            contents=self._contents,
            supply=self._supply,
            course=self._course,
            gauge_check=self._gauge_check,
            run_down=self._run_down,
        )
        self._follow_contents(state)
        self._follow_pressure(state)
        self._follow_run_down(state)
        self.believed = self._believed(state)
        return state

    def _believed(self, state: PlantState) -> dict[str, float]:
        means = self.instruments.means
        believed = {name: means[name] for name in means if name not in state.frozen}
        if self._totaliser and (total := believed.get("filtrate_volume")) is not None:
            believed["filtrate_volume"] = self._totaliser.add(state.time, total)
        return believed

    def _begin_run(self) -> None:
        self._flows.begin()
        drop = self._smooth_drop
        if drop is not None and abs(drop) < _LARGEST_ZERO * self._process.pressure_scale:
            self._zero = drop if self._zero is None else min(self._zero, drop)

    def _peak(self) -> float | None:
        pressure = self._gauges.pressure
        last = self.instruments.last_good.get(self._gauges.name)
        # A slow bus may deliver a reading that is already stale.
        if last and last.value is not None and last.time != self._gauge_read_at:
            pressure = self._gauges.sign * last.value
            self._gauge_read_at = last.time
        crest = self.instruments.crest
        if pressure is None:
            return crest if crest > 0 else None
        return max(pressure, crest)

    def _swept(self, drop: float) -> float:
        pump = self._process.pump
        if not isinstance(pump, DisplacementPump):
            return 0.0
        return pump.flow(max(drop, 0.0), self._supply.least_setting)

    def _frozen(self, values: Mapping[str, float], demand: Demand) -> tuple[str, ...]:
        is_filtering = demand.is_on and (self._flows.has_filtrate or not demand.is_filling)
        if not (is_filtering or demand.presses):
            return ()  # at rest, any reading may stand still
        trackers = self._trackers
        # Many instruments show exactly zero for anything small.
        still = [
            name
            for name in self._levels
            if values.get(name) and trackers[name].still_for > self._pace.delay
        ]
        if still and self._has_all_stopped(still, values):
            return tuple(name for name in trackers if name in values)
        if not is_filtering:
            still = [name for name in still if self._must_move_after_feed(name, values, demand)]
        return tuple(name for name in still if trackers[name].has_lost_its_noise)

    def _must_move_after_feed(self, name: str, values: Mapping[str, float], demand: Demand) -> bool:
        """The feed's instruments are then out of the flow, but one that had frozen stays so."""
        shows_filtrate = name == "filtrate_flow" and values[name] > TRICKLE * demand.usual_flow
        return shows_filtrate or name in self.state.frozen

    def _has_all_stopped(self, still: list[str], values: Mapping[str, float]) -> bool:
        """As behind a PLC in STOP. While a cake grows, the flow or the pressure must move."""
        trackers = [tracker for name, tracker in self._trackers.items() if name in values]
        shows_flow = self._flows.is_flowing and any(name in still for name in self._meters)
        if not shows_flow or len(trackers) < 2:
            return False
        shortest = min(tracker.still_for for tracker in trackers)
        return any(
            tracker.has_stopped_moving and tracker.still_for <= shortest for tracker in trackers
        )

    def _follow_contents(self, state: PlantState) -> None:
        is_collecting = state.demand.is_on and not state.demand.recirculates
        for name, contents in self._contents.items():
            others = (flow for other, flow in state.flows.each.items() if other != name)
            flow = max(0.0, *others, 0.0) if is_collecting else 0.0
            per_unit = self._process.volume_per_unit(name)
            contents.add(state.values.get(name), flow * state.elapsed / per_unit)

    def _follow_pressure(self, state: PlantState) -> None:
        check = self._gauge_check
        pressure = state.pressure
        demand = state.demand
        check.follow_pump_gauge(pressure, state.values)
        if pressure is not None and not self._trackers[state.gauge].still_for:
            check.unmoved_for = 0.0
        if not demand.is_on:
            self._course.rest(self._course.first_pressure if pressure is None else pressure)
            check.rest()
            return
        if pressure is None:
            return
        is_pressed = pressure >= _SOME_PRESSURE * self._process.pressure_scale
        self._flows.count_nothing(state.elapsed, demand, is_pressed=is_pressed)
        now = Moment(
            time=self._gauge_read_at or state.time,
            pressure=pressure,
            drop=state.drop,
            flow=state.flow or 0.0,
            setting=self._supply.setting * (demand.valve or 1.0),
        )
        self._course.add(now, state.swept, is_flowing=state.is_flowing, is_filling=state.is_filling)
        if state.is_filling:
            check.begin_cake()
            return
        if self._trackers[state.gauge].still_for:
            check.unmoved_for += state.elapsed
        check.add(state.elapsed, pressure, state.values, demand)

    def _follow_run_down(self, state: PlantState) -> None:
        if not self._supply.is_at_rest or self.instruments.is_ramping:
            self._run_down.interrupt()
            return
        gauges = (state.pressure, state.values.get("pump_pressure"))
        head = max((reading for reading in gauges if reading is not None), default=None)
        self._run_down.add(state.elapsed, head, state.flow, state.drop, state.demand.usual_flow)
