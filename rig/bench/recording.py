"""One cycle run past its best stop, with what the controller saw and what was really so."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from operator import mul

from rig.bench.ideal import LONGEST_CYCLE, USUAL_DOWNTIME, most_volume
from rig.bench.trial import Trial, settings_for
from rig.control.settings import Settings
from rig.control.values import Action, Command, Outputs, Phase, Priority, Step
from rig.estimation.estimate import Estimate
from rig.sensing.sample import Sample
from rig.signals import METERS, VESSELS, Role, named
from simulators.scenarios.scenario import Scenario
from simulators.scenarios.world import World

_PAST_THE_BEST = 1.2  # of the best time: far enough to be sure of it
_PATIENCE = 2.0  # of the best time: how long to wait for a stop signal
_FEWEST_PERIODS = 100  # an earlier peak of the mean flow may be an effect of the start-up
_RUN_DOWN = 90  # periods after a stop, in which pump and valve come to rest


@dataclass
class Recording:
    settings: Settings
    times: list[float] = field(default_factory=list)
    """Of the samples, from the cycle's start."""
    samples: list[Sample] = field(default_factory=list)
    estimates: list[Estimate] = field(default_factory=list)
    """The one in force at each sample."""
    mean_flows: list[float] = field(default_factory=list)
    """The true mean flow of a cycle that ends at each sample."""
    flows: list[float] = field(default_factory=list)
    """True, but with the best instrument's calibration error, which no controller can know."""
    drops: list[float] = field(default_factory=list)
    """Across the filter: true, but with the gauges' calibration errors."""
    is_saturated: list[bool] = field(default_factory=list)
    """Whether the supply had no more to give, or the limit on the pressure was near."""
    best: int = 0
    """The sample at which it is best to stop, or at which a limit was reached."""
    trip: str | None = None
    alarms: dict[str, int] = field(default_factory=dict)
    """The sample at which each first showed."""
    peak_pressure: float = 0.0
    """The truth, with the crests of pulses, as a share of the filter's limit."""
    seconds_per_step: float = 0.0


def record(scenario: Scenario, cycles: int = 1) -> Recording:
    """Records the last cycle. Those before it stop at the signal, as they would in use."""
    trial = Trial(scenario, replace(settings_for(scenario), stop_at_optimum=False))
    cycles = max([cycles, *(event.cycle or 1 for event in scenario.events)])
    for number in range(1, cycles + 1):
        recording = _CycleRecorder(trial).run(is_scored=number == cycles)
        if number < cycles and (trip := recording.trip or _clean(trial)):
            recording = Recording(trial.settings, trip=trip)
            break
    recording.peak_pressure = trial.world.plant.peak_pressure / scenario.filter.max_pressure
    recording.seconds_per_step = trial.seconds_per_step
    return recording


def _clean(trial: Trial) -> str | None:
    """Bring the rig to its next start. Returns the code of a trip on the way."""
    world = trial.world
    if world.plc:
        cycle = world.plant.cycle
        # A PLC does not clean a filter that gave no filtrate.
        while world.plant.cycle == cycle and (
            world.plant.volume or world.plc.cycle_time is not None
        ):
            trial.step()
        return None
    rested = 0
    step = trial.step([Command(Action.STOP)])
    while rested < _RUN_DOWN:
        if step.phase is Phase.TRIPPED:
            return _trip(step)
        rested += step.phase is not Phase.WASH
        step = trial.step([Command(Action.STOP)] if step.phase is Phase.HOLDING else [])
    trial.skip(trial.settings.recipe.dead_time - rested * trial.settings.period)
    if world.plant.volume:
        world.clean()
    return None


def _trip(step: Step) -> str:
    return next(alarm.code for alarm in step.alarms if alarm.priority is Priority.TRIP)


class CycleTruth:
    """Notes what is really so through one cycle, whoever runs it."""

    def __init__(self, world: World, settings: Settings) -> None:
        self._world = world
        self._plant = world.plant
        self._settings = settings
        self.recording = Recording(settings)
        self.room = most_volume(settings)
        """The most filtrate that is worth anything."""
        sensors = world.sensors
        best_first = (*VESSELS, *reversed(METERS))
        best = next(name for name in best_first if name in settings.signals)
        sensor = sensors[best]
        self._as_measured = sensor.calibrated if best in METERS else partial(mul, sensor.gain)
        self._gauges = [
            (name, sign)
            for name, sign in (("inlet_pressure", 1), ("outlet_pressure", -1))
            if name in settings.signals
        ]
        self._is_steered = bool(named(Role.ACTUATOR, among=settings.signals) or world.plc)
        self._has_flowed = self._is_at_limit = False

    def note(self, sample_time: float) -> None:
        recording = self.recording
        plant = self._plant
        recipe = self._settings.recipe
        plc = self._world.plc
        sensors = self._world.sensors
        # The controller cannot see a PLC's empty filter fill, but that time is spent all the same.
        time = (plc and plc.cycle_time) or sample_time
        drop = sum(
            sign * sensors[name].calibrated(self._world.mean_pressure(name))
            for name, sign in self._gauges
        )
        recording.times.append(sample_time)
        recording.flows.append(self._as_measured(plant.filtrate_flow))
        recording.drops.append(drop if self._gauges else plant.filter_drop)
        recording.is_saturated.append(self._is_saturated())
        # Filtrate beyond the cake space, the batch or a limit is worth nothing.
        cycle_time = time + recipe.wash.duration(plant.volume, plant.flow) + recipe.dead_time
        recording.mean_flows.append(min(plant.volume, self.room) / (cycle_time or math.inf))
        if not self._is_at_limit:
            is_better = recording.mean_flows[-1] > recording.mean_flows[recording.best]
            if is_better or not plant.volume or recipe.downtime is None:
                recording.best = len(recording.times) - 1
            if self._has_reached_limit(sample_time, recording.drops[-1]):
                self._is_at_limit = True
                self.room = min(self.room, plant.volume)

    def _is_saturated(self) -> bool:
        plant = self._plant
        is_flat_out = plant.valve.position > 0.999 if plant.valve else plant.supply.setting > 0.999
        # A careful loop slows down a little before it must.
        is_near_limit = plant.pressure > 0.95 * self._settings.process.held_pressure
        return is_flat_out or is_near_limit or plant.liquid_is_out

    def _has_reached_limit(self, time: float, drop: float) -> bool:
        plant = self._plant
        recipe = self._settings.recipe
        flow = self.recording.flows[-1]
        self._has_flowed |= flow > (recipe.end_flow or math.inf)
        runs_away = not self._is_steered and math.isinf(self._settings.process.supply.most_pressure)
        return (
            plant.volume >= self.room
            or time >= (recipe.end_time or math.inf)
            or drop >= (recipe.end_pressure or math.inf)
            or (self._has_flowed and flow <= (recipe.end_flow or 0.0))
            or (runs_away and plant.pressure >= self._settings.process.held_pressure)
        )


class _CycleRecorder(CycleTruth):
    def __init__(self, trial: Trial) -> None:
        super().__init__(trial.world, trial.settings)
        self._trial = trial

    def run(self, *, is_scored: bool) -> Recording:
        trial = self._trial
        recording = self.recording
        plc = self._world.plc
        settings = self._settings
        while plc and plc.cycle_time is None:
            trial.step()
        step = trial.step([] if plc else [Command(Action.START)])
        outputs = step.outputs
        longest = LONGEST_CYCLE * (settings.recipe.downtime or USUAL_DOWNTIME)
        give_up_at = step.time + max(longest, _PATIENCE * (settings.recipe.end_time or 0.0))
        while step.time < give_up_at and not (plc and plc.cycle_time is None):
            if step.phase is Phase.TRIPPED:
                recording.trip = _trip(step)
                break
            if step.sample and step.estimate:
                self._note(step.sample, step.estimate)
                for alarm in step.alarms:
                    if alarm.active:
                        recording.alarms.setdefault(alarm.code, len(recording.samples) - 1)
                is_signalled = step.estimate.stop_now
                if (is_signalled and not is_scored) or self._has_seen_enough(is_signalled):
                    break
            if step.cycle_ended:
                if is_scored and recording.samples:
                    self._run_on(outputs, give_up_at)
                break
            outputs = step.outputs
            step = trial.step()
        return recording

    def _run_on(self, outputs: Outputs, give_up_at: float) -> None:
        """The controller has ended the cycle itself. The plant alone shows if that was too soon."""
        world = self._world
        recording = self.recording
        period = self._settings.period
        peak = self._plant.peak_pressure
        self._trial.send(outputs)
        while world.time < give_up_at and not (world.plc and world.plc.cycle_time is None):
            if self._has_seen_enough(is_signalled=True):
                break
            world.advance_to(world.time + period)
            last = recording.samples[-1]
            self._note(last.at(last.time + period), recording.estimates[-1])
            recording.is_saturated[-1] = True
        self._plant.peak_pressure = peak

    def _note(self, sample: Sample, estimate: Estimate) -> None:
        self.recording.samples.append(sample)
        self.recording.estimates.append(estimate)
        self.note(sample.time)

    def _has_seen_enough(self, is_signalled: bool) -> bool:
        recording = self.recording
        if is_signalled and self._is_at_limit:
            return True
        now = recording.samples[-1].time
        best = recording.samples[recording.best].time
        best = max(best, _FEWEST_PERIODS * self._settings.period)
        is_falling = self._is_at_limit or self._plant.flow < recording.mean_flows[-1]
        programme = self._settings.recipe.programme
        # A step that is still to come may lift the mean flow to a second, higher peak.
        if programme and now < programme.points[-1][0] and not self._is_at_limit:
            return False
        return is_falling and now > best * (_PAST_THE_BEST if is_signalled else _PATIENCE)
