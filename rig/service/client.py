"""Talks to a running service. It imports little, because `rig ctl` must start at once."""

import json
import socket
from pathlib import Path
from typing import Any

from rig.errors import RigError


class ServiceUnavailable(RigError):
    pass


class Client:
    """Each call makes its own connection, so it is safe from any thread and after a restart."""

    def __init__(self, path: Path, timeout: float = 10.0) -> None:
        self._path, self._timeout = path, timeout

    def ask(self, question: str, **details: object) -> dict[str, Any]:
        return self._exchange({"ask": question, **details})

    def command(self, action: str, value: float | None = None, text: str = "") -> str | None:
        """None if the command was carried out, or else why not."""
        refusal: str | None = self._exchange({"action": action, "value": value, "text": text})[
            "refusal"
        ]
        return refusal

    def _exchange(self, request: dict[str, object]) -> dict[str, Any]:
        try:
            with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as replies:
                connection.settimeout(self._timeout)
                connection.connect(str(self._path))
                connection.sendall(json.dumps(request).encode() + b"\n")
                return dict(json.loads(replies.readline()))
        except (OSError, ValueError) as error:
            raise ServiceUnavailable(f"No service answers at {self._path}: {error}") from None
