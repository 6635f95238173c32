"""The service's end of the local channel. A client sends a line of JSON, and gets one back.

Connections, line lengths, waits, the rate of commands and the time spent on questions are all
bounded, and a stop never queues behind anything but other stops.
"""

import asyncio
import json
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from rig.control.values import Command
from rig.errors import InputError
from rig.identity import Identity, wrong_rig
from rig.platform.channel import Connection, Listener
from rig.service.requests import STOPS, parse_command

_MOST_CONNECTIONS = 64  # a further one drops the oldest, so a stop always gets in
_LONGEST_LINE = 32_768  # bytes: the longest note, with each letter escaped
_IDLE_TIMEOUT = 60.0  # s, well beyond any client's own
_COMMAND_SPACING = 0.01  # s, since each command costs the control thread a step
_REST_PER_WORK = 3  # so that questions take a quarter of a core at most
_CLOSING_WAIT = 0.5
_REMOVAL_TRIES = 100
_REMOVAL_SPACING = 0.01

_Submit = Callable[[Command, float | None], Future[str | None]]
_Answer = Callable[[Mapping[str, Any]], dict[str, Any]]


class ControlServer:
    def __init__(
        self, path: Path, submit: _Submit, answer: _Answer, rig: Identity | None = None
    ) -> None:
        """The caller holds the rig's lock, so a socket that is already there is a dead one."""
        self._path = path
        self._submit = submit
        self._answer = answer
        self._rig = rig
        listener = _listen(path)
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._stop_lane = asyncio.Lock()
        self._command_lane = asyncio.Lock()
        self._answerer = ThreadPoolExecutor(1, "answers")
        self._rest_until = 0.0
        self._conversations: dict[asyncio.Task[None], None] = {}  # oldest first
        self._thread = threading.Thread(target=self._work, args=[listener], name="server")
        self._thread.daemon = True
        self._thread.start()

    def close(self) -> None:
        _remove(self._path)
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    def _work(self, listener: Listener) -> None:
        runner = asyncio.Runner(loop_factory=lambda: self._loop)
        with runner, closing(listener), self._answerer:
            runner.run(self._serve(listener))

    async def _serve(self, listener: Listener) -> None:
        accepting = asyncio.create_task(self._accept(listener))
        await self._closing.wait()
        accepting.cancel()
        if self._conversations:  # the stop that ended the last cycle still awaits its reply
            await asyncio.wait(self._conversations, timeout=_CLOSING_WAIT)
        for task in self._conversations:
            task.cancel()
        await asyncio.gather(accepting, *self._conversations, return_exceptions=True)

    async def _accept(self, listener: Listener) -> None:
        while True:
            with suppress(OSError):
                connection = await listener.accept()
                if len(self._conversations) >= _MOST_CONNECTIONS:
                    next(iter(self._conversations)).cancel()
                task = asyncio.create_task(self._converse(connection))
                self._conversations[task] = None
                task.add_done_callback(self._conversations.pop)
            await asyncio.sleep(0.001)

    async def _converse(self, connection: Connection) -> None:
        with closing(connection), suppress(OSError):
            pending = b""
            while len(pending) <= _LONGEST_LINE:
                async with asyncio.timeout(_IDLE_TIMEOUT):
                    line, newline, rest = pending.partition(b"\n")
                    if newline:
                        pending = rest
                        await connection.send(await self._reply(line) + b"\n")
                    elif received := await connection.receive():
                        pending += received
                        continue
                    else:
                        return
                await asyncio.sleep(_COMMAND_SPACING)

    async def _reply(self, line: bytes) -> bytes:
        try:
            request = json.loads(line)
            if not isinstance(request, dict):
                raise ValueError("a request is a JSON object")
            if why := self._wrong_rig(request):
                return json.dumps({"wrong_rig": why}).encode()
            if "ask" in request or "edit" in request:
                return await self._loop.run_in_executor(self._answerer, self._ask, request)
            return json.dumps({"refusal": await self._command(request)}).encode()
        except Exception as error:  # a bad request gets an error, and must not end the server
            return json.dumps({"error": str(error) or repr(error)}).encode()

    def _wrong_rig(self, request: Mapping[str, Any]) -> str | None:
        if self._rig is None or "rig" not in request:
            return None
        can_start = "ask" not in request and request.get("action") not in STOPS
        return wrong_rig(Identity(**request["rig"]), self._rig, can_start=can_start)

    async def _command(self, request: Mapping[str, Any]) -> str | None:
        try:
            command, deadline = parse_command(request)
        except ValueError as error:
            return str(error)
        async with self._stop_lane if command.action in STOPS else self._command_lane:
            answer = asyncio.wrap_future(self._submit(command, deadline))
            await asyncio.sleep(_COMMAND_SPACING)
        return await answer

    def _ask(self, request: Mapping[str, Any]) -> bytes:
        time.sleep(max(self._rest_until - time.monotonic(), 0.0))
        began = time.thread_time()
        try:
            return json.dumps(self._answer(request)).encode()
        finally:
            self._rest_until = time.monotonic() + _REST_PER_WORK * (time.thread_time() - began)


def _remove(path: Path) -> None:
    """If the socket's file stayed, clients would be told that the service had died."""
    for _ in range(_REMOVAL_TRIES):
        with suppress(OSError):  # Windows refuses while a client is reading it
            path.unlink(missing_ok=True)
            return
        time.sleep(_REMOVAL_SPACING)


def _listen(path: Path) -> Listener:
    try:
        return Listener(path, _MOST_CONNECTIONS)
    except OSError as error:
        raise InputError(
            f"{path}: the service's socket cannot be made: {error.strerror or error}. "
            "Set `database` to a place on a local disk where you may write."
        ) from None
