"""The plain map's signals as the variables of an OPC UA server. It needs asyncua, an extra."""

import asyncio
import logging
import math
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from datetime import UTC
from typing import Any, Self, get_args

from asyncua import Server, ua
from asyncua.common.callback import CallbackType, ServerItemCallback

from simulators.instruments.endpoints import free_port
from simulators.instruments.field import Field
from simulators.instruments.plain_map import ADVANCE, PLACES, PLANT_TIME
from simulators.instruments.sensors import Output
from simulators.instruments.units import unit_size

_URI = "urn:filter-rig:simulator"
_NAMESPACE = 2
_REFRESH = 0.05  # s of real time
_WRITTEN = (*get_args(Output), ADVANCE)
_LONGEST_ADVANCE = 655.35  # s, as over Modbus


def node_keys(name: str) -> dict[str, Any]:
    """As in a rig file."""
    unit = {"unit": PLACES[name]["unit"]} if "unit" in PLACES[name] else {}
    return {"node": f"ns={_NAMESPACE};s={name}", **unit}


def is_switch(name: str) -> bool:
    return PLACES[name]["table"] in ("coil", "discrete")


class OpcUaServer:
    def __init__(self, signals: Iterable[str], field: Field, host: str, port: int) -> None:
        """Raises OSError if it cannot listen there."""
        self._field = field
        self._names = [PLANT_TIME, *signals, ADVANCE]
        port = free_port(host, port)
        self.address = f"opc.tcp://[{host}]:{port}" if ":" in host else f"opc.tcp://{host}:{port}"
        self._readings: dict[str, float | None] = {}
        self._read_at = math.nan
        self._ending = threading.Event()
        started: Future[None] = Future()
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(started)))
        self._thread.start()
        started.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._ending.set()
        self._thread.join()

    async def _serve(self, started: Future[None]) -> None:
        try:
            await self._start()
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(None)
        while not self._ending.is_set():
            await asyncio.sleep(_REFRESH)
            await self._refresh()
        await self._server.stop()

    async def _start(self) -> None:
        server = self._server = Server()
        await server.init()
        server.set_endpoint(self.address)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        await server.register_namespace(_URI)
        plant = await server.nodes.objects.add_object(_node("Plant"), f"{_NAMESPACE}:Plant")
        for name in self._names:
            first = False if is_switch(name) else 0.0
            variable = await plant.add_variable(_node(name), f"{_NAMESPACE}:{name}", first)
            await variable.set_writable(name in _WRITTEN)
        server.subscribe_server_callback(CallbackType.PostWrite, self._obey)
        await self._refresh()
        await server.start()

    async def _obey(self, event: ServerItemCallback, _: object) -> None:
        if not event.is_external:
            return
        writes = zip(event.request_params.NodesToWrite, event.response_params, strict=True)
        for write, status in writes:
            name = write.NodeId.Identifier
            with suppress(TypeError, ValueError):  # such as an array
                if status.is_good() and name in _WRITTEN:
                    self._write(name, float(write.Value.Value.Value))
        await self._refresh()

    def _write(self, name: str, number: float) -> None:
        if not math.isfinite(number):
            return
        if name == ADVANCE:
            self._field.write(name, min(max(number, 0.0), _LONGEST_ADVANCE))
        else:
            highest = math.inf if name == "regulator" else 1.0
            self._field.write(name, min(max(number * _size(name)[0], 0.0), highest))

    async def _refresh(self) -> None:
        """Sensors are read only when the plant has moved, so that a stepped test is repeatable."""
        field = self._field
        has_moved = field.time != self._read_at
        self._read_at = field.time
        self._readings |= {PLANT_TIME: field.time, ADVANCE: 0.0}
        for name in self._names[1:-1]:
            if has_moved or name in _WRITTEN:
                value = field.read(name)
                (gain, offset) = _size(name)
                self._readings[name] = None if value is None else (value - offset) / gain
        now = ua.DateTime.now(UTC)
        for name, value in self._readings.items():
            status = ua.StatusCodes.BadSensorFailure if value is None else ua.StatusCodes.Good
            variant = ua.Variant(bool(value) if is_switch(name) else float(value or 0.0))
            data = ua.DataValue(variant, ua.StatusCode(ua.UInt32(status)), SourceTimestamp=now)
            await self._server.write_attribute_value(_node(name), data)


def _node(name: str) -> ua.NodeId:
    return ua.NodeId.from_string(f"ns={_NAMESPACE};s={name}")


def _size(name: str) -> tuple[float, float]:
    return unit_size(name, PLACES[name]) if "unit" in PLACES[name] else (1.0, 0.0)
