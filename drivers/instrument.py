"""What every device's driver does alike, whatever its protocol."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

from drivers.outputs import OutputChannel, OutputSpec, State, output_for
from drivers.reading import DeviceError, Measured, Report


class BaseInstrument:
    def __init__(
        self,
        signals: Iterable[str],
        outputs: Mapping[str, OutputSpec],
        channels: Mapping[str, OutputChannel],
        now: Callable[[], float],
    ) -> None:
        self.signals = list(signals)
        self.outputs = {name: output_for(outputs[name], channels[name], now) for name in outputs}
        self.misses = 0
        """Requests in a row that it has not answered."""
        self._now = now

    @property
    def round_trip(self) -> float:
        raise NotImplementedError

    def want(self, name: str, value: float) -> None:
        self.outputs[name].want(value)

    def send(self, name: str, report: Report) -> None:
        self._attempt(name, self.outputs[name].send, report)

    @contextmanager
    def _counting_misses(self) -> Iterator[None]:
        try:
            yield
        except DeviceError as error:
            self.misses = self.misses + 1 if error.unanswered else 0
            raise
        self.misses = 0

    def _attempt(self, name: str, work: Callable[[], State | None], report: Report) -> None:
        try:
            if state := work():
                report(name, Measured(state[0], self.round_trip, state[1]))
        except DeviceError as error:
            if name in self.outputs:
                self.outputs[name].distrust()
            report(name, error)
