"""The local socket. A client sends a JSON object on a line, and gets one back."""

import json
import socketserver
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from rig.control.values import Action, Command
from rig.service.feed import Feed


class Server:
    def __init__(
        self, path: Path, submit: Callable[[Command], Future[str | None]], feed: Feed
    ) -> None:
        def reply(line: bytes) -> dict[str, Any]:
            request = json.loads(line)
            if "ask" in request:
                return feed.answer(request)
            command = Command(
                Action(request["action"]), request.get("value"), request.get("text", "")
            )
            return {"refusal": submit(command).result()}

        class Handler(socketserver.StreamRequestHandler):
            def handle(self) -> None:
                with suppress(OSError, ValueError):
                    for line in self.rfile:
                        self.wfile.write(json.dumps(reply(line)).encode() + b"\n")

        self._path = path
        path.unlink(missing_ok=True)
        self._server = socketserver.ThreadingUnixStreamServer(str(path), Handler)
        self._server.daemon_threads = True
        path.chmod(0o660)
        threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
        self._path.unlink(missing_ok=True)
