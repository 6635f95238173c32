"""One Modbus device and all the signals that it carries."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import partial

from drivers.instrument import BaseInstrument
from drivers.modbus.blocks import Block, Errors, Memory, joined
from drivers.modbus.channel import OPTIONAL_TRIES, ModbusChannel
from drivers.modbus.exchange import UNSUPPORTED_FUNCTION
from drivers.modbus.link import ModbusLink
from drivers.modbus.point import Point
from drivers.outputs import OutputSpec, State
from drivers.reading import DeviceError, Quality, Report
from drivers.scaling import Totaliser

_OPTIONAL_RETRY = 60.0
"""Seconds between later tries of a register that some models lack."""
_CREEPING = 0.05
"""Of full speed: below this, a drive may put out no frequency at all."""


class ModbusInstrument(BaseInstrument):
    def __init__(
        self,
        link: ModbusLink,
        points: Mapping[str, Point],
        outputs: Mapping[str, OutputSpec],
        now: Callable[[], float],
    ) -> None:
        """`points` has the inputs and the outputs."""
        self._link = link
        self._device = next(iter(points.values())).device
        self._limit = min(point.read_limit for point in points.values())
        self._inputs = {name: point for name, point in points.items() if name not in outputs}
        self._channels = {
            name: ModbusChannel(points[name], self, partial(self._may_idle, points[name]))
            for name in outputs
        }
        super().__init__(points, outputs, self._channels, now)
        self._totalisers = {
            name: Totaliser(point.rollover) for name, point in points.items() if point.rollover
        }
        self._refused_together: set[Block] = set()
        self._takes_single: dict[Block, bool] = {}
        """Whether function 5 or 6 works there, once a write has shown it."""
        self._ever_read: set[Block] = set()
        self._failures: Counter[Block] = Counter()
        self._retry_at: dict[Block, float] = {}
        self._settings: Memory = {}
        self._setting_blocks = {
            flag.block for point in points.values() for flag, _ in point.contradictions
        }

    @property
    def round_trip(self) -> float:
        return self._link.round_trip

    def requests(self) -> list[Block]:
        """What one poll reads."""
        return list(self._requests(block for need in self._needs().values() for block in need))

    def poll(self, report: Report, only: Collection[str] = ()) -> None:
        needs = {name: need for name, need in self._needs().items() if name in only or not only}
        memory: Memory = dict(self._settings)
        errors: Errors = {}
        for _ in self._read([block for need in needs.values() for block in need], memory, errors):
            # Each input is reported as soon as its registers are in, so that its time is right.
            for name in [name for name in self._inputs if name in needs]:
                if all(block in memory or block in errors for block in needs[name]):
                    del needs[name]
                    self._attempt(name, partial(self._measure, name, memory, errors), report)
        self._note_optional(memory, errors)
        for name in needs:
            self._attempt(name, partial(self._review, name, memory, errors), report)

    def fetch(self, blocks: Iterable[Block], urgent: bool = False) -> tuple[Memory, Errors]:
        memory: Memory = {}
        errors: Errors = {}
        for _ in self._read(blocks, memory, errors, urgent):
            pass
        return memory, errors

    def store(self, block: Block, words: list[int], multiple: bool, urgent: bool) -> None:
        """Falls back on function 15 or 16 if the device refuses or ignores 5 or 6."""
        write = partial(
            self._link.write, self._device, block.table, block.address, words, urgent=urgent
        )
        with self._counting_misses():
            if multiple or block.size > 1 or self._takes_single.get(block) is False:
                write(multiple=True)
                return
            try:
                write(multiple=False)
                self._takes_single[block] = True
            except DeviceError as error:
                is_ignored = error.quality is Quality.NO_REPLY and not self.misses
                if block in self._takes_single or not (is_ignored or error.is_refusal):
                    raise
                self._fall_back(write, error)
                self._takes_single[block] = False

    @staticmethod
    def _fall_back(write: Callable[..., None], first_error: DeviceError) -> None:
        try:
            write(multiple=True)
        except DeviceError as error:
            raise error if first_error.code == UNSUPPORTED_FUNCTION else first_error from None

    def _needs(self) -> dict[str, list[Block]]:
        needs = {}
        for name, point in self._inputs.items():
            extras = [*point.optional_blocks, *(flag.block for flag, _ in point.contradictions)]
            needs[name] = [*point.blocks, *filter(self._is_worth_asking, extras)]
            needs[name] += [point.entry.within.block] if point.entry.within else []
        return needs | {name: channel.blocks for name, channel in self._channels.items()}

    def _is_worth_asking(self, block: Block) -> bool:
        if block in self._ever_read:
            return block not in self._settings
        is_missing = self._failures[block] >= OPTIONAL_TRIES
        return not is_missing or self._now() >= self._retry_at[block]

    def _note_optional(self, memory: Memory, errors: Errors) -> None:
        self._ever_read.update(memory)
        self._settings = {block: memory[block] for block in self._setting_blocks & memory.keys()}
        if memory.keys() - self._settings.keys():  # if nothing was read, the device is silent
            self._failures.update(errors.keys())
            for block, error in errors.items():
                # Asking again would cost a timeout, unless the device refuses properly.
                self._retry_at[block] = (
                    math.inf if error.unanswered else self._now() + _OPTIONAL_RETRY
                )

    def _requests(self, blocks: Iterable[Block]) -> dict[Block, list[Block]]:
        wanted = set(blocks)
        alone = {block: [block] for block in sorted(wanted & self._refused_together)}
        requests = joined(wanted - self._refused_together, self._limit)
        for block in alone:
            requests.setdefault(block, []).append(block)
        return requests

    def _read(
        self, blocks: Iterable[Block], memory: Memory, errors: Errors, urgent: bool = False
    ) -> Iterator[None]:
        """Puts each block in `memory` or `errors`, pausing after each request."""
        queue = list(self._requests(blocks).items())
        while queue:
            request, parts = queue.pop(0)
            try:
                with self._counting_misses():
                    words = self._link.read(self._device, request, urgent=urgent)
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

    def _measure(self, name: str, memory: Memory, errors: Errors) -> State:
        point = self._inputs[name]
        for block in (*point.blocks, *self._ever_read.intersection(point.optional_blocks)):
            if block in errors:
                raise errors[block]
        return point.value(memory, self._totalisers.get(name), self._now()), ""

    def _review(self, name: str, memory: Memory, errors: Errors) -> State | None:
        return self.outputs[name].review(self._channels[name].found_in(memory, errors))

    def _may_idle(self, pump: Point) -> bool:
        speed = self.outputs.get("speed")
        return (speed.wanted or 0.0) < _CREEPING if speed else pump.fixed_reference is None
