"""A connection to a server, made when it is first used and again after it fails."""

import asyncio
import math
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeVar

from asyncua import Client, ua
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers.opcua.connection import CONNECT_TIMEOUT, ResumingClient, status_of
from drivers.opcua.login import OpcUaLogin
from drivers.opcua.namespaces import Namespaces
from drivers.opcua.node import NodeValue, Values, status_error
from drivers.reading import DeviceError, Quality

_T = TypeVar("_T")

_RETRY = 1.0
"""Seconds before the next try to connect."""
_RETRY_IF_REFUSED = 30.0
"""Longer, since tries with a wrong password may lock the account."""
_MOST_TIMEOUTS = 3
"""In a row. After these the connection is taken for dead."""
_HIGH_LIMIT_MASK = 0xF00
_HIGH_LIMIT = 0x600
"""Under that mask, a status code says that the value is held at its upper limit."""
_TOO_MUCH = ("BadTooManyOperations", "BadRequestTooLarge", "BadResponseTooLarge")

_CLOCK = f"i={ua.ObjectIds.Server_ServerStatus_CurrentTime}"
_NAMESPACES = f"i={ua.ObjectIds.Server_NamespaceArray}"
_READ_LIMIT = f"i={ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead}"
_USUAL_READ_LIMIT = 100
"""Nodes in a request, for a server that states no limit. It is halved if that is too many."""


class Session:
    """Its methods block, and raise `DeviceError`. They are for one thread at a time."""

    def __init__(self, address: str, timeout: float, login: OpcUaLogin) -> None:
        self.address = address
        self._timeout = timeout
        self._login = login
        self.namespaces = Namespaces()
        self.round_trip = 0.0
        self._asked_at: float | None = -math.inf  # None once the last request has been answered
        self._timeouts = 0
        self._client: ResumingClient | None = None
        self._is_connected = False
        self._read_limit = _USUAL_READ_LIMIT
        self._types: dict[str, str] = {}
        self._failure: DeviceError | None = None
        self._retry_at = -math.inf
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._work, name="opc-ua", daemon=True)
        self._thread.start()

    @property
    def lag(self) -> float:
        """From any thread: seconds that the last answer took, or that this one has taken so far."""
        asked_at = self._asked_at
        return max(self.round_trip, 0.0 if asked_at is None else time.perf_counter() - asked_at)

    def read(self, nodes: Sequence[str], urgent: bool = False) -> Values:
        """In one request, if the server takes so many. The table of namespaces comes with them."""
        was_connected = self._is_connected
        try:
            return self._read(nodes, urgent)
        except DeviceError as error:
            if not (was_connected and error.quality is Quality.LINK_DOWN):
                raise
        return self._read(nodes, urgent)  # a new connection may work at once

    def type_of(self, node: str, urgent: bool = False) -> str:
        """Such as "Int16". A server takes a write in no other."""
        if node not in self._types:
            said = self.read([node], urgent)[node]
            if isinstance(said, DeviceError):
                raise said
            if said.type == "Null":
                self._types[node] = self.ask(partial(self._declared_type, node), urgent)
            else:
                self._types[node] = "array" if isinstance(said.value, list) else said.type
        return self._types[node]

    def may_write(self, node: str) -> bool:
        access = self.ask(
            lambda client: client.get_node(self.node_id(node)).get_user_access_level()
        )
        return ua.AccessLevel.CurrentWrite in access

    def write(self, node: str, raw: bool | int | float, urgent: bool = False) -> None:
        try:
            self.read([], urgent)  # so that the namespace's number is that of this moment
        except DeviceError as error:
            if not (urgent and error.unanswered):  # a server that answers late may still obey
                raise
        # With no timestamp, since many PLCs refuse a write that has one.
        value = ua.DataValue(ua.Variant(raw, ua.VariantType[self.type_of(node, urgent)]))

        def write(client: Client) -> Awaitable[list[ua.StatusCode]]:
            return client.write_values([client.get_node(self.node_id(node))], [value], False)

        (status,) = self.ask(write, urgent)
        if status.name == "BadTypeMismatch":  # the PLC has another program
            self._types.clear()
        if not status.is_good():
            raise status_error(node, status.name)

    def ask(self, request: Callable[[Client], Awaitable[_T]], urgent: bool = False) -> _T:
        """An urgent request does not sit out the pause between tries to connect."""
        return self._run(self._ask(request, urgent))

    def node_id(self, node: str) -> ua.NodeId:
        return ua.NodeId.from_string(self.namespaces.resolved(node))

    def endpoints(self) -> list[ua.EndpointDescription]:
        """Asking for them needs no login."""
        return self._run(self._endpoints())

    def close(self) -> None:
        if self._thread.is_alive():
            if self._client:
                self._run(self._client.leave(self._timeout))
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()

    def _work(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._closing.wait())

    def _run(self, work: Coroutine[Any, Any, _T]) -> _T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _read(self, nodes: Sequence[str], urgent: bool) -> Values:
        self._run(self._connected(urgent))
        values: dict[str, NodeValue | DeviceError] = {}
        ids = {}
        for node in nodes:
            try:
                ids[node] = self.namespaces.resolved(node)
            except DeviceError as error:
                values[node] = error
        clock, *found, table = self._read_all([_CLOCK, *ids.values(), _NAMESPACES], urgent)
        if self._note_namespaces(table):
            return self._read(nodes, urgent)
        now = clock.Value.Value if clock.Value else None
        now = now if isinstance(now, datetime) else clock.ServerTimestamp or datetime.now(UTC)
        return values | {node: _said(value, now) for node, value in zip(ids, found, strict=True)}

    def _read_all(self, ids: Sequence[str], urgent: bool) -> list[ua.DataValue]:
        values: list[ua.DataValue] = []
        took = 0.0
        while batch := ids[len(values) :][: self._read_limit]:
            values += self.ask(partial(self._read_batch, batch), urgent)
            took += self.round_trip
        self.round_trip = took
        return values

    async def _read_batch(self, ids: Sequence[str], client: Client) -> list[ua.DataValue]:
        """Nothing, if the server wants fewer at a time."""
        request = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Both)
        request.NodesToRead = [
            ua.ReadValueId(ua.NodeId.from_string(one), ua.AttributeIds.Value) for one in ids
        ]
        try:
            values: list[ua.DataValue] = await client.uaclient.read(request)
        except UaStatusCodeError as error:
            if status_of(error) not in _TOO_MUCH or len(ids) == 1:
                raise
            self._read_limit = len(ids) // 2
            return []
        if len(values) != len(ids):
            raise DeviceError(Quality.GARBLED, f"{self.address} left some nodes out of its answer")
        return values

    def _note_namespaces(self, value: ua.DataValue) -> bool:
        """Whether they have changed."""
        table = value.Value.Value if value.Value else None
        if not isinstance(table, list) or table == self.namespaces.table:
            return False
        self.namespaces.table = table
        self._types.clear()
        return True

    async def _ask(self, request: Callable[[Client], Awaitable[_T]], urgent: bool) -> _T:
        client = await self._connected(urgent)
        began = time.perf_counter()
        self._asked_at = self._asked_at or began
        try:
            async with asyncio.timeout(self._timeout):
                answer = await request(client)
        except DeviceError:
            raise
        except TimeoutError:
            self._timeouts += 1
            if self._timeouts % _MOST_TIMEOUTS == 0:
                await self._drop(client)
            text = f"{self.address} did not answer within {self._timeout:g} s"
            raise DeviceError(Quality.NO_REPLY, text) from None
        except Exception as error:  # asyncua raises many kinds
            await self._drop(client)
            raise client.failure(error) from None
        self._timeouts = 0
        self._asked_at = None
        self.round_trip = time.perf_counter() - began
        return answer

    async def _connected(self, urgent: bool) -> ResumingClient:
        if self._client and self._is_connected:
            return self._client
        if self._failure and not urgent and time.monotonic() < self._retry_at:
            raise DeviceError(self._failure.quality, str(self._failure))
        client = self._client = self._client or ResumingClient(self.address, self._login)
        was_resuming = client.can_resume
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT):
                await client.open()
                await self._learn_about(client)
        except Exception as error:
            await self._drop(client)
            if not client.can_resume:
                self._client = None  # the server has no session for us, or will not give it back
                if was_resuming:
                    return await self._connected(urgent=True)
            self._failure = client.failure(error, is_handshake=True)
            is_refused = status_of(error).startswith(("BadUserAccess", "BadIdentityToken"))
            self._retry_at = time.monotonic() + (_RETRY_IF_REFUSED if is_refused else _RETRY)
            raise self._failure from None
        self._is_connected = True
        return client

    async def _learn_about(self, client: Client) -> None:
        self.namespaces.table = await client.get_namespace_array()
        (limit,) = await self._read_batch([_READ_LIMIT], client)
        stated = limit.Value.Value if limit.Value else None
        if isinstance(stated, int) and stated > 0:
            self._read_limit = min(stated, _USUAL_READ_LIMIT)

    async def _drop(self, client: ResumingClient) -> None:
        self._is_connected = False
        self._types.clear()  # the PLC may come back with another program
        await client.drop()

    async def _endpoints(self) -> list[ua.EndpointDescription]:
        client = ResumingClient(self.address, OpcUaLogin())
        try:
            endpoints: list[
                ua.EndpointDescription
            ] = await client.connect_and_get_server_endpoints()
        except Exception as error:
            raise client.failure(error) from None
        return endpoints

    async def _declared_type(self, node: str, client: Client) -> str:
        try:
            return (await client.get_node(self.node_id(node)).read_data_type_as_variant_type()).name
        except UaStatusCodeError as error:
            raise status_error(node, status_of(error)) from None


def _said(value: ua.DataValue, now: datetime) -> NodeValue:
    def stamp(moment: datetime | None) -> datetime | None:
        # A server with no timestamp to give may send the start of its calendar, in 1601.
        return moment if moment and moment.year > 1601 else None

    code = value.StatusCode.value if value.StatusCode else 0
    return NodeValue(
        value.Value.Value if value.Value else None,
        value.Value.VariantType.name if value.Value else "Null",
        ua.StatusCode(ua.UInt32(code & 0xFFFF_0000)).name,
        code & _HIGH_LIMIT_MASK == _HIGH_LIMIT,
        stamp(value.SourceTimestamp),
        stamp(value.ServerTimestamp),
        now,
    )
