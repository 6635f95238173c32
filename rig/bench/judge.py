"""Scores whoever drives a simulated plant, from the plant's truth alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rig.bench.holding import flux_score, pressure_rms
from rig.bench.ideal import LONGEST_CYCLE, ideal_cycle, most_volume, plc_for
from rig.bench.recording import CycleTruth
from rig.bench.scenarios import new_world
from rig.bench.summary import MOST_OVERSHOOT
from rig.bench.trial import ClosedLoop, settings_for
from rig.control.values import Action, Command, Phase
from simulators.presses.best import best_cycle, least_fill
from simulators.presses.scenario import PressScenario
from simulators.presses.world import PressWorld
from simulators.scenarios.base_world import BaseWorld
from simulators.scenarios.scenario import Scenario
from simulators.scenarios.world import World

Happening = tuple[float, Callable[[BaseWorld], object]]
"""A fault that was given or mended, and the time since the cycle began."""

_NO_FLOW = 1e-3  # of the supply's greatest flow
_MOISTURE_SLACK = 0.005  # no controller knows the moisture better


@dataclass
class Verdict:
    figures: dict[str, float | None]
    """Keys end in their SI units. The others are shares."""
    limits_passed: list[str] = field(default_factory=list)
    """These always fail a test."""
    shortfalls: list[str] = field(default_factory=list)
    """These fail a test on a sound plant."""

    def as_json(self) -> dict[str, Any]:
        return {**self.figures, "limits_passed": self.limits_passed}


class FiltrationJudge:
    """The first cycle is scored, and the limits hold throughout."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._settings = settings_for(world.scenario)
        self._truth = CycleTruth(world, self._settings)
        self._downtime = plc_for(self._settings.recipe).downtime
        self.began: float | None = None
        self._seen_at = self._ran_for = self._volume = self._most_volume = self._dry_for = 0.0
        self._is_over = False

    def look(self) -> None:
        """Call it once a period."""
        plant = self._world.plant
        time = self._world.time
        is_filtering = plant.pump_on and not plant.diverted
        if is_filtering and self.began is None:
            self.began = self._seen_at
        if plant.pump_on and plant.flow < _NO_FLOW * plant.spec.flow_scale:
            self._dry_for += time - self._seen_at
        self._seen_at = time
        self._most_volume = max(self._most_volume, plant.volume)
        if self.began is None or self._is_over:
            return
        has_rested = time - self.began - self._ran_for > self._downtime
        self._is_over = plant.volume < self._volume or (has_rested and not is_filtering)
        if not self._is_over:
            self._truth.note(time - self.began)
            if is_filtering:
                self._ran_for = time - self.began
                self._volume = plant.volume

    def verdict(self, tolerance: float) -> Verdict:
        scenario = self._world.scenario
        recording = self._truth.recording
        throughput = min(self._volume, self._truth.room) / (self._ran_for + self._downtime)
        best = ideal_cycle(scenario)
        flux = flux_score(recording) if self._volume else None
        held = pressure_rms(recording) if self._volume else None
        peak = self._world.plant.peak_pressure / scenario.filter.max_pressure
        verdict = Verdict(
            {
                "cycle_time_s": self._ran_for,
                "best_time_s": best.time,
                "filtrate_m3": self._volume,
                "throughput_m3_per_s": throughput,
                "share_of_best": throughput / best.mean_flow if best.mean_flow else None,
                "flux_overshoot": flux.overshoot if flux else None,
                "flux_rms": flux.rms if flux else None,
                "pressure_rms": held,
                "peak_pressure": peak,
                "pumped_without_flow_s": self._dry_for,
            }
        )
        if peak > 1:
            verdict.limits_passed.append("the pressure passed the filter's limit")
        if self._most_volume > (1 + tolerance) * most_volume(self._settings):
            verdict.limits_passed.append("the filtrate passed what the cake space or batch allows")
        for shortfall, is_so in (
            (
                "the throughput fell short of the best",
                throughput < (1 - tolerance) * best.mean_flow,
            ),
            ("the flux overshot at the start", flux and flux.overshoot > MOST_OVERSHOOT),
            ("the flux was not held", flux and (flux.rms or 0.0) > tolerance),
            ("the pressure was not held", (held or 0.0) > tolerance),
        ):
            if is_so:
                verdict.shortfalls.append(shortfall)
        return verdict


class PressJudge:
    """The first cycle is scored, and the limits hold throughout."""

    def __init__(self, world: PressWorld) -> None:
        self._world = world
        process = settings_for(world.scenario).process
        self._limit = process.max_moisture or 1.0
        self._least_wash = max(step.min_ratio or 0.0 for step in process.steps)
        self.began: float | None = None
        self._seen_at = self._ran_for = 0.0

    def look(self) -> None:
        world = self._world
        if world.step and not world.outcomes:
            self.began = self._seen_at if self.began is None else self.began
            self._ran_for = world.time - self.began
        self._seen_at = world.time

    def verdict(self, tolerance: float) -> Verdict:
        world = self._world
        scenario = self._world.scenario
        cake = world.outcomes[0] if world.outcomes else world.batch.outcome()
        output = cake.dry_solids / (self._ran_for + scenario.downtime)
        best = best_cycle(scenario, self._limit, world.first_batch, cake.times.get("wash", 0.0))
        verdict = Verdict(
            {
                "cycle_time_s": self._ran_for,
                "best_time_s": sum(best.times.values()) if best else None,
                "dry_solids_kg": cake.dry_solids,
                "share_of_best": output / best.output if best else None,
                "moisture": cake.moisture,
                "max_moisture": self._limit,
                "fill": cake.fill,
                "wash_ratio": cake.wash_ratio if "wash" in scenario.timers else None,
                "peak_pressure": world.peak_pressure / scenario.filter.max_pressure,
            },
            [f"it {abuse}" for abuse in world.abuses],
        )
        for shortfall, is_so in (
            ("the feed ended too soon", cake.fill < least_fill(scenario)),
            ("the wash was too short", cake.wash_ratio < (1 - tolerance) * self._least_wash),
            ("the cake was too wet", cake.moisture > self._limit + _MOISTURE_SLACK),
            ("the output fell short of the best", best and output < (1 - tolerance) * best.output),
        ):
            if is_so:
                verdict.shortfalls.append(shortfall)
        return verdict


def judge_for(world: World | PressWorld) -> FiltrationJudge | PressJudge:
    return FiltrationJudge(world) if isinstance(world, World) else PressJudge(world)


def our_verdict(
    scenario: Scenario | PressScenario, happenings: Sequence[Happening], tolerance: float
) -> Verdict:
    """Of this project's controller, on the same plant and with the same faults of the plant."""
    world = new_world(scenario)
    trial = ClosedLoop(world, replace(settings_for(scenario), stop_at_optimum=True))
    judge = judge_for(world)
    coming = list(happenings)
    longest = LONGEST_CYCLE * plc_for(trial.settings.recipe).downtime
    step = trial.step([Command(Action.START)])
    while not step.cycle_ended and step.phase is not Phase.TRIPPED and step.time < longest:
        while coming and coming[0][0] <= step.time - (judge.began or 0.0):
            coming.pop(0)[1](world)
        judge.look()
        step = trial.step()
    return judge.verdict(tolerance)
