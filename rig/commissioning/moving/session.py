"""The rig under its own controller and interlocks, with one output taken over at a time."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace

from drivers.reading import PolledReading
from rig.commissioning.moving.attendant import Attendant
from rig.config.rig_file import RigFile
from rig.control.values import Action, Command, Phase, Priority, Step
from rig.physics.process import Mode, Recipe
from rig.platform.power import staying_awake
from rig.service.clock import Clock
from rig.service.hardware import Hardware
from rig.service.instruments import Trace
from rig.service.lock import claim
from rig.service.recovery import latch_in_log
from rig.service.service import Service

_STOPS_TO_IDLE = 3
"""Each stop takes the rig one phase nearer to idle."""
_FEEDBACK = {"valve": "valve_position"}


class Halted(Exception):
    """No further output may be moved. The text says why."""


class _TakenOver(Hardware):
    """Forced outputs are reported at the controller's own values, so that it does not trip."""

    def __init__(self, rig: RigFile, now: Callable[[], float], trace: Trace | None) -> None:
        super().__init__(rig, now, trace)
        self.forced: dict[str, float] = {}
        self.may_pump = False
        self._asked: Mapping[str, float] = {}

    def command(self, values: Mapping[str, float]) -> None:
        self._asked = values
        pump = {} if self.may_pump else {"pump": 0.0}
        super().command({**values, **self.forced, **pump})

    def readings(self) -> dict[str, PolledReading]:
        readings = super().readings()
        for output in self.forced:
            for name in (output, _FEEDBACK.get(output, output)):
                if name in readings and readings[name].value is not None:
                    readings[name] = replace(readings[name], value=self._asked[output])
        return readings

    def true_readings(self) -> dict[str, PolledReading]:
        return super().readings()


class TrialSession:
    def __init__(
        self, rig: RigFile, clock: Clock, attendant: Attendant, hardware: _TakenOver
    ) -> None:
        settings = rig.settings()
        recipe = settings.recipe
        if recipe.mode is not Mode.OBSERVE:
            # Manual mode, with no limit that would end the trial and no wash after it.
            mode = Mode.MANUAL if settings.actuator else recipe.mode
            recipe = Recipe(mode=mode, beta0=recipe.beta0, pressure=recipe.pressure_at(0.0))
        # No step may follow a trial's feed: nobody knows that there is cake to squeeze.
        process = replace(settings.process, steps=settings.process.steps[:1])
        self.settings = replace(
            settings,
            process=process,
            recipe=recipe,
            precoat_time=0.0,
            clarity=None,
            stop_at_optimum=False,
        )
        self.attendant = attendant
        self._hardware = hardware
        self._clock = clock
        self.service = Service(self.settings, hardware, clock, [])

    @property
    def time(self) -> float:
        return self._clock.now()

    def readings(self) -> dict[str, PolledReading]:
        return self._hardware.true_readings()

    def values(self) -> dict[str, float]:
        return {name: one.value for name, one in self.readings().items() if one.value is not None}

    def tick(self) -> Step:
        """One period. Raises `Halted` on a trip, on a high alarm at rest, and if told to."""
        step = self.service.tick()
        pumps = self._hardware.may_pump
        if self.attendant.has_left() or (pumps and self.attendant.typed() is not None):
            raise Halted("It was interrupted.")
        for alarm in step.alarms:
            is_high = alarm.priority is Priority.HIGH and alarm.active
            if alarm.priority is Priority.TRIP or (is_high and not pumps):
                raise Halted(f"{alarm.text.rstrip('.')}. {alarm.advice}")
        # With the pump off the controller has nothing to trip, but a wash has its own pressure.
        inlet = self.values().get("inlet_pressure", 0.0)
        if self._hardware.forced and inlet > self.settings.process.max_pressure:
            raise Halted(
                f"The inlet is at {self.settings.show('pressure', inlet)}, over its limit."
            )
        return step

    def wait(self, seconds: float, until: Callable[[Step], bool] = lambda _: False) -> bool:
        ends = self.time + seconds
        while not (is_met := until(self.tick())) and self.time < ends:
            pass
        return is_met

    def confirm(self, question: str) -> bool:
        self.attendant.ask(question)
        while (answer := self.attendant.typed()) is None:
            self.tick()
        return answer.strip().lower() in ("y", "yes")

    def order(self, action: Action, value: float | None = None) -> None:
        answer = self.service.submit(Command(action, value))
        while not answer.done():
            self.tick()
        if refusal := answer.result():
            raise Halted(f"The controller refused: {refusal}.")

    @contextmanager
    def forcing(self, name: str, value: float) -> Iterator[None]:
        """For any output but the pump, which stays off."""
        assert name != "pump"
        self._hardware.forced = {name: value}
        try:
            yield
        finally:
            self._hardware.forced = {}

    @contextmanager
    def pumping(self) -> Iterator[None]:
        """Started as `rig run` starts it. If the block raises, the session's end stops it."""
        self._hardware.may_pump = True
        try:
            self.order(Action.START)
            yield
            for _ in range(_STOPS_TO_IDLE):
                self.service.submit(Command(Action.STOP))
            self.wait(self.settings.limits.lost_after, lambda step: step.phase is Phase.IDLE)
        finally:
            self._hardware.may_pump = False


@contextmanager
def open_session(
    rig: RigFile, clock: Clock, attendant: Attendant, trace: Trace | None
) -> Iterator[TrialSession]:
    """Nothing is written before the first tick, and however it ends, the outputs are made safe."""
    with (
        claim(rig.path, rig.database),
        staying_awake(),
        closing(_TakenOver(rig, clock.now, trace)) as hardware,
    ):
        session = TrialSession(rig, clock, attendant, hardware)
        try:
            if latch := latch_in_log(rig):
                raise Halted(f"{latch}. Mend that, and reset or acknowledge it under `rig run`.")
            yield session
        finally:
            hardware.forced = {}
            hardware.may_pump = False
            session.service.shut_down()
