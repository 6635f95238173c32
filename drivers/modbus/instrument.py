"""One Modbus device and all the signals that it carries."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from drivers.modbus.blocks import Block, Memory, joined
from drivers.modbus.exchange import UNSUPPORTED_FUNCTION
from drivers.modbus.link import ModbusLink
from drivers.modbus.output import Output, OutputSpec, State
from drivers.modbus.point import Point
from drivers.modbus.pump import PumpOutput
from drivers.reading import DeviceError, Measured, Quality, Report


class ModbusInstrument:
    def __init__(
        self,
        link: ModbusLink,
        inputs: Mapping[str, Point],
        outputs: Mapping[str, OutputSpec],
        now: Callable[[], float],
    ) -> None:
        points = [*inputs.values(), *(spec.point for spec in outputs.values())]
        self._link, self._inputs, self._device = link, inputs, points[0].device
        self._limit = min(point.read_limit for point in points)
        self.outputs = {
            name: (PumpOutput if spec.is_pump else Output)(spec, self, now)
            for name, spec in outputs.items()
        }
        self.signals = [*inputs, *outputs]
        self.misses = 0
        self._refused_together: set[Block] = set()
        self._written_as_multiple: set[Block] = set()

    def requests(self) -> list[Block]:
        """What one poll reads."""
        return list(self._requests(block for need in self._needs().values() for block in need))

    def poll(self, report: Report) -> None:
        needs = self._needs()
        memory: Memory = {}
        errors: dict[Block, DeviceError] = {}
        for _ in self._read([block for need in needs.values() for block in need], memory, errors):
            # An input is reported as soon as it is whole, so that its time is right.
            for name in [name for name in self._inputs if name in needs]:
                if all(block in memory for block in needs[name]):
                    del needs[name]
                    self._attempt(name, partial(self._measure, name, memory), report)
        for name, need in needs.items():
            error = next((errors[block] for block in need if block in errors), None)
            if error is None:
                self._attempt(name, partial(self.outputs[name].review, memory), report)
            elif error.quality is Quality.REFUSED and name in self.outputs:
                self._attempt(name, partial(self.outputs[name].unread, error), report)
            else:
                self._fail(name, error, report)

    def want(self, name: str, value: float) -> None:
        self.outputs[name].want(value)

    def send(self, name: str, report: Report) -> None:
        self._attempt(name, self.outputs[name].send, report)

    def fetch(self, blocks: Iterable[Block]) -> Memory:
        memory: Memory = {}
        errors: dict[Block, DeviceError] = {}
        for _ in self._read(blocks, memory, errors):
            for error in errors.values():
                raise error
        return memory

    def store(self, block: Block, words: list[int], multiple: bool, urgent: bool) -> None:
        """A device that lacks function 5 or 6 gets 15 or 16, once it has obeyed that."""
        write = partial(
            self._link.write, self._device, block.table, block.address, words, urgent=urgent
        )
        multiple = multiple or block.size > 1 or block in self._written_as_multiple
        with self._counting_misses():
            try:
                write(multiple=multiple)
            except DeviceError as error:
                if multiple or error.code != UNSUPPORTED_FUNCTION:
                    raise
                write(multiple=True)
                self._written_as_multiple.add(block)

    def _needs(self) -> dict[str, list[Block]]:
        needs = {name: point.blocks for name, point in self._inputs.items()}
        return needs | {name: output.blocks for name, output in self.outputs.items()}

    def _requests(self, blocks: Iterable[Block]) -> dict[Block, list[Block]]:
        wanted = set(blocks)
        alone = {block: [block] for block in sorted(wanted & self._refused_together)}
        requests = joined(wanted - self._refused_together, self._limit)
        for block in alone:
            requests.setdefault(block, []).append(block)
        return requests

    def _read(
        self, blocks: Iterable[Block], memory: Memory, errors: dict[Block, DeviceError]
    ) -> Iterator[None]:
        """Puts each block in `memory` or `errors`, pausing after each request."""
        queue = list(self._requests(blocks).items())
        while queue:
            request, parts = queue.pop(0)
            try:
                with self._counting_misses():
                    words = self._link.read(self._device, request)
            except DeviceError as error:
                if error.quality is Quality.REFUSED and len(parts) > 1:
                    self._refused_together.update(parts)
                    queue[:0] = [(part, [part]) for part in parts]
                    continue
                if self.misses > 1 or error.quality is Quality.LINK_DOWN:
                    parts = parts + [part for _, rest in queue for part in rest]
                    queue.clear()
                errors.update(dict.fromkeys(parts, error))
            else:
                for part in parts:
                    memory[part] = words[part.address - request.address :][: part.size]
            yield

    @contextmanager
    def _counting_misses(self) -> Iterator[None]:
        try:
            yield
        except DeviceError as error:
            self.misses = self.misses + 1 if error.unanswered else 0
            raise
        self.misses = 0

    def _measure(self, name: str, memory: Memory) -> State:
        return self._inputs[name].value(memory), ""

    def _attempt(self, name: str, work: Callable[[], State | None], report: Report) -> None:
        try:
            if state := work():
                report(name, Measured(state[0], self._link.round_trip, state[1]))
        except DeviceError as error:
            self._fail(name, error, report)

    def _fail(self, name: str, error: DeviceError, report: Report) -> None:
        report(name, self.outputs[name].failed(error) if name in self.outputs else error)
