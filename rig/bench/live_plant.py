"""A plant under test: it can be paused, stepped and reset, and is watched once a period."""

import csv
import math
import threading
from collections.abc import Callable
from typing import Any, TextIO

from rig.bench.judge import Happening, judge_for
from rig.bench.scenarios import new_world
from rig.bench.trial import settings_for
from rig.signals import SIGNALS
from simulators.instruments.plain_map import ADVANCE
from simulators.presses.scenario import PressScenario
from simulators.scenarios.base_world import BaseWorld
from simulators.scenarios.scenario import Scenario

TRUTH_HEADING = "attempt,time_s,"
_MOST_AT_ONCE = 60.0  # s of plant time, so that no speed keeps the clients waiting
_SLACK = 1e-9  # s: steps that add up to a period reach it, however they are rounded


class LivePlant:
    """The instruments' `Field`. Any thread may call it."""

    def __init__(
        self,
        scenario: Scenario | PressScenario,
        *,
        speed: float = 1.0,
        is_paused: bool = False,
        ends_at: float = math.inf,
    ) -> None:
        self.scenario = scenario
        self.speed = speed
        self.is_paused = is_paused
        self._ends_at = ends_at
        self._period = settings_for(scenario).period
        self._lock = threading.RLock()
        self._write_row: Callable[[list[Any]], object] | None = None
        self._attempt = 0
        self.reset()

    @property
    def time(self) -> float:
        return self.world.time

    @property
    def has_ended(self) -> bool:
        return self.time >= self._ends_at - _SLACK

    def read(self, name: str) -> float | None:
        return self.world.read(name)

    def write(self, name: str, value: float) -> None:
        if name == ADVANCE:
            self.advance(value)
        else:
            self.world.write(name, value)

    def reset(self) -> None:
        with self._lock:
            self.world = new_world(self.scenario)
            self.judge = judge_for(self.world)
            self.happenings: list[Happening] = []
            self.was_troubled = bool(self.scenario.events)
            self._periods = 0
            self._attempt += 1

    def advance(self, seconds: float) -> None:
        with self._lock:
            end = min(self.time + seconds, self._ends_at)
            while (due := (self._periods + 1) * self._period) <= end + _SLACK:
                self.world.advance_to(due)
                self._periods += 1
                self.judge.look()
                if self._write_row:
                    self._write_row([f"{value:.9g}" for value in self._truths().values()])
            if end > self.time + _SLACK:
                self.world.advance_to(end)

    def pause(self, is_paused: bool = True) -> None:
        with self._lock:
            self.is_paused = is_paused

    def follow_real_time(self, seconds: float) -> None:
        with self._lock:
            if not self.is_paused:
                self.advance(min(seconds * self.speed, _MOST_AT_ONCE))

    def disturb(self, action: Callable[[BaseWorld], object]) -> object:
        """Do it now, and note it so that it can be done to our controller too."""
        with self._lock:
            began = self.judge.began
            self.happenings.append((0.0 if began is None else self.time - began, action))
            return action(self.world)

    def log_truth(self, file: TextIO) -> None:
        self._write_row = csv.writer(file).writerow
        self._write_row(list(self._truths()))

    def end_log(self) -> None:
        with self._lock:
            self._write_row = None

    def _truths(self) -> dict[str, float]:
        world = self.world
        signals = {
            SIGNALS[name].json_key if name in SIGNALS else name: world.truth(name)
            for name in self.scenario.signals
        }
        return {"attempt": self._attempt, "time_s": world.time, **signals, **world.hidden_truths()}
