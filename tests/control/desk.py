"""The controller on a simulated plant, with no wire, and a record of what it did."""

from rig.bench.trial import Trial
from rig.control.values import Action, Command, Phase
from simulators.scenarios.events import Event
from simulators.scenarios.scenario import built_in, overlay
from tests.support import until

GAUGES = ("pump_pressure", "inlet_pressure")


def cell(*signals, **changes):
    """The bench cell with a quick valve, a flowmeter, and these signals besides."""
    usual = {
        "valve": {"stroke_time": "0.5 s"},
        "instruments": {"signals": [*GAUGES, "filtrate_flow", *signals]},
    }
    return built_in("bench-cell", **overlay(usual, changes))


class Desk:
    def __init__(self, scenario):
        self._trial = Trial(scenario)
        self.world, self.controller = self._trial.world, self._trial.controller
        self.steps = []

    def step(self, *commands):
        self.steps.append(self._trial.step(commands))
        return self.steps[-1]

    @property
    def last(self):
        return self.steps[-1]

    @property
    def events(self):
        return [event for step in self.steps for event in step.events]

    @property
    def phases(self):
        return [event.code for event in self.events if event.kind == "phase"]

    @property
    def alarms(self):
        return [alarm.code for alarm in self.last.alarms]

    def ask(self, action, value=None, text=""):
        """None, or why it was refused."""
        return self.step(Command(action, value, text)).refusals[0]

    def do(self, action, value=None, text=""):
        assert self.ask(action, value, text) is None
        return self.last

    def happen(self, kind, **keys):
        self.world.apply(Event.of(kind, **keys))

    def until(self, condition, limit=3000):
        return until(self.step, condition, limit)

    def reach(self, phase):
        return self.until(lambda step: step.phase is phase)

    def run_for(self, seconds):
        end = self.step().time + seconds
        return self.until(lambda step: step.time >= end, limit=100_000)

    def filter_for(self, seconds):
        self.do(Action.START)
        self.reach(Phase.FILTERING)
        assert self.run_for(seconds).phase is Phase.FILTERING, self.last.alarms
        return self
