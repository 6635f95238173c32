"""What the service tells a dashboard. Values are SI, and None is not known.

These may change from one release to the next. Scripts use the status answer, which does not.
"""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict

from rig.text import printable

Text = Annotated[str, BeforeValidator(printable)]


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, from_attributes=True)


class Unit(Message):
    label: Text
    gain: float
    offset: float = 0.0
    decimals: int
    """Enough for three figures at the rig's own scale."""

    def shown(self, value: float) -> float:
        return (value - self.offset) / self.gain

    def number(self, value: float) -> str:
        return f"{self.shown(value):z.{self.decimals}f}"

    def text(self, value: float) -> str:
        return f"{self.number(value)} {self.label}"


class Units(Message):
    pressure: Unit
    flow: Unit
    flux: Unit
    volume: Unit
    mass: Unit
    thickness: Unit
    level: Unit
    temperature: Unit
    fraction: Unit = Unit(label="%", gain=0.01, decimals=0)


class Rig(Message):
    name: Text
    period: float
    max_pressure: float
    max_cake: float | None
    knows_solids: bool
    units: Units


class Recipe(Message):
    mode: str
    beta0: float
    pressure: float | None
    batch: float | None


class Outputs(Message):
    pump: bool = False
    valve: float = 0.0
    recirculation: bool = False


class Interval(Message):
    value: float
    low: float
    high: float


class Estimate(Message):
    time: float
    volume: float
    mean_flow: float
    cake_thickness: float | None = None
    alpha_c: Interval | None = None
    alpha: Interval | None = None
    medium_resistance: Interval | None = None
    compressibility: Interval | None = None
    stop_time: Interval | None = None
    stop_cause: str | None = None
    best_mean_flow: float | None = None
    withheld: Text | None = None
    stop_reason: str | None = None


class Overrun(Message):
    """How the cycle has gone since it was time to stop."""

    time: float
    peak_mean_flow: float


class Alarm(Message):
    code: Text
    priority: str
    text: Text
    advice: Text
    active: bool = True
    acknowledged: bool = False
    age: float = 0.0
    shelved_for: float | None = None


class Live(Message):
    """The rig as of its latest period."""

    rig: Rig
    recipe: Recipe
    phase: str = "idle"
    age: float = 0.0
    """Real seconds since that period ran."""
    time: float | None = None
    """Since filtration began, while a cycle is open."""
    flow: float | None = None
    flux: float | None = None
    readings: dict[str, float | None] = {}
    outputs: Outputs = Outputs()
    estimate: Estimate | None = None
    """Of the open cycle, or else of the last one."""
    stop_soon: bool = False
    overrun: Overrun | None = None
    interrupted: bool = False
    alarms: list[Alarm] = []
    """The most urgent first."""

    @property
    def time_to_stop(self) -> float | None:
        """Negative once it has passed."""
        if self.overrun:
            return -self.overrun.time
        if self.time is None or self.estimate is None or self.estimate.stop_time is None:
            return None
        return self.estimate.stop_time.value - self.time


Points = list[tuple[float, float | None]]
"""Times and values. None is a gap."""


class Trends(Message):
    """The open cycle, or else the last one."""

    flux: Points = []
    beta0: Points = []
    pump_pressure: Points = []
    inlet_pressure: Points = []
    outlet_pressure: Points = []
    mean_flow: Points = []
    forecast: Points = []
    measured_resistance: Points = []
    fitted_resistance: Points = []


class Event(Message):
    at: float
    """Seconds since 1970."""
    kind: Text
    text: Text


class Events(Message):
    events: list[Event] = []
    """The oldest first."""


class Instrument(Message):
    name: str
    unit: Unit | None
    """None for an on/off signal."""
    value: float | None
    age: float | None
    """Since its last good reading."""
    quality: str
    detail: Text = ""
    errors: int = 0
    round_trip: float | None = None


class Instruments(Message):
    instruments: list[Instrument] = []


class Run(Message):
    id: int
    started_at: float
    ended_at: float | None
    stop_reason: Text | None
    time: float | None
    volume: float | None
    mean_flow: float | None
    alpha_c: float | None
    alpha: float | None
    medium_resistance: float | None


class Runs(Message):
    runs: list[Run] = []
    """The oldest first."""
    problem: Text | None = None
