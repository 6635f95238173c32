"""One OPC UA server and all the signals that it carries."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import TYPE_CHECKING

from drivers.instrument import BaseInstrument
from drivers.opcua.freshness import Freshness
from drivers.opcua.login import OpcUaLogin
from drivers.opcua.node import NodePoint, NodeValue, Values, value_of
from drivers.outputs import OutputSpec, ReadBack, State
from drivers.reading import DeviceError, Quality, Report
from drivers.scaling import Totaliser

if TYPE_CHECKING:
    from drivers.opcua.session import Session

_PROMPT = 0.05
"""Seconds. A server on the same network answers in less, and a step can afford to wait so long."""


class OpcUaServer:
    """Its session is opened by the link's own thread, since importing asyncua takes a second."""

    def __init__(self, address: str, timeout: float, login: Callable[[], OpcUaLogin]) -> None:
        self._address = address
        self._timeout = timeout
        self._login = login
        self._session: Session | None = None

    @property
    def session(self) -> "Session":
        if self._session is None:
            login = self._login()
            from drivers.opcua.session import Session

            self._session = Session(self._address, self._timeout, login)
        return self._session

    @property
    def is_prompt(self) -> bool:
        """From any thread: whether it is connected, and is answering quickly."""
        return self._session is not None and self._session.lag < _PROMPT

    def close(self) -> None:
        if self._session:
            self._session.close()


class NodeChannel:
    """The node of one output."""

    def __init__(self, point: NodePoint, server: OpcUaServer) -> None:
        self._point = point
        self._server = server
        self.label = f"node {point.node}"
        self.can_be_asked = bool(point.nodes)
        self._type: str | None = None
        self._last_seen: NodeValue | None = None

    def held(self, value: float) -> float:
        point = self._point
        if point.scaling is None or self._type is None:
            return point.limited(value)
        return point.scaling.to_si.apply(point.raw_for(value, self._type))

    def bus_timeout(self) -> float:
        return self._point.stated_timeout or math.inf

    def write(self, value: float, urgent: bool = False) -> None:
        session = self._server.session
        node = self._point.node
        if self._point.bit is not None:
            self._write_bit(value, urgent)
            return
        type_ = session.type_of(node, urgent)
        raw = self._point.raw_for(value, type_)
        self._type = type_
        session.write(node, raw, urgent)

    def reset_faults(self, again: bool) -> None:
        """A PLC resets its own drive."""

    def prepare_start(self) -> None:
        """A PLC starts its own drive."""

    def read(self) -> ReadBack:
        nodes = self._point.nodes
        return self.found_in(self._server.session.read(nodes) if nodes else {})

    def found_in(self, values: Values) -> ReadBack:
        point = self._point
        said = self._own_value(values) if point.read_back else None
        faults = point.faults(values)
        if point.running:
            is_on = point.running.holds(values)
            shown = f"node {point.running.node} says it is {'on' if is_on else 'off'}"
            return ReadBack(float(is_on), shown, faults)
        if said is None:
            return ReadBack(None, faults=faults)
        return ReadBack(point.state(said), point.describe(said), faults)

    def _own_value(self, values: Values) -> NodeValue | None:
        """None from a node that can only be written."""
        said = values[self._point.node]
        is_unreadable = isinstance(said, NodeValue) and said.status == "BadNotReadable"
        if is_unreadable and self._last_seen is None and self._point.bit is None:
            return None
        self._last_seen = value_of(self._point.node, values)
        return self._last_seen

    def _write_bit(self, value: float, urgent: bool) -> None:
        """The other bits are read just before, since others may switch them.

        If that fails, a stop goes out with them as they were last seen.
        """
        session = self._server.session
        node = self._point.node
        try:
            said = value_of(node, session.read([node], urgent))
        except DeviceError as error:
            # While the link was down, they may have been switched long since.
            if not (urgent and self._last_seen) or error.quality is Quality.LINK_DOWN:
                raise
            said = self._last_seen
        word = self._point.with_bit(said, value)
        self._last_seen = said._replace(value=word)
        session.write(node, word, urgent)


class OpcUaInstrument(BaseInstrument):
    def __init__(
        self,
        server: OpcUaServer,
        points: Mapping[str, NodePoint],
        outputs: Mapping[str, OutputSpec],
        now: Callable[[], float],
    ) -> None:
        """`points` has the inputs and the outputs."""
        self._server = server
        self._inputs = {name: point for name, point in points.items() if name not in outputs}
        self._channels = {name: NodeChannel(points[name], server) for name in outputs}
        super().__init__(points, outputs, self._channels, now)
        self._nodes = list(dict.fromkeys(node for one in points.values() for node in one.nodes))
        self._freshness = {name: Freshness(point) for name, point in self._inputs.items()}
        self._totalisers: dict[str, Totaliser | None] = {}

    @property
    def round_trip(self) -> float:
        return self._server.session.round_trip

    def poll(self, report: Report, only: Collection[str] = ()) -> None:
        try:
            values = self._server.session.read(self._nodes)
        except DeviceError as error:
            for output in self.outputs.values():
                output.distrust()
            for name in self.signals:
                report(name, error)
            return
        for name in only or self._inputs:
            self._attempt(name, partial(self._measure, name, values), report)
        for name in () if only else self.outputs:
            self._attempt(name, partial(self._review, name, values), report)

    def _measure(self, name: str, values: Values) -> State:
        point = self._inputs[name]
        said = value_of(point.node, values)
        self._freshness[name].check(said)
        self._totalisers[name] = self._totalisers.get(name) or point.totaliser_for(said)
        return point.value(values, self._totalisers[name], self._now()), ""

    def _review(self, name: str, values: Values) -> State | None:
        output = self.outputs[name]
        try:
            found = self._channels[name].found_in(values)
        except DeviceError:
            if output.wanted is None or output.wanted:
                raise
            output.distrust()  # an "off" must go out even if the node cannot be read
            return output.send()
        return output.review(found)
