"""What an interlock is made of."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from rig.control.interlocks.valve_travel import ValveTravel
from rig.control.settings import Settings
from rig.control.step_position import StepPosition
from rig.control.values import Outputs, Priority
from rig.physics.process import Recipe
from rig.sensing.instruments import Instruments
from rig.sensing.plant_state import PlantState


@dataclass(frozen=True, slots=True, kw_only=True)
class Situation:
    """All that a condition may look at. No fit is among it."""

    rig: Settings
    plant: PlantState
    instruments: Instruments
    recipe: Recipe
    sent: Outputs
    """The outputs in force."""
    position: StepPosition
    began_at: float
    """When the service did."""
    armed_at: float | None
    switched_for: float
    """Since the pump's command last changed."""
    valve: ValveTravel | None
    blind_for: float
    """For how long a fill has shown no liquid, once that is too long."""

    def pressure(self, value: float) -> str:
        return self.rig.show("pressure", value)

    def flow(self, value: float) -> str:
        return self.rig.show("flow", value)


class Stage(Enum):
    """When a row applies. At other times its timer stands still."""

    ALWAYS = auto()
    ARMED = auto()
    """From a start until the pump's switch has confirmed a stop."""
    UNARMED = auto()
    WANTED = auto()
    """The supply is to run, now or soon."""
    RUNNING = auto()
    PRIMED = auto()
    """It runs, and has had its time to deliver."""
    FULL = auto()
    """It runs on a filter that has filled."""


class Rigs(NamedTuple):
    """Those that a row applies to."""

    words: str
    include: Callable[[Settings], bool]


def _is_driven(rig: Settings) -> bool:
    return not rig.is_observed


ANY = Rigs("any", lambda rig: True)
DRIVEN = Rigs("driven", _is_driven)
OBSERVED = Rigs("observed", lambda rig: rig.is_observed)
PUMPED = Rigs("pump", lambda rig: _is_driven(rig) and not rig.process.supply.is_gas)
CENTRIFUGAL = Rigs("centrifugal pump", lambda rig: rig.process.supply.kind == "centrifugal")
THROTTLED = Rigs("with a valve", lambda rig: rig.process.valve is not None)
DISPLACEMENT = Rigs("displacement pump", lambda rig: rig.process.supply.displaces)
RUNAWAY = Rigs("displacement pump, not air-driven", lambda rig: rig.process.supply.runs_away)
GAS = Rigs("gas or vacuum", lambda rig: rig.process.supply.is_gas)


def having(signal: str) -> Rigs:
    return Rigs(f"with `{signal}`", lambda rig: _is_driven(rig) and signal in rig.signals)


Delay = Callable[[Situation], float]


def trip_delays(count: float) -> Delay:
    return lambda now: count * now.rig.trip_delay


def past_the_lag(now: Situation) -> float:
    """A trip delay, and the lag of a slow flow instrument. A quick one's is within the delay."""
    delay = now.rig.trip_delay
    return delay + max(now.plant.flows.lag - delay / 2, 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Interlock:
    code: str
    effect: Priority
    """An observed rig cannot be tripped, and gets a high alarm instead."""
    rigs: Rigs
    stage: Stage
    condition: Callable[[Situation], str | None]
    """What the operator is to read, if it holds."""
    can_tell: Callable[[Situation], bool] | None = None
    """While it cannot, the timer stands still."""
    delay: Delay | None = None
    """For how long it must hold."""
    advice: str
    about: Callable[[Situation], Iterable[str]] = lambda now: ()
    """After a trip, an alarm about the same things is no news."""

    failure: str
    """For the manual, like the two below."""
    within: int
    """Seconds from the sign to the effect, by default and with a period of 1 s."""
    unseen: str = ""
    """What escapes it, in whole sentences."""
