"""A connection to a server, made when it is first used and again after it fails."""

import asyncio
import logging
import math
import re
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, TypeVar
from urllib.parse import unquote

from asyncua import Client, ua
from asyncua.crypto import security_policies
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers.opcua.login import OpcUaLogin
from drivers.opcua.node import NodeValue, status_error
from drivers.reading import DeviceError, Quality

_T = TypeVar("_T")

# It would print each failure, which we report as a reading's quality.
logging.getLogger("asyncua").addHandler(logging.NullHandler())

_CONNECT_TIMEOUT = 10.0
"""Seconds. A small PLC takes several for the handshake of a secure connection."""
_RETRY, _RETRY_IF_REFUSED = 1.0, 30.0
"""Seconds before the next try. Tries with a wrong password may lock the account."""
_SESSION_LIFE = 60.0
"""Seconds for which the server keeps a session that we have lost. A PLC has room for few."""
_MOST_TIMEOUTS = 3
"""In a row. After these the connection is taken for dead."""
_HIGH_LIMIT_MASK, _HIGH_LIMIT = 0xF00, 0x600
"""The bits of a status code which say that the value is held at its upper limit."""

MODES = {
    "sign": ua.MessageSecurityMode.Sign,
    "sign-and-encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
_CHECK_CERTIFICATES = (
    "make the server trust certificate_file, and check that server_certificate_file is its own"
)
_REMEDIES = {
    "BadUserAccessDenied": "check username and the password",
    "BadIdentityToken": "check username and the password; the server may refuse anonymous logins",
    "BadSecurityPolicy": "`rig scan` lists the kinds of security that the server offers",
    "BadSecurityMode": "`rig scan` lists the kinds of security that the server offers",
    "BadTooManySessions": "close another of its clients",
}


class Session:
    """Its methods block, and raise `DeviceError`. They are for one thread at a time."""

    def __init__(self, address: str, timeout: float, login: OpcUaLogin) -> None:
        self.address, self._timeout, self._login = address, timeout, login
        self.round_trip = 0.0
        self._asked_at: float | None = -math.inf  # None once the last request has been answered
        self._timeouts = 0
        self._client: Client | None = None
        self._namespaces: list[str] = []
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

    def read(self, nodes: Sequence[str]) -> dict[str, NodeValue]:
        """In one request."""
        return self.ask(lambda client: self._read(client, nodes))

    def type_of(self, node: str, urgent: bool = False) -> str:
        """Such as "Int16". A server takes a write in no other."""
        if node not in self._types:
            self._types[node] = self.ask(lambda client: self._type_of(client, node), urgent)
        return self._types[node]

    def may_write(self, node: str) -> bool:
        access = self.ask(
            lambda client: client.get_node(self.node_id(node)).get_user_access_level()
        )
        return ua.AccessLevel.CurrentWrite in access

    def write(self, node: str, raw: bool | int | float, urgent: bool = False) -> None:
        # With no timestamp, since many PLCs refuse a write that has one.
        value = ua.DataValue(ua.Variant(raw, ua.VariantType[self.type_of(node, urgent)]))

        def write(client: Client) -> Awaitable[list[ua.StatusCode]]:
            return client.write_values([client.get_node(self.node_id(node))], [value], False)

        (status,) = self.ask(write, urgent)
        if not status.is_good():
            raise status_error(node, status.name)

    def ask(self, request: Callable[[Client], Awaitable[_T]], urgent: bool = False) -> _T:
        """An urgent request does not sit out the pause between tries to connect."""
        return self._run(self._ask(request, urgent))

    def endpoints(self) -> list[ua.EndpointDescription]:
        """Asking for them needs no login."""
        return self._run(self._endpoints())

    def close(self) -> None:
        if self._thread.is_alive():
            self._run(self._disconnect())
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()

    def _work(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._closing.wait())

    def _run(self, work: Coroutine[Any, Any, _T]) -> _T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _ask(self, request: Callable[[Client], Awaitable[_T]], urgent: bool) -> _T:
        client = self._client or await self._connect(urgent)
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
                await self._disconnect()
            text = f"{self.address} did not answer within {self._timeout:g} s"
            raise DeviceError(Quality.NO_REPLY, text) from None
        except Exception as error:  # asyncua raises many kinds
            await self._disconnect()
            raise self._link_down(error) from None
        self._timeouts, self._asked_at, self.round_trip = 0, None, time.perf_counter() - began
        return answer

    async def _connect(self, urgent: bool) -> Client:
        if self._failure and not urgent and time.monotonic() < self._retry_at:
            raise DeviceError(self._failure.quality, str(self._failure))
        self._client = client = self._new_client()
        try:
            async with asyncio.timeout(_CONNECT_TIMEOUT):
                await self._identify(client)
                await client.connect()
                self._namespaces = await client.get_namespace_array()
        except Exception as error:
            await self._disconnect()
            self._failure = self._link_down(error, is_handshake=True)
            is_refused = _status_of(error).startswith(("BadUserAccess", "BadIdentityToken"))
            self._retry_at = time.monotonic() + (_RETRY_IF_REFUSED if is_refused else _RETRY)
            raise self._failure from None
        return client

    def _new_client(self) -> Client:
        client = Client(self.address, _CONNECT_TIMEOUT, watchdog_intervall=_SESSION_LIFE / 3)
        client.name = client.description = "filter-rig"
        client.application_uri = client.product_uri = "urn:filter-rig"
        client.session_timeout = round(1000 * _SESSION_LIFE)
        return client

    async def _identify(self, client: Client) -> None:
        login = self._login
        if login.username:
            client.set_user(login.username)
            client.set_password(login.password or "")
        if login.certificates:
            client.application_uri = login.certificates.application_uri
            await client.set_security(
                getattr(security_policies, f"SecurityPolicy{login.policy}"),
                login.certificates.ours,
                login.certificates.key,
                server_certificate=login.certificates.servers,
                mode=MODES[login.security],
            )

    async def _disconnect(self) -> None:
        client, self._client = self._client, None
        self._types.clear()  # the PLC may come back with another program
        if client:
            with suppress(Exception):
                async with asyncio.timeout(self._timeout):
                    await client.disconnect()
            with suppress(Exception):
                client.disconnect_socket()

    async def _endpoints(self) -> list[ua.EndpointDescription]:
        try:
            return await self._new_client().connect_and_get_server_endpoints()
        except Exception as error:
            raise self._link_down(error) from None

    async def _read(self, client: Client, nodes: Sequence[str]) -> dict[str, NodeValue]:
        ids = [ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerStatus_CurrentTime))]
        request = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Both)
        request.NodesToRead = [
            ua.ReadValueId(one, ua.AttributeIds.Value) for one in (*ids, *map(self.node_id, nodes))
        ]
        clock, *values = await client.uaclient.read(request)
        # Ages go by the server's clock, since a PLC's is seldom set.
        now = clock.Value.Value if clock.Value else None
        now = now if isinstance(now, datetime) else clock.ServerTimestamp or datetime.now(UTC)
        return {node: _said(value, now) for node, value in zip(nodes, values, strict=True)}

    async def _type_of(self, client: Client, node: str) -> str:
        said = (await self._read(client, [node]))[node]
        if said.type != "Null":
            return "array" if isinstance(said.value, list) else said.type
        try:
            return (await client.get_node(self.node_id(node)).read_data_type_as_variant_type()).name
        except UaStatusCodeError as error:
            raise status_error(node, _status_of(error)) from None

    def node_id(self, node: str) -> ua.NodeId:
        """An unknown namespace URI gets an unused index, so that the server refuses the node."""
        if by_uri := re.fullmatch(r"nsu=([^;]+);(.+)", node, re.DOTALL):
            uri = unquote(by_uri[1])
            node = f"ns={[*self._namespaces, uri].index(uri)};{by_uri[2]}"
        return ua.NodeId.from_string(node)

    def _link_down(self, error: Exception, is_handshake: bool = False) -> DeviceError:
        # Many servers do not say why they refuse a secure connection.
        guess = f"; {_CHECK_CERTIFICATES}" if is_handshake and self._login.certificates else ""
        if status := _status_of(error):
            remedies = (f"; {text}" for key, text in _REMEDIES.items() if status.startswith(key))
            cause = f"the server says {status}{next(remedies, guess)}"
        elif isinstance(error, ConnectionRefusedError):
            cause = "connection refused; check the port number, and that the server is switched on"
        elif isinstance(error, TimeoutError):
            cause = "it does not answer"
        elif isinstance(error, ConnectionError):
            cause = f"the server has closed the connection{guess}"
        else:
            cause = getattr(error, "strerror", None) or str(error) or repr(error)
        return DeviceError(Quality.LINK_DOWN, f"{self.address}: {cause}")


def _status_of(error: Exception) -> str:
    return ua.StatusCode(error.code).name if isinstance(error, UaStatusCodeError) else ""


def _said(value: ua.DataValue, now: datetime) -> NodeValue:
    def age(stamp: datetime | None) -> float | None:
        # A server with no timestamp to give may send the start of its calendar, in 1601.
        return (now - stamp).total_seconds() if stamp and stamp.year > 1601 else None

    code = value.StatusCode.value if value.StatusCode else 0
    return NodeValue(
        value.Value.Value if value.Value else None,
        value.Value.VariantType.name if value.Value else "Null",
        ua.StatusCode(ua.UInt32(code & 0xFFFF_0000)).name,
        code & _HIGH_LIMIT_MASK == _HIGH_LIMIT,
        age(value.SourceTimestamp or value.ServerTimestamp),
        age(value.ServerTimestamp or value.SourceTimestamp),
    )
